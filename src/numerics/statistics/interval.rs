//! Confidence intervals that are exact at any sample size.

use statrs::function::beta::beta_reg;

use super::quantile;
use crate::numerics::bisect::boundary;

/// A measured value, and the range of true values that the data leave open.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The estimate.
    pub value: f64,
    /// The lower end. It is infinite if the data do not bound it.
    pub low: f64,
    /// The upper end. It is infinite if the data do not bound it.
    pub high: f64,
}

impl Interval {
    /// A number with no sampling error.
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, low: value, high: value }
    }

    /// The share of `count` among `trials`, with the interval of Clopper and Pearson at this level.
    pub(crate) fn of_share(count: usize, trials: usize, level: f64) -> Self {
        let tail = 0.5 * (1.0 - level);
        let [low, high] = [least_share(count, trials, tail), 1.0 - least_share(trials - count, trials, tail)];
        Self { value: count as f64 / trials as f64, low, high }
    }

    /// A quantile of sorted values, between the order statistics that hold the true one at this level.
    pub(crate) fn of_quantile(sorted: &[f64], share: f64, level: f64) -> Self {
        let (trials, tail) = (sorted.len(), 0.5 * (1.0 - level));
        // The number of values that are surely on one side of the true quantile.
        let surely = |share: f64| {
            (1..=trials).take_while(|&count| 1.0 - at_least(count, trials, share) <= tail).count()
        };
        Self {
            value: quantile(sorted, share),
            low: surely(share).checked_sub(1).map_or(f64::NEG_INFINITY, |index| sorted[index]),
            high: sorted.get(trials - surely(1.0 - share)).copied().unwrap_or(f64::INFINITY),
        }
    }
}

/// The probability of `count` or more successes, for a count of at least 1.
fn at_least(count: usize, trials: usize, probability: f64) -> f64 {
    beta_reg(count as f64, (trials - count + 1) as f64, probability)
}

/// The probability below which this many successes are rarer than `tail`.
fn least_share(count: usize, trials: usize, tail: f64) -> f64 {
    if count == 0 { 0.0 } else { boundary(0.0, 1.0, 50, |share| at_least(count, trials, share) < tail) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ends at 3 of 10 are SciPy's `binomtest(3, 10).proportion_ci()`. At 20 of 20 the lower is 0.025^(1/20).
    #[test]
    fn a_share_has_its_exact_interval() {
        let ends = |count, trials| {
            Some(Interval::of_share(count, trials, 0.95)).map(|it| [it.low, it.high]).unwrap()
        };
        approx::assert_abs_diff_eq!(ends(3, 10)[..], [0.066_739_5, 0.652_452_9], epsilon = 1e-6);
        approx::assert_abs_diff_eq!(ends(20, 20)[..], [0.025f64.powf(0.05), 1.0], epsilon = 1e-9);
    }

    /// The usual table gives the 40th and the 61st of 100 values for the median. Ten values cannot bound a 99% quantile.
    #[test]
    fn a_quantile_lies_between_the_tabulated_ranks() {
        let ranks: Vec<f64> = (1..=100).map(f64::from).collect();
        assert_eq!(Interval::of_quantile(&ranks, 0.5, 0.95), Interval { value: 50.5, low: 40.0, high: 61.0 });
        assert_eq!(Interval::of_quantile(&ranks[..10], 0.99, 0.95).high, f64::INFINITY);
    }
}
