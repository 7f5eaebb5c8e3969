//! Which column of a log tells the time.

use crate::io::FileError;
use crate::io::log::Columns;
use crate::io::log::columns::{COUNTER_NAMES, TIME_NAMES, resolve, without_unit};
use crate::io::log::layout::Layout;
use crate::io::log::number::{Numbers, mark_shown};
use crate::io::log::row::{Row, Typed};
use crate::io::log::stamp::{DAY, Stamp, Stamps};
use crate::io::log::table::Table;

#[derive(Clone)]
pub(in crate::io::log) struct Source {
    /// The columns of the time: one, or a date's followed by those of its clock time and its AM or PM. It is
    /// empty if the time is a prefix of the line.
    pub(super) columns: Vec<usize>,
    /// Whether nothing but its values suggests that it is the time.
    pub(super) is_guess: bool,
    numbers: Option<Numbers>,
    /// Whether its stamps are digits that run together.
    is_packed: bool,
    stamps: Stamps,
    joined: String,
}

impl Source {
    /// The column that was asked for, or else those that may tell the time and are not `used`.
    pub(in crate::io::log) fn of(
        table: &Table<'_>,
        options: &Columns,
        used: &[usize],
    ) -> Result<Vec<Self>, FileError> {
        let layout = &table.layout;
        let found =
            options.time.as_ref().map(|wanted| (wanted, resolve(wanted, layout.names(), layout.width)));
        match (table.time_column, found) {
            (Some(column), _) | (None, Some((_, Ok(column)))) => Ok(vec![Self::new(layout, options, column)]),
            (None, Some((wanted, Err(_)))) if wanted.eq_ignore_ascii_case("none") => Ok(Vec::new()),
            (None, Some((_, Err(problem)))) => {
                Err(FileError::new(table.name(), problem).on_line(layout.header_line()))
            }
            (None, None) => Ok(Self::candidates(layout, options, used)),
        }
    }

    fn new(layout: &Layout, options: &Columns, column: usize) -> Self {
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
        // A time of 1.000 is a thousand if the other columns show that the file's decimal mark is a comma.
        let fields = || {
            layout
                .rows
                .iter()
                .flat_map(|row| (0..row.len()).filter(|&j| row.typed(j).is_none()).map(|j| row.field(j)))
        };
        let shown = layout
            .rows
            .iter()
            .find_map(|row| mark_shown(row.field(column)))
            .or_else(|| fields().find_map(mark_shown));
        let numbers = (!holds(column, |_| true))
            .then(|| Numbers::new(options.decimal.or(shown), layout.decimal_mark(&[column])));
        let is_packed = numbers.is_some() && is_packed(layout, column);
        Self {
            columns,
            is_guess: false,
            numbers,
            is_packed,
            stamps: Stamps::default(),
            joined: String::new(),
        }
    }

