//! Comparisons of samples with a law. Each threshold is a finite-sample tail bound, so a true
//! statement is rejected with probability at most [`COMPARISON_LEVEL`] at any number of runs.

use statrs::distribution::{ContinuousCDF, Normal};

use super::Evidence;
use crate::inference::law::Law;
use crate::linalg::Matrix;
use crate::linalg::dense::squared_length;
use crate::model::bisect::boundary;
use crate::simulate::quantile;

/// The false-alarm probability of one comparison. Ten thousand of them stay within a budget of
/// 1 in 1000.
pub const COMPARISON_LEVEL: f64 = 1e-7;

/// The allowance for finite t: a variance or a ratio may be off by this share, and a mean by this
/// many standard deviations, before sampling error is counted.
pub const ALLOWANCE: f64 = 0.05;

const LEVELS: [f64; 4] = [0.5, 0.9, 0.95, 0.99];

/// How closely to compare.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    pub(super) allowance: f64,
    /// Leave out the comparisons that a few wild runs can upset.
    pub(super) robust: bool,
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

pub(super) fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values
}

/// The largest distance of the empirical distribution function outside a band of laws.
fn kolmogorov_smirnov(values: Vec<f64>, lower: impl Fn(f64) -> f64, upper: impl Fn(f64) -> f64) -> f64 {
    let count = values.len() as f64;
    let distance = |(i, value): (usize, f64)| {
        (lower(value) - i as f64 / count).max((i + 1) as f64 / count - upper(value))
    };
    sorted(values).into_iter().enumerate().map(distance).fold(0.0, f64::max)
}

/// Compares vectors with the standard normal law, and their squared lengths with the chi-squared
/// law with `freedom` degrees of freedom.
pub(super) fn standard_normal(samples: &[Vec<f64>], freedom: usize, tolerance: Tolerance) -> Vec<Evidence> {
    let (runs, Some(size)) = (samples.len(), samples.first().map(Vec::len)) else {
        return vec![Evidence::within("runs with a value", 0.0, 1.0, f64::INFINITY)];
    };
    let (law, stretch) = (Law::chi_squared(freedom), 1.0 + tolerance.allowance);
    let lengths: Vec<f64> = samples.iter().map(|sample| squared_length(sample)).collect();
    let (lower, upper) = (|x: f64| 1.0 - law.tail(x / stretch), |x: f64| 1.0 - law.tail(x * stretch));
    let normal = |x: f64| Normal::standard().cdf(x);
    let coordinate = |i: usize| samples.iter().map(move |sample| sample[i]);
    let worst = |measure: &dyn Fn(usize) -> f64| (0..size).map(measure).fold(0.0, f64::max);
    let mut evidence = vec![
        Evidence::at_most(
            "KS distance of the squared length",
            kolmogorov_smirnov(lengths.clone(), lower, upper),
            band(runs, 1),
        ),
        // A shift of ε moves a normal distribution function by 0.40 ε, and a variance of 1 + ε by 0.12 ε.
        Evidence::at_most(
            "worst KS distance of a component",
            worst(&|i| kolmogorov_smirnov(coordinate(i).collect(), normal, normal)),
            band(runs, size) + 0.52 * tolerance.allowance,
        ),
    ];
    if tolerance.robust {
        return evidence;
    }
    let mean = worst(&|i| (coordinate(i).sum::<f64>() / runs as f64).abs());
    evidence.push(Evidence::at_most(
        "worst mean",
        mean,
        (2.0 * surprise(size) / runs as f64).sqrt() + tolerance.allowance,
    ));
    evidence.extend(second_moments(samples, stretch));
    evidence.extend(LEVELS.map(|level| {
        let threshold = law.quantile(level);
        let covered = lengths.iter().filter(|&&length| length <= threshold).count() as f64 / runs as f64;
        let [low, high] =
            [share_limit(lower(threshold), 0.0, runs), share_limit(upper(threshold), 1.0, runs)];
        Evidence::within(format!("coverage at {:.0}%", 100.0 * level), covered, low, high)
    }));
    evidence
}

