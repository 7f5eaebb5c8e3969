//! From the rows of a table to samples.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::number::Numbers;
use super::outlier::Outliers;
use super::row::Typed;
use super::table::Table;
use super::time::{Runs, Sampling, Tick};
use super::warning::note_once;
use super::{Columns, LogWarning, format, long, text};
use crate::error::{MAX_MAGNITUDE, check_dimension};
use crate::io::{FileError, Lines, Problem};

/// The reader warns of repeated rows if more than this share of the rows start a stretch of identical rows. A
/// plant at rest makes one long stretch, whereas a logger that is faster than its sensors makes many short
/// ones.
const HELD_SHARE: f64 = 0.1;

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
    /// A row that has been read but not yet handed on, because a break between runs had to come first. The
    /// flags say whether it has its state and its input.
    held: Option<[bool; 2]>,
    repeats: Repeats,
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

impl Losses {
    /// Counts a row, given whether its state and its input are there.
    #[inline]
    fn count(&mut self, line: u64, present: [bool; 2]) {
        let complete = present == [true; 2];
        self.dropped += u64::from(self.last_complete.is_some_and(|before| !(before && present[0])));
        self.last_complete = Some(complete);
        if !complete {
            self.first_line = if self.rows == 0 { line } else { self.first_line };
            self.rows += 1;
        }
    }
}

/// The rows that have the values of the row before.
#[derive(Clone, Copy, Default)]
struct Repeats {
    /// Those that have its time too, and were dropped.
    dropped: u64,
    first_line: Option<u64>,
    /// The rows that were kept, and the spells of repeats among them.
    rows: u64,
    spells: u64,
    is_repeating: bool,
}

enum Arrival {
    Header,
    Data { tick: Tick, present: [bool; 2] },
}

fn check_sizes(name: &str, states: usize, inputs: usize) -> Result<(), FileError> {
    let sizes = check_dimension("the number of states", states)
        .and(check_dimension("the number of inputs", inputs.max(1)));
    sizes.map_err(|error| FileError::new(name, error))
}

impl<'a> LogReader<'a> {
    /// Opens a file.
    pub fn open(path: &Path, columns: &Columns) -> Result<Self, FileError> {
        let name = path.display().to_string();
        Self::from_reader(&name, File::open(path).map_err(|error| FileError::new(&name, error))?, columns)
    }

    /// Reads text; or, with the feature `binary-logs`, a spreadsheet, a MATLAB file, NumPy arrays, or one of
    /// those packed by gzip or zip.
    /// The contents tell which, not the name. Only text is streamed.
    pub fn from_reader(name: &str, reader: impl Read + 'a, columns: &Columns) -> Result<Self, FileError> {
        check_sizes(name, columns.states.len(), columns.inputs.len())?;
        Self::of_table(format::open(name, Box::new(reader), columns)?, columns)
    }

    /// Reads the first 40 rows to find the separator, the header and the columns.
    pub fn new(lines: Lines<'a>, columns: &Columns) -> Result<Self, FileError> {
        check_sizes(lines.name(), columns.states.len(), columns.inputs.len())?;
        Self::of_table(text::table(lines, columns)?, columns)
    }

    /// Reads columns of numbers that have these names. NaN stands for no value.
    #[cfg(feature = "binary-logs")]
    pub fn from_columns(
        name: &str,
        names: Vec<String>,
        values: Vec<impl AsRef<[f64]> + 'a>,
        columns: &Columns,
    ) -> Result<Self, FileError> {
        let cells = values.iter().map(|column| super::Cells::Numbers(column.as_ref().to_vec()));
        Self::from_cells(name, names, cells.collect(), columns)
    }

    /// Reads typed columns that have these names, by the same rules as a file.
    #[cfg(feature = "binary-logs")]
    pub fn from_cells(
        name: &str,
        names: Vec<String>,
        cells: Vec<super::Cells>,
        columns: &Columns,
    ) -> Result<Self, FileError> {
        Self::of_table(super::memory::of_columns(name, names, cells, columns)?, columns)
    }

    fn of_table(table: Table<'a>, columns: &Columns) -> Result<Self, FileError> {
        let table = long::widened(table, columns)?;
        check_sizes(table.name(), table.states, table.chosen.len() - table.states)?;
        let (runs, states) = (Runs::detect(&table, columns)?, table.states);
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
            values: vec![f64::NAN; table.chosen.len()],
            outliers: (0..table.chosen.len()).map(|i| Outliers::new(i < states)).collect(),
            table,
            losses: Losses::default(),
            held: None,
            repeats: Repeats::default(),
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
        let (tick, present) = match self.held.take() {
            Some(present) => (Tick::Next, present),
            None => match self.next_row()? {
                None => return Ok(None),
                Some(Arrival::Header) => return Ok(Some(self.between_runs())),
                Some(Arrival::Data { tick, present }) => (tick, present),
            },
        };
        let lost_line = self
            .table
            .lost_line
            .take()
            .filter(|_| !self.runs.is_timed() && self.losses.last_complete.is_some());
        if let Some(line) = lost_line {
            self.held = Some(present);
            self.losses.count(line, [false; 2]);
            return Ok(Some(Sample { line, state: None, input: None }));
        }
        if tick == Tick::NewRun {
            self.held = Some(present);
            return Ok(Some(self.between_runs()));
        }
        for (i, outliers) in self.outliers.iter_mut().enumerate().filter(|&(i, _)| !self.values[i].is_nan()) {
            outliers.observe(self.values[i], self.table.row.line);
        }
        let (line, losses) = (self.table.row.line, &mut self.losses);
        if let (Some(line), Some(_), false) =
            (self.table.empty_line.take(), losses.last_complete, self.runs.is_timed())
        {
            note_once(&mut self.notes, LogWarning::EmptyRow { line });
        }
        losses.count(line, present);
        let (state, input) = self.values.split_at(self.states);
        Ok(Some(Sample { line, state: present[0].then_some(state), input: present[1].then_some(input) }))
    }

