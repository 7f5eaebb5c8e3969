//! Telling a sensor's wild or frozen readings from the plant's own moves.

use serde::{Deserialize, Serialize};

use crate::control::auto::average::{MEDIUM, SHORT, follow};
use crate::control::auto::learn::bank::MEMORY;

/// A reading is suspect this many deviations from its prediction. Normal noise never gets there, and a
/// real jump loses only one step, because it is believed as soon as it lasts.
const GATE: f64 = 8.0;

/// The deviation is poorly known at first, so the gate is widened by this number divided by the count of
/// readings. That keeps the chance of suspecting a sound reading near 1 in 10,000 from the start.
const FEW_READINGS: f64 = 20.0;

/// The usual size of the prediction errors is trusted after this many of them, which gives it to about
/// a third.
const FIRST_ERRORS: f64 = 4.0;

/// A reading looks like an error code if it lies outside the range of all earlier readings by this many times
/// the width of that range. A real plant does not get so far in one step.
const FAR_OUT: f64 = 10.0;

/// The bounds on the repeats that make a sensor frozen. A noisy sensor does not repeat itself five
/// times by chance. A coarse one may while the plant gets moving, and one that has hardly moved yet may be
/// sitting out a dead time.
const FEWEST_REPEATS: u64 = 5;
const COARSE_REPEATS: u64 = 20;
const SILENT_REPEATS: u64 = 50;

/// A sensor is frozen once it has repeated one value this many times as long as it ever did before. A coarse
/// sensor's own repeats vary in length by less than that.
const BEYOND_ITS_HABIT: u64 = 4;

/// After its reading has changed this many times, a sensor that tends to repeat itself will have done so.
const KNOWN_HABIT: u64 = 30;

/// The verdict on a reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finding {
    Sound,
    /// It is far from its prediction.
    Suspect,
    /// It is also far from every earlier reading.
    FarOut,
    Frozen,
}

/// The record of one measured state.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Sensor {
    last: Option<f64>,
    /// The least and the greatest reading that was believed.
    pub(super) range: Option<[f64; 2]>,
    /// The least change of reading, which is the sensor's resolution if it is coarse.
    resolution: Option<f64>,
    changes: u64,
    /// How often the present reading has repeated while the controller was pushing, and the longest such run
    /// that ended in a change.
    repeats: u64,
    most_repeats: u64,
    /// Whether it has ever repeated itself and then gone on.
    has_repeated: bool,
    /// How often the present reading has repeated, pushed or not, and how often the one before did.
    runs: [u64; 2],
    /// The largest of the first changes, and the changes since then that were tiny beside it.
    first_jump: f64,
    quiet_changes: f64,
    /// The recent mean square of the prediction errors, and the number of errors so far.
    recent: f64,
    errors: f64,
    /// The last error, and the sums of the errors' squares and of their products with the one before.
    last_error: f64,
    serial: [f64; 2],
}

impl Sensor {
    /// `variance` is that of the error of `expected`, or zero if there is no model. `aim` is the reading that the loop
    /// is pushing towards, unless it cannot push or does not care.
    pub(super) fn check(&mut self, reading: f64, expected: f64, variance: f64, aim: Option<f64>) -> Finding {
        let change = self.last.replace(reading).map_or(0.0, |last| (reading - last).abs());
        let resolution = self.resolution.unwrap_or(0.0);
        if self.errors < SHORT + FIRST_ERRORS {
            self.first_jump = self.first_jump.max(change);
            self.quiet_changes =
                f64::from(2.0 * FAR_OUT * change < self.first_jump) * (self.quiet_changes + 1.0);
        }
        if change == 0.0 {
            let is_pushed = aim.is_some_and(|aim| (reading - aim).abs() > resolution);
            self.repeats += u64::from(self.is_noisy() || is_pushed);
            self.runs[0] += 1;
        } else {
            // Repeats are a habit unless they froze it. A sensor that froze twice in a row is a slow one.
            let (was_sound, twice) = (!self.is_frozen(), self.runs[0].min(self.runs[1]));
            self.most_repeats = self.most_repeats.max(twice).max(self.repeats * u64::from(was_sound));
            self.has_repeated |= twice > 0 || (was_sound && self.runs[0] > 0);
            (self.repeats, self.runs, self.changes) = (0, [0, self.runs[0]], self.changes + 1);
            self.resolution = Some(self.resolution.map_or(change, |least| least.min(change)));
        }
        if self.is_frozen() {
            return Finding::Frozen;
        }
        let deviation = variance.max(self.recent).sqrt() + resolution / GATE;
        let gate = GATE * (1.0 + FEW_READINGS / self.errors) * deviation;
        match self.range.filter(|_| self.errors >= FIRST_ERRORS && (reading - expected).abs() > gate) {
            None => Finding::Sound,
            // A sensor that never repeats itself by chance has stalled, and the plant has moved on.
            Some(_) if self.is_noisy() && change == 0.0 => Finding::Frozen,
            Some([low, high]) if (low - reading).max(reading - high) > FAR_OUT * (high - low) => {
                Finding::FarOut
            }
            Some(_) => Finding::Suspect,
        }
    }

    /// How far a reading is from the last one, in units of the resolution.
    pub(super) fn steps_to(&self, reading: f64) -> f64 {
        let change = self.last.map_or(0.0, |last| (reading - last).abs());
        if change == 0.0 { 0.0 } else { change / self.resolution.unwrap_or(change) }
    }

    /// Takes a reading as one that the plant can give, as the first of a run must be taken.
    pub(super) fn accept(&mut self, reading: f64) {
        let [low, high] = self.range.unwrap_or([reading; 2]);
        (self.last, self.range) = (Some(reading), Some([low.min(reading), high.max(reading)]));
    }

    /// Takes a reading as the plant's own. `error` is what its prediction missed.
    pub(super) fn believe(&mut self, reading: f64, error: f64) {
        self.accept(reading);
        self.errors += 1.0;
        follow(&mut self.recent, (error * error).min(1e200), self.errors.min(MEDIUM));
        let error = error.clamp(-1e100, 1e100);
        let terms = [error * error, error * std::mem::replace(&mut self.last_error, error)];
        self.serial = [0, 1].map(|k| (1.0 - 1.0 / MEMORY) * self.serial[k] + terms[k]);
    }

    /// Whether one of its first changes was twenty times as large as each of eight later ones, which noise
    /// all but never does.
    pub(super) fn had_false_start(&self) -> bool {
        self.quiet_changes >= 2.0 * FIRST_ERRORS
    }

    /// The correlation of successive prediction errors.
    pub(crate) fn correlation(&self) -> f64 {
        self.serial[1] / (self.serial[0] + f64::MIN_POSITIVE)
    }

    /// Whether the reading has changed too seldom to know if this sensor tends to repeat itself.
    pub(super) fn is_silent(&self) -> bool {
        self.changes < KNOWN_HABIT
    }

    fn is_noisy(&self) -> bool {
        !self.is_silent() && !self.has_repeated
    }

    fn is_frozen(&self) -> bool {
        let least = match self.is_silent() {
            true => SILENT_REPEATS,
            false if self.has_repeated => COARSE_REPEATS,
            false => FEWEST_REPEATS,
        };
        self.repeats >= least.max(self.most_repeats.saturating_mul(BEYOND_ITS_HABIT))
    }

    /// The reading that it is frozen at.
    pub(crate) fn frozen_reading(&self) -> Option<f64> {
        self.last.filter(|_| self.is_frozen())
    }
}
