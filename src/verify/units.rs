//! The size of each state and each input in the optimal loop. The identities measure their residuals in these
//! units, so that a state with small numbers counts as much as one with large numbers.

use crate::error::Result;
use crate::numerics::linalg::dense::{solve, transposed};
use crate::numerics::linalg::{Lyapunov, Matrix};
use crate::simulate::Scenario;

/// What the rows or the columns of a matrix stand for.
#[derive(Clone, Copy)]
pub(super) enum Side {
    State,
    PerState,
    Input,
    PerInput,
    Number,
}

pub(super) struct Units {
    states: Vec<f64>,
    inputs: Vec<f64>,
}

impl Units {
    /// An input's unit costs as much as an optimal step. A state's unit is its deviation under the noise and
    /// under inputs of that size. A state that neither moves gets its unit from its cost.
    pub(super) fn of(scenario: &Scenario) -> Result<Self> {
        let (system, lqr) = (scenario.system(), scenario.lqr());
        let step_cost = Some(lqr.step_cost(&system.noise_covariance())).filter(|&cost| cost > 0.0);
        let step_cost = step_cost.unwrap_or(1.0);
        let reach =
            solve(lqr.curvature(), &transposed(system.b())).map(|solved| step_cost * system.b() * solved);
        let shocks = reach.into_iter().fold(system.noise_covariance(), |sum, reach| sum + reach);
        let covariance = Lyapunov::checked("A + BK", lqr.closed_loop())?.solve(&shocks);
        let state = |i: usize| {
            let variances = [covariance[(i, i)], step_cost / lqr.cost_to_go()[(i, i)]];
            variances
                .into_iter()
                .find(|&variance| variance > 0.0 && variance.is_finite())
                .unwrap_or(1.0)
                .sqrt()
        };
        Ok(Self {
            states: (0..system.states()).map(state).collect(),
            inputs: (0..system.inputs()).map(|j| (step_cost / lqr.curvature()[(j, j)]).sqrt()).collect(),
        })
    }

    /// The unit of one entry along a side.
    pub(super) fn unit(&self, side: Side, index: usize) -> f64 {
        match side {
            Side::State => self.states[index],
            Side::PerState => self.states[index].recip(),
            Side::Input => self.inputs[index],
            Side::PerInput => self.inputs[index].recip(),
            Side::Number => 1.0,
        }
    }

    /// The Frobenius norm of a matrix in these units.
    pub(super) fn norm(&self, matrix: &Matrix, rows: Side, columns: Side) -> f64 {
        let scaled = |i: usize, j: usize| matrix[(i, j)] / self.unit(rows, i) / self.unit(columns, j);
        Matrix::from_fn(matrix.nrows(), matrix.ncols(), scaled).norm_l2()
    }
}
