//! Noticing a sensor that reads in coarse steps, in constant memory.

use crate::inference::Caveat;

/// Rounding to steps of q adds the variance q² / 12. A sensor is coarse if that is this share of the
/// residuals' variance. The errors are then far from normal, and from independent.
const COARSE_SHARE: f64 = 0.1;

/// The reading must change by exactly its smallest step this many times before that counts as the sensor's
/// resolution. With a fine sensor only one change in thirty comes so near the smallest, and the smallest
/// keeps falling.
const FEWEST_CHANGES: u64 = 8;

/// Two changes are the same step if they differ by less than this share, which allows for printed digits.
const SAME: f64 = 0.03;

/// The least change between successive readings, and how often it has come.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lattice {
    last: Option<f64>,
    step: Option<f64>,
    count: u64,
}

impl Lattice {
    #[inline]
    pub(crate) fn observe(&mut self, reading: f64) {
        let change = self.last.replace(reading).map_or(0.0, |last| (reading - last).abs());
        match self.step {
            _ if change == 0.0 => {}
            Some(step) if change > (1.0 + SAME) * step => {}
            Some(step) if change > (1.0 - SAME) * step => self.count += 1,
            _ => (self.step, self.count) = (Some(change), 1),
        }
    }

    /// The caveat, if the step is large beside residuals of this variance. A log with no noise at all is
    /// exact, however its values are spaced.
    pub(crate) fn caveat(&self, state: usize, variance: f64) -> Option<Caveat> {
        let step = self.step.filter(|_| self.count >= FEWEST_CHANGES)?;
        let rounding = step * step / 12.0;
        (COARSE_SHARE * variance < rounding && variance > 1e-6 * rounding)
            .then_some(Caveat::CoarseSensor { state, step })
    }
}
