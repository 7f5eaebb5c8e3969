//! `deepo`: data-enabled policy optimization. Each step moves the gain once down the gradient of the cost
//! that the data imply.
//!
//! Zhao, Dörfler, Chiuso and You, arXiv:2401.14871. They write [I; K] = ΦY for the sample covariance Φ = V / t,
//! and take a gradient step in Y, projected so that the rows of I stay. In terms of the gain that is
//! K ← K - η M ∇J(K), with M = Φᵤ Π Φᵤ', where Π projects off the state's rows of Φ.

use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::{Powers, Problem, Small};

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Deepo,
    constants: &[SLIGHT_RIDGE, constant("step", 0.01), constant("noise", 1.0), constant("decay", 0.25)],
    build: |setup| {
        let [step, noise, decay] = ["step", "noise", "decay"].map(|name| setup.get(name));
        Ok(Box::new(Descending { learner: Learner::new(&setup)?, step, noise, decay }))
    },
};

/// The share of each Lyapunov series that a gradient may leave out.
const TRUNCATION: f64 = 1e-6;

/// Its noise has the deviation `noise` / t^`decay`. The source keeps it constant, which makes the regret linear.
struct Descending {
    learner: Learner,
    step: f64,
    noise: f64,
    decay: f64,
}

impl Policy for Descending {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        let time = learner.data.transitions().max(1) as f64;
        let (is_first, problem) = (learner.is_primed(), Problem::joint(&learner.refit(), &learner.weight));
        let covariance = Small::of(&learner.data.gram()) * time.recip();
        // The first gain is the fit's own, as in the source. So is the gain after a step that is too long,
        // where the source leaves the cost undefined.
        match descend(&problem, &covariance, &learner.gain, self.step).filter(|_| !is_first) {
            Some(gain) => learner.gain = gain,
            None => learner.adopt_from(&problem),
        }
        Ok(learner.act(self.noise / time.powf(self.decay), normals))
    }

    learning!(learner);
}

/// One step from a gain, with ∇J = 2 (SK + B'PA + N') Σ. Nothing unless both gains stabilize the fit.
fn descend(problem: &Problem, covariance: &Small, gain: &Small, step: f64) -> Option<Small> {
    let (d, n) = (gain.rows(), gain.columns());
    let powers = Powers::until(problem.closed_loop(gain), TRUNCATION)?;
    let cost_to_go = powers.cost_to_go(problem.stage_weight(gain));
    let pull = &problem.curvature(&cost_to_go) * &(gain.clone() - &problem.gain(&cost_to_go)?);
    let gradient = &pull * &powers.covariance(Small::identity(n)) * 2.0;

    let squared = covariance * covariance;
    let mixed = squared.block(0, n, n, d);
    let metric =
        squared.block(n, n, d, d) - &mixed.transpose_times(&squared.block(0, 0, n, n).solve(&mixed)?);
    let next = &metric * &gradient * -step + gain;
    Powers::until(problem.closed_loop(&next), TRUNCATION).map(|_| next)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The source's own form: a step in Y along the numerical gradient, projected off the row Φₓ.
    #[test]
    fn the_step_in_the_gain_is_the_projected_step_in_the_covariance_coordinates() {
        let ([a, b, r], covariance) = ([0.9, 0.5, 0.3], Small::from_rows(2, 2, &[2.0, -0.7, -0.7, 1.5]));
        let cost = |y: [f64; 2]| {
            let z = covariance.apply(&y);
            (1.0 + r * z[1] * z[1]) / (1.0 - (a * z[0] + b * z[1]).powi(2))
        };
        let y = covariance.solve(&Small::column(&[1.0, -0.4])).unwrap();
        let along = [0.7, 2.0].map(|entry| entry / 0.7f64.hypot(2.0));
        let moved = |by: f64| [y[(0, 0)] + by * along[0], y[(1, 0)] + by * along[1]];
        let slope = (cost(moved(1e-6)) - cost(moved(-1e-6))) / 2e-6;
        let expected = covariance.apply(&moved(-0.01 * slope))[1];

        let problem =
            Problem::joint(&Small::from_rows(1, 2, &[a, b]), &Small::from_rows(2, 2, &[1.0, 0.0, 0.0, r]));
        let found = descend(&problem, &covariance, &Small::column(&[-0.4]), 0.01).unwrap();
        approx::assert_relative_eq!(found[(0, 0)], expected, max_relative = 1e-6);
    }
}
