//! MATLAB's .mat files, versions 4 to 7, after MathWorks' "MAT-File Format".

use std::io::Read;

use flate2::read::ZlibDecoder;

use super::budget::{Budget, unreadable};
use super::variable::{Bytes, Encoding, Entries, Kind, Variables};
use crate::io::Problem;

const HEADER_BYTES: usize = 128;

/// The types of element that hold an array, and a packed element.
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;

/// The classes of array. Those from 6 to 15 are the numeric ones.
const CELL: usize = 1;
const STRUCT: usize = 2;
const OBJECT: usize = 3;
const OPAQUE: usize = 17;

/// The flag of an array with an imaginary part.
const COMPLEX: usize = 0x800;

/// Structs are followed this deep, which bounds the recursion.
const DEEPEST: usize = 8;

/// The unpacked bytes that are sure to hold an array's flags, shape and name.
const PREVIEW: u64 = 512;

pub(super) fn is_matlab(start: &[u8]) -> bool {
    start.starts_with(b"MATLAB 5.0")
        || matches!(start.get(124..HEADER_BYTES), Some(b"\x00\x01IM" | b"\x01\x00MI"))
        || OldHeader::read(start).is_some()
}

fn cut_short() -> Problem {
    unreadable("it ends in the middle of a variable")
}

#[derive(Clone, Copy)]
struct Order {
    is_big_endian: bool,
}

/// A tagged element.
struct Element {
    kind: usize,
    data: Bytes,
}

impl Order {
    fn word(self, bytes: &[u8], at: usize) -> Option<usize> {
        let word = bytes.get(at..at + 4)?.try_into().ok()?;
        Some(if self.is_big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) } as usize)
    }

    /// Takes the next element off the front. One of at most four bytes shares its tag's eight.
    fn take(self, rest: &mut Bytes) -> Option<Element> {
        let first = self.word(rest, 0)?;
        let (kind, start, length) =
            if first >> 16 == 0 { (first, 8, self.word(rest, 4)?) } else { (first & 0xffff, 4, first >> 16) };
        let data = rest.part(start, length)?;
        let end = if kind == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) }
            .min(rest.len());
        *rest = rest.part(end, rest.len() - end)?;
        Some(Element { kind, data })
    }

    /// MATLAB stores an array in the narrowest type that holds its values, whatever its class.
    fn encoding(self, element: usize) -> Option<Encoding> {
        let (kind, width) = match element {
            1 | 3 | 5 => (Kind::Signed, 1 << (element / 2)),
            2 | 4 | 6 => (Kind::Unsigned, 1 << (element / 2 - 1)),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return None,
        };
        Encoding::new(kind, width, self.is_big_endian)
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
        .chars()
        .take(100)
        .collect()
}

/// The start of an array, with its contents still to come.
struct Array {
    flags: usize,
    shape: Vec<usize>,
    name: String,
    rest: Bytes,
}

impl Array {
    fn new(order: Order, mut rest: Bytes) -> Option<Self> {
        let flags = order.word(&order.take(&mut rest)?.data, 0)?;
        // An object of a class that was made with `classdef` has no shape here.
        let sides = if flags & 0xff == OPAQUE { None } else { Some(order.take(&mut rest)?.data) };
        let shape = sides
            .iter()
            .flat_map(|sides| (0..sides.len().min(256) / 4).filter_map(|k| order.word(sides, 4 * k)))
            .collect();
        Some(Self { flags, shape, name: text(&order.take(&mut rest)?.data), rest })
    }

    /// Adds it under this name, or adds its fields under `name.field`. Nothing if it is damaged.
    fn add(mut self, order: Order, name: &str, depth: usize, variables: &mut Variables) -> Option<()> {
        let count = self.shape.iter().fold(1_usize, |count, &side| count.saturating_mul(side));
        let mut add_child = |rest: &mut Bytes, name: &str| {
            let child = order.take(rest).filter(|child| child.kind == MATRIX)?;
            if child.data.is_empty() {
                Some(())
            } else {
                Self::new(order, child.data)?.add(order, name, depth + 1, variables)
            }
        };
        let unread = match self.flags & 0xff {
            _ if depth > DEEPEST => "nested too deeply",
            6..=15 if self.flags & COMPLEX != 0 => "complex",
            6..=15 => {
                let Element { kind, data } = order.take(&mut self.rest)?;
                let encoding = order.encoding(kind)?;
                let entries = Entries { bytes: data, stride: encoding.width, encoding: Some(encoding) };
                return variables.add(name, &self.shape, true, entries).then_some(());
            }
            // An `iddata` keeps each experiment's samples in a cell.
            CELL if count == 1 => return add_child(&mut self.rest, name),
            CELL => {
                return (1..=count).try_for_each(|k| add_child(&mut self.rest, &format!("{name}{{{k}}}")));
            }
            class @ (STRUCT | OBJECT) if count == 1 => {
                if class == OBJECT {
                    order.take(&mut self.rest)?;
                }
                let length = order.word(&order.take(&mut self.rest)?.data, 0)?.max(1);
                let fields = order.take(&mut self.rest)?.data;
                return fields
                    .chunks(length)
                    .try_for_each(|field| add_child(&mut self.rest, &format!("{name}.{}", text(field))));
            }
            STRUCT | OBJECT => "an array of structs",
            4 => "text",
            5 => "a sparse matrix",
            _ => "an object, such as a table, a timetable or a timeseries",
        };
        variables.leave_out(name, unread);
        Some(())
    }
}

