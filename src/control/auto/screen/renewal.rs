//! A sensor that renews its reading only once in many steps.
//!
//! No linear model fits such a staircase, so each stair is spread over the steps until the next. That looks like a dead
//! time, which the bank can learn.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::control::auto::average::{MOMENT, SHORT, follow};

/// A model would extrapolate an exact ramp and learn nothing of the inputs. So the ramp gets uniform noise of up to
/// this share of a usual stair, which is a deviation of a tenth.
const BLUR: f64 = 0.17;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Renewal {
    /// The steps between readings, once they are regular and more than `SHORT`. The bank copes with fewer by itself.
    period: Option<u64>,
    /// The last change of the reading, and the recent mean square of the changes.
    stair: f64,
    mean_square: f64,
}

impl Renewal {
    /// Takes a change of the reading, and how often the two readings before it were repeated. A change of only the
    /// sensor's resolution shows a coarse sensor, and not a slow one.
    pub(super) fn observe(&mut self, change: f64, repeats: [u64; 2], resolution: f64) {
        let period = repeats[0].min(repeats[1]).saturating_add(1);
        if period as f64 > SHORT && repeats[0].abs_diff(repeats[1]) <= 1 && change.abs() > 2.5 * resolution {
            self.period = Some(period);
        }
        self.period = self.period.filter(|period| repeats[0] >= period / 2);
        self.stair = change;
        follow(&mut self.mean_square, change * change, MOMENT);
    }

    /// The value to use for a reading that has been repeated so often. `changes` counts the sensor's changes so far.
    pub(super) fn smoothed(&self, reading: f64, repeats: u64, changes: u64) -> f64 {
        let Some(period) = self.period else { return reading };
        let to_come = (1.0 - (repeats as f64 + 1.0) / period as f64).max(0.0);
        let noise = ChaCha8Rng::seed_from_u64(changes.rotate_left(32) ^ repeats).random_range(-BLUR..BLUR);
        reading - to_come * self.stair + noise * self.mean_square.sqrt()
    }
}
