//! Regret of order √T: at β = 1/2 with α = 0, and at the best exploration.
//!
//! Neither is in the paper. `docs/findings.md` and `docs/auto.md` derive them.

use super::{Theory, check_time};
use crate::error::Result;
use crate::model::exploration::best_regret;
use crate::numerics::linalg::dense::symmetric_eigenvalues;

/// The regret up to T of the exploration variance τ²/√t, with m as in
/// [`Lqr::error_sensitivity`](crate::Lqr::error_sensitivity).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RootRegret {
    /// 2τ² tr(S) √T, which is Theorem 2.
    pub exploration: f64,
    /// m tr(S⁻¹) √T / τ²: the gain's error, if only the noise explores.
    pub estimation: f64,
    /// The same when the wandering gain explores too: the sum of 2m√T / (s c) over the eigenvalues
    /// s of S, with c = τ² + √(τ⁴ + 2m / (3s²)). It treats the information about B as not random.
    pub estimation_with_wandering: f64,
}

impl Theory {
    /// The regret at this schedule's τ, if β were 1/2 and α were 0.
    pub fn root_regret(&self, horizon: f64) -> Result<RootRegret> {
        check_time(horizon)?;
        let (m, variance) = (self.error_sensitivity()?, self.schedule.tau().powi(2));
        let curvatures = symmetric_eigenvalues(self.lqr.curvature());
        let estimation = |wandering: f64| {
            let information = |s: f64| variance + (variance * variance + wandering * m / (s * s)).sqrt();
            curvatures.iter().map(|&s| 2.0 * m * horizon.sqrt() / (s * information(s))).sum()
        };
        Ok(RootRegret {
            exploration: self.lqr.price_of_exploration(2.0 * variance * horizon.sqrt()),
            estimation: estimation(0.0),
            estimation_with_wandering: estimation(2.0 / 3.0),
        })
    }

    /// 2d √(2mT): the regret that the `auto` policy aims for. It holds for any noise.
    pub fn best_regret(&self, horizon: f64) -> Result<f64> {
        check_time(horizon)?;
        Ok(best_regret(self.error_sensitivity()?, self.system.inputs(), horizon))
    }

    /// m ‖S⁻¹‖² / (2τ⁴). At β = 1/2 and α = 0, a gain with Corollary 1's error adds this share to
    /// the input's block of the Gram matrix, at every horizon.
    pub(crate) fn wandering_share(&self) -> Result<f64> {
        let least = symmetric_eigenvalues(self.lqr.curvature())[0];
        Ok(self.error_sensitivity()? / (2.0 * (least * self.schedule.tau().powi(2)).powi(2)))
    }

    fn error_sensitivity(&self) -> Result<f64> {
        self.lqr.error_sensitivity(&self.system.noise_covariance())
    }
}
