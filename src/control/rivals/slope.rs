//! The optimal cost of a plant, and how it changes with the plant.

use crate::numerics::linalg::{Powers, Problem, Small, Solution};

/// J = tr P, and its gradient 2 P L Σ [I, K'] in Θ, where Σ = LΣL' + I.
pub(super) struct Slope {
    pub(super) cost: f64,
    pub(super) gradient: Small,
}

impl Slope {
    pub(super) fn at(dynamics: &Small, weight: &Small) -> Option<Self> {
        let problem = Problem::joint(dynamics, weight);
        let Solution { cost_to_go, gain } = problem.approximate()?;
        let (closed_loop, n) = (problem.closed_loop(&gain), dynamics.rows());
        let in_a =
            &(&cost_to_go * &closed_loop) * &Powers::new(closed_loop)?.covariance(Small::identity(n)) * 2.0;
        let gradient = Small::zeros(n, dynamics.columns())
            .with_block(0, n, &in_a.times_transpose(&gain))
            .with_block(0, 0, &in_a);
        Some(Self { cost: cost_to_go.trace(), gradient })
    }
}
