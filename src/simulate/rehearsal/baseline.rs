//! K₀ for ever, around the set point and within the limits. It is what the loop would do without learning.

use super::Task;
use crate::control::Policy;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::linalg::dense::{add_scaled, apply};
use crate::simulate::Scenario;

pub(super) struct Baseline {
    gain: Matrix,
    setpoint: Vec<f64>,
    resting_input: Vec<f64>,
    limits: [Vec<f64>; 2],
    /// The deviations of the earlier samples from the newest, if K₀ acts on any.
    earlier: Vec<f64>,
}

impl Baseline {
    pub(super) fn new(scenario: &Scenario, task: &Task) -> Result<Self> {
        let settings = scenario.own_settings()?;
        let (gain, resting_input) =
            (settings.fallback_gain().clone(), settings.auto().and_then(|auto| auto.resting_input()));
        Ok(Self {
            earlier: vec![0.0; gain.ncols() - task.states],
            gain,
            setpoint: task.setpoint.clone().unwrap_or_else(|| vec![0.0; task.states]),
            resting_input: resting_input.map_or_else(|| vec![0.0; task.inputs], <[f64]>::to_vec),
            limits: task.limits.clone(),
        })
    }
}

impl Policy for Baseline {
    fn input(&mut self, state: &[f64], _: &[f64]) -> Result<Vec<f64>> {
        let error = add_scaled(state, -1.0, &self.setpoint);
        let mut input =
            add_scaled(&self.resting_input, 1.0, &apply(&self.gain, &[&error[..], &self.earlier].concat()));
        input
            .iter_mut()
            .enumerate()
            .for_each(|(i, input)| *input = input.max(self.limits[0][i]).min(self.limits[1][i]));
        let length = self.earlier.len();
        self.earlier.splice(..0, error.into_iter().chain(add_scaled(&input, -1.0, &self.resting_input)));
        self.earlier.truncate(length);
        Ok(input)
    }
}
