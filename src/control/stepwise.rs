//! Algorithm 1: stepwise noisy certainty-equivalent control.

use serde::{Deserialize, Serialize};

use super::solver::Solver;
use super::{FIRST_FIT, GainSource, Settings};
use crate::estimate::LeastSquares;
use crate::linalg::dense::{row_major, squared_length};
use crate::model::Cost;

/// What one step hands to the next, besides the data. Checkpoints store it under these names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// The time of the next step.
    pub(crate) time: u64,
    /// Whether `state` and `input` are those of a step, waiting for the state that they lead to.
    pub(crate) started: bool,
    pub(crate) state: Vec<f64>,
    pub(crate) input: Vec<f64>,
    /// The gain before the safeguards, row after row, and where it came from.
    pub(crate) gain: Vec<f64>,
    pub(crate) fitted: GainSource,
    /// Where the last step's gain came from.
    pub(crate) applied: GainSource,
    pub(crate) cost_to_go: Vec<f64>,
}

impl Memory {
    pub(super) fn new(cost: &Cost, settings: &Settings) -> Self {
        Self {
            time: 0,
            started: false,
            state: vec![0.0; cost.states()],
            input: vec![0.0; cost.inputs()],
            gain: row_major(settings.fallback_gain()),
            fitted: GainSource::Start,
            applied: GainSource::Start,
            cost_to_go: row_major(cost.q()),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Stepwise {
    solver: Solver,
    fallback: Vec<f64>,
}

impl Stepwise {
    /// With `reference_only`, it solves every Riccati equation from scratch with the reference solver.
    pub(super) fn new(cost: &Cost, settings: &Settings, reference_only: bool) -> Self {
        Self { solver: Solver::new(cost, reference_only), fallback: row_major(settings.fallback_gain()) }
    }

    /// Leaves the input for this state in the memory.
    pub(super) fn step(
        &mut self,
        cost: &Cost,
        settings: &Settings,
        data: &mut LeastSquares,
        memory: &mut Memory,
        state: &[f64],
        normals: &[f64],
    ) {
        let solver = &mut self.solver;
        let tick = settings.tick(memory.time);
        // The fit comes before the newest transition is added: that is the algorithm's lag.
        if settings.update().is_due(tick.time)
            || (tick.time >= FIRST_FIT && memory.fitted == GainSource::Start)
        {
            memory.fitted = GainSource::Learned;
            if !solver.solve(data, cost, &mut memory.cost_to_go, &mut memory.gain) {
                memory.fitted = GainSource::NotStabilizable;
                memory.gain.copy_from_slice(&self.fallback);
            }
        }
        if memory.started {
            data.absorb(&memory.state, &memory.input, state);
        }
        memory.applied = if squared_length(state) > tick.squared_state_limit {
            GainSource::StateTooLarge
        } else if tick.time >= FIRST_FIT
            && !solver.is_within(&memory.gain, memory.input.len(), settings.finite_gain_limit())
        {
            GainSource::GainTooLarge
        } else {
            memory.fitted
        };
        let gain = if memory.applied == GainSource::Learned { &memory.gain } else { &self.fallback };
        for ((input, row), normal) in memory.input.iter_mut().zip(gain.chunks_exact(state.len())).zip(normals)
        {
            *input = row.iter().zip(state).map(|(k, x)| k * x).sum::<f64>() + tick.scale * normal;
        }
    }
}
