//! The named arrays of a MATLAB or NumPy file. Their numbers stay as the file stores them.

use std::ops::{Deref, Range};
use std::rc::Rc;

use crate::io::Columns;
use crate::io::log::columns::is_time_name;
use crate::io::log::memory::push_seconds;
use crate::io::log::row::Row;

/// A part of a buffer, which it keeps alive.
#[derive(Clone)]
pub(super) struct Bytes {
    whole: Rc<Vec<u8>>,
    range: Range<usize>,
}

impl Bytes {
    pub(super) fn new(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), whole: Rc::new(bytes) }
    }

    /// Nothing if it has fewer bytes than that.
    pub(super) fn part(&self, start: usize, length: usize) -> Option<Self> {
        let end = start.checked_add(length).filter(|&end| end <= self.len())?;
        Some(Self { whole: self.whole.clone(), range: self.range.start + start..self.range.start + end })
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.whole[self.range.clone()]
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// How one number is stored.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    kind: Kind,
    pub(super) width: usize,
    is_big_endian: bool,
    /// For a date or a duration, the seconds in one unit.
    pub(super) seconds: Option<f64>,
}

impl Encoding {
    /// Nothing for a width that no ordinary number has.
    pub(super) fn new(kind: Kind, width: usize, is_big_endian: bool) -> Option<Self> {
        (matches!(width, 2 | 4 | 8) || (width == 1 && kind != Kind::Float)).then_some(Self {
            kind,
            width,
            is_big_endian,
            seconds: None,
        })
    }

    /// The number at the start of these bytes.
    #[inline]
    pub(super) fn read(self, bytes: &[u8]) -> f64 {
        let mut word = [0; 8];
        word[..self.width].copy_from_slice(&bytes[..self.width]);
        if self.is_big_endian {
            word[..self.width].reverse();
        }
        let (bits, unused) = (u64::from_le_bytes(word), 64 - 8 * self.width as u32);
        match (self.kind, self.width) {
            (Kind::Float, 2) => half::f16::from_bits(bits as u16).to_f64(),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Kind::Unsigned, _) => bits as f64,
        }
    }
}

/// The entries of an array.
pub(super) struct Entries {
    pub(super) bytes: Bytes,
    /// The bytes from one entry to the next.
    pub(super) stride: usize,
    /// Nothing for a field of a record that is not a number. It keeps its place among the columns.
    pub(super) encoding: Option<Encoding>,
}

/// A vector or a matrix. Time runs along its longer side.
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) samples: usize,
    pub(super) channels: usize,
    /// The entries from one sample, and from one channel, to the next.
    steps: [usize; 2],
    entries: Entries,
}

impl Variable {
    /// Adds the cells of one sample.
    #[inline]
    pub(super) fn push_onto(&self, row: &mut Row, sample: usize) {
        for channel in 0..self.channels {
            let value = self.value(sample, channel);
            match self.entries.encoding.and_then(|encoding| encoding.seconds) {
                // The least integer stands for no time.
                Some(unit) => {
                    push_seconds(row, if value == i64::MIN as f64 { f64::NAN } else { value * unit })
                }
                None => row.push_number(value),
            }
        }
    }

    /// NaN past its last sample.
    #[inline]
    fn value(&self, sample: usize, channel: usize) -> f64 {
        let Entries { bytes, stride, encoding } = &self.entries;
        let encoding = encoding.filter(|_| sample < self.samples);
        encoding.map_or(f64::NAN, |encoding| {
            encoding.read(&bytes[(sample * self.steps[0] + channel * self.steps[1]) * stride..])
        })
    }

    /// `x` for a vector; `x(1)`, `x(2)` and so on for a matrix.
    pub(super) fn names(&self) -> Vec<String> {
        let name = |channel: usize| match (self.name.as_str(), self.channels) {
            ("", _) => format!("column {channel}"),
            (name, 1) => name.into(),
            (name, _) => format!("{name}({channel})"),
        };
        (1..=self.channels).map(name).collect()
    }
}

/// A variable that is not read, and what it is instead of a vector or a matrix of real numbers.
pub(super) struct Unread {
    pub(super) name: String,
    pub(super) kind: &'static str,
}

/// More variables than this are left out. It bounds the memory of a file of very many tiny ones.
const MOST_VARIABLES: usize = 10_000;

/// A name in lower case, without a field, a channel or a unit.
fn base(name: &str) -> String {
    name.split(['(', '[', '.', '{']).next().unwrap_or_default().trim().to_lowercase()
}

/// What a file has been found to hold.
pub(super) struct Variables {
    /// The names that were asked for, in lower case and without a field or a channel.
    wanted: Vec<String>,
    pub(super) read: Vec<Variable>,
    pub(super) unread: Vec<Unread>,
}

impl Variables {
    pub(super) fn new(columns: &Columns) -> Self {
        Self { wanted: columns.all().map(|name| base(name)).collect(), read: Vec::new(), unread: Vec::new() }
    }

    /// Whether a variable of this name may be needed. Every one may if a column is chosen by its number.
    pub(super) fn wants(&self, name: &str) -> bool {
        is_time_name(name)
            || self.wanted.iter().any(|wanted| *wanted == base(name) || wanted.parse::<usize>().is_ok())
    }

    pub(super) fn leave_out(&mut self, name: &str, kind: &'static str) {
        if self.unread.len() < MOST_VARIABLES {
            self.unread.push(Unread { name: name.into(), kind });
        }
    }

    /// Adds an array. Returns false if it has fewer entries than its shape says.
    pub(super) fn add(&mut self, name: &str, shape: &[usize], by_columns: bool, entries: Entries) -> bool {
        let [rows, columns] = match shape.iter().copied().filter(|&side| side != 1).collect::<Vec<_>>()[..] {
            _ if shape.contains(&0) => return self.skip(name, "empty"),
            [] => return self.skip(name, "a single number"),
            [length] => [length, 1],
            [rows, columns] => [rows, columns],
            _ => return self.skip(name, "an array of more than two dimensions"),
        };
        let last = rows.checked_mul(columns).and_then(|count| (count - 1).checked_mul(entries.stride));
        let end =
            last.and_then(|last| last.checked_add(entries.encoding.map_or(0, |encoding| encoding.width)));
        let [down, across] = if by_columns { [1, rows] } else { [columns, 1] };
        let (samples, channels, steps) =
            if rows >= columns { (rows, columns, [down, across]) } else { (columns, rows, [across, down]) };
        let is_whole = end.is_some_and(|end| end <= entries.bytes.len());
        if is_whole && self.read.len() < MOST_VARIABLES {
            self.read.push(Variable { name: name.into(), samples, channels, steps, entries });
        }
        is_whole
    }

    fn skip(&mut self, name: &str, kind: &'static str) -> bool {
        self.leave_out(name, kind);
        true
    }
}
