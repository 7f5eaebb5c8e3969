//! Whether a log's rows are evenly spaced in time.

use super::LogWarning;
use super::number::Numbers;

const DAY: f64 = 86_400.0;

/// An interval this far from the mean changes B by as much, which the regions do not allow for.
const UNEVEN: f64 = 0.25;

/// The shortest and longest interval between rows.
#[derive(Clone, Debug)]
pub(super) struct Sampling {
    pub(super) column: usize,
    numbers: Numbers,
    last: Option<f64>,
    intervals: u64,
    total: f64,
    shortest: Interval,
    longest: Interval,
}

#[derive(Clone, Copy, Debug)]
struct Interval {
    length: f64,
    line: u64,
}

/// The time of day in a field such as `10:15:02.5` or `2024-03-01T10:15:02Z`, in seconds.
fn clock(field: &str) -> Option<f64> {
    let word = field.split([' ', 'T']).find(|word| word.contains(':'))?.split(['Z', '+', '-']).next()?;
    let parts: Vec<f64> =
        word.split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let afternoon = if field.to_ascii_lowercase().ends_with("pm") { 12.0 } else { 0.0 };
    let hour = if field.to_ascii_lowercase().ends_with('m') { parts[0] % 12.0 + afternoon } else { parts[0] };
    Some(3600.0 * hour + 60.0 * parts.get(1)? + parts.get(2).unwrap_or(&0.0))
}

impl Sampling {
    pub(super) fn new(column: usize, numbers: Numbers) -> Self {
        let [shortest, longest] =
            [f64::INFINITY, f64::NEG_INFINITY].map(|length| Interval { length, line: 0 });
        Self { column, numbers, last: None, intervals: 0, total: 0.0, shortest, longest }
    }

    /// Notes the time of the next row. Returns whether the field held one.
    pub(super) fn observe(&mut self, field: &str, line: u64) -> bool {
        let is_clock = field.contains(':');
        let time = if is_clock { clock(field) } else { self.numbers.parse(field).ok().flatten() };
        if let (Some(time), Some(last)) = (time, self.last) {
            let length = if is_clock && time - last < -0.5 * DAY { time - last + DAY } else { time - last };
            self.intervals += 1;
            self.total += length;
            if length < self.shortest.length {
                self.shortest = Interval { length, line };
            }
            if length > self.longest.length {
                self.longest = Interval { length, line };
            }
        }
        self.last = time;
        time.is_some()
    }

    pub(super) fn restart(&mut self) {
        self.last = None;
    }

    pub(super) fn increases(&self) -> bool {
        self.intervals > 0 && self.shortest.length > 0.0
    }

    pub(super) fn decreases(&self) -> bool {
        self.intervals > 1 && self.longest.length < 0.0
    }

    pub(super) fn warning(&self) -> Option<LogWarning> {
        let mean = self.total / self.intervals as f64;
        let worst = if self.longest.length - mean > mean - self.shortest.length {
            self.longest
        } else {
            self.shortest
        };
        ((worst.length - mean).abs() > UNEVEN * mean.abs()).then_some(LogWarning::UnevenSampling {
            mean,
            interval: worst.length,
            line: worst.line,
        })
    }
}
