//! Samples against the standard normal law.

use statrs::distribution::{ContinuousCDF, Normal};

use super::{ALLOWANCE, Power, Tolerance, band, coverage, reach, sorted, surprise};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::squared_length;
use crate::numerics::statistics::law::Law;
use crate::verify::Evidence;

const LEVELS: [f64; 4] = [0.5, 0.9, 0.95, 0.99];

/// Covariances are compared among this many components at most, spread evenly over all of them.
const MOST_COMPONENTS: usize = 400;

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
pub(crate) fn compare(samples: &[&[f64]], freedom: usize, tolerance: Tolerance) -> Vec<Evidence> {
    let (runs, Some(size)) = (samples.len(), samples.first().map(|sample| sample.len())) else {
        return vec![Evidence::within("runs with a value", 0.0, 1.0, f64::INFINITY)];
    };
    let (law, stretch) = (Law::chi_squared(freedom), 1.0 + tolerance.scale);
    let lengths: Vec<f64> = samples.iter().map(|sample| squared_length(sample)).collect();
    let (lower, upper) = (|x: f64| 1.0 - law.tail(x / stretch), |x: f64| 1.0 - law.tail(x * stretch));
    let normal = |x: f64| Normal::standard().cdf(x);
    let coordinate = |i: usize| samples.iter().map(move |sample| sample[i]);
    let worst = |measure: &dyn Fn(usize) -> f64| (0..size).map(measure).fold(0.0, f64::max);
    let exact = |x: f64| 1.0 - law.tail(x);
    let distance = kolmogorov_smirnov(lengths.clone(), exact, exact);
    // The limit grows by the part of the distance that a variance within the allowance explains.
    let explained = distance - kolmogorov_smirnov(lengths.clone(), lower, upper);
    let mut evidence = vec![
        Evidence::at_most(
            "KS distance of the squared length",
            distance,
            band(runs, 1) + explained + tolerance.wild_share,
        ),
        // A shift of ε moves a normal distribution function by 0.40 ε, and a variance of 1 + ε by 0.12 ε.
        Evidence::at_most(
            "worst KS distance of a component",
            worst(&|i| kolmogorov_smirnov(coordinate(i).collect(), normal, normal)),
            band(runs, size) + 0.40 * tolerance.shift + 0.12 * tolerance.scale + tolerance.wild_share,
        ),
    ];
    if tolerance.robust {
        return evidence;
    }
    let mean = worst(&|i| (coordinate(i).sum::<f64>() / runs as f64).abs());
    evidence.push(Evidence::at_most(
        "worst mean",
        mean,
        (2.0 * surprise(size) / runs as f64).sqrt() + tolerance.shift,
    ));
    let [low, high] = variance_limits(runs * size, 1);
    let variance = lengths.iter().sum::<f64>() / (runs * size) as f64;
    evidence.push(Evidence::within("mean variance", variance, low / stretch, high * stretch));
    evidence.extend(second_moments(samples, stretch));
    evidence.extend(LEVELS.map(|level| coverage::within(samples, freedom, level, stretch)));
    evidence
}

/// The covariance matrix, through the variances along each axis and each diagonal between two
/// axes. Those determine it, and each is a mean of chi-squared variables.
fn second_moments(samples: &[&[f64]], stretch: f64) -> [Evidence; 2] {
    let (runs, all) = (samples.len(), samples[0].len());
    let size = all.min(MOST_COMPONENTS);
    let data = Matrix::from_fn(runs, size, |run, i| samples[run][i * all / size]);
    let moments = data.transpose() * &data / runs as f64;
    let along = |k: usize| match [k / size, k % size] {
        [i, j] if i == j => moments[(i, i)],
        [i, j] => {
            0.5 * (moments[(i, i)] + moments[(j, j)]) + if i < j { moments[(i, j)] } else { -moments[(i, j)] }
        }
    };
    let variances = sorted((0..size * size).map(along).collect());
    let [low, high] = variance_limits(runs, size * size);
    [
        Evidence::within("least variance in a direction", variances[0], low / stretch, f64::INFINITY),
        Evidence::at_most("greatest variance in a direction", variances[size * size - 1], high * stretch),
    ]
}

/// Chernoff's bounds on a mean of `terms` squared standard normals, among `count` such means.
fn variance_limits(terms: usize, count: usize) -> [f64; 2] {
    [0.0, 1e3].map(|side| reach(1.0, side, surprise(count) / terms as f64, |x| 0.5 * (x - 1.0 - x.ln())))
}

/// The power against a factor on every variance, which is that of the mean variance. `blur` is the
/// relative error of a measured scale.
pub(crate) fn power(runs: usize, size: usize, blur: f64) -> Power {
    let terms = (runs * size).max(1);
    let [low, high] = variance_limits(terms, 1);
    let [least, most] = [0.1, 0.9].map(|level| Law::chi_squared(terms).quantile(level) / terms as f64);
    let widened = 1.0 + blur / (1.0 + ALLOWANCE);
    Power {
        floor: 1.0 + ALLOWANCE,
        hides_high: 1.0 - least / (high * widened),
        hides_low: most * widened / low - 1.0,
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
        let evidence = compare(&samples.iter().map(Vec::as_slice).collect::<Vec<_>>(), 3, Tolerance::TIGHT);
        evidence.into_iter().filter(|evidence| !evidence.passes()).map(|evidence| evidence.name).collect()
    }

    /// A tenth of the runs at one far point move each distribution function by a tenth. A variance of 2 moves that of the
    /// squared length by 0.3.
    #[test]
    fn wild_runs_are_allowed_for_and_hide_no_large_error() {
        let passes = |variance: f64, wild_share: f64| {
            let mut rng = ChaCha8Rng::seed_from_u64(0);
            let mut entry = |run: usize| match run % 10 {
                0 => 1e6,
                _ => variance.sqrt() * rng.sample::<f64, _>(StandardNormal),
            };
            let samples: Vec<[f64; 3]> = (0..20_000).map(|run| [run; 3].map(&mut entry)).collect();
            let samples: Vec<&[f64]> = samples.iter().map(|sample| &sample[..]).collect();
            compare(&samples, 3, Tolerance { robust: true, wild_share, ..Tolerance::TIGHT })
                .iter()
                .all(Evidence::passes)
        };
        assert_eq!([passes(1.0, 0.0), passes(1.0, 0.1), passes(2.0, 0.1)], [false, true, false]);
    }

    /// A blur of 1 + `ALLOWANCE` doubles the range of variances that pass.
    #[test]
    fn a_blurred_scale_hides_more_on_both_sides() {
        let [sharp, blurred] = [0.0, 1.0 + ALLOWANCE].map(|blur| power(1000, 3, blur));
        assert!((2.0 * (1.0 - blurred.hides_high) - (1.0 - sharp.hides_high)).abs() < 1e-12);
        assert!((2.0 * (1.0 + sharp.hides_low) - (1.0 + blurred.hides_low)).abs() < 1e-12);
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
                ["squared length", "mean variance", "50%", "90%", "95%", "99%"]
                    .iter()
                    .all(|part| has(names.clone(), part)),
                "{names:?}"
            );
        }
    }
}
