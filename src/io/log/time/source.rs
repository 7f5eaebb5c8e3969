//! Which column of a log tells the time.

use super::stamp::{DAY, Stamp, Stamps};
use crate::io::log::Columns;
use crate::io::log::columns::without_unit;
use crate::io::log::dialect::Row;
use crate::io::log::layout::Layout;
use crate::io::log::number::Numbers;

const TIME_NAMES: [&str; 21] = [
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
const COUNTER_NAMES: [&str; 7] = ["step", "timestep", "k", "sample", "index", "frame", "day"];

pub(in crate::io::log) fn is_time_name(name: &str) -> bool {
    let name = without_unit(name);
    name == "t" || TIME_NAMES.contains(&name.as_str()) || COUNTER_NAMES.contains(&name.as_str())
}

#[derive(Clone)]
pub(super) struct Source {
    /// A column, or a date's and those of its clock time and its AM or PM. None for a line's prefix.
    pub(super) columns: Vec<usize>,
    /// Whether nothing but its values suggests that it is the time.
    pub(super) is_guess: bool,
    numbers: Option<Numbers>,
    stamps: Stamps,
    joined: String,
}

impl Source {
    pub(super) fn new(layout: &Layout, options: &Columns, column: usize) -> Self {
        let holds = |column: usize, test: fn(Stamp) -> bool| holds_stamps(layout, column, test);
        let is_date = |column: usize| holds(column, |stamp| !stamp.has_clock);
        let is_clock = |column: usize| holds(column, |stamp| !stamp.has_date);
        let mut columns = vec![column];
        if is_date(column) {
            columns.extend((0..layout.width).find(|&other| is_clock(other)));
        } else if is_clock(column) {
            columns.splice(..0, (0..layout.width).find(|&other| is_date(other)));
        }
        let next = columns[columns.len() - 1] + 1;
        columns.extend(
            ["am", "pm"]
                .iter()
                .any(|half| layout.rows[0].field(next).eq_ignore_ascii_case(half))
                .then_some(next),
        );
        let numbers =
            (!holds(column, |_| true)).then(|| Numbers::new(options.decimal, layout.decimal_mark(&[column])));
        Self { columns, is_guess: false, numbers, stamps: Stamps::default(), joined: String::new() }
    }

    /// The unused columns that may tell the time, from the likeliest.
    pub(super) fn candidates(layout: &Layout, options: &Columns, chosen: &[usize]) -> Vec<Self> {
        let unused = || (0..layout.width).filter(|column| !chosen.contains(column));
        let name = |column: usize| layout.names().map_or("", |names| &names[column]);
        let is_named = |&column: &usize| match without_unit(name(column)).as_str() {
            // A bare T further right is as likely to be a temperature.
            "t" => column == 0 || name(column).starts_with('t'),
            plain => TIME_NAMES.contains(&plain),
        };
        let stamped = unused().filter(|&column| holds_stamps(layout, column, |_| true));
        let mut sources: Vec<Self> = unused()
            .filter(is_named)
            .chain(stamped)
            .map(|column| Self::new(layout, options, column))
            .collect();
        if layout.rows.iter().any(|row| !row.stamp.is_empty()) {
            sources.push(Self {
                columns: Vec::new(),
                is_guess: true,
                numbers: None,
                stamps: Stamps::default(),
                joined: String::new(),
            });
        }
        let counters =
            unused().filter(|&column| COUNTER_NAMES.contains(&without_unit(name(column)).as_str()));
        let is_epoch =
            |&column: &usize| layout.rows[0].field(column).parse().is_ok_and(|seconds: f64| seconds > 1e9);
        let guesses =
            counters.chain(unused().filter(is_epoch)).chain(unused().take_while(|&column| column == 0));
        sources.extend(guesses.map(|column| Self { is_guess: true, ..Self::new(layout, options, column) }));
        sources
    }

    /// The row's time, if it has one.
    #[inline]
    pub(super) fn read(&mut self, row: &Row) -> Option<Stamp> {
        let plain = |seconds: f64| Stamp { seconds: [seconds; 2], has_date: true, has_clock: false };
        match (&self.columns[..], &mut self.numbers) {
            ([], _) => self.stamps.parse(&row.stamp).or_else(|| row.stamp.parse().ok().map(plain)),
            (&[column, ..], Some(numbers)) => numbers.parse(row.field(column)).ok()?.map(plain),
            (&[column], None) => self.stamps.parse(row.field(column)),
            (columns, None) => {
                self.joined.clear();
                columns.iter().for_each(|&column| self.joined.extend([row.field(column), " "]));
                self.stamps.parse(self.joined.trim_end())
            }
        }
    }
}

fn holds_stamps(layout: &Layout, column: usize, test: fn(Stamp) -> bool) -> bool {
    let mut stamps = Stamps::default();
    2 * layout.rows.iter().filter(|row| stamps.parse(row.field(column)).is_some_and(test)).count()
        > layout.rows.len()
}

/// The seconds from one row to the next, by the reading of the dates that is nearer to `usual` in
/// size. A clock without a date goes the short way round.
#[inline]
pub(super) fn interval(from: Stamp, to: Stamp, usual: f64) -> f64 {
    let [first, second] = [0, 1].map(|reading| to.seconds[reading] - from.seconds[reading]);
    let length = if second.is_nan() || (first.abs() - usual).abs() <= (second.abs() - usual).abs() {
        first
    } else {
        second
    };
    if to.has_date || length.abs() <= 0.5 * DAY { length } else { length - DAY.copysign(length) }
}
