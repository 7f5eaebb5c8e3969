//! `cec-pe`: certainty equivalence at doubling times, with input noise for persistent excitation.
//!
//! Simchowitz and Foster, arXiv:2001.09576, whose noise has a variance that falls as 1/√t. With `decay` = 0.5 it is
//! the baseline of Bartos, Lee, Treven, Krause, Dörfler and Zeilinger, arXiv:2603.28938.

use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::CecPe,
    constants: &[SLIGHT_RIDGE, constant("prior", 0.0), constant("noise", 0.1), constant("decay", 0.25)],
    build: |setup| {
        Ok(Box::new(Excited {
            learner: Learner::new(&setup)?,
            noise: setup.get("noise"),
            decay: setup.get("decay"),
            deviation: setup.get("noise"),
        }))
    },
};

/// It refits after the steps t = 1, 2, 4, ..., and its noise then becomes `noise` / (t + 1)^`decay`.
struct Excited {
    learner: Learner,
    noise: f64,
    decay: f64,
    deviation: f64,
}

impl Policy for Excited {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.steps.saturating_sub(1).is_power_of_two() || learner.is_primed() {
            let estimate = learner.refit();
            learner.adopt(&estimate);
            self.deviation = self.noise / (learner.steps.max(1) as f64).powf(self.decay);
        }
        Ok(learner.act(self.deviation, normals))
    }

    learning!(learner);
}
