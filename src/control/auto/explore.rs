//! How much noise to add to the input, and in which directions.

use serde::{Deserialize, Serialize};

use super::Design;
use super::gain::Plan;
use super::model::Model;
use crate::model::exploration::{best_information, best_information_for_horizon};
use crate::numerics::linalg::Small;

/// Even if the gain hardly depends on B, exploration goes on until the estimate of B is significant. Its
/// squared size in standard errors must reach the larger of `FLOOR` and `FLOOR_GROWTH` · t^(1/4). Both were
/// chosen by the measured coverage of the regions.
const FLOOR: f64 = 3.0;
const FLOOR_GROWTH: f64 = 1.5;

/// With a known horizon, the information is gathered in its first thirtieth. The first fits are too poor to
/// say how much is needed, so it is not gathered at once.
const EARLY: f64 = 30.0;

/// The first and the largest cost of the probe's noise, as shares of a quiet step's cost. The first is
/// harmless even if an input is a hundred times stronger than R suggests, and the last costs 3%.
const FIRST_SHARE: f64 = 1e-4;
const LAST_SHARE: f64 = 0.03;

/// The factor by which that share grows in a step, and the rise in cost that counts as its effect.
/// The share reaches its largest in three steps, and noise alone seldom raises a step's cost fivefold.
const RAMP: f64 = 20.0;
const JUMP: f64 = 5.0;

/// What limits the next steps' exploration.
pub(super) struct Allowance {
    /// What a step's noise may cost in any one direction.
    pub(super) budget: f64,
    /// R + B'P₀B, if the noise is to be paid for under K₀.
    pub(super) price: Option<Small>,
}

/// The information about each input that gives the least regret at `time`, as a multiple of S⁻¹.
///
/// It has a floor. Noise can be mistaken for a strong B, which would end the exploration that could
/// expose the mistake. That can happen at any order of magnitude between R and the fit's S, so the
/// floor grows with the logarithm of their ratio. A run that has outlived its horizon twice over is
/// treated as having none.
pub(super) fn least_regret_information(design: &Design, plan: &Plan, time: f64) -> Option<f64> {
    let input_weight = &design.input_weight;
    let scales = (input_weight.solve(&plan.curvature)?.trace() / input_weight.rows() as f64).ln();
    let floor = plan.gain.cost * (FLOOR.max(FLOOR_GROWTH * time.sqrt().sqrt()) + scales);
    let best = match design
        .options
        .horizon()
        .map(|horizon| horizon as f64)
        .filter(|&horizon| time < 2.0 * horizon)
    {
        Some(horizon) => best_information_for_horizon(plan.sensitivity, horizon.min(EARLY * time)),
        None => best_information(plan.sensitivity, time),
    };
    Some(best.max(floor))
}

/// A square root of the covariance of the exploration noise. Over `steps` steps, that noise brings the
/// information about B up to `wanted`.
pub(super) fn shortfall(
    model: &Model,
    plan: &Plan,
    wanted: f64,
    steps: f64,
    allowance: &Allowance,
) -> Option<Small> {
    let (d, n) = (plan.gain.matrix.rows(), plan.gain.matrix.columns());
    // With S = CC', the input C⁻ᵀv costs ‖v‖², and the information about it is C'EC.
    let inverse = plan.curvature.cholesky()?.solve_lower(&Small::identity(d));
    let unit_inputs = inverse.transposed();
    let uncertainty = model.inverse_gram.block(n, n, d, d).congruence(&unit_inputs);

    let markup = allowance
        .price
        .as_ref()
        .map_or(1.0, |price| price.congruence(&unit_inputs).trace() / d as f64)
        .max(1.0);
    let deviation = |uncertainty: f64| {
        ((wanted - 1.0 / uncertainty) / steps).min(allowance.budget / markup).max(0.0).sqrt()
    };
    Some(&unit_inputs * &uncertainty.map_eigenvalues(deviation)).filter(Small::is_finite)
}

/// Exploration before there is a fit.
///
/// Nothing is known of B, and a cheap input may be a strong one. So the noise starts far below what
/// R allows, and grows only while the state does not. An input that K₀ moves anyway is safe to move
/// by a share of that.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Probe {
    /// The mean cost of the steps that showed no effect, and their number.
    quiet_cost: f64,
    quiet_steps: f64,
    last_cost: f64,
    /// The noise's cost under R, as a share of the quiet cost.
    share: f64,
    /// How often the cost has jumped. Each time the share then grows more slowly.
    jumps: u8,
    /// The sum of squares of each input's feedback, and the number of terms.
    feedback: Vec<f64>,
    steps: f64,
}

impl Probe {
    /// A root of the next step's covariance, given what that step costs without it and K₀'s input.
    pub(super) fn spread(&mut self, cost: f64, feedback: &[f64], input_weight: &Small) -> Small {
        let d = feedback.len();
        self.feedback.resize(d, 0.0);
        if cost > 0.0 {
            let rise = cost / self.quiet_cost.max(self.last_cost);
            if self.quiet_steps == 0.0 || cost < JUMP * self.quiet_cost {
                self.quiet_steps += 1.0;
                self.quiet_cost += (cost - self.quiet_cost) / self.quiet_steps;
                let growth = RAMP.powf(1.0 / (1.0 + f64::from(self.jumps)));
                self.share = (self.share * growth).clamp(FIRST_SHARE, LAST_SHARE);
            } else if rise > JUMP && self.quiet_steps >= 2.0 {
                (self.share, self.jumps) = (self.share * JUMP / rise, self.jumps.saturating_add(1));
            }
            self.last_cost = cost;
            self.steps += 1.0;
            self.feedback.iter_mut().zip(feedback).for_each(|(sum, input)| *sum += input * input);
        }
        let deviation = |i: usize| {
            let affordable = self.share * self.quiet_cost / (d as f64 * input_weight[(i, i)]);
            affordable.max(LAST_SHARE * self.feedback[i] / self.steps.max(1.0)).sqrt()
        };
        let spread = Small::from_fn(d, d, |i, j| if i == j { deviation(i) } else { 0.0 });
        if spread.is_finite() { spread } else { Small::zeros(d, d) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_one_jump_the_probe_grows_half_as_fast() {
        let mut probe = Probe::default();
        let variances = [1.0, 1.0, 1e6, 1.0, 1.0]
            .map(|cost| probe.spread(cost, &[0.0], &Small::identity(1))[(0, 0)].powi(2));
        approx::assert_relative_eq!(variances[1] / variances[0], RAMP, max_relative = 1e-12);
        approx::assert_relative_eq!(variances[4] / variances[3], RAMP.sqrt(), max_relative = 1e-12);
    }
}
