//! How much the controller explores.

use super::sums::{EXACT_BELOW, smooth_sum};
use crate::error::{Result, check_range, check_scale};

/// The variance of the exploration noise: τ² at t = 0 and 1, then τ² t^(β-1) log^α t.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule {
    tau: f64,
    beta: f64,
    alpha: f64,
}

impl Default for Schedule {
    /// The setting of the paper's Figure 1: τ = 1, β = 1/2, α = 2.
    fn default() -> Self {
        Self { tau: 1.0, beta: 0.5, alpha: 2.0 }
    }
}

impl Schedule {
    /// Takes τ > 0, 0 < β ≤ 1 and |α| ≤ 20, which is more than [the theory
    /// covers](Self::is_covered).
    pub fn new(tau: f64, beta: f64, alpha: f64) -> Result<Self> {
        check_scale("tau", tau)?;
        check_range("beta", beta, beta > 0.0 && beta <= 1.0, "above 0 and at most 1")?;
        check_range("alpha", alpha, alpha.abs() <= 20.0, "between -20 and 20")?;
        Ok(Self { tau, beta, alpha })
    }

    /// τ.
    pub fn tau(&self) -> f64 {
        self.tau
    }

    /// β.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// α.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// Whether the paper proves its results for this schedule: 1/2 < β < 1, or β = 1/2 with
    /// α > 3/2, or β = 1 with α ≤ 0 (Appendix A.2).
    pub fn is_covered(&self) -> bool {
        (self.beta > 0.5 && self.beta < 1.0)
            || (self.beta == 0.5 && self.alpha > 1.5)
            || (self.beta == 1.0 && self.alpha <= 0.0)
    }

    /// Whether the variance is constant: β = 1 and α = 0.
    pub fn is_constant(&self) -> bool {
        self.beta == 1.0 && self.alpha == 0.0
    }

    /// sₜ², the variance of each component of the noise at time t.
    pub fn variance(&self, t: f64) -> f64 {
        if t < 2.0 { self.tau * self.tau } else { self.variance_at_log(t.ln()) }
    }

    pub(crate) fn variance_at_log(&self, log_t: f64) -> f64 {
        self.tau * self.tau * ((self.beta - 1.0) * log_t + self.alpha * log_t.ln()).exp()
    }

    /// s₁² + ... + sₜ² for a finite t, in time that grows only with log t.
    pub fn total_variance(&self, t: f64) -> f64 {
        if t.is_finite() { smooth_sum(1.0, t.floor(), EXACT_BELOW, &|t| self.variance(t)) } else { t }
    }

    /// τ² t^β log^α(t) / β, the leading term of [`Self::total_variance`] by the paper's summation
    /// lemma. Their ratio nears 1 only as 1 - α/(β log t).
    pub fn leading_total_variance(&self, t: f64) -> f64 {
        t * self.variance(t) / self.beta
    }
}