/// The covariance matrix, through the variances along each axis and each diagonal between two
/// axes. Those determine it, and each is a mean of chi-squared variables.
fn second_moments(samples: &[Vec<f64>], stretch: f64) -> [Evidence; 2] {
    let (runs, size) = (samples.len(), samples[0].len());
    let data = Matrix::from_fn(runs, size, |run, i| samples[run][i]);
    let moments = data.transpose() * &data / runs as f64;
    let along = |k: usize| match [k / size, k % size] {
        [i, j] if i == j => moments[(i, i)],
        [i, j] => {
            0.5 * (moments[(i, i)] + moments[(j, j)]) + if i < j { moments[(i, j)] } else { -moments[(i, j)] }
        }
    };
    let variances = sorted((0..size * size).map(along).collect());
    let limit =
        |side: f64| reach(1.0, side, surprise(size * size) / runs as f64, |x| 0.5 * (x - 1.0 - x.ln()));
    [
        Evidence::within("least variance in a direction", variances[0], limit(0.0) / stretch, f64::INFINITY),
        Evidence::at_most(
            "greatest variance in a direction",
            variances[size * size - 1],
            limit(1e3) * stretch,
        ),
    ]
}

/// A sample median, with the order statistics that bracket the true one whatever the law.
pub(super) struct Median {
    pub(super) value: f64,
    below: f64,
    above: f64,
}

impl Median {
    /// One of `count` medians that are compared together.
    pub(super) fn new(values: Vec<f64>, count: usize) -> Self {
        let (reach, values) = (band(values.len(), count).min(0.5), sorted(values));
        let [below, value, above] = [-reach, 0.0, reach].map(|offset| quantile(&values, 0.5 + offset));
        Self { value, below, above }
    }

    pub(super) fn half_width(&self) -> f64 {
        0.5 * (self.above - self.below)
    }

    /// Passes unless the true median is surely outside the range.
    pub(super) fn within(&self, name: &str, low: f64, high: f64) -> Evidence {
        Evidence::within(name, self.value, low - (self.above - self.value), high + (self.value - self.below))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    fn rejected(distort: impl Fn([f64; 3]) -> [f64; 3]) -> Vec<String> {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let samples: Vec<_> =
            (0..20_000).map(|_| distort([(); 3].map(|()| rng.sample(StandardNormal))).to_vec()).collect();
        let evidence = standard_normal(&samples, 3, Tolerance { allowance: ALLOWANCE, robust: false });
        evidence.into_iter().filter(|evidence| !evidence.passes()).map(|evidence| evidence.name).collect()
    }

    #[test]
    fn each_comparison_rejects_its_own_kind_of_departure() {
        let has = |names: Vec<String>, part: &str| names.iter().any(|name| name.contains(part));
        assert_eq!(rejected(|z| z), [""; 0]);
        assert_eq!(rejected(|z| z.map(|x| x * 1.02)), [""; 0], "a variance within the allowance");
        assert!(has(rejected(|[x, y, z]| [x, y, z + 0.15]), "worst mean"));
        assert!(has(rejected(|[x, y, z]| [x, y, 1.1 * z]), "greatest variance"));
        assert!(has(rejected(|[x, y, z]| [x, y, 0.9 * z]), "least variance"));
        assert!(has(rejected(|[x, y, z]| [x, 0.2 * x + 0.98 * y, z]), "variance in a direction"));
        assert!(has(rejected(|[x, y, z]| [x, y, z.signum()]), "KS distance of a component"));
        for scale in [0.85, 1.2] {
            let names = rejected(|z| z.map(|x| x * scale));
            assert!(
                ["squared length", "50%", "90%", "95%", "99%"].iter().all(|part| has(names.clone(), part)),
                "{names:?}"
            );
        }
    }

    #[test]
    fn thresholds_match_their_formulas() {
        // sqrt(log(2e7) / 2000), and the roots of 1000 KL(x, 0.95) = log(2e7) by SciPy's brentq.
        assert!((band(1000, 1) - 0.091_682_2).abs() < 1e-6);
        assert!((share_limit(0.95, 0.0, 1000) - 0.905_360_2).abs() < 1e-6);
        assert!((share_limit(0.95, 1.0, 1000) - 0.984_371_6).abs() < 1e-6);
        let median = Median::new((0..=1000).map(f64::from).collect(), 1);
        assert!((median.half_width() - 1000.0 * band(1001, 1)).abs() < 1e-9);
        assert!(median.within("", 590.0, 600.0).passes() && !median.within("", 593.0, 600.0).passes());
        assert!(median.within("", 400.0, 410.0).passes() && !median.within("", 400.0, 407.0).passes());
    }
}
