//! Which line of a log names its columns.

use std::collections::HashSet;

use super::Columns;
use super::columns::is_time_name;
use super::dialect::{Separator, Splitter, comment};
use super::number::is_number;
use super::row::Row;
use crate::io::Problem;

pub(super) struct Header {
    pub(super) line: u64,
    pub(super) names: Vec<String>,
}

pub(super) fn names_of(row: &Row) -> Vec<String> {
    row.fields().take(row.filled()).map(String::from).collect()
}

/// The first of these lines that leaves a quote open, joined with the others up to the one that closes it.
pub(super) fn across_lines(lines: &[Row]) -> Option<Row> {
    let is_odd = |line: &Row| line.text.matches('"').count() % 2 == 1 && comment(&line.text).is_none();
    let rest = &lines[lines.iter().position(is_odd)?..];
    let texts = rest[..rest[1..].iter().position(is_odd)? + 2].iter().map(|line| line.text.as_str());
    Some(Row::new(rest[0].line, texts.collect::<Vec<_>>().join(" ")))
}

/// The line above the data that has the most wanted names, or else the first with a name for each
/// column. It may be a comment, as NumPy writes it.
pub(super) fn find(
    above: &[&Row],
    data: &[Row],
    splitter: &mut Splitter,
    width: usize,
    columns: &Columns,
) -> Option<Header> {
    let by_blanks = splitter.separator == Separator::Blanks;
    let mut read = |line: &Row| {
        let text = comment(&line.text).unwrap_or(&line.text);
        let mut names = splitter.fields(text);
        let is_short_by_one = names.len() + 1 == width && columns.matches(&names) > 0;
        if by_blanks && names.len() != width {
            // Names with spaces in them can be told apart only by wider gaps.
            let spaced = text.replace('\t', "  ");
            let apart: Vec<String> = spaced
                .split("  ")
                .map(|name| name.trim().to_string())
                .filter(|name| !name.is_empty())
                .collect();
            names = if is_short_by_one && apart.len() != width { names } else { apart };
        }
        // A column that is empty so far still has its separator, so it counts towards the width.
        let fits = names.len() == width || (names.len() > width && names.len() == data[0].len());
        let is_named = columns.matches(&names) > 0 && (!by_blanks || is_short_by_one);
        (fits || is_named).then_some((comment(&line.text).is_none(), Header { line: line.line, names }))
    };
    let best = above
        .iter()
        .rev()
        .filter_map(|line| read(line))
        .max_by_key(|(plain, header)| (columns.matches(&header.names), *plain));
    // If no line fits, the last line above the data is still the header provided that it has no numbers. The
    // rows are then reported as not matching it.
    best.map(|(_, header)| header).or_else(|| {
        let line =
            above.iter().rfind(|line| !line.text.trim().is_empty() && comment(&line.text).is_none())?;
        let names = splitter.fields(&line.text);
        let is_text = names.len() > 1 && !names.iter().any(|name| is_number(name));
        (is_text && !by_blanks).then_some(Header { line: line.line, names })
    })
}

pub(super) fn has_decimals(row: &Row) -> bool {
    row.fields().any(is_decimal)
}

fn is_decimal(field: &str) -> bool {
    field.contains(['.', ',']) && is_number(field)
}

/// Whether the first of these rows numbers the columns, as pandas does when they have no names.
pub(super) fn is_numeric(rows: &[Row], declared: Option<bool>) -> Result<bool, Problem> {
    let (first, below) = (&rows[0], &rows[1..]);
    let skipped = usize::from(first.field(0).is_empty());
    let labels: Option<Vec<u32>> =
        first.fields().take(first.filled()).skip(skipped).map(|field| field.parse().ok()).collect();
    let labels = labels.filter(|labels| {
        labels.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1)) && !below.is_empty()
    });
    let (Some(labels), None) = (labels, declared) else { return Ok(declared.unwrap_or(false)) };
    // A program that writes 20 as 20.0 in the data would not have written this row of whole numbers as data.
    let always_decimal = |column: usize| below.iter().all(|row| is_decimal(row.field(column)));
    let shows_zeros =
        below.iter().flat_map(Row::fields).any(|field| is_decimal(field) && field.ends_with('0'));
    let is_unlike = shows_zeros && (0..first.filled()).any(always_decimal) && below.len() >= 8;
    match labels[..] {
        _ if skipped == 1 => Ok(labels.first() == Some(&0) || is_unlike),
        [0 | 1, _, _, ..] if below.iter().any(has_decimals) => Ok(true),
        [_, _, ..] if is_unlike => Ok(true),
        [0] => Ok(is_unlike),
        [0 | 1, _, ..] if below.len() >= 8 => Err(Problem::NumericHeader),
        _ => Ok(false),
    }
}

impl Header {
    /// Whether each row starts with a name of its own that the header has no name for, as R writes.
    pub(super) fn lacks_row_names(&self, rows: &[Row], width: usize, first_is_quoted: bool) -> bool {
        let firsts = || rows.iter().map(|row| row.field(0));
        let is_word = |name: &str| name.starts_with(char::is_alphabetic);
        // A decimal comma also makes a row one field too wide, so bare numbers need more evidence.
        let counts = firsts().zip(1..).all(|(name, number)| name.parse() == Ok(number))
            || firsts().zip(0..).all(|(name, number)| name.parse() == Ok(number));
        let is_index = counts
            && rows.iter().any(has_decimals)
            && !self.names.first().is_some_and(|name| is_time_name(name));
        self.names.len() + 1 == width
            && firsts().collect::<HashSet<_>>().len() == rows.len()
            && (first_is_quoted || is_index || firsts().all(is_word))
    }
}
