//! The flaws of a real sensor and a real actuator.

use crate::error::{Error, Result, check_range, check_vector};

/// What stands between the plant and the controller. By default it is flawless.
///
/// The controller is not told of any of it in advance. It is told when a sample is missed, and what the
/// actuator really did.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Equipment {
    pub(crate) sensor_noise: Option<Vec<f64>>,
    pub(crate) hold: Option<u64>,
    pub(crate) miss_every: Option<u64>,
    pub(crate) error_code: Option<ErrorCode>,
    pub(crate) actuator_step: Option<Vec<f64>>,
    pub(crate) cut_off: Option<[u64; 2]>,
}

/// One false reading of the first measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ErrorCode {
    pub(crate) time: u64,
    pub(crate) value: f64,
}

impl Equipment {
    /// Adds independent normal noise of these deviations to the measurements. The cost does not include it.
    pub fn with_sensor_noise(self, deviations: &[f64]) -> Result<Self> {
        Ok(Self { sensor_noise: Some(sizes("sensor_noise", deviations)?), ..self })
    }

    /// The deviations of the sensor's noise, if it has any.
    pub fn sensor_noise(&self) -> Option<&[f64]> {
        self.sensor_noise.as_deref()
    }

    /// Makes the sensor renew its reading only once in this many steps.
    pub fn with_hold(self, steps: u64) -> Result<Self> {
        check_range("hold", steps as f64, steps >= 1, "at least 1")?;
        Ok(Self { hold: Some(steps), ..self })
    }

    /// Loses the last of every so many samples.
    pub fn with_missed_samples(self, every: u64) -> Result<Self> {
        check_range("miss_every", every as f64, every >= 2, "at least 2")?;
        Ok(Self { miss_every: Some(every), ..self })
    }

    /// Replaces the first measurement with this value at one step.
    pub fn with_error_code(self, time: u64, value: f64) -> Result<Self> {
        check_vector("error_code", &[value], 1)?;
        Ok(Self { error_code: Some(ErrorCode { time, value }), ..self })
    }

    /// Rounds each input to a multiple of its step. A step of zero leaves that input as it is.
    pub fn with_actuator_step(self, steps: &[f64]) -> Result<Self> {
        Ok(Self { actuator_step: Some(sizes("actuator_step", steps)?), ..self })
    }

    /// Makes every input zero from the first of these steps until just before the second.
    pub fn with_cut_off(self, from: u64, until: u64) -> Result<Self> {
        check_range("cut_off_until", until as f64, until > from, "above cut_off_at")?;
        Ok(Self { cut_off: Some([from, until]), ..self })
    }

    pub(crate) fn is_flawless(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn check_against(&self, measurements: usize, inputs: usize) -> Result<()> {
        let lists = [
            ("sensor_noise", &self.sensor_noise, measurements),
            ("actuator_step", &self.actuator_step, inputs),
        ];
        lists.into_iter().try_for_each(|(name, list, expected)| match list.as_ref().map(Vec::len) {
            Some(found) if found != expected => Err(Error::Length { name, found, expected }),
            _ => Ok(()),
        })
    }
}

fn sizes(name: &'static str, values: &[f64]) -> Result<Vec<f64>> {
    check_vector(name, values, values.len())?;
    values.iter().try_for_each(|&value| check_range(name, value, value >= 0.0, "zero or positive"))?;
    Ok(values.to_vec())
}
