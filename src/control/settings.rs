//! K₀ and the choice of policy, which together are all that a controller is told.

use super::algorithm1::constants::{Constants, LONGEST_GAIN};
use super::choice::{Choice, Method};
use super::{Auto, Tick, Update};
use crate::error::{Result, check_dimension, check_range};
use crate::model::{Cost, Lags, Schedule};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::validate::check_matrix;

/// The fallback gain K₀, the exploration schedule and the two safeguards; or K₀ and [`Auto`].
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    fallback: Matrix,
    choice: Choice,
}

impl Settings {
    /// Settings with a K₀ that stabilizes the plant under u = K₀x: zeros, if it is stable by
    /// itself. The rest starts at the default [`Schedule`], stepwise updates, Cₓ = 1, C_K = 1000.
    pub fn new(fallback: Matrix) -> Result<Self> {
        check_dimension("the number of inputs (rows of K0)", fallback.nrows())?;
        check_dimension("the number of states (columns of K0)", fallback.ncols())?;
        check_matrix("K0", &fallback, fallback.nrows(), fallback.ncols())?;
        let largest = fallback.norm_max();
        check_range("the largest entry of K0", largest, largest <= LONGEST_GAIN, "at most 1e30")?;
        Ok(Self { fallback, choice: Choice::default() })
    }

    /// The policy, with its constants. The methods below are views of it.
    pub(crate) fn choice(&self) -> &Choice {
        &self.choice
    }

    pub(crate) fn with_choice(self, choice: Choice) -> Self {
        Self { choice, ..self }
    }

    pub(crate) fn with_method(self, method: Method) -> Self {
        Self { choice: self.choice.with_method(method), ..self }
    }

    /// The same with Algorithm 1 in place of a policy that only a simulation can run.
    pub(crate) fn live(self) -> Self {
        if self.choice.algorithm().is_live() { self } else { self.with_method(Method::Algorithm1) }
    }

    /// Chooses the `auto` policy, which uses K₀ and none of the other settings.
    pub fn with_auto(self, auto: Auto) -> Self {
        self.with_method(Method::Auto(auto))
    }

    /// The options of `auto`, if that is the policy.
    pub fn auto(&self) -> Option<&Auto> {
        self.choice.auto()
    }

    /// Replaces K₀.
    pub(crate) fn with_fallback(self, fallback: Matrix) -> Result<Self> {
        Ok(Self { fallback: Self::new(fallback)?.fallback, ..self })
    }

    /// Sets the exploration schedule.
    pub fn with_schedule(mut self, schedule: Schedule) -> Self {
        self.choice.constants.schedule = schedule;
        self
    }

    /// Sets when the gain is computed anew.
    pub fn with_update(mut self, update: Update) -> Self {
        self.choice.constants.update = update;
        self
    }

    /// Sets Cₓ: K₀ takes over while ‖x‖ > Cₓ log t. It is in the state's units, and may be infinite.
    pub fn with_state_limit(self, c_x: f64) -> Result<Self> {
        Ok(Self { choice: self.choice.with_paper_constant("c_x", c_x)?, ..self })
    }

    /// Sets C_K: K₀ takes over while the learned gain's spectral norm exceeds it.
    pub fn with_gain_limit(self, c_k: f64) -> Result<Self> {
        Ok(Self { choice: self.choice.with_paper_constant("c_k", c_k)?, ..self })
    }

    /// K₀.
    pub fn fallback_gain(&self) -> &Matrix {
        &self.fallback
    }

    pub(super) fn constants(&self) -> &Constants {
        &self.choice.constants
    }

    /// The exploration schedule.
    pub fn schedule(&self) -> Schedule {
        self.constants().schedule
    }

    /// When the gain is computed anew.
    pub fn update(&self) -> Update {
        self.constants().update
    }

    /// Cₓ.
    pub fn state_limit(&self) -> f64 {
        self.constants().state_limit
    }

    /// C_K.
    pub fn gain_limit(&self) -> f64 {
        self.constants().gain_limit
    }

    pub(crate) fn finite_gain_limit(&self) -> f64 {
        self.constants().finite_gain_limit()
    }

    pub(crate) fn check_against(&self, cost: &Cost) -> Result<()> {
        let (n, d) = (cost.states(), cost.inputs());
        // With lags, K₀ may act on the earlier samples too.
        let long = Lags { measured: n, inputs: d, count: self.auto().map_or(1, Auto::lags) }.states();
        check_matrix("K0", &self.fallback, d, if self.fallback.ncols() == long { long } else { n })?;
        self.auto().map_or(Ok(()), |auto| auto.check_against(n, d))
    }

    pub(crate) fn tick(&self, time: u64) -> Tick {
        self.constants().tick(time)
    }
}
