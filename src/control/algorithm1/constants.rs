//! The constants of the paper's Algorithm 1.

use crate::error::{Result, check_range};
use crate::model::Schedule;

/// Steps before this one use K₀ and no safeguards.
pub(crate) const FIRST_FIT: u64 = 2;

/// No gain may be longer than this, whatever C_K is, so that an input cannot overflow.
pub(in crate::control) const LONGEST_GAIN: f64 = 1e30;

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

/// The exploration schedule, when the gain is refitted, and the two safeguards Cₓ and C_K.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constants {
    pub(in crate::control) schedule: Schedule,
    pub(in crate::control) update: Update,
    pub(in crate::control) state_limit: f64,
    pub(in crate::control) gain_limit: f64,
}

impl Default for Constants {
    /// The paper's own, for its unstable system.
    fn default() -> Self {
        Self { schedule: Schedule::default(), update: Update::Stepwise, state_limit: 1.0, gain_limit: 1000.0 }
    }
}

/// What the constants come to at one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tick {
    pub(crate) time: u64,
    /// The exploration noise's standard deviation.
    pub(crate) scale: f64,
    /// (Cₓ log t)².
    pub(crate) squared_state_limit: f64,
}

impl Constants {
    /// Their keys in scenario files and in a policy's specification.
    pub(crate) const KEYS: [&str; 5] = ["tau", "beta", "alpha", "c_x", "c_k"];

    /// Their values, in the order of [`Self::KEYS`].
    pub(in crate::control) fn values(&self) -> [f64; 5] {
        let schedule = self.schedule;
        [schedule.tau(), schedule.beta(), schedule.alpha(), self.state_limit, self.gain_limit]
    }

    pub(in crate::control) fn with_values(self, [tau, beta, alpha, c_x, c_k]: [f64; 5]) -> Result<Self> {
        let schedule = Schedule::new(tau, beta, alpha)?;
        check_range("c_x", c_x, c_x > 0.0, "positive (inf turns the safeguard off)")?;
        check_range("c_k", c_k, c_k > 0.0, "positive (inf turns the safeguard off)")?;
        Ok(Self { schedule, state_limit: c_x, gain_limit: c_k, ..self })
    }

    pub(in crate::control) fn finite_gain_limit(&self) -> f64 {
        self.gain_limit.min(LONGEST_GAIN)
    }

    pub(in crate::control) fn tick(&self, time: u64) -> Tick {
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
