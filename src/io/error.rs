//! What is wrong with a file, and where.

use std::fmt;

use crate::Error;
use crate::control::Algorithm;
use crate::spelling::{either, option};

/// A [`Problem`] with the place where it was found.
#[derive(Debug)]
pub struct FileError {
    file: String,
    line: Option<u64>,
    column: Option<usize>,
    problem: Box<Problem>,
}

/// Why a file was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Problem {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Invalid(#[from] Error),
    #[error("{what} is longer than the limit of {limit} bytes")]
    TooLong { what: &'static str, limit: usize },
    #[error("this is not a text file")]
    Binary,
    #[error("not valid TOML: {message}")]
    Syntax { message: String },
    #[error("unknown key {key:?}{}", hint(.suggestion))]
    UnknownKey { key: String, suggestion: Option<String> },
    #[error("the key {key} is given twice")]
    DuplicateKey { key: &'static str },
    #[error("the key {key} is missing{why}")]
    MissingKey { key: &'static str, why: &'static str },
    #[error("{key} must be {expected}")]
    WrongType { key: &'static str, expected: &'static str },
    #[error("row {row} of {key} has {found} entries, but row 1 has {expected}")]
    Ragged { key: &'static str, row: usize, found: usize, expected: usize },
    #[error("it has more entries or keys than any scenario of at most 256 states and inputs")]
    TooManyEntries,
    #[error("unknown policy {name:?}; it must be one of {}{}", Algorithm::ALL.iter().map(|known| known.name()).collect::<Vec<_>>().join(", "), hint(.suggestion))]
    UnknownPolicy { name: String, suggestion: Option<String> },
    #[error("its format has version {found}, and this release reads up to version {newest}")]
    NewerFormat { found: u64, newest: u64 },
    #[error("the checkpoint is damaged: {cause}")]
    Damaged { cause: String },
    #[error("no rows of numbers were found")]
    NoData,
    #[error("no column is named {name:?}{}; the columns are {}", hint(.suggestion), .available.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", "))]
    UnknownColumn { name: String, suggestion: Option<String>, available: Vec<String> },
    #[error(
        "there is no header with a name for each column, so {name:?} cannot be found; choose columns by number, from 1"
    )]
    NoHeader { name: String },
    #[error("there is no column {number}: columns count from 1, and there are {width}")]
    NoSuchColumn { number: usize, width: usize },
    #[error("columns {first} and {second} both match {name:?}; choose by number")]
    AmbiguousColumn { name: String, first: usize, second: usize },
    #[error("this column is chosen twice")]
    RepeatedColumn,
    #[error(
        "this row has {found} fields, but the table has {expected}; look for a decimal comma or a separator inside a value"
    )]
    TooManyFields { found: usize, expected: usize },
    #[error("a quotation mark is never closed")]
    UnclosedQuote,
    #[error("{text:?} is not a finite number of at most 1e100")]
    NotANumber { text: String },
    #[error(
        "{text:?} could have a decimal mark or a thousands separator; say which the file uses (--decimal point, or comma)"
    )]
    AmbiguousNumber { text: String },
    #[error("{text:?} has another decimal mark than the rest of the file")]
    MixedMarks { text: String },
    #[error("a value is missing")]
    MissingValue,
    #[error(
        "time runs backwards; sort the rows from oldest to newest (if this column is not the time, add {})",
        either("--time none", "time=False")
    )]
    Reversed,
    #[error("this row numbers the columns like a header, but could be data; add --header or --no-header")]
    NumericHeader,
    #[error("the file cannot be read: {cause}")]
    Unreadable { cause: String },
    #[error("MATLAB's format 7.3 is not read; in MATLAB, load the file and save it with save(name, '-v7')")]
    MatlabVersion,
    #[error("no numeric vector or matrix is named {name:?}{}; there are {available:?} (a field of a struct is written as name.field)", hint(.suggestion))]
    UnknownVariable { name: String, suggestion: Option<String>, available: Vec<String> },
    #[error("the chosen variables differ in length: {shortest} and {longest} samples")]
    UnequalLengths { shortest: usize, longest: usize },
    #[error("no sheet is named {name:?}; the sheets are {available:?}")]
    UnknownSheet { name: String, available: Vec<String> },
    #[error("another process is using it")]
    Locked,
    #[error(
        "{name:?} is {kind}, which is not read; save its numbers as a plain vector or matrix (table2array does that for a table), or write a CSV"
    )]
    UnreadVariable { name: String, kind: &'static str },
    #[error("this is {format}, which is not read; in Python, load it with {reader} and save it with to_csv")]
    OtherFormat { format: &'static str, reader: &'static str },
    #[error(
        "this is packed with {format}, which is not read; unpack it first, or pipe it in and give - as the file"
    )]
    OtherPacking { format: &'static str },
    #[error("the archive must hold one log, but it holds {files:?}; unpack it and name the ones to read")]
    SeveralFiles { files: Vec<String> },
    #[error(
        "a cell in row {row}, column {column} makes a sheet too large to hold; delete it if it is a stray one, or save the file as .xlsx or CSV"
    )]
    FarCell { row: u32, column: u32 },
    #[error(
        "the log is in long format, with one row for each reading and its name in column {tag:?}; make one row for each time, in pandas with df.pivot(index={time:?}, columns={tag:?}, values={value:?})"
    )]
    LongFormat { time: String, tag: String, value: String },
    #[error("the log has one row for each reading, but no times that say which readings belong together")]
    UntimedReadings,
    #[error(
        "the columns are spread over separate files, one for each topic: {name:?} is in {other}. Several files are read as several runs; join these on their times first, in pandas with pd.merge_asof(states, inputs, on=\"timestamp\", direction=\"nearest\")"
    )]
    SplitColumns { name: String, other: String },
    #[error(
        "the runs are interleaved: column {name:?} changes at every row; sort the rows by it and then by time, in pandas with df.sort_values({name:?}, kind=\"stable\")"
    )]
    Interleaved { name: String },
    #[error(
        "its rows are {found} apart, but those of {other} are {expected} apart; one model cannot describe both sampling intervals, so resample one of them"
    )]
    OtherInterval { found: f64, expected: f64, other: String },
    #[error("it has {states} states and {inputs} inputs, unlike the first log")]
    OtherShape { states: usize, inputs: usize },
    #[error("constant columns: {}. The effect of a column that never changes cannot be told from an offset; vary it, or leave it out", .names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", "))]
    ConstantColumns { names: Vec<String> },
    #[error(
        "column {name:?} is collinear with the columns before it, {before:?}, so their effects cannot be told apart{advice}"
    )]
    CollinearColumn { name: String, before: Vec<String>, advice: &'static str },
    #[error("there are no whole transitions to validate on")]
    NothingToValidate,
    #[error(
        "the log is not centred on the origin, but this controller regulates deviations from it; give it policy auto and a setpoint, as identify --intercept --scenario does"
    )]
    AbsoluteLog,
    #[error(
        "{name:?} is {value:?} at line {line}, far from all around it, and a controller must not learn from an error code; add {}, or remove that row", option("missing", format_args!("{:?}", .value))
    )]
    WildValue { name: String, value: f64, line: u64 },
    #[error(
        "it is not a record of this plant, whose first line would be {header:?}; record into another file"
    )]
    OtherRecord { header: String },
}

