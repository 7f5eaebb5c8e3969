//! How a command can end.

use std::io;

use crate::io::{FileError, Problem};

pub enum Outcome {
    Done,
    /// A claim failed, or a change was detected.
    Rejected,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Invalid(#[from] crate::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Value(#[from] Problem),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error("cannot start the threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("{0:?} is neither a file nor a built-in scenario (stable, unstable, unstable-bad-k0, {others})", others = crate::Scenario::BENCHMARKS.join(", "))]
    NoScenario(String),
    #[error("{0} would overwrite a file that this command reads or writes")]
    Overwrite(String),
    #[error("{0:?} is not a number")]
    NotANumber(String),
    #[error("standard input, line {line}: {cause}")]
    Line { line: u64, cause: Box<Failure> },
    #[error("a limit must be {states} numbers, then <= or >=, then a bound, as in 1,0<=5; not {text:?}")]
    Limit { text: String, states: usize },
    #[error("none of the {transitions} transitions could be tested: there are too few, or there is no noise")]
    NothingTested { transitions: u64 },
    #[error(
        "no setting on the grid is eligible: each diverged in some run or has an error above --max-error"
    )]
    NothingEligible,
    #[error("a number is missing between two separators")]
    EmptyField,
    #[error("{0} needs a log with inputs")]
    NoInputs(&'static str),
    #[error("--plot writes SVG, which any browser shows, so name the file {0}")]
    PlotFormat(String),
    #[error("there is no log {0:?}; if that is a column, separate the names by commas, as in --states x1,x2")]
    ColumnForLog(String),
}

impl Failure {
    /// Whether the reader of the output has gone, as `head` does.
    pub fn is_closed_pipe(&self) -> bool {
        let closed = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
        match self {
            Self::Output(error) => closed(error),
            Self::File(error) => matches!(error.problem(), Problem::Io(error) if closed(error)),
            _ => false,
        }
    }
}
