//! The best amount of exploration, as derived in `docs/auto.md`.
//!
//! What the data know of B is E = G_uu - G_ux G_xx⁻¹ G_xu. Gaining it costs tr(SE), and lacking it
//! costs m tr(S⁻¹E⁻¹) at each step.

use super::Lqr;
use crate::error::Result;
use crate::linalg::validate::semidefinite;
use crate::linalg::{Lyapunov, Matrix, Small};

/// m = tr(P L V L' P W), for the state's covariance V and the noise's covariance W.
pub(crate) fn sensitivity(cost_to_go: &Small, closed_loop: &Small, covariance: &Small, noise: &Small) -> f64 {
    noise.seen_through(&(cost_to_go * closed_loop)).dot(covariance).max(0.0)
}

/// √(2mt): the best Eₜ is this times S⁻¹.
pub(crate) fn best_information(sensitivity: f64, t: f64) -> f64 {
    (2.0 * sensitivity * t).sqrt()
}

/// 2d √(2mT), half for exploring and half for the gain's error.
pub(crate) fn best_regret(sensitivity: f64, inputs: usize, horizon: f64) -> f64 {
    2.0 * inputs as f64 * best_information(sensitivity, horizon)
}

impl Lqr {
    /// m = tr(P L V L' P W), with V = LVL' + W for the noise's covariance W. It is what an error in
    /// B costs: a gain fitted to the information E about B loses m tr(S⁻¹E⁻¹) at each step.
    pub fn error_sensitivity(&self, noise_covariance: &Matrix) -> Result<f64> {
        let noise = semidefinite("the noise covariance", noise_covariance, self.closed_loop().nrows())?;
        let covariance = Lyapunov::checked("A + BK", self.closed_loop())?.solve(noise_covariance);
        let [p, l, v] = [self.cost_to_go(), self.closed_loop(), &covariance].map(Small::of);
        Ok(sensitivity(&p, &l, &v, &noise))
    }
}