    fn between_runs(&mut self) -> Sample<'static> {
        self.losses.last_complete = None;
        self.outliers.iter_mut().for_each(Outliers::restart);
        Sample { line: self.table.row.line, state: None, input: None }
    }

    /// Moves to the next row that is not an exact repeat, and reads its values.
    #[inline]
    fn next_row(&mut self) -> Result<Option<Arrival>, FileError> {
        while self.table.advance(self.runs.is_timed())? {
            let line = self.table.row.line;
            if self.table.is_header() {
                note_once(&mut self.notes, LogWarning::RepeatedHeader { line });
                self.runs.restart();
                return Ok(Some(Arrival::Header));
            }
            self.table.check_width()?;
            // In a short row the values may have moved.
            let parsed = if self.table.is_short() { Ok(None) } else { self.parse_values().map(Some) };
            let is_repeat = matches!(parsed, Ok(Some(true)));
            let tick = self
                .runs
                .observe(&self.table.row, is_repeat)
                .map_err(|problem| self.table.error(problem, None))?;
            if tick == Tick::Again {
                self.repeats.first_line = self.repeats.first_line.or(Some(line));
                self.repeats.dropped += 1;
                continue;
            }
            if tick == Tick::Summary || parsed?.is_none() {
                self.values.fill(f64::NAN);
            }
            let Repeats { rows, spells, is_repeating, .. } = &mut self.repeats;
            (*rows, *spells, *is_repeating) =
                (*rows + 1, *spells + u64::from(is_repeat && !*is_repeating), is_repeat);
            let (state, input) = self.values.split_at(self.states);
            let present = [state, input].map(|part| part.iter().all(|value| !value.is_nan()));
            return Ok(Some(Arrival::Data {
                tick,
                present: if tick == Tick::Summary { [false; 2] } else { present },
            }));
        }
        Ok(None)
    }

    /// Reads the chosen values, with NaN for each that is missing. Returns whether all are as they were.
    #[inline]
    fn parse_values(&mut self) -> Result<bool, FileError> {
        let (mut is_repeat, row) = (true, &self.table.row);
        for (slot, &column) in self.values.iter_mut().zip(&self.table.chosen) {
            let value = match row.typed(column) {
                // Nearly every typed cell is an ordinary number.
                Some(Typed::Number(value)) if value.abs() <= MAX_MAGNITUDE && self.codes.is_empty() => {
                    is_repeat &= std::mem::replace(slot, value) == value;
                    continue;
                }
                Some(Typed::Number(value)) if value.is_nan() || self.codes.contains(&value) => Ok(None),
                Some(Typed::Number(value)) if value.abs() <= MAX_MAGNITUDE => Ok(Some(value)),
                Some(Typed::Number(value)) => Err(Problem::NotANumber { text: format!("{value:e}") }),
                Some(Typed::Time(_)) => Err(Problem::NotANumber { text: "a date or a clock time".into() }),
                None if self.words.iter().any(|word| word.eq_ignore_ascii_case(row.field(column))) => {
                    Ok(None)
                }
                None => self.numbers.parse(row.field(column)),
            };
            let value = value.map_err(|problem| self.table.error(problem, Some(column)))?;
            let value = value.filter(|value| !self.codes.contains(value)).unwrap_or(f64::NAN);
            is_repeat &= std::mem::replace(slot, value) == value;
        }
        Ok(is_repeat)
    }

    /// The interval between the rows read so far, if the log tells the time.
    pub fn sampling(&self) -> Option<Sampling> {
        self.runs.sampling()
    }

    /// The name that errors use.
    pub fn name(&self) -> &str {
        self.table.name()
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
        let Repeats { dropped, first_line, spells, rows, .. } = self.repeats;
        let twice = first_line.map(|line| LogWarning::RepeatedRows { count: dropped, line });
        let held = (spells > 5 && spells as f64 > HELD_SHARE * rows as f64)
            .then_some(LogWarning::HeldRows { spells, rows });
        missing
            .into_iter()
            .chain(twice)
            .chain(held)
            .chain(columns)
            .chain(self.runs.warnings())
            .chain(notes)
            .collect()
    }
}
