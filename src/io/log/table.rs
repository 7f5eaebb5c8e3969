//! From lines to the rows of a table.

use std::collections::VecDeque;

use super::Columns;
use super::columns::resolve;
use super::dialect::{Row, Splitter, comment};
use super::layout::{Layout, data_weight};
use super::number::is_number;
use super::rewrite::Rewrite;
use super::warning::{LogWarning, note_once};
use crate::io::{FileError, Lines, MAX_LINE_BYTES, Problem};

/// The layout is worked out from this many rows of data, within this many bytes.
const LOOK_AHEAD_ROWS: f64 = 40.0;
const LOOK_AHEAD_BYTES: usize = 2 << 20;

pub(super) struct Table<'a> {
    lines: Lines<'a>,
    rewrite: Rewrite,
    /// The rewritten lines that were read to find the layout, and are still to come.
    ahead: VecDeque<Row>,
    splitter: Splitter,
    pub(super) layout: Layout,
    /// The columns of the states, then the inputs.
    pub(super) chosen: Vec<usize>,
    /// A row with fewer fields has lost one.
    needed: usize,
    pub(super) row: Row,
    /// A row of bare separators since the last sample.
    pub(super) empty_line: Option<u64>,
    pub(super) notes: Vec<LogWarning>,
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
        let at_header = |problem: Problem| FileError::new(name, problem).on_line(layout.header_line());
        let chosen =
            columns.chosen().map(|wanted| resolve(wanted, layout.names(), layout.width).map_err(at_header));
        let chosen = chosen.collect::<Result<Vec<_>, _>>()?;
        if let Some(repeat) = (1..chosen.len()).find(|&i| chosen[..i].contains(&chosen[i])) {
            return Err(at_header(Problem::RepeatedColumn).in_column(chosen[repeat]));
        }
        Ok(Self { rewrite, lines, layout, chosen })
    }

    fn finds_numbers(&self) -> bool {
        self.chosen.iter().all(|&column| self.layout.rows.iter().any(|row| is_number(row.field(column))))
    }
}

impl<'a> Table<'a> {
    pub(super) fn new(lines: Lines<'a>, columns: &Columns) -> Result<Self, FileError> {
        let (mut lines, mut notes, mut raw) = (lines.keeping_nul(), Vec::new(), Vec::new());
        let (mut rows, mut bytes, mut row) = (0.0, 0, Row::default());
        while rows < LOOK_AHEAD_ROWS
            && bytes < LOOK_AHEAD_BYTES
            && read_line(&mut lines, &mut row, &mut notes)?
        {
            rows += data_weight(&row.text);
            bytes += row.text.len() + 100;
            raw.push(row.clone());
        }
        // The plainest reading that finds numbers in the chosen columns; or else the last one's fault.
        let mut reading = Err(FileError::new(lines.name(), Problem::NoData));
        for rewrite in Rewrite::candidates(&raw) {
            if !reading.as_ref().is_ok_and(Reading::finds_numbers) {
                reading = Reading::new(lines.name(), &raw, rewrite, columns);
            }
        }
        let Reading { rewrite, lines: ahead, layout, chosen } = reading?;
        notes.extend(layout.note.clone());
        Ok(Self {
            lines,
            rewrite,
            ahead: ahead.into_iter().filter(|row| row.line >= layout.rows[0].line).collect(),
            splitter: Splitter::new(layout.separator),
            needed: layout.first_needed(&chosen),
            layout,
            chosen,
            row,
            empty_line: None,
            notes,
        })
    }

    /// Moves to the next row that is neither blank nor a comment. LabVIEW repeats its header for
    /// each segment of one run, so that is passed over too if the rows have times.
    pub(super) fn advance(&mut self, timed: bool) -> Result<bool, FileError> {
        while self.next_line()? {
            if comment(&self.row.text).is_some() {
                continue;
            }
            let (line, mut text) = (self.row.line, None);
            while !self.splitter.split(&mut self.row) {
                let (mut joined, mut closes) = (text.take().unwrap_or_else(|| self.row.text.clone()), false);
                while !closes {
                    if !self.next_line()? || joined.len() > MAX_LINE_BYTES {
                        return Err(FileError::new(self.lines.name(), Problem::UnclosedQuote).on_line(line));
                    }
                    closes = self.row.text.matches('"').count() % 2 == 1;
                    joined.extend([" ", &self.row.text]);
                }
                (self.row.line, self.row.text, text) = (line, joined.clone(), Some(joined));
            }
            let is_segment = timed && matches!(self.rewrite, Rewrite::LabView { .. }) && self.is_header();
            if self.row.filled() > 0 && !is_segment {
                self.needed = self.needed.max(self.row.len().min(self.layout.needed));
                return Ok(true);
            }
            if self.row.len() > 1 && !matches!(self.rewrite, Rewrite::LabView { .. }) {
                self.empty_line = Some(self.row.line);
            }
        }
        Ok(false)
    }

    #[inline]
    fn next_line(&mut self) -> Result<bool, FileError> {
        if let Some(row) = self.ahead.pop_front() {
            self.row = row;
            return Ok(true);
        }
        while read_line(&mut self.lines, &mut self.row, &mut self.notes)? {
            if self.rewrite.apply(&mut self.row) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether this row repeats the header.
    #[inline]
    pub(super) fn is_header(&self) -> bool {
        let Some(names) = self.layout.names() else { return false };
        // Row names shift the header by one.
        let repeats = |shift: usize| {
            self.chosen.iter().all(|&column| {
                column.checked_sub(shift).is_some_and(|own| self.row.field(own) == names[column])
            })
        };
        let is_told_from_data = || self.layout.is_surely_header(&self.row);
        (repeats(0) || (self.layout.has_row_names && repeats(1))) && is_told_from_data()
    }

    pub(super) fn is_short(&self) -> bool {
        self.row.len() < self.needed
    }

    #[inline]
    pub(super) fn check_width(&self) -> Result<(), FileError> {
        let (found, expected) = (self.row.len(), self.layout.width);
        match (expected..found).find(|&column| !self.row.field(column).is_empty()) {
            Some(extra) if !self.row.field(extra).starts_with('#') => {
                Err(self.error(Problem::TooManyFields { found, expected }, Some(extra)))
            }
            _ => Ok(()),
        }
    }

    /// A fault in the present row.
    pub(super) fn error(&self, problem: Problem, column: Option<usize>) -> FileError {
        let error = FileError::new(self.lines.name(), problem).on_line(self.row.line);
        if let Some(column) = column { error.in_column(column) } else { error }
    }

    pub(super) fn name(&self) -> &str {
        self.lines.name()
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

/// Nothing if a block of them splits a number: that is lost data, where one or two are line noise.
fn without_nul(text: &str) -> Option<String> {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let parts: Vec<&str> =
        text.split("\0\0\0\0").map(|part| part.trim_matches('\0')).filter(|part| !part.is_empty()).collect();
    let splits =
        parts.windows(2).any(|pair| pair[0].ends_with(is_numeric) && pair[1].starts_with(is_numeric));
    (!splits).then(|| text.replace('\0', ""))
}
