//! What a controller tells its user.

use super::GainSource;

/// Something that the controller's user should know.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Trouble {
    #[error("K0 overrides {:.0}% of the steps, because {}", 100.0 * .share, remedy(*.cause))]
    Overridden { share: f64, cause: GainSource },
    #[error("the cost is worse than K0's was: {cost:.3e} a step against {fallback_cost:.3e}")]
    CostlierThanFallback { cost: f64, fallback_cost: f64 },
    #[error("correlated residuals: those of x{} have autocorrelation {correlation:.2}, so the regions and alarms cannot be trusted; try more lags", .state + 1)]
    CorrelatedResiduals { state: usize, correlation: f64 },
    #[error("u{} is stuck at its limit of {limit}", .input + 1)]
    StuckAtLimit { input: usize, limit: f64 },
    #[error(
        "the set point cannot be reached; the controller holds the nearest state that can be, {nearest:.4?}"
    )]
    Unreachable { nearest: Vec<f64> },
    #[error("the plant changed at about step {onset}, found at step {time}; {}", if *.relearnt { "learning it again from K0" } else { "on_change = \"relearn\" would drop the old data" })]
    Changed { onset: u64, time: u64, relearnt: bool },
    #[error(
        "several states in a row were far from all earlier ones, so they are believed and taken as the start of a new run"
    )]
    NewStart,
    #[error(
        "by step {time} the loop did worse than it had under K0, most likely because of the learnt law or its exploration; the guard holds the input near K0's, and loosens from about step {until}"
    )]
    Retreated { time: u64, until: u64, to_fallback: bool },
    #[error("the sensor of x{} seems frozen: it keeps reading {reading:?}. Nothing is learnt from it until it moves", .state + 1)]
    FrozenSensor { state: usize, reading: f64 },
    #[error(
        "the state grows under K0, so K0 may not stabilize the plant. Check its sign: the convention is u = K0 x, and a gain from MATLAB's or python-control's dlqr must be negated"
    )]
    GrowingUnderFallback,
    #[error("{:.0}% of the recent samples were missed, so the controller learns little and acts on its predictions", 100.0 * .share)]
    MissedSamples { share: f64 },
}

fn remedy(cause: GainSource) -> &'static str {
    match cause {
        GainSource::StateTooLarge => "|x| is above c_x log t; raise c_x",
        GainSource::GainTooLarge => "the learned gain is longer than c_k; raise c_k",
        GainSource::NotStabilizable => "no gain stabilizes the fit; check that the inputs reach the plant",
        GainSource::Start => "the data do not determine a fit; check that every input and the state move",
        GainSource::Retreated => "the learned laws did harm; check the lags, the sensor and the actuator",
        _ => "the learned gain is not yet safe enough; raise risk, or start from a log",
    }
}

impl Trouble {
    /// Whether it happened at one step. Any other trouble is a condition that lasts.
    pub(super) fn is_event(&self) -> bool {
        matches!(self, Self::Changed { .. } | Self::Retreated { .. })
    }

    /// Whether both are of one kind, and about the same sensor, input or change.
    pub(super) fn has_the_cause_of(&self, other: &Self) -> bool {
        let subject = |trouble: &Self| match *trouble {
            Self::FrozenSensor { state: index, .. } | Self::StuckAtLimit { input: index, .. } => index as u64,
            Self::Changed { time, .. } => time,
            _ => 0,
        };
        self.name() == other.name() && subject(self) == subject(other)
    }

    /// The name of its kind in reports.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Overridden { .. } => "k0-overrides",
            Self::CostlierThanFallback { .. } => "cost-worse-than-k0",
            Self::CorrelatedResiduals { .. } => "correlated-residuals",
            Self::StuckAtLimit { .. } => "input-at-limit",
            Self::Unreachable { .. } => "setpoint-unreachable",
            Self::Changed { .. } => "plant-changed",
            Self::NewStart => "new-start",
            Self::Retreated { .. } => "retreated",
            Self::FrozenSensor { .. } => "sensor-frozen",
            Self::GrowingUnderFallback => "state-grows-under-k0",
            Self::MissedSamples { .. } => "samples-missed",
        }
    }
}
