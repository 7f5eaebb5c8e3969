//! Where the gain of a step came from.

use serde::{Deserialize, Serialize};

/// Where the gain of a step came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GainSource {
    /// K₀, because there is no estimate yet.
    #[default]
    Start,
    /// The Riccati equation of the estimate.
    Learned,
    /// K₀, because the estimate has no stabilizing solution.
    NotStabilizable,
    /// K₀, because ‖x‖ > Cₓ log t.
    StateTooLarge,
    /// K₀, because the learned gain is longer than C_K.
    GainTooLarge,
    /// K₀, because the learned gain's expected leverage is above `auto`'s risk.
    Uncertain,
    /// K₀, or nearly so, because `auto`'s guard is holding back a law that did harm.
    Retreated,
}

impl GainSource {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Learned => "learned",
            Self::NotStabilizable => "not-stabilizable",
            Self::StateTooLarge => "state-too-large",
            Self::GainTooLarge => "gain-too-large",
            Self::Uncertain => "uncertain",
            Self::Retreated => "retreated",
        }
    }
}
