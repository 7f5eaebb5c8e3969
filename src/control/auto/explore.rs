//! How much noise to add to the input, and in which directions.

use serde::{Deserialize, Serialize};

use super::gain::Plan;
use super::knob;
use super::model::Model;
use crate::linalg::Small;
use crate::model::exploration::best_information;

/// A root of the covariance that makes up, over `steps`, for what the data lack of the best
/// information at `time`. No direction may cost more than `budget` a step.
pub(super) fn shortfall(model: &Model, plan: &Plan, time: f64, steps: f64, budget: f64) -> Option<Small> {
    let (d, n) = (plan.gain.matrix.rows(), plan.gain.matrix.columns());
    // With S = CC', the input C⁻ᵀv costs ‖v‖², and the information about it is C'EC.
    let inverse = plan.curvature.cholesky()?.solve_lower(&Small::identity(d));
    let uncertainty = model.inverse_gram.block(n, n, d, d).seen_through(&inverse.transposed());
    let wanted = (knob("scale", 1.0) * best_information(plan.sensitivity, time))
        .max(knob("floor", 1.0) * plan.gain.cost);
    let deviation = |uncertainty: f64| ((wanted - 1.0 / uncertainty) / steps).min(budget).max(0.0).sqrt();
    Some(inverse.transpose_times(&uncertainty.map_eigenvalues(deviation))).filter(Small::is_finite)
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
    /// The noise's cost under R, as a share of that.
    share: f64,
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
            let is_quiet = self.quiet_steps == 0.0 || cost < knob("jump", 10.0) * self.quiet_cost;
            if is_quiet {
                self.quiet_steps += 1.0;
                self.quiet_cost += (cost - self.quiet_cost) / self.quiet_steps;
                self.share = (self.share * knob("ramp", 20.0)).clamp(knob("p0", 1e-7), knob("p1", 0.03));
            }
            self.steps += 1.0;
            self.feedback.iter_mut().zip(feedback).for_each(|(sum, input)| *sum += input * input);
        }
        let deviation = |i: usize| {
            let affordable = self.share * self.quiet_cost / (d as f64 * input_weight[(i, i)]);
            affordable.max(knob("pk", 0.05) * self.feedback[i] / self.steps.max(1.0)).sqrt()
        };
        Small::from_fn(d, d, |i, j| if i == j { deviation(i) } else { 0.0 })
    }
}
