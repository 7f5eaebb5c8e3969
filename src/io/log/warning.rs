//! What a reader tells of a log without refusing it.

use crate::spelling::option;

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
    #[error(
        "uneven sampling: time jumps ahead in {count} places (the first is line {line}); no transition crosses a gap"
    )]
    Gaps { count: u64, line: u64 },
    #[error(
        "several runs: time starts again in {count} places (the first is line {line}); each was taken as a new run"
    )]
    Restarts { count: u64, line: u64 },
    #[error("several runs? Column {name:?} changes at line {line}; if it names the run, add {}", option("run", format_args!("{:?}", .name)))]
    UnusedRunColumn { name: String, line: u64 },
    #[error(
        "wild value: {name:?} is {value:?} at line {line}, far from all around it; if that is an error code, add {}", option("missing", format_args!("{:?}", .value))
    )]
    Outlier { name: String, value: f64, line: u64 },
    #[error("empty column: {name:?} has no values")]
    EmptyColumn { name: String },
    #[error(
        "row names: the header on line {line} is one name short, so the first column was taken for row names"
    )]
    RowNames { line: u64 },
    #[error("the time column {name:?} could not be read, so gaps and the order of the rows were not checked")]
    UnreadTime { name: String },
    #[error("line {line} has NUL bytes inside a number, which was taken as missing")]
    BrokenNumber { line: u64 },
    #[error("the sheet {name:?} was read, and others have these columns too; --sheet chooses one")]
    OtherSheets { name: String },
    #[error(
        "repeated rows: {count} are exact copies of the row before (the first is line {line}), and were dropped"
    )]
    RepeatedRows { count: u64, line: u64 },
    #[error(
        "repeated rows: in {spells} places among {rows} rows, a row has the values of the one before; if the logger is faster than the sensors, keep one row for each reading"
    )]
    HeldRows { spells: u64, rows: u64 },
    #[error(
        "several runs? Rows share the same time while column {name:?} takes turns; if it names the run, the runs are interleaved, so sort the rows by it"
    )]
    SharedTimes { name: String },
    #[error("held readings: {name:?} has no reading of its own in {rows} rows, where its last one was used")]
    HeldReadings { name: String, rows: u64 },
}

/// Keeps the first warning of each kind.
pub(super) fn note_once(notes: &mut Vec<LogWarning>, warning: LogWarning) {
    if notes.iter().all(|note| std::mem::discriminant(note) != std::mem::discriminant(&warning)) {
        notes.push(warning);
    }
}
