//! What a live controller needs of its policy. Each policy keeps its own state behind this trait.

use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{GainSource, GuardStatus, LinearLaw, ModelInUse, Trouble};
use crate::error::{Error, Result};
use crate::inference::{Fit, RegretForecast};
use crate::numerics::estimate::{LeastSquares, stored};
use crate::numerics::linalg::Matrix;

/// What a controller is made for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Live,
    Simulation {
        /// Whether to solve every Riccati equation from scratch.
        reference_solver: bool,
        /// Whether the plant is known to be x⁺ = Ax + Bu + ε, with all of x measured.
        exact_model: bool,
    },
}

/// What has happened so far, under any policy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Past {
    /// Every transition.
    #[serde(with = "stored")]
    pub(super) data: LeastSquares,
    /// The time of the next step.
    pub(super) time: u64,
    /// Whether `state` and `input` are those of a step, waiting for the state that they lead to.
    pub(super) started: bool,
    pub(super) state: Vec<f64>,
    pub(super) input: Vec<f64>,
    /// Where the last step's gain came from.
    pub(super) source: GainSource,
}

impl Past {
    pub(super) fn new(data: LeastSquares, inputs: usize) -> Self {
        let (state, input) = (vec![0.0; data.states()], vec![0.0; inputs]);
        Self { data, time: 0, started: false, state, input, source: GainSource::Start }
    }

    /// Whether it has the sizes of this one, as one that was read from a file may not.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.data.is_like(&other.data)
            && [self.state.len(), self.input.len()] == [other.state.len(), other.input.len()]
            && self.time < 1 << 62
    }
}

/// The error for a stored state whose sizes do not match the settings that were stored with it.
#[derive(Debug, thiserror::Error)]
#[error("its parts do not fit together")]
pub(crate) struct Mismatch;

impl Mismatch {
    pub(super) fn unless(fits: bool) -> Result<(), Self> {
        if fits { Ok(()) } else { Err(Self) }
    }
}

impl From<serde_json::Error> for Mismatch {
    fn from(_: serde_json::Error) -> Self {
        Self
    }
}

/// A policy that can run live.
pub(super) trait Strategy: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The fit that it keeps in [`Past::data`], with no transitions yet.
    fn empty_fit(&self) -> Result<LeastSquares>;

    /// Learns from the transition that ends in this state, and writes the state, the input and its source.
    /// The state is missing only if the run has started.
    fn step(&mut self, past: &mut Past, state: Option<&[f64]>, normals: &[f64]);

    /// Learns from the next sample of a logged run.
    fn replay(&mut self, past: &mut Past, state: &[f64], _input: &[f64]) {
        if past.started {
            past.data.absorb(&past.state, &past.input, state);
        }
        self.reconsider();
    }

    /// The steps for which it may need K₀ when all is well.
    fn learning_steps(&self) -> u64 {
        // Algorithm 1 has a gain after n + d steps, so two blocks of the watch are ample.
        200
    }

    /// The model behind its inputs, if it chooses one.
    fn model(&self, _past: &Past) -> Option<ModelInUse> {
        None
    }

    fn guard(&self) -> Option<GuardStatus> {
        None
    }

    /// Takes the input that the plant really got after the last step.
    fn applied(&mut self, _input: &[f64]) {}

    /// The next state does not follow from the last step.
    fn end_run(&mut self) {}

    /// These transitions have replaced the data.
    fn start_from(&mut self, _data: &LeastSquares) {
        self.reconsider();
    }

    fn set_setpoint(&mut self, _setpoint: &[f64]) -> Result<()> {
        Err(Error::NoSetpoint)
    }

    fn setpoint(&self) -> Option<&[f64]> {
        None
    }

    /// The set point, in the turn of an angle that [`Past::state`] is in.
    fn aim(&self) -> Option<&[f64]> {
        None
    }

    fn set_frozen(&mut self, _is_frozen: bool) -> Result<()> {
        Err(Error::NeedsAuto { policy: "stepwise", key: "freeze" })
    }

    fn is_frozen(&self) -> bool {
        false
    }

    fn linear_law(&self, _past: &Past) -> Option<LinearLaw> {
        None
    }

    /// The state and the input that it steers to, if it has a set point.
    fn target(&self) -> Option<[&[f64]; 2]> {
        None
    }

    fn troubles(&self) -> Vec<Trouble> {
        Vec::new()
    }

    /// The samples before the last step that the fit takes as regressors, if the run has that many.
    fn earlier_samples(&self) -> Option<&[f64]> {
        Some(&[])
    }

    /// The gain of the fit, before any safeguard replaced it with K₀.
    fn learned_gain(&self, past: &Past) -> Matrix;

    /// K₀, with as many columns as the learned gain.
    fn fallback_gain(&self) -> Matrix;

    /// The fit, with error bars that allow for how this policy chose the data.
    fn allow_for_steering(&self, fit: Fit) -> Fit {
        fit
    }

    /// `fit` gives the estimate with its error bars.
    fn forecast_regret(
        &self,
        past: &Past,
        fit: &dyn Fn() -> Result<Fit>,
        horizon: f64,
    ) -> Result<RegretForecast>;

    /// Its state, without what its settings determine.
    fn save(&self) -> serde_json::Result<Value>;

    /// Takes over a saved state. It may have been saved under other limits or another cost.
    fn restore(&mut self, state: Value, past: &Past) -> Result<(), Mismatch>;

    /// The settings have changed since the state was saved.
    fn reconsider(&mut self);

    fn boxed(&self) -> Box<dyn Strategy>;
}

impl Clone for Box<dyn Strategy> {
    fn clone(&self) -> Self {
        self.boxed()
    }
}