    /// The unused columns that may tell the time, from the likeliest.
    fn candidates(layout: &Layout, options: &Columns, chosen: &[usize]) -> Vec<Self> {
        let unused = || (0..layout.width).filter(|column| !chosen.contains(column));
        let name = |column: usize| layout.names().map_or("", |names| &names[column]);
        let is_named = |&column: &usize| match without_unit(
            name(column).rsplit('.').next().unwrap_or_default(),
        )
        .as_str()
        {
            // A bare T further right is as likely to be a temperature.
            "t" => column == 0 || name(column).starts_with('t') || name(column).ends_with(".t"),
            plain => TIME_NAMES.contains(&plain),
        };
        let stamped = unused().filter(|&column| holds_stamps(layout, column, |_| true));
        let mut known: Vec<usize> = unused().filter(is_named).chain(stamped).collect();
        // Each struct of a MATLAB file may have a time of its own.
        let owner = |column: usize| name(column).rsplit_once('.').map(|(owner, _)| owner);
        known.sort_by_key(|&column| {
            owner(column).is_some() && owner(column) != chosen.first().and_then(|&first| owner(first))
        });
        let mut sources: Vec<Self> =
            known.into_iter().map(|column| Self::new(layout, options, column)).collect();
        if layout.rows.iter().any(|row| !row.stamp.is_empty()) {
            sources.push(Self {
                columns: Vec::new(),
                is_guess: true,
                numbers: None,
                is_packed: false,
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

    /// One unit of the last decimal that these rows show, if the time is a number.
    pub(super) fn resolution(&self, rows: &[Row]) -> Option<f64> {
        let column = *self.columns.first().filter(|_| self.numbers.is_some())?;
        let decimals =
            rows.iter().filter_map(|row| Some(row.field(column).rsplit_once(['.', ','])?.1.len())).max()?;
        Some(0.1f64.powi(decimals as i32))
    }

    pub(in crate::io::log) fn is_in_seconds(&self) -> bool {
        self.is_packed || (self.numbers.is_none() && !self.columns.is_empty())
    }

    /// The row's time, if it has one.
    #[inline]
    pub(in crate::io::log) fn read(&mut self, row: &Row) -> Option<Stamp> {
        let plain = |seconds: f64| Stamp { seconds: [seconds; 2], has_date: true, has_clock: false };
        match (&self.columns[..], &mut self.numbers) {
            ([], _) => self.stamps.parse(&row.stamp).or_else(|| row.stamp.parse().ok().map(plain)),
            (&[column, ..], _) if self.is_packed => self.stamps.parse_packed(&row.label(column)),
            (&[column, ..], Some(numbers)) => match row.typed(column) {
                Some(Typed::Number(value)) => Some(plain(value)).filter(|_| value.is_finite()),
                Some(Typed::Time(_)) => None,
                None => numbers.parse(row.field(column)).ok()?.map(plain),
            },
            (&[column], None) => stamp_in(row, column, &mut self.stamps),
            (&[date, clock, ..], None) if row.typed(date).or(row.typed(clock)).is_some() => {
                let (date, clock) =
                    (stamp_in(row, date, &mut self.stamps)?, stamp_in(row, clock, &mut self.stamps)?);
                Some(Stamp {
                    seconds: date.seconds.map(|midnight| midnight + clock.seconds[0]),
                    has_clock: true,
                    ..date
                })
            }
            (columns, None) => {
                self.joined.clear();
                columns.iter().for_each(|&column| self.joined.extend([row.field(column), " "]));
                self.stamps.parse(self.joined.trim_end())
            }
        }
    }
}

fn stamp_in(row: &Row, column: usize, stamps: &mut Stamps) -> Option<Stamp> {
    match row.typed(column) {
        Some(Typed::Time(stamp)) => Some(stamp),
        Some(Typed::Number(_)) => None,
        None => stamps.parse(row.field(column)),
    }
}

/// Whether a column holds stamps such as 20250506080000. A count of seconds can pass for one, so the
/// first rows must be more evenly spaced as stamps than as numbers, unless they start with a date.
fn is_packed(layout: &Layout, column: usize) -> bool {
    let (mut stamps, fields) = (Stamps::default(), || {
        layout.rows.iter().map(|row| row.field(column)).filter(|field| !field.is_empty())
    });
    let Some(read) = fields().map(|field| stamps.parse_packed(field)).collect::<Option<Vec<Stamp>>>() else {
        return false;
    };
    let unevenness = |times: Vec<f64>| {
        let steps = || times.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        steps().fold(0.0, f64::max) / steps().fold(f64::INFINITY, f64::min)
    };
    let as_stamps = unevenness(read.iter().map(|stamp| stamp.seconds[0]).collect());
    let as_numbers = unevenness(fields().filter_map(|field| field.parse().ok()).collect());
    // Ten digits are also the seconds since 1970, and a clock time alone needs its five or six digits.
    match fields().map(str::len).min().unwrap_or(0) {
        8 | 11.. => read.iter().all(|stamp| stamp.has_date),
        5 | 6 | 10 => as_stamps < 1.5 && as_numbers > 1.5,
        _ => false,
    }
}

fn holds_stamps(layout: &Layout, column: usize, test: fn(Stamp) -> bool) -> bool {
    let mut stamps = Stamps::default();
    2 * layout.rows.iter().filter(|row| stamp_in(row, column, &mut stamps).is_some_and(test)).count()
        > layout.rows.len()
}

/// The seconds from one row to the next, by the reading of the dates that is nearer to `usual` in
/// size. A clock without a date goes the short way round.
#[inline]
pub(in crate::io::log) fn interval(from: Stamp, to: Stamp, usual: f64) -> f64 {
    let [first, second] = [0, 1].map(|reading| to.seconds[reading] - from.seconds[reading]);
    let length = if second.is_nan() || (first.abs() - usual).abs() <= (second.abs() - usual).abs() {
        first
    } else {
        second
    };
    if to.has_date || length.abs() <= 0.5 * DAY { length } else { length - DAY.copysign(length) }
}
