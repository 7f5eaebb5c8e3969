//! What is wrong with a file, and where.

use std::fmt;

use crate::Error;
use crate::simulate::Algorithm;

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
        "time runs backwards; sort the rows from oldest to newest (if this column is not the time, add --time none)"
    )]
    Reversed,
    #[error("this row numbers the columns like a header, but could be data; add --header or --no-header")]
    NumericHeader,
    #[error("the file cannot be read: {cause}")]
    Unreadable { cause: String },
    #[error("MATLAB's format 7.3 is not read; in MATLAB, load the file and save it with save(name, '-v7')")]
    MatlabVersion,
    #[error("no numeric vector or matrix is named {name:?}{}; there are {available:?} (save a struct's fields or a table's columns as variables of their own)", hint(.suggestion))]
    UnknownVariable { name: String, suggestion: Option<String>, available: Vec<String> },
    #[error("the chosen variables differ in length: {shortest} and {longest} samples")]
    UnequalLengths { shortest: usize, longest: usize },
    #[error("no sheet is named {name:?}; the sheets are {available:?}")]
    UnknownSheet { name: String, available: Vec<String> },
    #[error("another process is using it")]
    Locked,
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
        write!(f, ": {}", self.problem)
    }
}

impl std::error::Error for FileError {}
