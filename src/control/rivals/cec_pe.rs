//! `cec-pe`: certainty equivalence at doubling times, with input noise for persistent excitation.
//!
//! The baseline of Bartos, Lee, Treven, Krause, Dörfler and Zeilinger, arXiv:2603.28938.

use super::learner::{Learner, learning};
use super::{Kind, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::CecPe,
    constants: &[constant("lambda", 5.0), constant("prior", 0.0), constant("noise", 0.1)],
    build: |setup| {
        Ok(Box::new(Excited {
            learner: Learner::new(&setup)?,
            noise: setup.get("noise"),
            deviation: setup.get("noise"),
        }))
    },
};

/// It refits after the steps t = 1, 2, 4, ..., and its noise then becomes `noise` / √(t + 1).
struct Excited {
    learner: Learner,
    noise: f64,
    deviation: f64,
}

impl Policy for Excited {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.steps.saturating_sub(1).is_power_of_two() || learner.is_primed() {
            let estimate = learner.refit();
            learner.adopt(&estimate);
            self.deviation = self.noise / (learner.steps.max(1) as f64).sqrt();
        }
        Ok(learner.act(self.deviation, normals))
    }

    learning!(learner);
}
