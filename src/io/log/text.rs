//! From lines of text to the rows of a table.

use std::collections::VecDeque;

use super::dialect::{Splitter, comment};
use super::layout::{Layout, data_weight};
use super::number::is_number;
use super::rewrite::Rewrite;
use super::row::Row;
use super::table::{LOOK_AHEAD_ROWS, Rows, Table, choose};
use super::warning::note_once;
use super::{Columns, LogWarning};
use crate::io::{FileError, Lines, MAX_LINE_BYTES, Problem};

/// The layout is worked out within this many bytes, however few rows they hold.
const LOOK_AHEAD_BYTES: usize = 2 << 20;

struct TextRows<'a> {
    lines: Lines<'a>,
    rewrite: Rewrite,
    /// The rewritten lines that were read to find the layout, and are still to come.
    ahead: VecDeque<Row>,
    splitter: Splitter,
}

/// One way to read the first lines.
struct Reading {
    rewrite: Rewrite,
    lines: Vec<Row>,
    layout: Layout,
    chosen: Vec<usize>,
}

impl Reading {
    fn new(name: &str, raw: &[Row], mut rewrite: Rewrite, columns: &Columns) -> Result<Self, FileError> {
        let header = rewrite.header().map(|text| Row::new(0, text));
        let rewritten = raw.iter().cloned().filter_map(|mut row| rewrite.apply(&mut row).then_some(row));
        let lines: Vec<Row> = header.into_iter().chain(rewritten).collect();
        let layout = Layout::detect(name, &lines, columns)?;
        Ok(Self { chosen: choose(name, &layout, columns)?, rewrite, lines, layout })
    }

    fn finds_numbers(&self) -> bool {
        self.chosen.iter().all(|&column| self.layout.rows.iter().any(|row| is_number(row.field(column))))
    }
}

pub(super) fn table<'a>(lines: Lines<'a>, columns: &Columns) -> Result<Table<'a>, FileError> {
    let (mut lines, mut notes, mut raw) = (lines.keeping_nul(), Vec::new(), Vec::new());
    let (mut rows, mut bytes, mut row) = (0.0, 0, Row::default());
    while rows < LOOK_AHEAD_ROWS as f64
        && bytes < LOOK_AHEAD_BYTES
        && read_line(&mut lines, &mut row, &mut notes)?
    {
        rows += data_weight(&row.text);
        bytes += row.text.len() + 100;
        raw.push(row.clone());
    }
    // Takes the simplest interpretation that finds numbers in the chosen columns. If none does, the last
    // one's error is reported.
    let (name, mut reading) = (lines.name().to_string(), Err(FileError::new(lines.name(), Problem::NoData)));
    for rewrite in Rewrite::candidates(&raw) {
        if !reading.as_ref().is_ok_and(Reading::finds_numbers) {
            let is_last_resort = matches!(rewrite, Rewrite::Stamps | Rewrite::Units(_));
            let next = Reading::new(&name, &raw, rewrite, columns);
            let had_no_numbers =
                reading.as_ref().is_err_and(|error| matches!(error.problem(), Problem::NoData));
            if !is_last_resort || had_no_numbers || next.as_ref().is_ok_and(Reading::finds_numbers) {
                reading = next;
            }
        }
    }
    let is_json = raw.first().is_some_and(|first| first.text.trim_start().starts_with(['{', '[']))
        && raw.iter().any(|line| {
            line.text.contains("\":")
                || line.text.trim_end().ends_with(['[', '{'])
                || line.text.contains("[[")
        });
    if is_json && !reading.as_ref().is_ok_and(|reading| reading.layout.width > 1 && reading.finds_numbers()) {
        return Err(FileError::new(
            name,
            Problem::OtherFormat { format: "JSON", reader: "pandas.read_json" },
        ));
    }
    let Reading { rewrite, lines: ahead, layout, chosen } = reading?;
    let is_labview = matches!(rewrite, Rewrite::LabView { .. });
    let ahead = ahead.into_iter().filter(|row| row.line >= layout.rows[0].line).collect();
    let rows = TextRows { lines, rewrite, ahead, splitter: Splitter::new(layout.separator) };
    let mut table = Table::new(&name, Box::new(rows), layout, chosen, columns);
    table.notes.splice(..0, notes);
    table.has_segments = is_labview;
    Ok(table)
}

impl TextRows<'_> {
    #[inline]
    fn next_line(&mut self, row: &mut Row, notes: &mut Vec<LogWarning>) -> Result<bool, FileError> {
        if let Some(first) = self.ahead.pop_front() {
            *row = first;
            return Ok(true);
        }
        while read_line(&mut self.lines, row, notes)? {
            if self.rewrite.apply(row) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Rows for TextRows<'_> {
    fn next(&mut self, row: &mut Row, notes: &mut Vec<LogWarning>) -> Result<bool, FileError> {
        while self.next_line(row, notes)? {
            if comment(&row.text).is_some() {
                continue;
            }
            let (line, mut text) = (row.line, None);
            while !self.splitter.split(row) {
                let (mut joined, mut closes) = (text.take().unwrap_or_else(|| row.text.clone()), false);
                while !closes {
                    if !self.next_line(row, notes)? || joined.len() > MAX_LINE_BYTES {
                        return Err(FileError::new(self.lines.name(), Problem::UnclosedQuote).on_line(line));
                    }
                    closes = row.text.matches('"').count() % 2 == 1;
                    joined.extend([" ", &row.text]);
                }
                (row.line, row.text, text) = (line, joined.clone(), Some(joined));
            }
            return Ok(true);
        }
        Ok(false)
    }
}

/// Reads a line, less the NUL bytes that a serial port leaves in a capture.
#[inline]
fn read_line(lines: &mut Lines<'_>, row: &mut Row, notes: &mut Vec<LogWarning>) -> Result<bool, FileError> {
    let found = lines.read(&mut row.text)?;
    row.line = lines.number();
    if memchr::memchr(0, row.text.as_bytes()).is_some() {
        let is_code = |c: char| c.is_control() && !"\0\t\x1b".contains(c);
        if row.text.chars().filter(|&c| is_code(c)).count() > 1 {
            return Err(FileError::new(lines.name(), Problem::Binary).on_line(row.line));
        }
        row.text = without_nul(&row.text).unwrap_or_else(|| {
            note_once(notes, LogWarning::BrokenNumber { line: row.line });
            "NaN".into()
        });
    }
    Ok(found)
}

/// Removes the NUL bytes from a line. It gives nothing if a block of them splits a number, since that means
/// lost data. One or two are only noise on the line.
fn without_nul(text: &str) -> Option<String> {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let parts: Vec<&str> =
        text.split("\0\0\0\0").map(|part| part.trim_matches('\0')).filter(|part| !part.is_empty()).collect();
    let splits =
        parts.windows(2).any(|pair| pair[0].ends_with(is_numeric) && pair[1].starts_with(is_numeric));
    (!splits).then(|| text.replace('\0', ""))
}
