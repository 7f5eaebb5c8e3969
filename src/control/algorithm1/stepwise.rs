//! Algorithm 1: stepwise noisy certainty-equivalent control.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::constants::Constants;
use super::solver::Solver;
use crate::control::strategy::{Mismatch, Past, Strategy};
use crate::control::{FIRST_FIT, GainSource, Settings};
use crate::error::Result;
use crate::inference::{Fit, RegretForecast, forecast_regret};
use crate::model::Cost;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{from_row_major, row_major, squared_length};
use crate::numerics::linalg::small::dot;

#[derive(Clone)]
pub(in crate::control) struct Stepwise {
    cost: Cost,
    constants: Constants,
    solver: Solver,
    /// K₀, row after row.
    fallback: Vec<f64>,
    state: State,
}

#[derive(Clone, Serialize, Deserialize)]
struct State {
    /// The gain before the safeguards, row after row, and where it came from.
    gain: Vec<f64>,
    fitted: GainSource,
    /// P, from which the next Riccati solve starts.
    cost_to_go: Vec<f64>,
    /// Whether the last sample was missed.
    #[serde(default)]
    has_gap: bool,
}

impl Stepwise {
    /// With `reference_only`, it solves every Riccati equation from scratch with the reference solver.
    pub(in crate::control) fn new(cost: &Cost, settings: &Settings, reference_only: bool) -> Self {
        let fallback = row_major(settings.fallback_gain());
        Self {
            cost: cost.clone(),
            constants: *settings.constants(),
            solver: Solver::new(cost, reference_only),
            state: State {
                gain: fallback.clone(),
                fitted: GainSource::Start,
                cost_to_go: row_major(cost.q()),
                has_gap: false,
            },
            fallback,
        }
    }

    fn as_matrix(&self, gain: &[f64]) -> Matrix {
        from_row_major(self.cost.inputs(), self.cost.states(), gain)
    }
}

impl Strategy for Stepwise {
    fn empty_fit(&self) -> Result<LeastSquares> {
        LeastSquares::new(self.cost.states(), self.cost.inputs())
    }

    fn step(&mut self, past: &mut Past, state: Option<&[f64]>, normals: &[f64]) {
        // With no reading it holds the last input, and no transition crosses the gap.
        let Some(state) = state else { return self.state.has_gap = true };
        let Self { cost, constants, solver, fallback, state: own } = self;
        let tick = constants.tick(past.time);
        // The fit comes before the newest transition is added: that is the algorithm's lag.
        if constants.update.is_due(tick.time) || (tick.time >= FIRST_FIT && own.fitted == GainSource::Start) {
            own.fitted = GainSource::Learned;
            if !solver.solve(&past.data, cost, &mut own.cost_to_go, &mut own.gain) {
                own.fitted = GainSource::NotStabilizable;
                own.gain.copy_from_slice(fallback);
            }
        }
        if past.started && !std::mem::take(&mut own.has_gap) {
            past.data.absorb(&past.state, &past.input, state);
        }
        past.state.copy_from_slice(state);
        past.source = if squared_length(state) > tick.squared_state_limit {
            GainSource::StateTooLarge
        } else if tick.time >= FIRST_FIT
            && !solver.is_within(&own.gain, cost.inputs(), constants.finite_gain_limit())
        {
            GainSource::GainTooLarge
        } else {
            own.fitted
        };
        let gain = if past.source == GainSource::Learned { &own.gain } else { &*fallback };
        for ((input, row), normal) in past.input.iter_mut().zip(gain.chunks_exact(state.len())).zip(normals) {
            *input = dot(row, state) + tick.scale * normal;
        }
    }

    fn end_run(&mut self) {
        self.state.has_gap = false;
    }

    fn learned_gain(&self, _: &Past) -> Matrix {
        self.as_matrix(&self.state.gain)
    }

    fn fallback_gain(&self) -> Matrix {
        self.as_matrix(&self.fallback)
    }

    fn forecast_regret(
        &self,
        past: &Past,
        _: &dyn Fn() -> Result<Fit>,
        horizon: f64,
    ) -> Result<RegretForecast> {
        past.data.check_rank()?;
        forecast_regret(&past.data.dynamics(), &self.cost, self.constants.schedule, horizon)
    }

    fn save(&self) -> serde_json::Result<Value> {
        serde_json::to_value(&self.state)
    }

    fn restore(&mut self, state: Value, _: &Past) -> Result<(), Mismatch> {
        let (stored, sizes): (State, _) =
            (serde_json::from_value(state)?, |state: &State| [state.gain.len(), state.cost_to_go.len()]);
        Mismatch::unless(sizes(&stored) == sizes(&self.state))?;
        self.state = stored;
        Ok(())
    }

    /// The next step refits, even under doubling.
    fn reconsider(&mut self) {
        self.state.fitted = GainSource::Start;
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
