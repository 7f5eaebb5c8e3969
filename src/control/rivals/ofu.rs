//! `ofu`: optimism in the face of uncertainty. It acts as if the cheapest admissible plant in the confidence set
//! were the true one.
//!
//! Abbasi-Yadkori and Szepesvári, COLT 2011, with the projected gradient descent of Dean, Mania,
//! Matni, Recht and Tu, arXiv:1805.09388.

use super::ellipsoid::{Ellipsoid, RADIUS, Radius};
use super::learner::{BOUND, Learner, learning};
use super::slope::Slope;
use super::{Constant, Kind, SLIGHT_RIDGE, Setup, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::Small;

pub(super) const CONSTANTS: [Constant; 9] = [
    SLIGHT_RIDGE,
    constant("level", 0.95),
    constant("oracle", 0.0),
    constant("shortest", 10.0),
    constant("step", 0.01),
    constant("rounds", 100.0),
    constant("tolerance", 1e-6),
    RADIUS,
    BOUND,
];

pub(super) const KIND: Kind =
    Kind { algorithm: Algorithm::Ofu, constants: &CONSTANTS, build: |setup| Ok(Box::new(Ofu::new(&setup)?)) };

pub(super) struct Ofu {
    pub(super) learner: Learner,
    radius: Radius,
    bound: f64,
    shortest: f64,
    descent: Descent,
}

struct Descent {
    step: f64,
    rounds: usize,
    tolerance: f64,
}

impl Ofu {
    pub(super) fn new(setup: &Setup<'_>) -> Result<Self> {
        let descent = Descent {
            step: setup.get("step"),
            rounds: setup.get("rounds") as usize,
            tolerance: setup.get("tolerance"),
        };
        Ok(Self {
            learner: Learner::new(setup)?,
            radius: Radius::new(setup),
            bound: setup.get("bound"),
            shortest: setup.get("shortest"),
            descent,
        })
    }

    /// A step with input noise of this deviation.
    pub(super) fn step(&mut self, state: &[f64], deviation: f64, normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.is_primed() || (learner.has_doubled() && learner.age() >= self.shortest) {
            let optimistic = self.descent.minimize(&self.radius.ellipsoid(learner), &learner.weight);
            learner.adopt_if_admissible(&optimistic, self.bound);
        }
        Ok(learner.act(deviation, normals))
    }
}

impl Policy for Ofu {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        self.step(state, 0.0, normals)
    }

    learning!(learner);
}

impl Descent {
    /// The last point that had a stabilizing solution.
    fn minimize(&self, set: &Ellipsoid, weight: &Small) -> Small {
        let mut point = set.center.clone();
        let Some(mut slope) = Slope::at(&point, weight) else { return point };
        for _ in 0..self.rounds {
            let next = set.project(slope.gradient * -self.step + &point);
            let Some(there) = Slope::at(&next, weight) else { break };
            let has_settled = (there.cost - slope.cost).abs() <= self.tolerance * slope.cost;
            (point, slope) = (next, there);
            if has_settled {
                break;
            }
        }
        point
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn descent_follows_the_true_gradient_to_a_cheaper_plant_on_the_boundary() {
        let (center, weight) = (
            Small::from_rows(2, 3, &[0.9, 0.4, 0.1, -0.2, 1.1, 0.7]),
            Small::identity(3).with_block(2, 2, &Small::column(&[0.3])),
        );
        let Slope { cost, gradient } = Slope::at(&center, &weight).unwrap();
        let direction = Small::from_rows(2, 3, &[0.3, -1.0, 0.5, 0.8, 0.2, -0.6]);
        let moved = Slope::at(&(direction.clone() * 1e-7 + &center), &weight).unwrap().cost;
        approx::assert_relative_eq!((moved - cost) / 1e-7, gradient.dot(&direction), max_relative = 1e-5);

        let gram = Small::from_rows(3, 3, &[90.0, 10.0, -20.0, 10.0, 400.0, 5.0, -20.0, 5.0, 30.0]);
        let set = Ellipsoid { center: center.clone(), axes: gram.symmetric_eigen(), bound: 0.5 };
        let best = Descent { step: 0.01, rounds: 2000, tolerance: 0.0 }.minimize(&set, &weight);
        let (there, normal) = (Slope::at(&best, &weight).unwrap(), &(best.clone() - &center) * &gram);
        approx::assert_relative_eq!(normal.dot(&(best - &center)), 0.5, max_relative = 1e-8);
        let cosine =
            there.gradient.dot(&normal) / (there.gradient.squared_norm() * normal.squared_norm()).sqrt();
        assert!(there.cost < cost && cosine < -0.9999, "{cosine}");
    }
}
