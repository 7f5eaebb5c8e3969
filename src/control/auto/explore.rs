//! How much noise to add to the input, and in which directions.

use serde::{Deserialize, Serialize};

use super::gain::Plan;
use super::knob;
use super::model::Model;
use crate::linalg::Small;
use crate::model::exploration::best_information;

/// What limits the next steps' exploration.
pub(super) struct Allowance {
    /// What a step's noise may cost in any one direction.
    pub(super) budget: f64,
    /// R + B'P₀B, if the noise is to be paid for under K₀.
    pub(super) price: Option<Small>,
    /// Whether all of the budget is to be spent, since K₀ costs more than that while B is in doubt.
    pub(super) is_urgent: bool,
}

/// A root of the covariance that makes up, over `steps`, for what the data lack of the best
/// information at `time`.
pub(super) fn shortfall(
    model: &Model,
    plan: &Plan,
    time: f64,
    steps: f64,
    allowance: &Allowance,
) -> Option<Small> {
    let (d, n) = (plan.gain.matrix.rows(), plan.gain.matrix.columns());
    // With S = CC', the input C⁻ᵀv costs ‖v‖², and the information about it is C'EC.
    let inverse = plan.curvature.cholesky()?.solve_lower(&Small::identity(d));
    let unit_inputs = inverse.transposed();
    let uncertainty = model.inverse_gram.block(n, n, d, d).seen_through(&unit_inputs);
    // While B is still lost in the noise, so is m. The floor then keeps the information growing.
    let wanted = (knob("scale", 1.0) * best_information(plan.sensitivity, time))
        .max(knob("floor", 3.0) * plan.gain.cost);
    let wanted = if allowance.is_urgent { f64::INFINITY } else { wanted };
    let markup = allowance
        .price
        .as_ref()
        .map_or(1.0, |price| price.seen_through(&unit_inputs).trace() / d as f64)
        .max(1.0)
        .powf(knob("mark", 1.0));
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
            let (jump, rise) = (knob("jump", 5.0), cost / self.quiet_cost.max(self.last_cost));
            if self.quiet_steps == 0.0 || cost < jump * self.quiet_cost {
                self.quiet_steps += 1.0;
                self.quiet_cost += (cost - self.quiet_cost) / self.quiet_steps;
                let growth = knob("ramp", 20.0).powf(1.0 / (1.0 + knob("slow", 1.0) * f64::from(self.jumps)));
                self.share = (self.share * growth).clamp(knob("p0", 1e-7), knob("p1", 0.03));
            } else if rise > jump && self.quiet_steps >= knob("qs", 2.0) {
                (self.share, self.jumps) = (self.share * jump / rise, self.jumps.saturating_add(1));
            }
            self.last_cost = cost;
            self.steps += 1.0;
            self.feedback.iter_mut().zip(feedback).for_each(|(sum, input)| *sum += input * input);
        }
        let deviation = |i: usize| {
            let affordable = self.share * self.quiet_cost / (d as f64 * input_weight[(i, i)]);
            affordable.max(knob("pk", 0.03) * self.feedback[i] / self.steps.max(1.0)).sqrt()
        };
        Small::from_fn(d, d, |i, j| if i == j { deviation(i) } else { 0.0 })
    }
}
