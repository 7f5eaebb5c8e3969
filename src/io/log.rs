//! Streaming the rows of a log.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use super::columns::{resolve, time_column};
use super::dialect::{Separator, comment};
use super::layout::{Layout, Record, looks_like_data};
use super::number::{Numbers, is_missing, is_number};
use super::sampling::Sampling;
use super::{Columns, FileError, Lines, MAX_LINE_BYTES, Problem};
use crate::error::check_dimension;
use crate::simulate::NoiseTable;

/// The layout is worked out from this many rows of data, within this many bytes.
const LOOK_AHEAD_ROWS: usize = 40;
const LOOK_AHEAD_BYTES: usize = 2 << 20;

/// Something about a log that its user should know.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum LogWarning {
    #[error(
        "missing values: {rows} rows lack one (the first is line {line}), so {transitions} transitions were dropped"
    )]
    MissingValues { rows: u64, line: u64, transitions: u64 },
    #[error(
        "uneven sampling: rows are {mean:.4} apart on average, but {interval:.4} at line {line}; the model assumes one fixed interval"
    )]
    UnevenSampling { mean: f64, interval: f64, line: u64 },
    #[error(
        "empty row: line {line} has only separators and was skipped; if a sample was lost there, write NaN in it"
    )]
    EmptyRow { line: u64 },
    #[error("repeated header: the rows after line {line} were taken as a separate run")]
    RepeatedHeader { line: u64 },
}

/// One row of a log. A part with a missing value is absent, and no transition may use it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample<'a> {
    /// Its line in the file, from 1.
    pub line: u64,
    /// The state.
    pub state: Option<&'a [f64]>,
    /// The input that was applied at that state.
    pub input: Option<&'a [f64]>,
}

/// Reads a table of states and inputs, one row at a time, as loggers and spreadsheets save it.
///
/// ```
/// use lqac::io::{Columns, Lines, LogReader};
/// let text = "Oven 3\ntime;Heat;Temp\ns;W;°C\n0;1,5;20,25\n1;1,5;20,5\n";
/// let mut log = LogReader::new(Lines::new("oven", text.as_bytes())?, &Columns::new(&["temp"], &["2"]))?;
/// assert_eq!(log.next_sample()?.unwrap().state, Some(&[20.25][..]));
/// # Ok::<(), lqac::io::FileError>(())
/// ```
pub struct LogReader<'a> {
    lines: Lines<'a>,
    ahead: VecDeque<Record>,
    record: Record,
    fields: Vec<Range<usize>>,
    layout: Layout,
    chosen: Vec<usize>,
    states: usize,
    numbers: Numbers,
    sampling: Option<Sampling>,
    values: Vec<f64>,
    gaps: Gaps,
    notes: Vec<LogWarning>,
}

/// The count of what missing values cost.
#[derive(Default)]
struct Gaps {
    rows: u64,
    first_line: u64,
    dropped: u64,
    /// Whether the row before was complete, if there is one in this run.
    last_complete: Option<bool>,
    /// A row of bare separators since the last sample.
    empty_line: Option<u64>,
}

impl<'a> LogReader<'a> {
    /// Opens a file.
    pub fn open(path: &Path, columns: &Columns) -> Result<Self, FileError> {
        Self::new(Lines::open(path)?, columns)
    }

