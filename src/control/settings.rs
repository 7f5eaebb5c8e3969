//! The choice of policy, and the inputs of Algorithm 1.

use super::Auto;
use crate::error::{Result, check_dimension, check_range};
use crate::linalg::Matrix;
use crate::linalg::validate::check_matrix;
use crate::model::{Cost, Lags, Schedule};

/// Steps before this one use K₀ and no safeguards.
pub(crate) const FIRST_FIT: u64 = 2;

/// No gain may be longer than this, whatever C_K is, so that an input cannot overflow.
const LONGEST_GAIN: f64 = 1e30;

/// When the gain is computed anew.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Update {
    /// At every step, as in Algorithm 1.
    #[default]
    Stepwise,
    /// At t = 2, 4, 8, ... (Remark 1). The safeguards are still checked at every step.
    Doubling,
}

impl Update {
    #[inline]
    pub(crate) fn is_due(self, t: u64) -> bool {
        t >= FIRST_FIT && (self == Self::Stepwise || t.is_power_of_two())
    }
}

/// The fallback gain K₀, the exploration schedule and the two safeguards; or K₀ and [`Auto`].
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    fallback: Matrix,
    schedule: Schedule,
    update: Update,
    state_limit: f64,
    gain_limit: f64,
    auto: Option<Auto>,
}

/// What the settings come to at one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tick {
    pub(crate) time: u64,
    /// The exploration noise's standard deviation.
    pub(crate) scale: f64,
    /// (Cₓ log t)².
    pub(crate) squared_state_limit: f64,
}

impl Settings {
    /// Settings with a K₀ that stabilizes the plant under u = K₀x: zeros, if it is stable by
    /// itself. The rest starts at the default [`Schedule`], stepwise updates, Cₓ = 1, C_K = 1000.
    pub fn new(fallback: Matrix) -> Result<Self> {
        check_dimension("the number of inputs (rows of K0)", fallback.nrows())?;
        check_dimension("the number of states (columns of K0)", fallback.ncols())?;
        check_matrix("K0", &fallback, fallback.nrows(), fallback.ncols())?;
        check_range(
            "the largest entry of K0",
            fallback.norm_max(),
            fallback.norm_max() <= LONGEST_GAIN,
            "at most 1e30",
        )?;
        Ok(Self {
            fallback,
            schedule: Schedule::default(),
            update: Update::Stepwise,
            state_limit: 1.0,
            gain_limit: 1000.0,
            auto: None,
        })
    }

    /// Chooses the `auto` policy, which uses K₀ and none of the other settings.
    pub fn with_auto(self, auto: Auto) -> Self {
        Self { auto: Some(auto), ..self }
    }

    /// Chooses Algorithm 1 again.
    pub(crate) fn without_auto(self) -> Self {
        Self { auto: None, ..self }
    }

    /// The options of `auto`, if that is the policy.
    pub fn auto(&self) -> Option<&Auto> {
        self.auto.as_ref()
    }

    /// Replaces K₀.
    pub(crate) fn with_fallback(self, fallback: Matrix) -> Result<Self> {
        Ok(Self { fallback: Self::new(fallback)?.fallback, ..self })
    }

    /// Sets the exploration schedule.
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// Sets when the gain is computed anew.
    pub fn with_update(self, update: Update) -> Self {
        Self { update, ..self }
    }

    /// Sets Cₓ: K₀ takes over while ‖x‖ > Cₓ log t. It is in the state's units, and may be infinite.
    pub fn with_state_limit(self, c_x: f64) -> Result<Self> {
        check_range("c_x", c_x, c_x > 0.0, "positive (inf turns the safeguard off)")?;
        Ok(Self { state_limit: c_x, ..self })
    }

    /// Sets C_K: K₀ takes over while the learned gain's spectral norm exceeds it.
    pub fn with_gain_limit(self, c_k: f64) -> Result<Self> {
        check_range("c_k", c_k, c_k > 0.0, "positive (inf turns the safeguard off)")?;
        Ok(Self { gain_limit: c_k, ..self })
    }

    /// K₀.
    pub fn fallback_gain(&self) -> &Matrix {
        &self.fallback
    }

    /// The exploration schedule.
    pub fn schedule(&self) -> Schedule {
        self.schedule
    }

    /// When the gain is computed anew.
    pub fn update(&self) -> Update {
        self.update
    }

    /// Cₓ.
    pub fn state_limit(&self) -> f64 {
        self.state_limit
    }

    /// C_K.
    pub fn gain_limit(&self) -> f64 {
        self.gain_limit
    }

    pub(crate) fn finite_gain_limit(&self) -> f64 {
        self.gain_limit.min(LONGEST_GAIN)
    }

    pub(crate) fn check_against(&self, cost: &Cost) -> Result<()> {
        // With lags, K₀ may act on the earlier samples too.
        let long = Lags {
            measured: cost.states(),
            inputs: cost.inputs(),
            count: self.auto.as_ref().map_or(1, Auto::lags),
        }
        .states();
        check_matrix(
            "K0",
            &self.fallback,
            cost.inputs(),
            if self.fallback.ncols() == long { long } else { cost.states() },
        )?;
        self.auto.as_ref().map_or(Ok(()), |auto| auto.check_against(cost.states(), cost.inputs()))
    }

    pub(crate) fn tick(&self, time: u64) -> Tick {
        if time < FIRST_FIT {
            return Tick { time, scale: self.schedule.tau(), squared_state_limit: f64::INFINITY };
        }
        let log_t = (time as f64).ln();
        Tick {
            time,
            scale: self.schedule.variance_at_log(log_t).sqrt(),
            squared_state_limit: (self.state_limit * log_t).powi(2),
        }
    }
}
