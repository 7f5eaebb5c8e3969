//! How a command can end.

use std::io;

use lqac::io::{FileError, Problem};

pub enum Outcome {
    Done,
    /// A claim failed, or a change was detected.
    Rejected,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Invalid(#[from] lqac::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Value(#[from] Problem),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error("cannot start the threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("{0:?} is neither a file nor a built-in scenario (stable, unstable, unstable-bad-k0, {others})", others = lqac::Scenario::BENCHMARKS.join(", "))]
    NoScenario(String),
    #[error("{0} would overwrite a file that this command reads or writes")]
    Overwrite(String),
    #[error(
        "constant columns: {0}. The effect of a column that never changes cannot be told from an offset; vary it, or leave it out"
    )]
    ConstantColumns(String),
    #[error(
        "column {name:?} is collinear with the columns before it, {before}, so their effects cannot be told apart{advice}"
    )]
    CollinearColumn { name: String, before: String, advice: &'static str },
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
    #[error(
        "{0} is not centred on the origin, but this controller regulates deviations from it; give it policy auto and a setpoint, as identify --intercept --scenario does"
    )]
    AbsoluteLog(String),
    #[error("{0} has {1} states and {2} inputs, unlike the first log")]
    OtherShape(String, usize, usize),
    #[error("{0} needs a log with inputs")]
    NoInputs(&'static str),
    #[error("--hold-out reads the logs twice, so they must be files; or give --validate a file of its own")]
    CannotReread,
    #[error("there are no whole transitions to validate on")]
    NothingToValidate,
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
