//! The rates and inequalities of the paper's appendix.

use super::{Theory, check_time};
use crate::error::{Result, check_dimension, check_probability, check_range, check_scale};
use crate::model::Cost;
use crate::numerics::linalg::dense::{
    identity, least_singular_value, sandwich, symmetric_eigenvalues, transposed,
};
use crate::numerics::linalg::validate::{check_matrix, definite};
use crate::numerics::linalg::{Lyapunov, Matrix, spectral_norm, spectral_radius};

/// Lemma 15's lower bound ξ on the probability of leaving the small ball.
pub const SMALL_BALL_PROBABILITY: f64 = 0.3;

impl Theory {
    /// Propositions 1 to 3: t^(-β/2) log^((1-α)/2) t, the order of the errors of Â, B̂ and K̂ on
    /// almost every path.
    pub fn error_rate(&self, t: f64) -> Result<f64> {
        check_time(t)?;
        Ok((t.ln() / (t * self.schedule.variance(t))).sqrt() * self.schedule.tau())
    }

    /// Corollary 6 (Proposition 4 for any R): 7 Γ³ ε, a bound on ‖K̂ - K‖.
    ///
    /// It holds when ‖Â - A‖, ‖B̂ - B‖ and ‖P̂ - P‖ / c are at most ε ≤ 1, where c is the least
    /// singular value of R and P, and Γ = 1 + max(‖A‖, ‖B‖, ‖P‖ / c, ‖K‖).
    pub fn gain_perturbation_bound(&self, cost: &Cost, dynamics_error: f64, cost_to_go_error: f64) -> f64 {
        let p = self.lqr.cost_to_go();
        let unit = least_singular_value(cost.r()).min(least_singular_value(p));
        let norms = [self.system.a(), self.system.b(), &(p / unit), self.lqr.gain()].map(spectral_norm);
        7.0 * (1.0 + norms.into_iter().fold(0.0, f64::max)).powi(3)
            * dynamics_error.max(cost_to_go_error / unit)
    }

    /// Lemma 15: the ν with P(|v'zₜ| ≥ ν | the past) ≥ 0.3 for every unit vector v, up to the
    /// horizon, when no gain is longer than `gain_limit`.
    pub fn small_ball_radius(&self, horizon: f64, gain_limit: f64) -> Result<f64> {
        check_time(horizon)?;
        check_scale("the gain limit", gain_limit)?;
        let noise = self.noise_variance();
        let share = noise / (2.0 * noise * gain_limit.powi(2) + self.schedule.tau().powi(2));
        Ok((self.schedule.variance(horizon) * share.min(0.5)).sqrt())
    }

    /// Lemma 14: a bound on ‖[Â - A, B̂ - B]‖ that fails with probability at most 3δ, given the
    /// trace of the expected Gram matrix. Nothing while the horizon is too short for the lemma.
    pub fn finite_sample_bound(
        &self,
        horizon: f64,
        gain_limit: f64,
        gram_trace: f64,
        delta: f64,
    ) -> Result<Option<f64>> {
        check_probability("delta", delta)?;
        check_range("the Gram matrix's trace", gram_trace, gram_trace > 0.0, "positive")?;
        let (nu, xi) = (self.small_ball_radius(horizon, gain_limit)?, SMALL_BALL_PROBABILITY);
        let size = (self.system.states() + self.system.inputs()) as f64;
        let spread = 10.0 * size * gram_trace / (horizon * delta.powf(1.0 + 1.0 / size) * nu * nu * xi);
        let applies =
            delta <= size * xi * xi / 2.0 && horizon >= 10.0 * size / (xi * xi) * (10.0 * spread / xi).ln();
        Ok(applies
            .then(|| 90.0 * self.system.sigma() / (xi * nu) * (size / horizon * (1.0 + spread.ln())).sqrt()))
    }
}

/// Lemma 21: a lower bound on the least eigenvalue of [Σ, ΣK'; KΣ, KΣK' + s²I], namely
/// s² min(1/2, λmin(Σ) / (2‖KΣK'‖ + s²)).
pub fn block_eigenvalue_bound(covariance: &Matrix, gain: &Matrix, input_variance: f64) -> Result<f64> {
    check_dimension("the number of states", covariance.nrows())?;
    let covariance = definite("the covariance", covariance, covariance.nrows())?.matrix();
    check_matrix("the gain", gain, gain.nrows(), covariance.nrows())?;
    check_scale("the input's variance", input_variance)?;
    let through_gain = spectral_norm(&sandwich(gain, &covariance));
    Ok(input_variance
        * (symmetric_eigenvalues(&covariance)[0] / (2.0 * through_gain + input_variance)).min(0.5))
}

/// Lemma 18 with its constants: ‖(M + δₖ) ⋯ (M + δ₁)‖ ≤ `constant` · `rate`ᵏ whenever every
/// ‖δᵢ‖ ≤ `perturbation`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProductBound {
    /// The factor in front.
    pub constant: f64,
    /// (2 + ρ(M)) / 3.
    pub rate: f64,
    /// The largest perturbation that it covers.
    pub perturbation: f64,
}

/// The [`ProductBound`] of a stable matrix M.
pub fn product_bound(matrix: &Matrix) -> Result<ProductBound> {
    let size = matrix.nrows();
    check_dimension("the size of M", size)?;
    check_matrix("M", matrix, size, size)?;
    Lyapunov::checked("M", matrix)?;
    let radius = spectral_radius(matrix);
    let (contraction, rate) = ((1.0 + 2.0 * radius) / 3.0, (2.0 + radius) / 3.0);
    // M contracts by γ in the norm of H = (M/γ)' H (M/γ) + I, which is within √cond(H) of ‖·‖.
    let metric = Lyapunov::checked("M", &transposed(&(matrix / contraction)))?.solve(&identity(size));
    let extremes = symmetric_eigenvalues(&metric);
    let constant = (extremes[size - 1] / extremes[0]).sqrt();
    Ok(ProductBound { constant, rate, perturbation: (rate - contraction) / constant })
}
