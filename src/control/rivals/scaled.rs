//! Runs a rival on states and inputs that are divided by the noise's deviation. The dynamics and the gains are the same
//! in those units, and constants that were published for unit noise then suit any plant.

use crate::control::Policy;
use crate::error::Result;
use crate::numerics::linalg::Matrix;

struct Scaled {
    unit: f64,
    policy: Box<dyn Policy>,
}

pub(super) fn in_units_of(unit: f64, policy: Box<dyn Policy>) -> Box<dyn Policy> {
    if unit == 1.0 || unit == 0.0 { policy } else { Box::new(Scaled { unit, policy }) }
}

impl Scaled {
    fn divided(&self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|value| value / self.unit).collect()
    }
}

impl Policy for Scaled {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let input = self.policy.input(&self.divided(state), normals)?;
        Ok(input.into_iter().map(|value| value * self.unit).collect())
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.policy.learn(&self.divided(state), &self.divided(input), &self.divided(next_state))
    }

    fn gain(&self) -> Option<Matrix> {
        self.policy.gain()
    }

    fn learned_gain(&self) -> Option<Matrix> {
        self.policy.learned_gain()
    }

    fn fell_back(&self) -> bool {
        self.policy.fell_back()
    }
}
