//! Second moments of the loop u = Kx + η, and the regret that estimation adds to exploration's.

use super::{Expressions, Theory, check_time};
use crate::error::{Error, Result};
use crate::model::sums::{EXACT_BELOW, smooth_sum};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{kronecker, sandwich, symmetrized};

/// The recursion for Vₜ looks back at most 2¹² steps. Only a spectral radius above 0.994 remembers
/// more; the schedule is then taken as constant before the window.
const MAX_WINDOW_LOG: usize = 12;

/// The estimation regret counts from this step. The gain's normal law means nothing earlier.
const FIRST_ESTIMATION_STEP: f64 = 20.0;

pub(super) struct Moments {
    /// Vₜ.
    pub(super) covariance: Matrix,
    /// (V₀ + ... + Vₜ₋₁) / t.
    pub(super) mean_covariance: Matrix,
    /// s₀² + ... + sₜ₋₁².
    pub(super) explored: f64,
}

impl Theory {
    /// Vₜ, the state's covariance under the gain K: V₀ = 0, Vₜ₊₁ = L Vₜ L' + σ²I + sₜ² BB'.
    pub fn state_covariance(&self, t: f64) -> Result<Matrix> {
        check_time(t)?;
        Ok(self.moments(t.round()).covariance)
    }

    /// The regret that the gain's error adds to [`Expressions::regret`] up to the horizon: the sum
    /// from t = 20 of tr((Vₜ ⊗ S) Cov(vec K̂ₜ)), with the finite-horizon covariance.
    ///
    /// It overstates when exploration is weak, because a wandering gain then explores by itself.
    pub fn estimation_regret(&self, horizon: f64) -> Result<f64> {
        Ok(self.estimation_regret_curve(&[horizon])?[0])
    }

    /// [`Self::estimation_regret`] at each of some increasing horizons, for the price of the last.
    pub fn estimation_regret_curve(&self, horizons: &[f64]) -> Result<Vec<f64>> {
        // A term costs n⁴d² operations. For a large system, four digits will have to do.
        self.finite(2.0)?.gain_covariance().map(drop).or_else(|error| match error {
            Error::IllConditioned { .. } => Ok(()),
            other => Err(other),
        })?;
        let exact_below = if self.gain_work() > 1_000_000 { 50.0 } else { EXACT_BELOW };
        let at_step = |t: f64| self.estimation_regret_at(t).unwrap_or(f64::NAN);
        // The sum's quadrature asks between the steps too.
        let between = |t: f64| match t.fract() {
            0.0 => at_step(t),
            part => (1.0 - part) * at_step(t.floor()) + part * at_step(t.ceil()),
        };
        let (mut first, mut total, mut curve) = (FIRST_ESTIMATION_STEP, 0.0, Vec::new());
        for &horizon in horizons {
            check_time(horizon)?;
            let last = horizon.round();
            if last + 1.0 < first {
                (first, total) = (FIRST_ESTIMATION_STEP, 0.0);
            }
            total += smooth_sum(first, last, exact_below, &between);
            first = first.max(last + 1.0);
            curve.push(total);
        }
        if total.is_finite() {
            Ok(curve)
        } else {
            Err(Error::IllConditioned { name: "the estimation regret" })
        }
    }

    fn estimation_regret_at(&self, t: f64) -> Result<f64> {
        let moments = self.moments(t);
        let gain = Expressions::new(self, &(t * &moments.mean_covariance), moments.explored, 0.0)?
            .gain_covariance()?;
        let weight = kronecker(&moments.covariance, self.lqr.curvature());
        Ok((0..gain.ncols()).map(|j| weight.col(j).transpose() * gain.col(j)).sum())
    }

    /// The moments at a whole t ≥ 1, in time that does not grow with t.
    pub(super) fn moments(&self, t: f64) -> Moments {
        let (n, b) = (self.system.states(), self.system.b());
        let reach = b * b.transpose();
        let noise = self.system.noise_covariance();
        let source = |exploration: f64| exploration * &reach + &noise;
        let window = t.min(f64::from(1 << self.lyapunov.squarings().clamp(1, MAX_WINDOW_LOG)));
        let start = t - window;
        let mut covariance = self.lyapunov.partial_sum(&source(self.schedule.variance(start)), start as u64);
        let mut sum = Matrix::zeros(n, n);
        for step in 0..window as u32 {
            sum += &covariance;
            covariance = sandwich(self.lqr.closed_loop(), &covariance)
                + source(self.schedule.variance(start + f64::from(step)));
        }
        let explored = self.schedule.variance(0.0) + self.schedule.total_variance(t - 1.0);
        // Summing the recursion gives W + Vₜ = L W L' + t σ²I + E BB', for W = V₀ + ... + Vₜ₋₁.
        let mean_covariance = match start {
            0.0 => sum / t,
            _ => self.stationary_covariance(explored / t) - self.lyapunov.solve(&covariance) / t,
        };
        Moments {
            covariance: symmetrized(&covariance),
            mean_covariance: symmetrized(&mean_covariance),
            explored,
        }
    }
}