    /// Reads the first 40 rows to find the separator, the header and the columns.
    pub fn new(mut lines: Lines<'a>, columns: &Columns) -> Result<Self, FileError> {
        let name = lines.name().to_string();
        for (what, count) in
            [("the number of states", columns.states.len()), ("the number of inputs", columns.inputs.len())]
        {
            check_dimension(what, count).map_err(|error| FileError::new(&name, error))?;
        }
        let mut ahead = look_ahead(&mut lines)?;
        let layout = Layout::detect(&ahead, columns).ok_or_else(|| FileError::new(&name, Problem::NoData))?;
        let names = layout.header.as_ref().map(|header| &header.names[..]);
        let header_line = layout.header.as_ref().map_or(ahead[layout.start].line, |header| header.line);
        let at_header = |problem: Problem| FileError::new(&name, problem).on_line(header_line);
        let find = |wanted: &String| resolve(wanted, names, layout.width).map_err(at_header);
        let chosen = columns.chosen().map(find).collect::<Result<Vec<_>, _>>()?;
        if let Some(repeat) = (1..chosen.len()).find(|&i| chosen[..i].contains(&chosen[i])) {
            return Err(at_header(Problem::RepeatedColumn).in_column(chosen[repeat]));
        }
        let numbers = Numbers::new(columns.decimal, layout.decimal_mark(&chosen));
        let preview = |column: usize| {
            let mut sampling =
                Sampling::new(column, Numbers::new(columns.decimal, layout.decimal_mark(&[column])));
            let fresh = sampling.clone();
            layout
                .rows
                .iter()
                .filter_map(|row| row.get(column))
                .for_each(|field| _ = sampling.observe(field, 0));
            (sampling, fresh)
        };
        let named = names.and_then(|names| time_column(names, &chosen));
        let first = || (!chosen.contains(&0) && preview(0).0.increases()).then_some(0);
        let time = columns.time.as_ref().map(find).transpose()?.or(named).or_else(first).map(preview);
        if let Some((seen, _)) = time.as_ref().filter(|(seen, _)| seen.decreases()) {
            return Err(FileError::new(&name, Problem::Reversed)
                .on_line(ahead[layout.start].line)
                .in_column(seen.column));
        }
        ahead.drain(..layout.start);
        Ok(Self {
            lines,
            ahead: ahead.into(),
            record: Record::default(),
            fields: Vec::new(),
            layout,
            states: columns.states.len(),
            values: vec![0.0; chosen.len()],
            chosen,
            numbers,
            sampling: time.map(|(_, fresh)| fresh),
            gaps: Gaps::default(),
            notes: Vec::new(),
        })
    }

    /// The header's names of the states and then the inputs, or `column N` where there is none.
    pub fn names(&self) -> Vec<String> {
        let name = |&j: &usize| {
            self.layout.header.as_ref().map(|header| header.names[j].clone()).filter(|name| !name.is_empty())
        };
        self.chosen.iter().map(|j| name(j).unwrap_or_else(|| format!("column {}", j + 1))).collect()
    }

    /// The next row with data, or nothing at the end.
    pub fn next_sample(&mut self) -> Result<Option<Sample<'_>>, FileError> {
        if !self.next_record()? {
            return Ok(None);
        }
        let Self { record: Record { line, text }, fields, layout, gaps, .. } = self;
        let (line, field) = (*line, |j: usize| fields.get(j).map_or("", |range| &text[range.clone()]));
        let error = |problem: Problem, column: usize| {
            FileError::new(self.lines.name(), problem).on_line(line).in_column(column)
        };
        if layout.header.as_ref().is_some_and(|header| {
            self.chosen.iter().all(|&j| field(j) == header.names[j] && !is_number(field(j)))
        }) {
            note_once(&mut self.notes, LogWarning::RepeatedHeader { line });
            gaps.last_complete = None;
            self.sampling.iter_mut().for_each(Sampling::restart);
            return Ok(Some(Sample { line, state: None, input: None }));
        }
        if let Some(extra) = (layout.width..fields.len())
            .find(|&j| !field(j).is_empty())
            .filter(|&j| !field(j).starts_with('#'))
        {
            return Err(error(Problem::TooManyFields { found: fields.len(), expected: layout.width }, extra));
        }
        // In a short row the values may have moved. A word in place of the time marks a summary.
        let mut usable = fields.len() >= layout.needed;
        if let Some(sampling) = &mut self.sampling {
            let (time, was_timed) = (field(sampling.column), sampling.increases());
            usable &= sampling.observe(time, line)
                || !was_timed
                || is_missing(time)
                || time.contains(|c: char| c.is_ascii_digit());
        }
        let mut present = [usable; 2];
        for (i, &column) in self.chosen.iter().enumerate().filter(|_| usable) {
            match self.numbers.parse(field(column)).map_err(|problem| error(problem, column))? {
                Some(value) => self.values[i] = value,
                None => present[usize::from(i >= self.states)] = false,
            }
        }
        if let (Some(line), Some(_), None) = (gaps.empty_line.take(), gaps.last_complete, &self.sampling) {
            note_once(&mut self.notes, LogWarning::EmptyRow { line });
        }
        let complete = present == [true; 2];
        gaps.dropped += u64::from(gaps.last_complete.is_some_and(|before| !(before && present[0])));
        gaps.last_complete = Some(complete);
        if !complete {
            gaps.first_line = if gaps.rows == 0 { line } else { gaps.first_line };
            gaps.rows += 1;
        }
        let (state, input) = self.values.split_at(self.states);
        Ok(Some(Sample { line, state: present[0].then_some(state), input: present[1].then_some(input) }))
    }

    /// Moves to the next record that is neither blank nor a comment, and splits it.
    fn next_record(&mut self) -> Result<bool, FileError> {
        loop {
            match self.ahead.pop_front() {
                Some(record) => self.record = record,
                None if read_record(&mut self.lines, &mut self.record)? => {}
                None => return Ok(false),
            }
            if comment(&self.record.text).is_some() {
                continue;
            }
            if !self.layout.separator.split(&self.record.text, &mut self.fields) {
                return Err(FileError::new(self.lines.name(), Problem::UnclosedQuote)
                    .on_line(self.record.line)
                    .in_column(self.fields.len()));
            }
            if self.fields.iter().any(|field| !field.is_empty()) {
                return Ok(true);
            }
            if self.fields.len() > 1 {
                self.gaps.empty_line = Some(self.record.line);
            }
        }
    }

    /// The warnings about the rows read so far.
    pub fn warnings(&self) -> Vec<LogWarning> {
        let Gaps { rows, first_line: line, dropped: transitions, .. } = self.gaps;
        let missing = (transitions > 0).then_some(LogWarning::MissingValues { rows, line, transitions });
        missing
            .into_iter()
            .chain(self.sampling.as_ref().and_then(Sampling::warning))
            .chain(self.notes.iter().cloned())
            .collect()
    }
}

