//! `stabl`: `ofu`, with strong input noise at first so that a stabilizing gain is found soon.
//!
//! Lale, Azizzadenesheli, Hassibi and Anandkumar, arXiv:2007.12291.

use super::learner::learning;
use super::ofu::{CONSTANTS, Ofu};
use super::{Kind, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Stabl,
    constants: &{
        let [lambda, level, oracle, shortest, step, rounds, tolerance, radius, bound] = CONSTANTS;
        [
            lambda,
            level,
            oracle,
            shortest,
            step,
            rounds,
            tolerance,
            constant("noise", 2.0),
            constant("steps", 35.0),
            radius,
            bound,
        ]
    },
    build: |setup| {
        Ok(Box::new(Stabl { ofu: Ofu::new(&setup)?, noise: setup.get("noise"), steps: setup.get("steps") }))
    },
};

struct Stabl {
    ofu: Ofu,
    noise: f64,
    steps: f64,
}

impl Policy for Stabl {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        // The steps of a warm-up count towards its own.
        let (data, has_acted) = (self.ofu.learner.data.transitions(), self.ofu.learner.steps > 0);
        let deviation = if ((data + u64::from(has_acted)) as f64) < self.steps { self.noise } else { 0.0 };
        self.ofu.step(state, deviation, normals)
    }

    learning!(ofu.learner);
}
