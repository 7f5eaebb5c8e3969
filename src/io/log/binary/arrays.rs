//! Named arrays of numbers, as the columns of one table.

use super::whole::{lines, quoted};
use crate::io::error::{closest, excerpt};
use crate::io::{Columns, DecimalMark, FileError, LogReader, Problem};

/// A vector or a matrix. Time runs along its longer side.
pub(super) struct Variable {
    name: String,
    samples: usize,
    channels: usize,
    /// The distances in `values` from one sample, and from one channel, to the next.
    strides: [usize; 2],
    values: Vec<f64>,
}

impl Variable {
    /// Nothing unless it has one or two sides longer than 1.
    pub(super) fn new(name: &str, shape: &[usize], by_columns: bool, values: Vec<f64>) -> Option<Self> {
        let [rows, columns] = match shape.iter().copied().filter(|&side| side != 1).collect::<Vec<_>>()[..] {
            [length] => [length, 1],
            [rows, columns] => [rows, columns],
            _ => return None,
        };
        let [down, across] = if by_columns { [1, rows] } else { [columns, 1] };
        let (samples, channels, strides) =
            if rows >= columns { (rows, columns, [down, across]) } else { (columns, rows, [across, down]) };
        (rows.checked_mul(columns) == Some(values.len()) && channels > 0).then(|| Self {
            name: name.into(),
            samples,
            channels,
            strides,
            values,
        })
    }

    /// `x` for a vector; `x(1)`, `x(2)` and so on for a matrix.
    fn names(&self) -> Vec<String> {
        let name = |channel: usize| match (self.name.as_str(), self.channels) {
            ("", _) => format!("column {channel}"),
            (name, 1) => name.into(),
            (name, _) => format!("{name}({channel})"),
        };
        (1..=self.channels).map(name).collect()
    }
}

pub(super) fn open<'a>(
    name: &str,
    mut variables: Vec<Variable>,
    columns: &Columns,
) -> Result<LogReader<'a>, FileError> {
    let find = |wanted: &str| {
        let base = wanted.split('(').next().unwrap_or_default();
        let by = |same: fn(&str, &str) -> bool| variables.iter().find(|variable| same(&variable.name, base));
        by(|left, right| left == right).or_else(|| by(str::eq_ignore_ascii_case))
    };
    let mut lengths = Vec::new();
    for wanted in columns.chosen().filter(|wanted| wanted.parse::<usize>().is_err()) {
        let known =
            || variables.iter().map(|variable| variable.name.as_str()).filter(|name| !name.is_empty());
        let unknown = || match known().count() {
            0 if !variables.is_empty() => Problem::NoHeader { name: excerpt(wanted) },
            _ => Problem::UnknownVariable {
                name: excerpt(wanted),
                suggestion: closest(wanted, known()).map(String::from),
                available: known().take(40).map(excerpt).collect(),
            },
        };
        lengths.push(find(wanted).ok_or_else(|| FileError::new(name, unknown()))?.samples);
    }
    let longest = lengths.iter().copied().max().or(variables.iter().map(|variable| variable.samples).max());
    let longest = longest.ok_or_else(|| FileError::new(name, Problem::NoData))?;
    // The last state needs no input.
    if let Some(&shortest) = lengths.iter().find(|&&length| length + 1 < longest) {
        return Err(FileError::new(name, Problem::UnequalLengths { shortest, longest }));
    }
    let expand = |list: &[String]| -> Vec<String> {
        let whole = |wanted: &String| find(wanted).filter(|_| !wanted.contains('(')).map(Variable::names);
        list.iter().flat_map(|wanted| whole(wanted).unwrap_or_else(|| vec![wanted.clone()])).collect()
    };
    let (states, inputs) = (expand(&columns.states), expand(&columns.inputs));
    let columns =
        Columns { states, inputs, header: Some(false), decimal: Some(DecimalMark::Point), ..columns.clone() };

    variables.retain(|variable| variable.samples.abs_diff(longest) <= 1);
    let header =
        variables.iter().flat_map(Variable::names).map(|name| quoted(&name)).collect::<Vec<_>>().join("\t");
    let row = move |sample: usize| {
        let cells = variables.iter().flat_map(|Variable { samples, channels, strides, values, .. }| {
            let value = move |channel: usize| {
                if sample < *samples { values[sample * strides[0] + channel * strides[1]] } else { f64::NAN }
            };
            (0..*channels).map(move |channel| format!("{:?}", value(channel)))
        });
        cells.collect::<Vec<_>>().join("\t")
    };
    // Lines count from the first sample.
    LogReader::new(
        lines(name, std::iter::once(header).chain((0..longest).map(row)))?.numbered_from_zero(),
        &columns,
    )
}
