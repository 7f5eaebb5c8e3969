//! The sensor and the actuator of one run. They stand between the plant's state and the policy.

use super::noise::Stream;
use super::{Equipment, Scenario};
use crate::control::Policy;
use crate::error::{Error, Result};
use crate::numerics::linalg::Small;

pub(super) struct Rig<'a> {
    equipment: &'a Equipment,
    sensor: Option<Small>,
    noise: Stream<'a>,
    normals: Vec<f64>,
    reading: Vec<f64>,
    /// The input that the policy last asked for.
    pub(super) commanded: Vec<f64>,
}

impl<'a> Rig<'a> {
    pub(super) fn new(scenario: &'a Scenario, run: usize) -> Self {
        Self {
            equipment: scenario.equipment(),
            sensor: scenario.environment.sensor.as_ref().map(|sensor| Small::of(&sensor.matrix)),
            noise: Stream::of_sensor(scenario.seed(), run),
            normals: vec![0.0; scenario.measurements()],
            reading: Vec::new(),
            commanded: vec![0.0; scenario.system().inputs()],
        }
    }

    /// Shows the policy what the sensor says of this state, and returns the input that the plant gets.
    pub(super) fn act(
        &mut self,
        policy: &mut dyn Policy,
        time: u64,
        state: &[f64],
        normals: &[f64],
    ) -> Result<Vec<f64>> {
        let Equipment { hold, miss_every, error_code, actuator_step, cut_off, .. } = self.equipment;
        if time.is_multiple_of(hold.unwrap_or(1)) {
            self.read(state);
        }
        let answer = match error_code.filter(|code| code.time == time) {
            _ if miss_every.is_some_and(|every| (time + 1).is_multiple_of(every)) => {
                policy.input_without_sample(normals)?
            }
            Some(code) => Some(policy.input(&[&[code.value], &self.reading[1..]].concat(), normals)?),
            None => Some(policy.input(&self.reading, normals)?),
        };
        let mut input = answer.unwrap_or_else(|| self.commanded.clone());
        if input.len() != self.commanded.len() {
            return Err(Error::Length {
                name: "the policy's input",
                found: input.len(),
                expected: self.commanded.len(),
            });
        }
        self.commanded.copy_from_slice(&input);
        for (input, &step) in
            input.iter_mut().zip(actuator_step.iter().flatten()).filter(|(_, step)| **step > 0.0)
        {
            *input = (*input / step).round() * step;
        }
        if cut_off.is_some_and(|[from, until]| (from..until).contains(&time)) {
            input.fill(0.0);
        }
        if input != self.commanded && input.iter().all(|input| input.is_finite()) {
            policy.note_applied(&input)?;
        }
        Ok(input)
    }

    fn read(&mut self, state: &[f64]) {
        self.reading = self.sensor.as_ref().map_or_else(|| state.to_vec(), |sensor| sensor.apply(state));
        if let Some(deviations) = &self.equipment.sensor_noise {
            self.noise.fill(self.normals.iter_mut());
            (0..deviations.len()).for_each(|i| self.reading[i] += deviations[i] * self.normals[i]);
        }
    }
}
