//! How often a region holds the truth, from the errors that it has standardized.

use super::{ALLOWANCE, NINE_IN_TEN, Power, reach, share_limit};
use crate::numerics::linalg::dense::squared_length;
use crate::numerics::statistics::law::Law;
use crate::verify::Evidence;

/// The level at which a widened region is checked.
pub(crate) const LEVEL: f64 = 0.95;

/// The share of samples inside the region of this level, which may be that of a variance which is off
/// by the factor `stretch` either way.
pub(super) fn within(samples: &[&[f64]], freedom: usize, level: f64, stretch: f64) -> Evidence {
    let (law, runs) = (Law::chi_squared(freedom), samples.len());
    let threshold = law.quantile(level);
    let covered = samples.iter().filter(|sample| squared_length(sample) <= threshold).count();
    let low = share_limit(1.0 - law.tail(threshold / stretch), 0.0, runs);
    let high = share_limit(1.0 - law.tail(threshold * stretch), 1.0, runs);
    Evidence::within(
        format!("coverage at {:.0}%", 100.0 * level),
        covered as f64 / runs.max(1) as f64,
        low,
        high,
    )
}

/// The same at [`LEVEL`], for a region that may cover more.
fn at_least(samples: &[&[f64]], freedom: usize, stretch: f64) -> Evidence {
    Evidence { high: f64::INFINITY, ..within(samples, freedom, LEVEL, stretch) }
}

/// Each sample is the pivot of a widened region, followed by those of the `unwidened` ones. The widened region must cover
/// at least its level, and the others at most. They are also checked at 50%, since a share near 1 can hardly rise.
/// Unless the degrees of freedom are given, they are the length of one pivot.
pub(crate) fn from_both_sides(
    samples: &[&[f64]],
    unwidened: &[&str],
    freedom: Option<usize>,
    stretch: f64,
) -> Vec<Evidence> {
    let length = samples.first().map_or(0, |sample| sample.len() / (1 + unwidened.len()));
    let freedom = freedom.unwrap_or(length);
    let part = |index: usize| -> Vec<&[f64]> {
        samples.iter().map(|sample| &sample[index * length..][..length]).collect()
    };
    let at_most = |(index, name): (usize, &&str)| {
        let pivots = part(1 + index);
        [LEVEL, 0.5].map(|level| {
            Evidence { low: f64::NEG_INFINITY, ..within(&pivots, freedom, level, stretch) }.under(name)
        })
    };
    [at_least(&part(0), freedom, stretch)]
        .into_iter()
        .chain(unwidened.iter().enumerate().flat_map(at_most))
        .collect()
}

/// The power of [`at_least`] against a variance that is too large for the region.
pub(crate) fn power(runs: usize, size: usize) -> Power {
    let (law, floor, runs) = (Law::chi_squared(size), 1.0 + ALLOWANCE, runs.max(1));
    let threshold = law.quantile(LEVEL);
    let limit = share_limit(1.0 - law.tail(threshold / floor), 0.0, runs);
    let caught = reach(limit, 0.0, NINE_IN_TEN, |p| (limit - p) * (runs as f64 / (p * (1.0 - p))).sqrt());
    Power { floor, hides_high: 1.0 - floor * law.quantile(caught) / threshold, hides_low: 0.0 }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    /// Of 200 trials, nine in ten is 180 with a deviation of 4.2, so 157 and 198 are far out.
    #[test]
    fn a_region_that_is_too_small_by_the_resolution_is_caught_and_a_wide_one_is_not() {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        for (runs, size) in [(3000, 1), (1000, 6)] {
            let mut caught = |variance: f64| {
                let trial = |_: &usize| {
                    let values: Vec<f64> = (0..runs * size)
                        .map(|_| variance.sqrt() * rng.sample::<f64, _>(StandardNormal))
                        .collect();
                    !at_least(&values.chunks(size).collect::<Vec<_>>(), size, 1.0 + ALLOWANCE).passes()
                };
                (0..200).filter(trial).count()
            };
            assert_eq!([0.3, 1.0, 1.0 + ALLOWANCE].map(&mut caught), [0; 3]);
            let found = caught(1.0 + power(runs, size).resolution());
            assert!((157..=198).contains(&found), "{found}");
        }
    }
}
