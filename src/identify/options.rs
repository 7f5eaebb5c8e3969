//! What to fit.

use crate::error::{Result, check_probability};
use crate::inference::Noise;

/// The model to fit, and how to check it. The default is x⁺ = Ax + Bu, with 95% regions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub(super) intercept: bool,
    pub(super) noise: Noise,
    /// Nothing if the data are to choose them.
    pub(super) lags: Option<usize>,
    pub(super) hold_out: Option<f64>,
    pub(super) level: f64,
    pub(super) keeps_experience: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            intercept: false,
            noise: Noise::Estimated,
            lags: Some(1),
            hold_out: None,
            level: 0.95,
            keeps_experience: false,
        }
    }
}

impl Options {
    /// Sets whether the model has a constant, for data around an operating point.
    pub fn with_intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Says what is known of the noise.
    pub fn with_noise(self, noise: Noise) -> Result<Self> {
        noise.check().map(|()| Self { noise, ..self })
    }

    /// Sets the number of past samples in the model.
    pub fn with_lags(self, lags: usize) -> Self {
        Self { lags: Some(lags), ..self }
    }

    /// Lets the data choose the lags, and a dead time of up to 100 samples for each input.
    pub fn with_chosen_lags(self) -> Self {
        Self { lags: None, ..self }
    }

    /// Leaves this last share of the samples out of the fit, and scores it on them.
    pub fn with_hold_out(self, share: f64) -> Result<Self> {
        check_probability("the share to hold out", share).map(|()| Self { hold_out: Some(share), ..self })
    }

    /// Sets the level of the regions and intervals.
    pub fn with_level(self, level: f64) -> Result<Self> {
        check_probability("the level", level).map(|()| Self { level, ..self })
    }

    /// Keeps the samples that a controller would start from, for [`Identification::scenario`](super::Identification::scenario).
    pub fn keeping_experience(self) -> Self {
        Self { keeps_experience: true, ..self }
    }
}
