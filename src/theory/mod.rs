//! Expressions in the true parameters: the paper's limits and their finite-horizon forms.
//!
//! Throughout, L = A + BK, S = R + B'PB, sₜ² is the exploration variance, z = (x, u), and `vec`
//! stacks columns. [`Theory::limit`] and [`Theory::finite`] answer the same questions, the first
//! as the paper does and the second without dropping the terms that vanish only slowly.
//!
//! The paper's noise is σ²I. A definite covariance W = σ²Ω is that case in the states Ω^(-1/2) x.
//! Results are given in the original states: Ω stands for I in the series of Cₜ, and the rows of an
//! error have the covariance Ω times the stated variance.
//!
//! ```
//! use lqac::Scenario;
//! let theory = Scenario::stable().theory()?;
//! let ratio = theory.finite(1e4)?.regret() / theory.limit(1e4)?.regret();
//! assert!((ratio - 0.66).abs() < 0.01);
//! # Ok::<(), lqac::Error>(())
//! ```

pub mod bounds;
mod convergence;
mod coverage;
mod expressions;
mod finite;
pub mod identities;
mod root_regret;
mod sensitivity;

use std::sync::OnceLock;

pub use convergence::Limit;
pub use expressions::Expressions;
pub use root_regret::RootRegret;

use crate::error::{Error, Result, check_range};
use crate::model::{Cost, Lqr, Schedule, System};
use crate::numerics::linalg::dense::{block, solve_lower, symmetrized};
use crate::numerics::linalg::validate::check_matrix;
use crate::numerics::linalg::{Lyapunov, Matrix};

/// A known system under Algorithm 1 with a given exploration schedule.
#[derive(Clone, Debug)]
pub struct Theory {
    system: System,
    lqr: Lqr,
    schedule: Schedule,
    lyapunov: Lyapunov,
    /// Σₚ Lᵖ Ω (Lᵖ)'.
    noise_response: Matrix,
    /// Σₚ Lᵖ BB' (Lᵖ)'.
    input_response: Matrix,
    /// The gain's Jacobian in A + BK, with B held.
    closed_loop_jacobian: OnceLock<Result<Matrix>>,
}

impl Theory {
    /// Solves for the regulator and the two series in Cₜ.
    pub fn new(system: &System, cost: &Cost, schedule: Schedule) -> Result<Self> {
        let lqr = Lqr::new(system, cost)?;
        let lyapunov = Lyapunov::checked("A + BK", lqr.closed_loop())?;
        let noise_response =
            symmetrized(&lyapunov.solve(&(system.noise_covariance() / system.sigma().powi(2))));
        let input_response = symmetrized(&lyapunov.solve(&(system.b() * system.b().transpose())));
        let (system, closed_loop_jacobian) = (system.clone(), OnceLock::new());
        Ok(Self { system, lqr, schedule, lyapunov, noise_response, input_response, closed_loop_jacobian })
    }

    /// The optimal regulator.
    pub fn lqr(&self) -> &Lqr {
        &self.lqr
    }

    /// Cₜ = t^(1-β) log^(-α)(t) σ² Σₚ Lᵖ (Lᵖ)' + (τ²/β) Σₚ Lᵖ BB' (Lᵖ)'.
    pub fn state_scale(&self, t: f64) -> Result<Matrix> {
        check_time(t)?;
        let share = self.exploration_share(t.ln());
        Ok(self.stationary_covariance(share) * (self.schedule.tau().powi(2) / (self.schedule.beta() * share)))
    }

    /// Remark 2's fast error, Â - A + (B̂ - B)K, from the error of [A, B].
    pub fn closed_loop_error(&self, error: &Matrix) -> Result<Matrix> {
        let (n, d) = (self.system.states(), self.system.inputs());
        check_matrix("the error of [A, B]", error, n, n + d)?;
        Ok(block(error, 0, 0, n, n) + block(error, 0, n, n, d) * self.lqr.gain())
    }

    /// Remark 3: the limit σ² tr(S) of the regret times the variance of an entry of B̂. No
    /// schedule changes it.
    pub fn regret_times_variance(&self) -> f64 {
        self.lqr.price_of_exploration(self.noise_variance())
    }

    /// tr(S) (s₁² + ... + sₜ²), the regret of exploration up to t. It holds for any noise.
    pub fn exploration_regret(&self, t: f64) -> Result<f64> {
        check_time(t)?;
        Ok(self.lqr.price_of_exploration(self.schedule.total_variance(t)))
    }

    /// Ω^(-1/2) times errors, which makes their rows independent and equal in variance.
    pub(crate) fn whiten(&self, errors: &Matrix) -> Matrix {
        match self.system.is_isotropic() {
            true => errors.clone(),
            false => solve_lower(self.system.noise_root(), errors) * self.system.sigma(),
        }
    }

    fn check_noise(&self) -> Result<()> {
        if self.system.has_definite_noise() {
            Ok(())
        } else {
            Err(Error::Singular { name: "noise_covariance" })
        }
    }

    fn noise_variance(&self) -> f64 {
        self.system.sigma().powi(2)
    }

    /// τ² t^(β-1) log^α(t) / β: the paper's value of the mean exploration variance up to t.
    fn exploration_share(&self, log_t: f64) -> f64 {
        let (schedule, fades) = (self.schedule, self.schedule.beta() < 1.0 || self.schedule.alpha() < 0.0);
        match log_t {
            f64::INFINITY if fades => 0.0,
            f64::INFINITY => schedule.variance(0.0) * log_t.powf(schedule.alpha()),
            _ => schedule.variance_at_log(log_t) / schedule.beta(),
        }
    }

    /// The state's covariance under the gain K and a constant exploration variance.
    fn stationary_covariance(&self, exploration: f64) -> Matrix {
        self.noise_variance() * &self.noise_response + exploration * &self.input_response
    }

    /// The state covariance in Theorem 4. Exploration counts only if it never fades (Appendix A.2).
    fn limiting_covariance(&self) -> Matrix {
        self.stationary_covariance(if self.schedule.is_constant() {
            self.schedule.variance(0.0)
        } else {
            0.0
        })
    }
}

fn check_time(t: f64) -> Result<()> {
    check_range("t", t, (2.0..=1e100).contains(&t), "from 2 to 1e100")
}
