//! `nominal`: certainty equivalence in epochs of growing length, with fading input noise.
//!
//! Dean, Mania, Matni, Recht and Tu, arXiv:1805.09388.

use super::learner::{Learner, learning};
use super::{Constant, Kind, SLIGHT_RIDGE, Setup, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;

pub(super) const CONSTANTS: [Constant; 3] = [SLIGHT_RIDGE, constant("epoch", 10.0), constant("noise", 0.1)];

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Nominal,
    constants: &CONSTANTS,
    build: |setup| {
        Epochs::boxed(&setup, |learner| {
            let estimate = learner.refit();
            learner.adopt(&estimate);
        })
    },
};

/// Epoch i lasts `length` · i steps, with noise of deviation `noise` · i^(-1/3). `design` starts each.
pub(super) struct Epochs<F> {
    learner: Learner,
    length: f64,
    noise: f64,
    epoch: f64,
    design: F,
}

impl<F: Fn(&mut Learner) + 'static> Epochs<F> {
    pub(super) fn boxed(setup: &Setup<'_>, design: F) -> Result<Box<dyn Policy>> {
        let (length, noise) = (setup.get("epoch"), setup.get("noise"));
        Ok(Box::new(Self { learner: Learner::new(setup)?, length, noise, epoch: 1.0, design }))
    }
}

impl<F: Fn(&mut Learner)> Policy for Epochs<F> {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        self.learner.observe(state, normals)?;
        let has_ended = self.learner.age() >= (self.length * self.epoch).max(1.0);
        if has_ended || self.learner.is_primed() {
            (self.design)(&mut self.learner);
            self.epoch += f64::from(has_ended);
        }
        Ok(self.learner.act(self.noise / self.epoch.cbrt(), normals))
    }

    learning!(learner);
}