fn hint(suggestion: &Option<String>) -> String {
    suggestion.as_ref().map_or_else(String::new, |suggestion| format!(" (did you mean {suggestion}?)"))
}

/// The candidate that `word` is most likely a misspelling of.
pub(super) fn closest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let distance = |candidate: &str| strsim::damerau_levenshtein(&word, &excerpt(candidate).to_lowercase());
    candidates
        .min_by_key(|candidate| distance(candidate))
        .filter(|candidate| distance(candidate) <= 1 + word.chars().count() / 4)
}

/// As much of a user's text as belongs in a message.
pub(super) fn excerpt(text: &str) -> String {
    text.chars().take(60).collect()
}

impl FileError {
    /// A problem with the file as a whole.
    pub fn new(file: impl fmt::Display, problem: impl Into<Problem>) -> Self {
        Self { file: file.to_string(), line: None, column: None, problem: Box::new(problem.into()) }
    }

    /// Places it on a line, counted from 1.
    pub fn on_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    /// Places it in a column, given by its index from 0.
    pub(super) fn in_column(self, index: usize) -> Self {
        Self { column: Some(index + 1), ..self }
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// What is wrong.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The line, from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// The column, from 1: a field of a log, or a character of a scenario file.
    pub fn column(&self) -> Option<usize> {
        self.column
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file)?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        if let Some(column) = self.column {
            write!(f, ", column {column}")?;
        }
        write!(f, ": {}", self.problem)?;
        match (&*self.problem, self.column) {
            (Problem::NotANumber { text }, Some(_)) => {
                write!(f, "; if it stands for no value, add {}", option("missing", format_args!("{text:?}")))
            }
            _ => Ok(()),
        }
    }
}

impl std::error::Error for FileError {}