fn note_once(notes: &mut Vec<LogWarning>, warning: LogWarning) {
    if notes.iter().all(|note| std::mem::discriminant(note) != std::mem::discriminant(&warning)) {
        notes.push(warning);
    }
}

fn look_ahead(lines: &mut Lines<'_>) -> Result<Vec<Record>, FileError> {
    let (mut records, mut record, mut rows, mut bytes) = (Vec::new(), Record::default(), 0, 0);
    while rows < LOOK_AHEAD_ROWS && bytes < LOOK_AHEAD_BYTES && read_record(lines, &mut record)? {
        rows += usize::from(looks_like_data(&record.text));
        bytes += record.text.len() + 16;
        records.push(record.clone());
    }
    Ok(records)
}

/// Reads a line, and the next ones too while a field's opening quote is not closed.
fn read_record(lines: &mut Lines<'_>, record: &mut Record) -> Result<bool, FileError> {
    let found = lines.read(&mut record.text)?;
    record.line = lines.number();
    let is_odd = |text: &str| text.bytes().filter(|&byte| byte == b'"').count() % 2 == 1;
    let opens_field = |text: &str| {
        [b',', b';', b'\t'].iter().any(|&byte| !Separator::Byte(byte).split(text, &mut Vec::new()))
    };
    let mut open = is_odd(&record.text) && comment(&record.text).is_none() && opens_field(&record.text);
    let mut more = String::new();
    while open {
        if !lines.read(&mut more)? || record.text.len() > MAX_LINE_BYTES {
            return Err(FileError::new(lines.name(), Problem::UnclosedQuote).on_line(record.line));
        }
        record.text.extend([" ", &more]);
        open = !is_odd(&more);
    }
    Ok(found)
}

/// Reads a table of standard normals with the columns `eps1`, ... and `w1`, ... to replay.
pub fn read_noise(path: &Path, states: usize, inputs: usize) -> Result<NoiseTable, FileError> {
    let named = |prefix: &str, count: usize| (1..=count).map(|i| format!("{prefix}{i}")).collect::<Vec<_>>();
    let mut log = LogReader::open(path, &Columns::new(&named("eps", states), &named("w", inputs)))?;
    let mut values = Vec::new();
    while let Some(Sample { line, state, input }) = log.next_sample()? {
        let (state, input) = state
            .zip(input)
            .ok_or_else(|| FileError::new(path.display(), Problem::MissingValue).on_line(line))?;
        values.extend(state.iter().chain(input));
    }
    NoiseTable::new(states + inputs, values).map_err(|error| FileError::new(path.display(), error))
}
