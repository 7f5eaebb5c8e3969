//! Numbers that are in memory, as a table: arrays from a file, or a caller's own columns.

use super::layout::Layout;
use super::row::{Row, Typed};
use super::stamp::Stamp;
use super::table::{LOOK_AHEAD_ROWS, Rows, Table, choose};
use super::{Columns, LogWarning};
use crate::io::{FileError, Problem};

/// One column of a table that is in memory. NaN and empty text stand for no value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cells {
    /// Numbers.
    Numbers(Vec<f64>),
    /// Dates or durations, as seconds from any one origin.
    Seconds(Vec<f64>),
    /// Text, which is read as the fields of a CSV file are.
    Text(Vec<String>),
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) | Self::Seconds(values) => values.len(),
            Self::Text(values) => values.len(),
        }
    }

    #[inline]
    fn push_onto(&self, row: &mut Row, sample: usize) {
        match self {
            Self::Numbers(values) => row.push_number(values[sample]),
            Self::Seconds(values) => push_seconds(row, values[sample]),
            Self::Text(values) => row.push(None, &values[sample]),
        }
    }
}

pub(super) fn push_seconds(row: &mut Row, seconds: f64) {
    let stamp = Stamp { seconds: [seconds; 2], has_date: true, has_clock: true };
    row.push(seconds.is_finite().then_some(Typed::Time(stamp)), "");
}

/// `fill` adds the cells of the sample with a given number.
struct NumberRows<F> {
    fill: F,
    next: usize,
    samples: usize,
}

impl<F: Fn(usize, &mut Row)> NumberRows<F> {
    /// Lines count from the first sample.
    fn write(&self, sample: usize, row: &mut Row) {
        row.start(sample as u64 + 1);
        (self.fill)(sample, row);
    }
}

impl<F: Fn(usize, &mut Row)> Rows for NumberRows<F> {
    fn next(&mut self, row: &mut Row, _: &mut Vec<LogWarning>) -> Result<bool, FileError> {
        let has_more = self.next < self.samples;
        if has_more {
            self.write(self.next, row);
            self.next += 1;
        }
        Ok(has_more)
    }
}

/// A table of one or more samples, whose columns have these names.
pub(super) fn of_numbers<'a>(
    name: &str,
    names: Vec<String>,
    samples: usize,
    fill: impl Fn(usize, &mut Row) + 'a,
    columns: &Columns,
) -> Result<Table<'a>, FileError> {
    let rows = NumberRows { fill, next: 0, samples };
    let first = (0..samples.min(LOOK_AHEAD_ROWS)).map(|sample| {
        let mut row = Row::default();
        rows.write(sample, &mut row);
        row.with_labels()
    });
    let layout = Layout::of_arrays(names, first.collect());
    let chosen = choose(name, &layout, columns)?;
    let mut table = Table::new(name, Box::new(rows), layout, chosen, columns);
    table.is_typed = true;
    Ok(table)
}

pub(super) fn of_columns<'a>(
    name: &str,
    names: Vec<String>,
    values: Vec<Cells>,
    columns: &Columns,
) -> Result<Table<'a>, FileError> {
    let lengths = || values.iter().map(Cells::len);
    let (shortest, longest) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
    if shortest != longest {
        return Err(FileError::new(name, Problem::UnequalLengths { shortest, longest }));
    }
    if longest == 0 || names.len() != values.len() {
        return Err(FileError::new(name, Problem::NoData));
    }
    let fill = move |sample: usize, row: &mut Row| {
        values.iter().for_each(|column| column.push_onto(row, sample));
    };
    of_numbers(name, names, longest, fill, columns)
}