/// Adds the file's variables.
pub(super) fn read(bytes: &Bytes, variables: &mut Variables, budget: &mut Budget) -> Result<(), Problem> {
    if OldHeader::read(bytes).is_some() {
        return read_version_4(bytes.clone(), variables).ok_or_else(cut_short);
    }
    let mut rest =
        bytes.part(HEADER_BYTES, bytes.len().saturating_sub(HEADER_BYTES)).ok_or_else(cut_short)?;
    let order = Order { is_big_endian: bytes[HEADER_BYTES - 1] != b'M' };
    while rest.iter().any(|&byte| byte != 0) {
        let mut element = order.take(&mut rest).ok_or_else(cut_short)?;
        if element.kind == COMPRESSED {
            let mut start = Vec::new();
            ZlibDecoder::new(&element.data[..]).take(PREVIEW).read_to_end(&mut start).map_err(unreadable)?;
            let (size, start) = (order.word(&start, 4).ok_or_else(cut_short)?, Bytes::new(start));
            let name = start
                .part(8, start.len() - 8)
                .and_then(|start| Array::new(order, start))
                .map(|array| array.name);
            if let Some(name) =
                name.filter(|name| name.is_empty() || !(variables.wants(name) || budget.can_spare(size)))
            {
                if !name.is_empty() {
                    variables.leave_out(&name, "too large to unpack unasked");
                }
                continue;
            }
            // Octave overstates the length of some arrays, so the element is taken to be all that unpacks.
            let whole = Bytes::new(budget.read(ZlibDecoder::new(&element.data[..]))?);
            let (kind, data) = order
                .word(&whole, 0)
                .zip(whole.part(8, whole.len().saturating_sub(8)))
                .ok_or_else(cut_short)?;
            element = Element { kind, data };
        }
        // MATLAB keeps the insides of all its objects in one last array with no name.
        let array =
            Array::new(order, element.data).filter(|array| element.kind == MATRIX && !array.name.is_empty());
        if let Some((name, array)) = array.map(|array| (array.name.clone(), array))
            && array.add(order, &name, 0, variables).is_none()
            && variables.wants(&name)
        {
            return Err(unreadable(format!("the variable {name:?} is damaged")));
        }
    }
    Ok(())
}

/// Version 4 has no signature. Each variable starts with five words, and then its name.
struct OldHeader {
    encoding: Encoding,
    is_numeric: bool,
    is_complex: bool,
    shape: [usize; 2],
    name_length: usize,
}

impl OldHeader {
    const BYTES: usize = 20;

    fn read(bytes: &[u8]) -> Option<Self> {
        [false, true].into_iter().find_map(|is_big_endian| {
            let word = |k: usize| Order { is_big_endian }.word(bytes, 4 * k);
            // The digits of the first word are the byte order, a zero, the number type and the class.
            let (digits, name_length) = (word(0)?.checked_sub(1000 * usize::from(is_big_endian))?, word(4)?);
            let kinds = [
                (Kind::Float, 8),
                (Kind::Float, 4),
                (Kind::Signed, 4),
                (Kind::Signed, 2),
                (Kind::Unsigned, 2),
                (Kind::Unsigned, 1),
            ];
            let &(kind, width) = kinds.get(digits / 10).filter(|_| digits % 10 <= 2)?;
            let name = bytes.get(Self::BYTES..Self::BYTES + name_length.min(1000))?;
            let is_named =
                (2..=64).contains(&name_length) && name[0].is_ascii_alphabetic() && name.ends_with(&[0]);
            let (encoding, is_complex) = (Encoding::new(kind, width, is_big_endian)?, word(3)? == 1);
            (is_named && word(3)? <= 1).then_some(Self {
                encoding,
                is_numeric: digits % 10 == 0,
                is_complex,
                shape: [word(1)?, word(2)?],
                name_length,
            })
        })
    }
}

fn read_version_4(mut rest: Bytes, variables: &mut Variables) -> Option<()> {
    while !rest.is_empty() {
        let OldHeader { encoding, is_numeric, is_complex, shape, name_length } = OldHeader::read(&rest)?;
        let (name, start) = (text(&rest[OldHeader::BYTES..][..name_length]), OldHeader::BYTES + name_length);
        let length =
            shape[0].checked_mul(shape[1])?.checked_mul(encoding.width << usize::from(is_complex))?;
        let entries =
            Entries { bytes: rest.part(start, length)?, stride: encoding.width, encoding: Some(encoding) };
        if is_numeric && !is_complex {
            variables.add(&name, &shape, true, entries);
        } else {
            variables.leave_out(&name, "text, or a sparse or complex matrix");
        }
        rest = rest.part(start + length, rest.len() - start - length)?;
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The codes are those of MathWorks' "MAT-File Format", from miINT8 to miUINT64.
    #[test]
    fn each_type_of_integer_has_its_width_and_its_sign() {
        for (code, width, is_signed) in [
            (1, 1, true),
            (2, 1, false),
            (3, 2, true),
            (4, 2, false),
            (5, 4, true),
            (6, 4, false),
            (12, 8, true),
            (13, 8, false),
        ] {
            let encoding = Order { is_big_endian: false }.encoding(code).unwrap();
            assert_eq!((encoding.width, encoding.read(&[255; 8]) == -1.0), (width, is_signed), "code {code}");
        }
    }
}
