//! `ts`: Thompson sampling in epochs, with Θ uniform among the admissible plants of the confidence set.
//!
//! Abeille and Lazaric's algorithm, as Dean, Mania, Matni, Recht and Tu run it in arXiv:1805.09388.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::ellipsoid::{RADIUS, Radius};
use super::learner::{BOUND, Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::Small;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Ts,
    constants: &[
        SLIGHT_RIDGE,
        constant("level", 0.95),
        constant("oracle", 0.0),
        constant("shortest", 10.0),
        constant("longest", 500.0),
        RADIUS,
        BOUND,
    ],
    build: |setup| {
        let (shortest, longest) = (setup.get("shortest"), setup.get("longest"));
        Ok(Box::new(Sampler {
            learner: Learner::new(&setup)?,
            radius: Radius::new(&setup),
            bound: setup.get("bound"),
            shortest,
            longest,
            rng: setup.rng,
        }))
    },
};

/// If this many draws in a row are not admissible, the set holds few that are, and the gain stays.
const MOST_DRAWS: usize = 100;

struct Sampler {
    learner: Learner,
    radius: Radius,
    bound: f64,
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
            let (set, root) = (self.radius.ellipsoid(learner), learner.inverse_root());
            for _ in 0..MOST_DRAWS {
                // A uniform point of the unit ball, stretched onto the set.
                let direction = Small::from_fn(set.center.rows(), set.center.columns(), |_, _| {
                    rng.sample(StandardNormal)
                });
                let length = rng.random::<f64>().powf(1.0 / direction.entries().len() as f64)
                    * (set.bound / direction.squared_norm()).sqrt();
                if learner.adopt_if_admissible(&(&direction * &root * length + &set.center), self.bound) {
                    break;
                }
            }
        }
        Ok(learner.act(0.0, normals))
    }

    learning!(learner);
}
