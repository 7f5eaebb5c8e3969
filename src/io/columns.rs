//! Choosing a log's columns, by name or by number.

use super::error::{closest, excerpt};
use super::{DecimalMark, Problem};

/// Headers that mark a column of times, when none is chosen.
const TIME_NAMES: [&str; 11] = [
    "time",
    "timestamp",
    "time_s",
    "time_sec",
    "time_ms",
    "datetime",
    "date time",
    "seconds",
    "sec",
    "elapsed",
    "zeit",
];

/// Which columns of a log hold what. Each is a name (in any letter case, with or without a unit
/// in brackets) or a number from 1.
#[derive(Clone, Debug)]
pub struct Columns {
    pub(super) states: Vec<String>,
    pub(super) inputs: Vec<String>,
    pub(super) time: Option<String>,
    pub(super) decimal: Option<DecimalMark>,
}

impl Columns {
    /// The columns of the state and of the input, in order.
    pub fn new<S: AsRef<str>>(states: &[S], inputs: &[S]) -> Self {
        let owned = |names: &[S]| names.iter().map(|name| name.as_ref().trim().to_string()).collect();
        Self { states: owned(states), inputs: owned(inputs), time: None, decimal: None }
    }

    /// The column to check for even sampling. By default it is one named like `time`, or the first
    /// column of a file without a header if that is unused and increases.
    pub fn with_time(self, column: &str) -> Self {
        Self { time: Some(column.trim().into()), ..self }
    }

    /// Declares the decimal mark, for a file whose numbers leave it in doubt.
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    pub(super) fn chosen(&self) -> impl Iterator<Item = &String> {
        self.states.iter().chain(&self.inputs)
    }

    /// How many of the chosen names are among these.
    pub(super) fn matches(&self, names: &[String]) -> usize {
        self.chosen()
            .filter(|wanted| wanted.parse::<usize>().is_err() && !candidates(wanted, names).is_empty())
            .count()
    }
}

fn normalized(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

fn without_unit(name: &str) -> String {
    normalized(name.split(['(', '[']).next().unwrap_or_default())
}

/// The columns that match most exactly: letter for letter, in any case, or without a unit.
fn candidates(wanted: &str, names: &[String]) -> Vec<usize> {
    let plain = normalized(wanted);
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|name| name == wanted, &|name| normalized(name) == plain, &|name| without_unit(name) == plain];
    let mut found =
        tests.iter().map(|test| (0..names.len()).filter(|&j| test(&names[j])).collect::<Vec<_>>());
    found.find(|columns| !columns.is_empty()).unwrap_or_default()
}

/// The index of one column.
pub(super) fn resolve(wanted: &str, names: Option<&[String]>, width: usize) -> Result<usize, Problem> {
    if let Ok(number) = wanted.parse::<usize>() {
        return if (1..=width).contains(&number) {
            Ok(number - 1)
        } else {
            Err(Problem::NoSuchColumn { number, width })
        };
    }
    let name = excerpt(wanted);
    let Some(names) = names else { return Err(Problem::NoHeader { name }) };
    match candidates(wanted, names)[..] {
        [index] => Ok(index),
        [first, second, ..] => Err(Problem::AmbiguousColumn { name, first: first + 1, second: second + 1 }),
        [] => Err(Problem::UnknownColumn {
            name,
            suggestion: closest(wanted, names.iter().map(String::as_str))
                .map(|name| format!("{:?}", excerpt(name))),
            available: names.iter().take(40).map(|name| excerpt(name)).collect(),
        }),
    }
}

/// An unused column whose name says that it holds times. A bare T further right is as likely to be
/// a temperature.
pub(super) fn time_column(names: &[String], chosen: &[usize]) -> Option<usize> {
    let holds_times = |j: usize| match without_unit(&names[j]).as_str() {
        "t" => j == 0 || names[j].starts_with('t'),
        name => TIME_NAMES.contains(&name),
    };
    (0..names.len()).find(|&j| !chosen.contains(&j) && holds_times(j))
}
