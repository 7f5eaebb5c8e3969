//! Comparisons of samples with a law. Each threshold is a finite-sample tail bound, so a true
//! statement is rejected with probability at most [`COMPARISON_LEVEL`] at any number of runs.

pub(super) mod coverage;
pub(super) mod median;
pub(super) mod normal;

use crate::numerics::bisect::boundary;

/// The false-alarm probability of one comparison. Ten thousand of them stay within a budget of
/// 1 in 1000.
pub const COMPARISON_LEVEL: f64 = 1e-7;

/// The allowance for finite t: a variance or a ratio may be off by this share, and a mean by this
/// many standard deviations, before sampling error is counted.
pub const ALLOWANCE: f64 = 0.05;

/// A claim is upheld only if a relative error of this size would have been caught nine times in ten.
pub const RESOLUTION: f64 = 0.2;

/// What a number of runs is chosen for, so that an estimated spread does not leave it just short.
const AIMED_RESOLUTION: f64 = 0.185;

/// The 90% quantile of the standard normal law.
const NINE_IN_TEN: f64 = 1.281_551_565_544_6;

/// How closely to compare.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    /// The share by which a variance or a ratio may be off.
    pub(super) scale: f64,
    /// The standard deviations by which a mean may be off.
    pub(super) shift: f64,
    /// Leave out the comparisons that a few wild runs can upset.
    pub(super) robust: bool,
    /// The share of the runs that may have any value at all. They move a distribution function by at most their
    /// share, and only the robust comparisons can allow for them.
    pub(super) wild_share: f64,
}

impl Tolerance {
    pub(super) const TIGHT: Self =
        Self { scale: ALLOWANCE, shift: ALLOWANCE, robust: false, wild_share: 0.0 };
}

/// What a comparison can tell apart.
#[derive(Clone, Copy)]
pub(super) struct Power {
    /// The factor that passes however many runs there are.
    pub(super) floor: f64,
    /// The shares by which sampling error can hide a value that is too high, and one too low. They
    /// fall as the root of the number of runs.
    pub(super) hides_high: f64,
    pub(super) hides_low: f64,
}

impl Power {
    /// The least e for which both a factor of 1 + e and its inverse are rejected nine times in ten.
    pub(super) fn resolution(self) -> f64 {
        let high = if self.hides_high < 1.0 { 1.0 / (1.0 - self.hides_high) } else { f64::INFINITY };
        self.floor * high.max(1.0 + self.hides_low) - 1.0
    }

    /// The runs that would reach [`RESOLUTION`], if any would, given the present number.
    pub(super) fn runs_needed(self, runs: usize) -> Option<usize> {
        let aim = if self.floor < 1.0 + 0.9 * AIMED_RESOLUTION { AIMED_RESOLUTION } else { RESOLUTION };
        let room = (1.0 + aim) / self.floor;
        // On a logarithmic scale, as far as that goes.
        let high = -(1.0 - self.hides_high.min(0.5)).ln() * (2.0 * self.hides_high).max(1.0);
        let shrink = high.max(self.hides_low.ln_1p()) / room.ln();
        let needed = (runs as f64 * shrink * shrink / 100.0).ceil() * 100.0;
        (room > 1.0 && needed < 1e9).then_some(needed as usize)
    }
}

/// log(2/level) for the worst of `count` two-sided comparisons.
fn surprise(count: usize) -> f64 {
    (2.0 * count as f64 / COMPARISON_LEVEL).ln()
}

/// How far an empirical distribution function can stray (Dvoretzky, Kiefer, Wolfowitz; Massart).
fn band(runs: usize, count: usize) -> f64 {
    (surprise(count) / (2.0 * runs as f64)).sqrt()
}

/// The point between `inside` and `outside` where a rate function, zero at `inside`, reaches `rate`.
fn reach(inside: f64, outside: f64, rate: f64, function: impl Fn(f64) -> f64) -> f64 {
    boundary(inside, outside, 60, |x| function(x) <= rate)
}

/// Chernoff's bound on a share of runs whose probability is p, towards `side` (0 or 1).
pub(super) fn share_limit(p: f64, side: f64, runs: usize) -> f64 {
    reach(p, side, surprise(1) / runs as f64, |x| x * (x / p).ln() + (1.0 - x) * ((1.0 - x) / (1.0 - p)).ln())
}

/// The probability at which a share of the runs passes the limit for [`ALLOWANCE`] one time in ten.
pub(super) fn share_power(runs: usize) -> Power {
    let limit = share_limit(ALLOWANCE, 1.0, runs);
    let caught = reach(limit, 1.0, NINE_IN_TEN, |p| (p - limit) * (runs as f64 / (p * (1.0 - p))).sqrt());
    Power { floor: 1.0 + ALLOWANCE, hides_high: 0.0, hides_low: (caught - ALLOWANCE) / (1.0 + ALLOWANCE) }
}

pub(super) fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_match_their_formulas() {
        // sqrt(log(2e7) / 2000), and the roots of 1000 KL(x, 0.95) = log(2e7) by SciPy's brentq.
        assert!((band(1000, 1) - 0.091_682_2).abs() < 1e-6);
        assert!((share_limit(0.95, 0.0, 1000) - 0.905_360_2).abs() < 1e-6);
        assert!((share_limit(0.95, 1.0, 1000) - 0.984_371_6).abs() < 1e-6);
    }

    #[test]
    fn the_runs_that_would_do_reach_the_resolution() {
        for (runs, size) in [(100, 1), (200, 2), (100, 9)] {
            let needed = normal::power(runs, size, 0.0).runs_needed(runs).unwrap();
            let reached = normal::power(needed, size, 0.0).resolution();
            assert!((0.14..=RESOLUTION).contains(&reached), "{needed} runs give {reached}");
        }
        assert_eq!(Power { floor: 1.21, hides_high: 0.01, hides_low: 0.01 }.runs_needed(100), None);
    }
}
