//! The intervals between a log's rows.

use super::source::{Source, interval};
use crate::io::log::layout::Layout;
use crate::io::log::number::is_missing;
use crate::io::log::row::Row;
use crate::io::log::stamp::Stamp;
use crate::io::{LogWarning, Problem};

/// An interval this far from the mean changes B by as much, which the regions do not allow for.
const UNEVEN: f64 = 0.25;

/// It takes this many intervals to know the usual one.
const ENOUGH: usize = 8;

/// What a row's time says of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::io::log) enum Tick {
    Next,
    NewRun,
    /// It repeats the row before, time and all.
    Again,
    /// It has a word for its time, such as "Total".
    Summary,
}

/// The interval between a log's rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// The mean interval, in the unit of the time column.
    pub interval: f64,
    /// Whether that unit is known to be the second, as it is for dates and clock times.
    pub is_in_seconds: bool,
    /// Whether the column was taken for the time only because it counts upwards.
    pub is_guess: bool,
}

impl Sampling {
    /// An interval that the user has stated.
    pub fn stated(interval: f64) -> Self {
        Self { interval, is_in_seconds: false, is_guess: false }
    }
}

pub(super) struct Clock {
    source: Source,
    pub(super) last: Option<Stamp>,
    usual: f64,
    /// Whether different rows share a time, as when the clock is coarser than the sampling.
    is_coarse: bool,
    /// The name of a column that tells apart the rows of one time, as those of several plants would be.
    interleaving: Option<String>,
    /// Under a coarse clock, the rows since its last tick, and whether that tick was in this run.
    waiting: u64,
    has_ticked: bool,
    /// The interval by its first tick alone, which serves if there is no second.
    first_tick: Option<f64>,
    /// An interval longer than this is a gap, and a negative one is a restart. If it is not known, the log is
    /// never cut.
    longest_usual: Option<f64>,
    gaps: Cuts,
    restarts: Cuts,
    /// The cuts since the last ordinary interval.
    in_a_row: u32,
    intervals: u64,
    total: f64,
    shortest: Interval,
    longest: Interval,
}

#[derive(Clone, Copy, Default)]
struct Cuts {
    count: u64,
    line: u64,
}

#[derive(Clone, Copy)]
struct Interval {
    length: f64,
    line: u64,
}

impl Clock {
    /// The clock of this column. It gives nothing if the first rows show that the column is not their time.
    pub(super) fn new(source: Source, rows: &[Row]) -> Result<Option<Self>, Problem> {
        let mut preview = source.clone();
        let stamps: Vec<Stamp> = rows.iter().filter_map(|row| preview.read(row)).collect();
        let mut lengths: Vec<f64> = stamps.windows(2).map(|pair| interval(pair[0], pair[1], 0.0)).collect();
        // A logger that writes a row twice now and then has no coarse clock. A plant at rest under one repeats its rows.
        let twins = rows.windows(2).filter(|pair| pair[0].text == pair[1].text).count();
        let stalls = lengths.iter().filter(|&&length| length == 0.0).count();
        let is_coarse = stalls > twins || 3 * stalls >= 2 * lengths.len().max(1);
        lengths.retain(|&length| is_coarse || length != 0.0);
        let mut sizes: Vec<f64> =
            lengths.iter().map(|length| length.abs()).filter(|&size| size > 0.0).collect();
        sizes.sort_by(f64::total_cmp);
        let [low, usual, high] =
            [1, 2, 3].map(|quarter| sizes.get(quarter * sizes.len() / 4).copied().unwrap_or(0.0));
        let [rising, falling] =
            [1.0, -1.0].map(|sign| lengths.iter().filter(|&&length| sign * length > 0.0).count());
        let is_even = high <= (1.0 + UNEVEN) * low && 4 * rising.max(falling) > 3 * lengths.len();
        let is_known = !source.is_guess || source.columns.is_empty();
        if falling > 1 && falling > 2 * rising && (is_known || is_even) {
            return Err(Problem::Reversed);
        }
        if stamps.is_empty() || !(is_known || is_even || (rising > 0 && rising == lengths.len())) {
            return Ok(None);
        }
        // An interval is a gap if it is halfway to that of a lost row. The threshold is much higher if the
        // times jitter, or were stamped by the receiver and not by the plant.
        let factor = if high <= 1.5 * low && !source.columns.is_empty() { 1.75 } else { 5.0 };
        // Stamps that are rounded to about the interval step by one unit or by two, at a regular pace. Lost rows do not.
        let doubles: Vec<usize> =
            (0..lengths.len()).filter(|&k| (lengths[k] / low - 2.0).abs() < 0.01).collect();
        let spacings = || doubles.windows(2).map(|pair| pair[1] - pair[0]);
        let is_regular = doubles.len() > 2 && spacings().max() <= spacings().min().map(|least| least + 1);
        let is_rounded = is_regular
            && source.resolution(rows).is_some_and(|unit| (low / unit - 1.0).abs() < 0.01 && unit < 1.0);
        let (factor, is_coarse) = if is_rounded { (2.5, true) } else { (factor, is_coarse) };
        let longest_usual = (sizes.len() >= ENOUGH.min(lengths.len() / 10 + 1)
            && lengths.len() >= ENOUGH
            && (is_known || is_even))
            .then_some(factor * high)
            .filter(|_| high > 0.0);
        let [shortest, longest] =
            [f64::INFINITY, f64::NEG_INFINITY].map(|length| Interval { length, line: 0 });
        let (gaps, restarts) = Default::default();
        Ok(Some(Self {
            source,
            last: None,
            usual,
            is_coarse,
            interleaving: None,
            waiting: 0,
            has_ticked: false,
            first_tick: None,
            longest_usual,
            gaps,
            restarts,
            in_a_row: 0,
            intervals: 0,
            total: 0.0,
            shortest,
            longest,
        }))
    }

