//! Choosing a log's columns, by name or by number.

use super::DecimalMark;
use crate::io::Problem;
use crate::io::error::{closest, excerpt};

/// Which columns of a log hold what. Each is a name (in any letter case, with or without a unit
/// in brackets) or a number from 1.
#[derive(Clone, Debug)]
pub struct Columns {
    pub(super) states: Vec<String>,
    pub(super) inputs: Vec<String>,
    pub(super) time: Option<String>,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) run: Option<String>,
    pub(super) missing: Vec<String>,
    pub(super) header: Option<bool>,
    #[cfg_attr(not(feature = "binary-logs"), expect(dead_code, reason = "only spreadsheets have sheets"))]
    pub(super) sheet: Option<String>,
}

impl Columns {
    /// The columns of the state and of the input, in order. There may be no inputs.
    pub fn new<S: AsRef<str>>(states: &[S], inputs: &[S]) -> Self {
        let owned = |names: &[S]| names.iter().map(|name| name.as_ref().trim().to_string()).collect();
        Self {
            states: owned(states),
            inputs: owned(inputs),
            time: None,
            decimal: None,
            run: None,
            missing: Vec::new(),
            header: None,
            sheet: None,
        }
    }

    /// The column of times, or `none`. By default it is one named like `time`, one that holds dates or
    /// clock times, or an unused first column that counts.
    pub fn with_time(self, column: &str) -> Self {
        Self { time: Some(column.trim().into()), ..self }
    }

    /// Declares the decimal mark, for a file whose numbers leave it in doubt.
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// The column that names the run. No transition crosses a change in it.
    pub fn with_run(self, column: &str) -> Self {
        Self { run: Some(column.trim().into()), ..self }
    }

    /// Adds a number or a word that stands for no value, such as a sensor's error code.
    pub fn with_missing(mut self, value: &str) -> Self {
        self.missing.push(value.trim().into());
        self
    }

    /// Says whether the first row of numbers is a header, for a file that leaves it in doubt.
    pub fn with_numeric_header(self, is_header: bool) -> Self {
        Self { header: Some(is_header), ..self }
    }

    /// The sheet of a spreadsheet, by name or by number. The default is the first with these columns.
    pub fn with_sheet(self, sheet: &str) -> Self {
        Self { sheet: Some(sheet.trim().into()), ..self }
    }

    /// The same choices, with this column as the only one to read.
    pub(crate) fn only(&self, column: &str) -> Self {
        Self { states: vec![column.into()], inputs: Vec::new(), ..self.clone() }
    }

    pub(super) fn chosen(&self) -> impl Iterator<Item = &String> {
        self.states.iter().chain(&self.inputs)
    }

    /// Every column that was named, with those of the time and of the run.
    #[cfg(feature = "binary-logs")]
    pub(super) fn all(&self) -> impl Iterator<Item = &String> {
        self.chosen().chain(&self.time).chain(&self.run)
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

pub(super) fn without_unit(name: &str) -> String {
    normalized(name.split(['(', '[']).next().unwrap_or_default())
}

/// The columns that match most exactly: letter for letter, in any case, or without a unit.
pub(super) fn candidates(wanted: &str, names: &[String]) -> Vec<usize> {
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

/// The usual names of a column of times, without their units.
pub(super) const TIME_NAMES: [&str; 23] = [
    "_time",
    "last_changed",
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
    "date",
    "datum",
    "date/time",
    "time stamp",
    "millis",
    "epoch",
    "x_value",
    "x-axis",
    "tout",
    "temps",
];

/// These count the rows, and serve if nothing tells the time.
pub(super) const COUNTER_NAMES: [&str; 7] = ["step", "timestep", "k", "sample", "index", "frame", "day"];

pub(super) fn is_time_name(name: &str) -> bool {
    // A field of a struct goes by its own name.
    let name = without_unit(name.rsplit('.').next().unwrap_or(name));
    name == "t" || TIME_NAMES.contains(&name.as_str()) || COUNTER_NAMES.contains(&name.as_str())
}
