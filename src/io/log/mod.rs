//! Streaming a log, in stages.
//!
//! 1. Bytes become lines: [`Lines`], or `binary` for a file that is not text.
//! 2. Lines become a table: `table`, with `rewrite`, `dialect`, `layout`, `header` and `number`.
//! 3. Time cuts the table into runs: `time`.
//! 4. Rows become samples (here), and samples become transitions: `transitions`.

mod binary;
mod columns;
mod dialect;
mod header;
mod layout;
mod number;
mod outlier;
mod rewrite;
mod table;
mod time;
mod transitions;
mod warning;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use columns::Columns;
pub use number::DecimalMark;
use number::Numbers;
use outlier::Outliers;
use table::Table;
use time::{Runs, Tick};
pub use transitions::Transition;
pub use warning::LogWarning;
use warning::note_once;

use super::{FileError, Lines};
use crate::error::check_dimension;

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
    table: Table<'a>,
    runs: Runs,
    states: usize,
    numbers: Numbers,
    /// The values that stand for no value, as numbers and as text.
    codes: Vec<f64>,
    words: Vec<String>,
    values: Vec<f64>,
    outliers: Vec<Outliers>,
    losses: Losses,
    /// The row that is still due, after the break that its time caused.
    held: Option<Tick>,
    notes: Vec<LogWarning>,
}

/// The count of what missing values cost.
#[derive(Default)]
struct Losses {
    rows: u64,
    first_line: u64,
    dropped: u64,
    /// Whether the row before was complete, if there is one in this run.
    last_complete: Option<bool>,
}

impl<'a> LogReader<'a> {
    /// Opens a file.
    pub fn open(path: &Path, columns: &Columns) -> Result<Self, FileError> {
        let name = path.display().to_string();
        Self::from_reader(&name, File::open(path).map_err(|error| FileError::new(&name, error))?, columns)
    }

    /// Reads text; or, with the feature `binary-logs`, a spreadsheet, a MATLAB file or NumPy arrays.
    /// The contents tell which, not the name. Only text is streamed.
    pub fn from_reader(name: &str, reader: impl Read + 'a, columns: &Columns) -> Result<Self, FileError> {
        binary::open(name, reader, columns)
    }

    /// Reads the first 40 rows to find the separator, the header and the columns.
    pub fn new(lines: Lines<'a>, columns: &Columns) -> Result<Self, FileError> {
        let sizes = check_dimension("the number of states", columns.states.len())
            .and(check_dimension("the number of inputs", columns.inputs.len().max(1)));
        sizes.map_err(|error| FileError::new(lines.name(), error))?;
        let table = Table::new(lines, columns)?;
        let (runs, states) = (Runs::detect(&table, columns)?, columns.states.len());
        let numbers = Numbers::new(columns.decimal, table.layout.decimal_mark(&table.chosen));
        let code = |word: &String| {
            word.parse().ok().or_else(|| Numbers::new(columns.decimal, None).parse(word).ok()?)
        };
        Ok(Self {
            runs,
            states,
            numbers,
            codes: columns.missing.iter().filter_map(code).collect(),
            words: columns.missing.clone(),
            values: vec![0.0; table.chosen.len()],
            outliers: (0..table.chosen.len()).map(|i| Outliers::new(i < states)).collect(),
            table,
            losses: Losses::default(),
            held: None,
            notes: Vec::new(),
        })
    }

    /// The header's names of the states and then the inputs, or `column N` where there is none.
    pub fn names(&self) -> Vec<String> {
        self.table.chosen.iter().map(|&column| self.table.layout.name(column)).collect()
    }

    /// The length of a state. A matrix in a MATLAB or NumPy file counts once for each column.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The length of an input.
    pub fn inputs(&self) -> usize {
        self.values.len() - self.states
    }

    /// The next row with data, or nothing at the end. A sample with neither part stands between runs.
    pub fn next_sample(&mut self) -> Result<Option<Sample<'_>>, FileError> {
        let tick = match self.held.take() {
            Some(tick) => tick,
            None if !self.table.advance(self.runs.is_timed())? => return Ok(None),
            None if self.table.is_header() => {
                note_once(&mut self.notes, LogWarning::RepeatedHeader { line: self.table.row.line });
                self.runs.restart();
                return Ok(Some(self.between_runs()));
            }
            None => {
                self.table.check_width()?;
                self.runs.observe(&self.table.row).map_err(|problem| self.table.error(problem, None))?
            }
        };
        if tick == Tick::NewRun {
            self.held = Some(Tick::Next);
            return Ok(Some(self.between_runs()));
        }
        // In a short row the values may have moved.
        let present =
            if tick == Tick::Summary || self.table.is_short() { [false; 2] } else { self.parse_values()? };
        let (line, losses) = (self.table.row.line, &mut self.losses);
        if let (Some(line), Some(_), false) =
            (self.table.empty_line.take(), losses.last_complete, self.runs.is_timed())
        {
            note_once(&mut self.notes, LogWarning::EmptyRow { line });
        }
        let complete = present == [true; 2];
        losses.dropped += u64::from(losses.last_complete.is_some_and(|before| !(before && present[0])));
        losses.last_complete = Some(complete);
        if !complete {
            losses.first_line = if losses.rows == 0 { line } else { losses.first_line };
            losses.rows += 1;
        }
        let (state, input) = self.values.split_at(self.states);
        Ok(Some(Sample { line, state: present[0].then_some(state), input: present[1].then_some(input) }))
    }

    fn between_runs(&mut self) -> Sample<'static> {
        self.losses.last_complete = None;
        self.outliers.iter_mut().for_each(Outliers::restart);
        Sample { line: self.table.row.line, state: None, input: None }
    }

    /// Returns whether the state is whole, and whether the input is.
    fn parse_values(&mut self) -> Result<[bool; 2], FileError> {
        let (mut present, row) = ([true; 2], &self.table.row);
        for (i, &column) in self.table.chosen.iter().enumerate() {
            let field = row.field(column);
            let value = match self.words.iter().any(|word| word.eq_ignore_ascii_case(field)) {
                true => None,
                false => {
                    self.numbers.parse(field).map_err(|problem| self.table.error(problem, Some(column)))?
                }
            };
            match value.filter(|value| !self.codes.contains(value)) {
                Some(value) => {
                    self.values[i] = value;
                    self.outliers[i].observe(value, row.line);
                }
                None => present[usize::from(i >= self.states)] = false,
            }
        }
        Ok(present)
    }

    /// The warnings about the rows read so far.
    pub fn warnings(&self) -> Vec<LogWarning> {
        let Losses { rows, first_line: line, dropped: transitions, .. } = self.losses;
        let missing = (transitions > 0).then_some(LogWarning::MissingValues { rows, line, transitions });
        let columns = self
            .outliers
            .iter()
            .zip(self.names())
            .filter_map(|(outliers, name)| outliers.warning(name, rows > 1));
        let notes = self.table.notes.iter().chain(&self.notes).cloned();
        missing.into_iter().chain(columns).chain(self.runs.warnings()).chain(notes).collect()
    }
}
