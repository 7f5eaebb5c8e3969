//! `nominal`: certainty equivalence in epochs of growing length, with fading input noise.
//!
//! Dean, Mania, Matni, Recht and Tu, arXiv:1805.09388.

use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Nominal,
    constants: &[SLIGHT_RIDGE, constant("epoch", 10.0), constant("noise", 0.1)],
    build: |setup| {
        Ok(Box::new(Nominal {
            learner: Learner::new(&setup)?,
            length: setup.get("epoch"),
            noise: setup.get("noise"),
            epoch: 1.0,
        }))
    },
};

/// Epoch i lasts `length` · i steps, with noise of deviation `noise` · i^(-1/3).
struct Nominal {
    learner: Learner,
    length: f64,
    noise: f64,
    epoch: f64,
}

impl Policy for Nominal {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        self.learner.observe(state, normals)?;
        let has_ended = self.learner.age() >= (self.length * self.epoch).max(1.0);
        if has_ended || self.learner.is_primed() {
            let estimate = self.learner.refit();
            self.learner.adopt(&estimate);
            self.epoch += f64::from(has_ended);
        }
        Ok(self.learner.act(self.noise / self.epoch.cbrt(), normals))
    }

    learning!(learner);
}
