//! The plant.

use crate::error::{Result, check_scale, check_vector};
use crate::linalg::Matrix;
use crate::linalg::dense::{add_scaled, apply, side_by_side};
use crate::linalg::validate::check_dynamics;

/// x₍ₜ₊₁₎ = A xₜ + B uₜ + εₜ, with independent εₜ ~ N(0, σ²I).
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    a: Matrix,
    b: Matrix,
    sigma: f64,
    initial_state: Vec<f64>,
}

impl System {
    /// A plant with σ = 1 that starts at the origin.
    pub fn new(a: Matrix, b: Matrix) -> Result<Self> {
        check_dynamics(&a, &b)?;
        Ok(Self { initial_state: vec![0.0; a.nrows()], a, b, sigma: 1.0 })
    }

    /// Sets σ, the standard deviation of each component of the noise.
    pub fn with_sigma(self, sigma: f64) -> Result<Self> {
        check_scale("sigma", sigma)?;
        Ok(Self { sigma, ..self })
    }

    /// Sets x₀.
    pub fn with_initial_state(self, state: &[f64]) -> Result<Self> {
        check_vector("x0", state, self.states())?;
        Ok(Self { initial_state: state.to_vec(), ..self })
    }

    /// A.
    pub fn a(&self) -> &Matrix {
        &self.a
    }

    /// B.
    pub fn b(&self) -> &Matrix {
        &self.b
    }

    /// [A, B], side by side.
    pub fn dynamics(&self) -> Matrix {
        side_by_side(&self.a, &self.b)
    }

    /// σ.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// x₀.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// n, the length of a state.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// d, the length of an input.
    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// Ax + Bu + σe, for n standard normal numbers e.
    pub fn next_state(&self, state: &[f64], input: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        check_vector("the state", state, self.states())?;
        check_vector("the input", input, self.inputs())?;
        check_vector("the noise", normals, self.states())?;
        Ok(add_scaled(&self.mean_next_state(state, input), self.sigma, normals))
    }

    /// Ax + Bu.
    pub(crate) fn mean_next_state(&self, state: &[f64], input: &[f64]) -> Vec<f64> {
        add_scaled(&apply(&self.a, state), 1.0, &apply(&self.b, input))
    }
}
