//! Dates and clock times, as seconds.

use jiff::civil::{Date, Time};
use jiff::fmt::strtime::BrokenDownTime;

pub(super) const DAY: f64 = 86_400.0;

/// Each spelling of a date, with the day first and with the month first. The log's own intervals
/// tell which is meant.
const DATES: [[&str; 2]; 13] = [
    ["%Y-%m-%d"; 2],
    ["%Y/%m/%d"; 2],
    ["%Y.%m.%d"; 2],
    ["%d/%m/%Y", "%m/%d/%Y"],
    ["%d.%m.%Y", "%m.%d.%Y"],
    ["%d-%m-%Y", "%m-%d-%Y"],
    ["%d-%b-%Y"; 2],
    ["%d %b %Y"; 2],
    ["%d %B %Y"; 2],
    ["%b %d, %Y"; 2],
    ["%B %d, %Y"; 2],
    ["%b %d %Y"; 2],
    ["%a, %d %b %Y"; 2],
];

/// The spellings of a date whose year comes first.
const YEAR_FIRST: usize = 3;

const CLOCKS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];

/// A time under each reading of its date. One that the date rules out is NaN.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub(super) seconds: [f64; 2],
    pub(super) has_date: bool,
    pub(super) has_clock: bool,
}

/// Reads stamps, and remembers the last date, which is usually the next one too.
#[derive(Clone, Default)]
pub(super) struct Stamps {
    date: String,
    midnight: [f64; 2],
    /// The first midnight. Times count from it, so that they keep their small digits.
    origin: Option<Date>,
}

impl Stamps {
    pub(super) fn parse(&mut self, text: &str) -> Option<Stamp> {
        let same_date = text
            .strip_prefix(&self.date)
            .filter(|rest| !self.date.is_empty() && !rest.starts_with(|c: char| c.is_ascii_digit()));
        let Some(rest) = same_date.or_else(|| self.new_date(text)) else {
            return clock(text).map(|seconds| Stamp {
                seconds: [seconds; 2],
                has_date: false,
                has_clock: true,
            });
        };
        let rest = rest.trim_start_matches([' ', 'T', ',', '_', '-']);
        let seconds = if rest.is_empty() { 0.0 } else { clock(rest)? };
        Some(Stamp {
            seconds: self.midnight.map(|midnight| midnight + seconds),
            has_date: true,
            has_clock: !rest.is_empty(),
        })
    }

    /// A stamp whose digits run together: a date as in 20250506, a clock time as in 080000, or both, with
    /// a `T`, a `_` or nothing between them. The seconds, or the minutes too, may be left out after a date.
    pub(super) fn parse_packed(&mut self, text: &str) -> Option<Stamp> {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
        let digits = whole.trim_end_matches('Z').replace(['T', '_', '-', ' '], "");
        let fraction = format!("0.{}", fraction.trim_end_matches('Z')).parse::<f64>().ok()?;
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (date, time) = match digits.len() {
            1..=6 => (None, format!("{digits:0>6}")),
            8 | 10 | 12 | 14 => (Some(&digits[..8]), format!("{:0<6}", &digits[8..])),
            _ => return None,
        };
        let part = |at: usize| time[at..at + 2].parse::<i8>().ok();
        let seconds = since_midnight(Time::new(part(0)?, part(2)?, part(4)?, 0).ok()?) + fraction;
        let Some(date) = date else {
            return Some(Stamp { seconds: [seconds; 2], has_date: false, has_clock: true });
        };
        let date = Date::strptime("%Y%m%d", date).ok().filter(|date| (1970..2100).contains(&date.year()))?;
        let midnight = date.duration_since(*self.origin.get_or_insert(date)).as_secs_f64();
        Some(Stamp { seconds: [midnight + seconds; 2], has_date: true, has_clock: digits.len() > 8 })
    }

    /// Takes the date at the start of the text, and returns the rest.
    fn new_date<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        if text.as_bytes().get(digits) == Some(&b':') || text.len() < 6 {
            return None;
        }
        let read = |format: &str| {
            let (parts, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
            Some((parts.to_date().ok()?, length))
        };
        let spellings = if digits == 4 { &DATES[..YEAR_FIRST] } else { &DATES[YEAR_FIRST..] };
        let readings = spellings
            .iter()
            .map(|formats| formats.map(read))
            .find(|both| both.iter().any(Option::is_some))?;
        let (first, length) = readings.into_iter().flatten().next()?;
        let origin = *self.origin.get_or_insert(first);
        self.midnight = readings
            .map(|reading| reading.map_or(f64::NAN, |(date, _)| date.duration_since(origin).as_secs_f64()));
        text.get(..length)?.clone_into(&mut self.date);
        text.get(length..)
    }
}

fn since_midnight(time: Time) -> f64 {
    time.duration_since(Time::midnight()).as_secs_f64()
}

/// The seconds since midnight in UTC, or in the log's own zone if it names none.
fn clock(text: &str) -> Option<f64> {
    let (local, zone) = text.split_at(text.find(['+', '-', 'Z']).unwrap_or(text.len()));
    let local = local.trim_end().trim_end_matches("UTC").trim_end_matches("GMT").trim_end();
    let offset = match zone.split([' ', '[']).next().unwrap_or_default() {
        "" | "Z" => 0,
        zone => ["%:z", "%z", "%:::z"]
            .iter()
            .find_map(|format| BrokenDownTime::parse(format, zone).ok()?.offset())?
            .seconds(),
    };
    if !local.contains(':') {
        return None;
    }
    let is_twelve_hour = local.ends_with(['M', 'm']);
    let spelt = || {
        let (local, formats) = (
            local.replace(',', ".").replace('\u{202f}', " "),
            &CLOCKS[2 * usize::from(is_twelve_hour)..][..2],
        );
        formats.iter().find_map(|format| BrokenDownTime::parse(format, &local).ok()?.to_time().ok())
    };
    // A stopwatch's 26:10:05 or 59:07.5 is no time of day.
    let elapsed = || {
        let total = local.split(':').try_fold(0.0, |total: f64, part| {
            Some(60.0 * total + part.replace(',', ".").parse::<f64>().ok()?)
        });
        // 24:00 goes on from 23:59, which was read as hours and minutes.
        let is_in_minutes = local.matches(':').count() == 1 && !local.contains(['.', ',']);
        total.map(|total| if is_in_minutes { 60.0 * total } else { total })
    };
    let seconds = local.parse().ok().or_else(spelt).map(since_midnight).or_else(elapsed)?;
    Some(seconds - f64::from(offset)).filter(|seconds| seconds.is_finite())
}
