//! `greedy`: the gain of Θ̂ on doubling, with no exploration.

use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE};
use crate::control::{Algorithm, Policy};
use crate::error::Result;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Greedy,
    constants: &[SLIGHT_RIDGE],
    build: |setup| Ok(Box::new(Greedy { learner: Learner::new(&setup)? })),
};

struct Greedy {
    learner: Learner,
}

impl Policy for Greedy {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        self.learner.observe(state, normals)?;
        if self.learner.has_doubled() {
            let estimate = self.learner.refit();
            self.learner.adopt(&estimate);
        }
        Ok(self.learner.act(0.0, normals))
    }

    learning!(learner);
}
