//! Running means, and the four spans of time over which the stages take them.

/// Just enough steps that one noisy reading does not decide.
pub(super) const MOMENT: f64 = 3.0;

/// The mean of this many squared errors is known to about a half, and still follows a load.
pub(super) const SHORT: f64 = 10.0;

/// It is longer than the dead time of a loop that is sampled at a sensible rate.
pub(super) const MEDIUM: f64 = 30.0;

/// It covers the longest delay and the lags that a model can have.
pub(super) const LONG: f64 = 100.0;

/// Moves a running mean over this many steps towards a new value.
#[inline]
pub(super) fn follow(mean: &mut f64, value: f64, steps: f64) {
    *mean += (value - *mean) * steps.recip();
}
