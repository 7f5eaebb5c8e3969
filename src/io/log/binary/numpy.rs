//! NumPy's .npy arrays. Nothing is ever unpickled.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::budget::unreadable;
use super::variable::{Bytes, Encoding, Entries, Kind, Variables};
use crate::io::Problem;

const NOT_NUMBERS: &str = "an array of text, objects, or complex or extended-precision numbers";

/// Adds the array, or each field of an array of records.
pub(super) fn read(name: &str, bytes: &Bytes, variables: &mut Variables) -> Result<(), Problem> {
    let mut rest = &bytes[..];
    let header = NpyHeader::from_reader(&mut rest).map_err(unreadable)?;
    let shape: Vec<usize> = header.shape().iter().map(|&side| side as usize).collect();
    let fields = match header.dtype() {
        DType::Record(fields) => fields.into_iter().map(|field| (field.name, field.dtype)).collect(),
        plain => vec![(name.to_string(), plain)],
    };
    let stride =
        header.dtype().num_bytes().filter(|_| fields.iter().any(|(_, dtype)| encoding(dtype).is_some()));
    let Some(stride) = stride else {
        variables.leave_out(if name.is_empty() { "the array" } else { name }, NOT_NUMBERS);
        return Ok(());
    };
    let (mut start, cut_short) =
        (bytes.len() - rest.len(), || unreadable("it is shorter than its header says"));
    for (name, dtype) in fields {
        let entries = Entries {
            bytes: bytes.part(start, bytes.len().saturating_sub(start)).ok_or_else(cut_short)?,
            stride,
            encoding: encoding(&dtype),
        };
        // NumPy pads an aligned record with fields that have no name.
        let is_padding = name.is_empty() && entries.encoding.is_none();
        if !is_padding && !variables.add(&name, &shape, header.order() == Order::Fortran, entries) {
            return Err(cut_short());
        }
        start += dtype.num_bytes().unwrap_or(0);
    }
    Ok(())
}

fn encoding(dtype: &DType) -> Option<Encoding> {
    let DType::Plain(plain) = dtype else { return None };
    let kind = match plain.type_char() {
        TypeChar::Float => Kind::Float,
        TypeChar::Uint | TypeChar::Bool => Kind::Unsigned,
        TypeChar::Int | TypeChar::DateTime | TypeChar::TimeDelta => Kind::Signed,
        _ => return None,
    };
    Encoding::new(kind, dtype.num_bytes()?, plain.endianness() == Endianness::Big)
}
