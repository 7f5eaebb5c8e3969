//! NumPy's .npy arrays. Nothing is ever unpickled.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, TypeStr};

use super::arrays::Variable;
use super::whole::unreadable;
use crate::io::Problem;

/// The array, or each numeric field of an array of records.
pub(super) fn variables(name: &str, mut bytes: &[u8]) -> Result<Vec<Variable>, Problem> {
    let header = NpyHeader::from_reader(&mut bytes).map_err(unreadable)?;
    let shape: Vec<usize> = header.shape().iter().map(|&side| side as usize).collect();
    let fields = match header.dtype() {
        DType::Record(fields) => fields.into_iter().map(|field| (field.name, field.dtype)).collect(),
        plain => vec![(name.to_string(), plain)],
    };
    let not_numbers = || unreadable("it is not a vector or a matrix of real numbers");
    let size = header.dtype().num_bytes().filter(|&size| size > 0).ok_or_else(not_numbers)?;
    let length = shape.iter().try_fold(size, |length, &side| length.checked_mul(side));
    let bytes = length
        .and_then(|length| bytes.get(..length))
        .ok_or_else(|| unreadable("it is shorter than its header says"))?;
    let (mut variables, mut offset) = (Vec::new(), 0);
    for (name, dtype) in fields {
        let width = dtype.num_bytes().ok_or_else(not_numbers)?;
        if let DType::Plain(kind) = dtype {
            let values: Option<Vec<f64>> =
                bytes.chunks(size).map(|record| number(&kind, &record[offset..offset + width])).collect();
            variables.extend(
                values.and_then(|values| {
                    Variable::new(&name, &shape, header.order() == Order::Fortran, values)
                }),
            );
        }
        offset += width;
    }
    if variables.is_empty() { Err(not_numbers()) } else { Ok(variables) }
}

fn number(kind: &TypeStr, bytes: &[u8]) -> Option<f64> {
    let mut word = [0; 8];
    word.get_mut(..bytes.len())?.copy_from_slice(bytes);
    if kind.endianness() == Endianness::Big {
        word[..bytes.len()].reverse();
    }
    let (bits, unused) = (u64::from_le_bytes(word), 64 - 8 * bytes.len() as u32);
    match (kind.type_char(), bytes.len()) {
        (TypeChar::Float, 8) => Some(f64::from_bits(bits)),
        (TypeChar::Float, 4) => Some(f32::from_bits(bits as u32).into()),
        (TypeChar::Uint | TypeChar::Bool, _) => Some(bits as f64),
        (TypeChar::Int | TypeChar::DateTime | TypeChar::TimeDelta, 1..) => {
            Some(((bits << unused) as i64 >> unused) as f64)
        }
        _ => None,
    }
}
