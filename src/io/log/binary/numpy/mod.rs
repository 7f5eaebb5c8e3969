//! NumPy's .npy arrays. Nothing is ever unpickled.

mod literal;

use literal::Literal;

use super::budget::unreadable;
use super::variable::{Bytes, Encoding, Entries, Kind, Variables};
use crate::io::Problem;

const NOT_NUMBERS: &str = "an array of text, objects, or complex or extended-precision numbers";

/// What the first bytes of a file say of the rest.
struct Header {
    shape: Vec<usize>,
    is_by_columns: bool,
    /// The fields of a record. A plain array has one.
    fields: Vec<Field>,
    /// The header's own length in bytes.
    length: usize,
}

struct Field {
    name: String,
    /// Its size in bytes. A Python object has none.
    size: Option<usize>,
    /// Nothing unless it is one number.
    encoding: Option<Encoding>,
}

/// Adds the array, or each field of an array of records.
pub(super) fn read(name: &str, bytes: &Bytes, variables: &mut Variables) -> Result<(), Problem> {
    let Header { shape, is_by_columns, fields, length: mut start } =
        Header::of(name, bytes).ok_or_else(|| unreadable("its header is damaged"))?;
    let Some(stride) = total_size(&fields).filter(|_| fields.iter().any(|field| field.encoding.is_some()))
    else {
        variables.leave_out(if name.is_empty() { "the array" } else { name }, NOT_NUMBERS);
        return Ok(());
    };
    let end = shape
        .iter()
        .try_fold(stride, |size, &side| size.checked_mul(side))
        .and_then(|size| size.checked_add(start));
    if end.and_then(|end| bytes.get(end..)).is_some_and(|rest| rest.starts_with(b"\x93NUMPY")) {
        return Err(unreadable(
            "it holds several arrays, one after another; save each run to a file of its own",
        ));
    }
    let cut_short = || unreadable("it is shorter than its header says");
    for Field { name, size, encoding } in fields {
        let bytes = bytes.part(start, bytes.len().saturating_sub(start)).ok_or_else(cut_short)?;
        // NumPy pads an aligned record with fields that have no name.
        let is_padding = name.is_empty() && encoding.is_none();
        if !is_padding && !variables.add(&name, &shape, is_by_columns, Entries { bytes, stride, encoding }) {
            return Err(cut_short());
        }
        start = start.saturating_add(size.unwrap_or(0));
    }
    Ok(())
}

impl Header {
    /// The file starts with six fixed bytes, two for the version, the length of a text, and that text.
    fn of(name: &str, bytes: &[u8]) -> Option<Self> {
        let start = if *bytes.strip_prefix(b"\x93NUMPY")?.first()? == 1 { 10 } else { 12 };
        let size = bytes.get(8..start)?.iter().rev().fold(0, |size, &byte| size << 8 | usize::from(byte));
        let text = bytes.get(start..)?.get(..size)?;
        // Only version 3 is in UTF-8. The others are in Latin-1.
        let text: String = if bytes[6] < 3 {
            text.iter().copied().map(char::from).collect()
        } else {
            str::from_utf8(text).ok()?.into()
        };
        let dictionary = Literal::parse(&text)?;
        let value =
            |key: &str| dictionary.items()?.chunks(2).find(|pair| pair[0].text() == Some(key))?.get(1);
        let fields = match value("descr")? {
            Literal::Group(fields) => record(fields)?,
            plain => vec![Field::new(name, plain)?],
        };
        let is_by_columns = value("fortran_order")?.text()? == "True";
        Some(Self { shape: sides(value("shape")?)?, is_by_columns, fields, length: start + size })
    }
}

impl Field {
    /// A type is a record, or a code such as `<f8`: the byte order, the kind, and the size.
    fn new(name: &str, description: &Literal) -> Option<Self> {
        if let Some(fields) = description.items() {
            return Some(Self { name: name.into(), size: total_size(&record(fields)?), encoding: None });
        }
        let mut code = description.text()?.split('[').next()?.chars();
        let (order, letter) = (code.next()?, code.next()?);
        let size = match letter {
            'O' => None,
            'U' => Some(code.as_str().parse::<usize>().ok()?.checked_mul(4)?),
            _ => Some(code.as_str().parse().ok()?),
        };
        let kind = match letter {
            'f' => Some(Kind::Float),
            'u' | 'b' => Some(Kind::Unsigned),
            'i' | 'M' | 'm' => Some(Kind::Signed),
            _ => None,
        };
        let encoding = kind.zip(size).and_then(|(kind, size)| Encoding::new(kind, size, order == '>'));
        let unit = description.text()?.split(['[', ']']).nth(1);
        let encoding = encoding.map(|mut encoding| {
            encoding.seconds = unit.and_then(seconds_in);
            encoding
        });
        Some(Self { name: name.into(), size, encoding })
    }
}

/// The length of a unit of time such as `ms` or `10s`. Months and years have none, and are read as plain numbers.
fn seconds_in(unit: &str) -> Option<f64> {
    let (count, name) = unit.split_at(unit.find(char::is_alphabetic)?);
    let units = [
        ("W", 604_800.0),
        ("D", 86_400.0),
        ("h", 3600.0),
        ("m", 60.0),
        ("s", 1.0),
        ("ms", 1e-3),
        ("us", 1e-6),
        ("ns", 1e-9),
    ];
    Some(count.parse().unwrap_or(1.0) * units.into_iter().find(|(own, _)| *own == name)?.1)
}

/// Each field of a record is a name, a type, and a shape if the field is itself an array.
fn record(fields: &[Literal]) -> Option<Vec<Field>> {
    let field = |field: &Literal| match field.items()? {
        [name, description] => Field::new(name.text()?, description),
        [name, description, shape] => {
            let one = Field::new(name.text()?, description)?;
            let size = sides(shape)?.into_iter().fold(one.size, |size, side| size?.checked_mul(side));
            Some(Field { size, encoding: None, ..one })
        }
        _ => None,
    };
    fields.iter().map(field).collect()
}

fn total_size(fields: &[Field]) -> Option<usize> {
    fields.iter().try_fold(0usize, |total, field| total.checked_add(field.size?))
}

/// Python 2 wrote an L after each number.
fn sides(shape: &Literal) -> Option<Vec<usize>> {
    shape.items()?.iter().map(|side| side.text()?.trim_end_matches('L').parse().ok()).collect()
}
