//! The best amount of exploration, as derived in `docs/auto.md`.
//!
//! What the data know of B is E = G_uu - G_ux G_xx⁻¹ G_xu. Gaining it costs tr(SE), and lacking it
//! costs m tr(S⁻¹E⁻¹) at each step.

use super::Lqr;
use crate::error::Result;
use crate::numerics::linalg::validate::semidefinite;
use crate::numerics::linalg::{Lyapunov, Matrix, Small};

/// m = tr(P L V L' P W), for the state's covariance V and the noise's covariance W.
pub(crate) fn sensitivity(cost_to_go: &Small, closed_loop: &Small, covariance: &Small, noise: &Small) -> f64 {
    noise.congruence(&(cost_to_go * closed_loop)).dot(covariance).max(0.0)
}

/// √(2mt): the best Eₜ is this times S⁻¹.
pub(crate) fn best_information(sensitivity: f64, t: f64) -> f64 {
    (2.0 * sensitivity * t).sqrt()
}

/// √(mT): if the horizon T is known, the best E is this times S⁻¹ from the start.
pub(crate) fn best_information_for_horizon(sensitivity: f64, horizon: f64) -> f64 {
    (sensitivity * horizon).sqrt()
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

    /// d (2n + d + 1) tr(PW) + n (n + 1) tr(PBS⁻¹B'PW). A policy that keeps E at c S⁻¹ by its own
    /// estimate adds this over c to the mean of Corollary 3's statistic.
    pub(crate) fn steering(&self, noise_covariance: &Matrix) -> Option<f64> {
        let [p, curvature, noise] = [self.cost_to_go(), self.curvature(), noise_covariance].map(Small::of);
        let (n, d, pull) = (p.rows(), curvature.rows(), &p * &self.problem.b);
        let reached = curvature.solve(&noise.congruence(&pull))?.trace();
        Some((d * (2 * n + d + 1)) as f64 * p.dot(&noise) + (n * (n + 1)) as f64 * reached)
    }
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;
    use crate::model::Cost;
    use crate::numerics::linalg::dense::{identity, sandwich, side_by_side, transposed};

    /// The excess is Σ ∂ᵢ∂ⱼ Cᵢⱼ for the estimate's covariance C = [-K, I]' S [-K, I] ⊗ W, with P fixed.
    #[test]
    fn steering_is_the_double_divergence_of_the_covariance() {
        let dynamics =
            mat![[0.9, 0.4, -0.2, 0.3, 1.0], [0.1, 1.1, 0.5, -0.7, 0.2], [0.0, -0.3, 0.6, 0.4, 0.1]];
        let cost = Cost::new(identity(3), mat![[2.0, 0.3], [0.3, 0.5]]).unwrap();
        let noise = mat![[1.0, 0.2, 0.0], [0.2, 0.5, -0.1], [0.0, -0.1, 3.0]];
        let lqr = Lqr::of_dynamics(&dynamics, &cost).unwrap();
        let (p, step) = (Small::of(lqr.cost_to_go()), 1e-3);
        let columns = |first: (usize, usize), second: (usize, usize), [one, two]: [f64; 2]| {
            let mut moved = dynamics.clone();
            moved[first] += one * step;
            moved[second] += two * step;
            let problem = cost.problem(&moved);
            let directions = transposed(&side_by_side(&-problem.gain(&p).unwrap().matrix(), &identity(2)));
            one * two * sandwich(&directions, &problem.curvature(&p).matrix())[(first.1, second.1)]
        };
        let mut sum = 0.0;
        for (first, second) in (0..225).map(|k| ((k % 3, k / 3 % 5), (k / 15 % 3, k / 45))) {
            let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
            let difference: f64 = corners.map(|signs| columns(first, second, signs)).iter().sum();
            sum += noise[(first.0, second.0)] * difference / (4.0 * step * step);
        }
        approx::assert_relative_eq!(lqr.steering(&noise).unwrap(), sum, max_relative = 1e-6);
    }
}
