//! The coverage that a parametric region really has at a finite time.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::{Limit, Theory, check_time};
use crate::error::{Error, Result, check_probability};
use crate::numerics::linalg::dense::{apply, symmetric_eigenvalues, symmetric_root};

const MAX_TERMS: usize = 5000;

/// Draws of the state and the input behind a prediction's coverage. Its error is about 0.001.
const DRAWS: usize = 4096;

impl Theory {
    /// The coverage of a limit's chi-squared region at time t, if the error has its finite-horizon
    /// law. Nothing for the two limits that have no region.
    pub fn expected_coverage(&self, limit: Limit, t: f64, level: f64) -> Result<Option<f64>> {
        check_time(t)?;
        check_probability("the level", level)?;
        // Each row of [A, B] has the same covariance.
        let copies = match limit {
            Limit::Gram | Limit::Regret => return Ok(None),
            Limit::Prediction => return self.prediction_coverage(t, level).map(Some),
            Limit::Estimation => self.system.states(),
            Limit::Gain => 1,
        };
        let weights = symmetric_eigenvalues(&self.finite_over_limit(limit, t.ln())?);
        let coverage =
            weighted_chi_squared(&weights, copies, chi_squared(copies * weights.len()).inverse_cdf(level));
        coverage.map(Some).ok_or(Error::IllConditioned { name: "the finite-horizon form" })
    }

    /// Given the state and the input, the error's variance is off by a factor. This averages over them.
    fn prediction_coverage(&self, t: f64, level: f64) -> Result<f64> {
        let (limit, finite, law) = (self.limit(t)?, self.finite(t)?, chi_squared(self.system.states()));
        let root = symmetric_root(&self.state_covariance(t)?)
            .ok_or(Error::IllConditioned { name: "the state's covariance" })?;
        let (threshold, mut rng, mut total) = (law.inverse_cdf(level), ChaCha8Rng::seed_from_u64(0), 0.0);
        let mut normals = |count: usize, scale: f64| {
            (0..count).map(|_| scale * rng.sample::<f64, _>(StandardNormal)).collect::<Vec<_>>()
        };
        for _ in 0..DRAWS {
            let state = apply(&root, &normals(self.system.states(), 1.0));
            let offset = normals(self.system.inputs(), self.schedule.variance(t).sqrt());
            total += law.cdf(
                threshold * limit.prediction_variance(&state, &offset)?
                    / finite.prediction_variance(&state, &offset)?,
            );
        }
        Ok(total / DRAWS as f64)
    }
}

fn chi_squared(freedom: usize) -> ChiSquared {
    ChiSquared::new(freedom as f64).expect("every dimension is at least 1")
}

/// P(Σ wᵢ Zᵢ² ≤ x) for increasing weights that each stand `copies` times, by
/// Ruben's (1962) mixture of chi-squared laws.
fn weighted_chi_squared(weights: &[f64], copies: usize, x: f64) -> Option<f64> {
    let least = Some(weights[0]).filter(|&least| least > 0.0)?;
    let first = weights.iter().map(|weight| (least / weight).sqrt().powi(copies as i32)).product::<f64>();
    let mut shares = vec![Some(first).filter(|first| first.is_normal())?];
    let (mut power_sums, mut total) = (Vec::new(), 0.0);
    for k in 0..MAX_TERMS {
        let probability = chi_squared(copies * weights.len() + 2 * k).cdf(x / least);
        total += shares[k] * probability;
        if probability * (1.0 - shares.iter().sum::<f64>()) < 1e-10 {
            return Some(total);
        }
        power_sums.push(
            copies as f64
                * weights.iter().map(|weight| (1.0 - least / weight).powi(k as i32 + 1)).sum::<f64>(),
        );
        shares.push(
            shares.iter().zip(power_sums.iter().rev()).map(|(share, sum)| share * sum).sum::<f64>()
                / (2 * (k + 1)) as f64,
        );
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paired_weights_give_a_sum_of_two_exponentials() {
        for [a, b, x] in [[1.0, 3.0, 9.0], [0.5, 400.0, 9.0], [1e-6, 2e-6, 1.0_f64]] {
            let expected = 1.0 - (b * (-0.5 * x / b).exp() - a * (-0.5 * x / a).exp()) / (b - a);
            assert!((weighted_chi_squared(&[a, b], 2, x).unwrap() - expected).abs() < 1e-9);
        }
    }
}
