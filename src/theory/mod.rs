//! Expressions in the true parameters: the paper's limits and their finite-horizon forms.
//!
//! Throughout, L = A + BK, S = R + B'PB, sₜ² is the exploration variance, z = (x, u), and `vec`
//! stacks columns. [`Theory::limit`] and [`Theory::finite`] answer the same questions, the first
//! as the paper does and the second without dropping the terms that vanish only slowly.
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

use std::sync::OnceLock;

pub use convergence::Limit;
pub use expressions::Expressions;

use crate::error::{Error, Result, check_range};
use crate::linalg::dense::{
    block, identity, kronecker, least_singular_value, side_by_side, symmetrized, transposed,
};
use crate::linalg::validate::check_matrix;
use crate::linalg::{Lyapunov, Matrix};
use crate::model::{Cost, Lqr, Schedule, System};

/// A known system under Algorithm 1 with a given exploration schedule.
#[derive(Clone, Debug)]
pub struct Theory {
    system: System,
    lqr: Lqr,
    schedule: Schedule,
    lyapunov: Lyapunov,
    /// Σₚ Lᵖ (Lᵖ)'.
    noise_response: Matrix,
    /// Σₚ Lᵖ BB' (Lᵖ)'.
    input_response: Matrix,
    sensitivity: OnceLock<Result<Sensitivity>>,
}

/// The gain's Jacobian, split between the two errors of Remark 2.
#[derive(Clone, Debug)]
struct Sensitivity {
    /// In A + BK, with B held.
    closed_loop: Matrix,
    /// In B, with A + BK held.
    input: Matrix,
}

impl Theory {
    /// Solves for the regulator and the two series in Cₜ.
    pub fn new(system: &System, cost: &Cost, schedule: Schedule) -> Result<Self> {
        let lqr = Lqr::new(system, cost)?;
        let lyapunov = Lyapunov::checked("A + BK", lqr.closed_loop())?;
        let noise_response = symmetrized(&lyapunov.solve(&identity(system.states())));
        let input_response = symmetrized(&lyapunov.solve(&(system.b() * system.b().transpose())));
        let (system, sensitivity) = (system.clone(), OnceLock::new());
        Ok(Self { system, lqr, schedule, lyapunov, noise_response, input_response, sensitivity })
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

    /// Corollary 1's matrix J ([-K'; I] ⊗ I), which is invertible exactly when A + BK is.
    pub fn gain_sensitivity(&self) -> Result<Matrix> {
        Ok(self.sensitivity()?.input.clone())
    }

    /// Whether A + BK has full rank, as Corollaries 1 and 4 assume.
    pub fn closed_loop_has_full_rank(&self) -> bool {
        least_singular_value(self.lqr.closed_loop()) > 1e-12 * self.system.a().norm_max()
    }

    fn sensitivity(&self) -> Result<&Sensitivity> {
        let split = || {
            let (n, d) = (self.system.states(), self.system.inputs());
            let jacobian = self.lqr.gain_jacobian()?;
            let keep_closed_loop = transposed(&side_by_side(&-self.lqr.gain(), &identity(d)));
            let input = &jacobian * kronecker(&keep_closed_loop, &identity(n));
            Ok(Sensitivity { closed_loop: block(&jacobian, 0, 0, n * d, n * n), input })
        };
        self.sensitivity.get_or_init(split).as_ref().map_err(Error::clone)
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
