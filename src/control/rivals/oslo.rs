//! `oslo`: optimism by a semidefinite program over the covariance Σ of (x, u).
//!
//! It minimizes tr HΣ subject to Σₓₓ ⪰ Θ̂ΣΘ̂' + σ²I - μ tr(V⁻¹Σ) I. The dual is a Riccati equation for the weight
//! H - μsV⁻¹, at the s that equals the trace of its solution, so no semidefinite solver is needed.
//!
//! Cohen, Koren and Mansour, arXiv:1902.06223, with the μ of Bartos et al., arXiv:2603.28938.

use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::{Powers, Problem, Small};

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Oslo,
    constants: &[SLIGHT_RIDGE, constant("prior", 0.0), constant("mu", 1e-3)],
    build: |setup| Ok(Box::new(Oslo { learner: Learner::new(&setup)?, optimism: setup.get("mu") })),
};

/// The search ends when tr P is within this share of s. If it never is, the program's gain is not unique.
const TOLERANCE: f64 = 1e-9;
const LOOSEST: f64 = 1e-6;
const MOST_HALVINGS: usize = 50;

struct Oslo {
    learner: Learner,
    optimism: f64,
}

impl Policy for Oslo {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.has_doubled() || (learner.steps == 1 && learner.data.transitions() == 1) {
            let (estimate, root) = (learner.refit(), learner.inverse_root());
            if let Some(gain) =
                optimistic_gain(&estimate, &learner.weight, &(root.transpose_times(&root) * self.optimism))
            {
                learner.gain = gain;
            }
        }
        Ok(learner.act(0.0, normals))
    }

    learning!(learner);
}

/// `bonus` is μV⁻¹.
fn optimistic_gain(estimate: &Small, weight: &Small, bonus: &Small) -> Option<Small> {
    let solve = |level: f64| {
        let problem = Problem::joint(estimate, &(bonus.clone() * -level + weight));
        let solution = problem.approximate()?;
        let trace = solution.cost_to_go.trace();
        problem.curvature(&solution.cost_to_go).cholesky()?;
        solution.cost_to_go.clone().plus_identity(TOLERANCE * trace).cholesky()?;
        Powers::new(problem.closed_loop(&solution.gain))?;
        (trace >= level).then_some((solution.gain, trace))
    };
    let (mut gain, mut trace) = solve(0.0)?;
    let (mut low, mut high) = (0.0, trace);
    for _ in 0..MOST_HALVINGS {
        if trace - low <= TOLERANCE * low {
            break;
        }
        let middle = 0.5 * (low + high);
        match solve(middle) {
            // The trace falls as s rises, so it bounds the fixed point from above.
            Some(solution) => (low, high, (gain, trace)) = (middle, high.min(solution.1), solution),
            None => high = middle,
        }
    }
    (trace - low <= LOOSEST * low).then_some(gain)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In one dimension Σ = X (1, k)(1, k)', and the constraint gives X = 1 / (1 - (a + bk)² + m₁ + m₂k²).
    #[test]
    fn it_solves_the_scalar_program() {
        let (a, b, r, [m1, m2]) = (1.2, 0.7, 0.5, [0.02, 0.05]);
        let cost = |k: f64| (1.0 + r * k * k) / (1.0 - (a + b * k).powi(2) + m1 + m2 * k * k);
        let best =
            (80_000..170_000).map(|i| f64::from(i) * -1e-5).min_by(|&x, &y| cost(x).total_cmp(&cost(y)));
        let [weight, bonus] = [[1.0, r], [m1, m2]].map(|[x, u]| Small::from_rows(2, 2, &[x, 0.0, 0.0, u]));
        let gain = optimistic_gain(&Small::from_rows(1, 2, &[a, b]), &weight, &bonus).unwrap();
        approx::assert_abs_diff_eq!(gain[(0, 0)], best.unwrap(), epsilon = 2e-5);
    }
}
