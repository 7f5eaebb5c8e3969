//! `ts`: Thompson sampling in epochs, with Θ uniform in the confidence set.
//!
//! Abeille and Lazaric's algorithm, as Dean, Mania, Matni, Recht and Tu run it in arXiv:1805.09388.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::ellipsoid::Radius;
use super::learner::{Learner, learning};
use super::{Kind, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::linalg::Small;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Ts,
    constants: &[
        constant("lambda", 1e-5),
        constant("level", 0.95),
        constant("oracle", 0.0),
        constant("shortest", 10.0),
        constant("longest", 500.0),
    ],
    build: |setup| {
        let (shortest, longest) = (setup.get("shortest"), setup.get("longest"));
        Ok(Box::new(Sampler {
            learner: Learner::new(&setup)?,
            radius: Radius::new(&setup),
            shortest,
            longest,
            rng: setup.rng,
        }))
    },
};

struct Sampler {
    learner: Learner,
    radius: Radius,
    shortest: f64,
    longest: f64,
    rng: ChaCha8Rng,
}

impl Policy for Sampler {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let (learner, rng) = (&mut self.learner, &mut self.rng);
        learner.observe(state, normals)?;
        if learner.is_primed()
            || (learner.has_doubled() && learner.age() > self.shortest)
            || learner.age() >= self.longest
        {
            // A uniform point of the unit ball, stretched onto the set.
            let set = self.radius.ellipsoid(learner);
            let direction =
                Small::from_fn(set.center.rows(), set.center.columns(), |_, _| rng.sample(StandardNormal));
            let length = rng.random::<f64>().powf(1.0 / direction.entries().len() as f64)
                * (set.bound / direction.squared_norm()).sqrt();
            learner.adopt(&(&direction * &learner.inverse_root() * length + &set.center));
        }
        Ok(learner.act(0.0, normals))
    }

    learning!(learner);
}