    /// Looks for an unused column whose labels take turns among the rows of one time.
    pub(super) fn suspect_interleaving(&mut self, layout: &Layout, chosen: &[usize]) {
        let rows = &layout.rows;
        let takes_turns = |&column: &usize| {
            let repeats_after = |lag: usize| {
                rows.iter().zip(&rows[lag..]).all(|(row, later)| row.field(column) == later.field(column))
            };
            !chosen.contains(&column)
                && (1..=rows.len() / 3).find(|&lag| repeats_after(lag)).is_some_and(|lag| lag > 1)
        };
        self.interleaving =
            (0..layout.width).filter(|_| self.is_coarse).find(takes_turns).map(|column| layout.name(column));
    }

    /// `is_repeat` says whether the row has the values of the one before.
    #[inline]
    pub(super) fn observe(&mut self, row: &Row, is_repeat: bool) -> Result<Tick, Problem> {
        let (time, line) = (self.source.read(row), row.line);
        let Some((last, time)) = std::mem::replace(&mut self.last, time).zip(time) else {
            let word = self.source.columns.first().map_or("", |&column| row.field(column));
            let is_summary = time.is_none()
                && self.intervals > 0
                && !is_missing(word)
                && !word.contains(|c: char| c.is_ascii_digit());
            return Ok(if is_summary { Tick::Summary } else { Tick::Next });
        };
        let length = interval(last, time, self.usual);
        if length == 0.0 && !self.is_coarse && is_repeat {
            return Ok(Tick::Again);
        }
        // Only whole ticks of a coarse clock measure the interval. Its first tick ends a part of one.
        self.waiting += 1;
        if length == 0.0 && self.is_coarse {
            return Ok(Tick::Next);
        }
        let (rows, is_whole) = (
            std::mem::take(&mut self.waiting),
            std::mem::replace(&mut self.has_ticked, true) || !self.is_coarse,
        );
        if self.is_coarse && self.longest_usual.is_none() && !self.source.is_guess && length > 0.0 && is_whole
        {
            self.longest_usual = Some(1.75 * length);
        }
        let is_restart = length < 0.0 && (self.longest_usual.is_some() || !self.source.is_guess);
        if is_restart || self.longest_usual.is_some_and(|longest| length > longest || length.is_nan()) {
            let cuts = if is_restart { &mut self.restarts } else { &mut self.gaps };
            *cuts = Cuts { count: cuts.count + 1, line: if cuts.count == 0 { line } else { cuts.line } };
            (self.in_a_row, self.has_ticked) = (self.in_a_row + 1, false);
            match (self.in_a_row > 3, self.source.is_guess) {
                // A column that only increased at first was taken for the time column.
                (true, true) => self.longest_usual = None,
                (true, false) if is_restart && self.restarts.count > 3 => return Err(Problem::Reversed),
                _ => {}
            }
            return Ok(Tick::NewRun);
        }
        if !is_whole {
            self.first_tick = self.first_tick.or(Some(length / rows as f64));
            return Ok(Tick::Next);
        }
        (self.in_a_row, self.intervals, self.total) = (0, self.intervals + rows, self.total + length);
        let length = length / rows as f64;
        if length < self.shortest.length {
            self.shortest = Interval { length, line };
        }
        if length > self.longest.length {
            self.longest = Interval { length, line };
        }
        Ok(Tick::Next)
    }

    /// The mean interval so far.
    pub(super) fn interval(&self) -> Option<Sampling> {
        let interval = Some(self.total / self.intervals as f64)
            .filter(|&mean| mean > 0.0 && mean.is_finite())
            .or(self.first_tick)?;
        Some(Sampling {
            interval,
            is_in_seconds: self.source.is_in_seconds(),
            is_guess: self.source.is_guess,
        })
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = LogWarning> {
        let mean = self.total / self.intervals as f64;
        let worst = if self.longest.length - mean > mean - self.shortest.length {
            self.longest
        } else {
            self.shortest
        };
        let is_rounded = self.is_coarse && self.longest.length <= 2.0 * self.shortest.length;
        let uneven = ((worst.length - mean).abs() > UNEVEN * mean.abs() && !is_rounded)
            .then_some(LogWarning::UnevenSampling { mean, interval: worst.length, line: worst.line });
        let cut = |Cuts { count, line }: Cuts, warning: fn(u64, u64) -> LogWarning| {
            (count > 0).then(|| warning(count, line))
        };
        let gaps = cut(self.gaps, |count, line| LogWarning::Gaps { count, line });
        let shared = self.interleaving.clone().map(|name| LogWarning::SharedTimes { name });
        [shared, gaps, cut(self.restarts, |count, line| LogWarning::Restarts { count, line }), uneven]
            .into_iter()
            .flatten()
    }
}
