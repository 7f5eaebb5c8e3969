//! From the data to the certainty-equivalent gain.

use crate::model::Cost;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::kernel::{Dynamic, Tracker, symmetric};
use crate::numerics::linalg::dense::from_row_major;
use crate::numerics::linalg::spectral_norm;

/// Solves with the kernel, in one lane, and falls back on the reference solver. It can also use the reference
/// solver alone.
#[derive(Clone)]
pub(in crate::control) struct Solver {
    tracker: Tracker<f64, Dynamic>,
    reference_only: bool,
    dynamics: Vec<f64>,
    scratch: Vec<f64>,
}

impl Solver {
    pub(in crate::control) fn new(cost: &Cost, reference_only: bool) -> Self {
        let (states, inputs) = (cost.states(), cost.inputs());
        Self {
            tracker: Tracker::new(Dynamic { states, inputs }, 0.0, cost.q(), cost.r(), cost.cross_term()),
            reference_only,
            dynamics: vec![0.0; states * (states + inputs)],
            scratch: vec![0.0; inputs * inputs],
        }
    }

    /// Writes the gain of the estimate, and its P, which is where the next solve starts. Returns
    /// false, and writes nothing, if the estimate has no stabilizing solution.
    pub(in crate::control) fn solve(
        &mut self,
        data: &LeastSquares,
        cost: &Cost,
        cost_to_go: &mut [f64],
        gain: &mut [f64],
    ) -> bool {
        if !self.reference_only && data.is_full_rank() {
            data.solve_into(&mut self.dynamics);
            self.tracker.forget_trend();
            self.tracker.cost_to_go[..cost_to_go.len()].copy_from_slice(cost_to_go);
            if self.tracker.solve(&self.dynamics, 1) == 1 {
                cost_to_go.copy_from_slice(&self.tracker.cost_to_go[..cost_to_go.len()]);
                gain.copy_from_slice(&self.tracker.gain[..gain.len()]);
                return true;
            }
        }
        let Some(solution) = cost.problem(&data.dynamics()).try_solve() else { return false };
        cost_to_go.copy_from_slice(solution.cost_to_go.entries());
        gain.copy_from_slice(solution.gain.entries());
        true
    }

    /// Whether the gain's spectral norm is at most `limit`.
    pub(in crate::control) fn is_within(&mut self, gain: &[f64], inputs: usize, limit: f64) -> bool {
        let states = gain.len() / inputs;
        if self.reference_only {
            return spectral_norm(&from_row_major(inputs, states, gain)) <= limit;
        }
        symmetric::norm_at_most(inputs, states, gain, limit, 1, &mut self.scratch) == 1
    }
}
