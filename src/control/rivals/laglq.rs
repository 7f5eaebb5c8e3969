//! `laglq`: optimism by Lagrangian relaxation.
//!
//! A second input v stands for the model's error: x⁺ = Âx + B̂u + v. The cost is minimized over both,
//! while the stationary mean g of p‖v‖² - β² z'V⁻¹z stays at most zero.
//!
//! Abeille and Lazaric, arXiv:2007.06482, where p = 1 and β is the radius of the confidence set.

use super::ellipsoid::Radius;
use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::{Powers, Problem, Small};

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Laglq,
    constants: &[
        SLIGHT_RIDGE,
        constant("prior", 0.0),
        // Infinity stands for the radius of the confidence set.
        constant("beta", f64::INFINITY),
        constant("penalty", 1.0),
        constant("width", 1e-2),
        constant("level", 0.95),
        // At the full radius the optimism costs a thousand times as much on some plants.
        constant("radius", 0.05),
    ],
    build: |setup| {
        let (beta, penalty, width) = (setup.get("beta"), setup.get("penalty"), setup.get("width"));
        Ok(Box::new(Lagrangian {
            learner: Learner::new(&setup)?,
            radius: Radius::new(&setup),
            beta,
            penalty,
            width,
            has_prior: setup.prior.is_some(),
        }))
    },
};

const LARGEST_MULTIPLIER: f64 = 1e6;
const MAX_HALVINGS: usize = 50;

struct Lagrangian {
    learner: Learner,
    radius: Radius,
    beta: f64,
    penalty: f64,
    width: f64,
    has_prior: bool,
}

impl Policy for Lagrangian {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.has_doubled() || (self.has_prior && learner.steps == 0) {
            let (set, root) = (self.radius.ellipsoid(learner), learner.inverse_root());
            let slack = root.transpose_times(&root)
                * if self.beta.is_finite() { self.beta.powi(2) } else { set.bound };
            if let Some(gain) = extended_gain(&set.center, &learner.weight, &slack, self.penalty, self.width)
            {
                learner.gain = gain.block(0, 0, learner.gain.rows(), learner.gain.columns());
            }
        }
        Ok(learner.act(0.0, normals))
    }

    learning!(learner);
}

/// The gain for (u, v) at the least multiplier μ whose solution is a stable minimum with g ≤ 0.
fn extended_gain(estimate: &Small, weight: &Small, slack: &Small, penalty: f64, width: f64) -> Option<Small> {
    let (n, size) = (estimate.rows(), estimate.columns());
    let dynamics =
        Small::zeros(n, size + n).with_block(0, 0, estimate).with_block(0, size, &Small::identity(n));
    let over_all = |matrix: &Small| Small::zeros(size + n, size + n).with_block(0, 0, matrix);
    let bracket = (over_all(slack) * -1.0).with_block(size, size, &(Small::identity(n) * penalty));
    let (weight, constraint) = (over_all(weight), Problem::joint(&dynamics, &bracket));
    let solve = |multiplier: f64| {
        let problem = Problem::joint(&dynamics, &(bracket.clone() * multiplier + &weight));
        let solution = problem.approximate()?;
        // With an indefinite curvature the solution is a saddle.
        problem.curvature(&solution.cost_to_go).cholesky()?;
        let gain = solution.gain;
        let mean =
            Powers::new(constraint.closed_loop(&gain))?.cost_to_go(constraint.stage_weight(&gain)).trace();
        Some((gain, mean))
    };
    let (mut low, mut high, mut best) = (0.0, LARGEST_MULTIPLIER, None);
    for _ in 0..MAX_HALVINGS {
        let middle = 0.5 * (low + high);
        match solve(middle) {
            Some((_, mean)) if mean > 0.0 => low = middle,
            Some((gain, _)) => (high, best) = (middle, Some(gain)),
            None => high = middle,
        }
        if high - low <= width {
            break;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In one dimension the constraint is |kᵥ| ≤ √(s₁ + s₂k²), so a scan over k finds the optimum.
    #[test]
    fn it_finds_the_least_cost_that_the_constraint_allows() {
        let (a, b, r, [s1, s2]) = (1.2, 0.7, 0.5, [0.004, 0.02]);
        let cost =
            |k: f64| (1.0 + r * k * k) / (1.0 - ((a + b * k).abs() - (s1 + s2 * k * k).sqrt()).powi(2));
        let best = (80_000..170_000)
            .map(|i| f64::from(i) * -1e-5)
            .min_by(|&x, &y| cost(x).total_cmp(&cost(y)))
            .unwrap();
        let [weight, slack] = [[1.0, r], [s1, s2]].map(|[x, u]| Small::from_rows(2, 2, &[x, 0.0, 0.0, u]));
        let gain = extended_gain(&Small::from_rows(1, 2, &[a, b]), &weight, &slack, 1.0, 1e-7).unwrap();
        approx::assert_relative_eq!(
            gain.entries(),
            &[best, -(s1 + s2 * best * best).sqrt()][..],
            epsilon = 1e-4
        );
    }
}
