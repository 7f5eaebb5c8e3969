//! A model with lags as a plant with a longer state.

use crate::numerics::linalg::Small;

/// With p lags a fit's regressors are z = (yₜ, uₜ, yₜ₋₁, uₜ₋₁, ...). The state ξ is z without uₜ,
/// and all but its first n entries move by a known shift.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lags {
    /// n, d and p.
    pub(crate) measured: usize,
    pub(crate) inputs: usize,
    pub(crate) count: usize,
}

impl Lags {
    /// The length of z, which is also that of (ξ, u).
    pub(crate) fn regressors(self) -> usize {
        self.count * (self.measured + self.inputs)
    }

    /// The length of ξ.
    pub(crate) fn states(self) -> usize {
        self.regressors() - self.inputs
    }

    /// Where entry k of (ξ, u) stands in z.
    pub(crate) fn place(self, k: usize) -> usize {
        match k {
            k if k < self.measured => k,
            k if k < self.states() => k + self.inputs,
            k => k - self.states() + self.measured,
        }
    }

    /// The [A, B] of ξ, from the coefficients of y⁺ in z.
    pub(crate) fn dynamics(self, coefficients: &Small) -> Small {
        let size = self.measured + self.inputs;
        Small::from_fn(self.states(), self.regressors(), |i, j| match i < self.measured {
            true => coefficients[(i, self.place(j))],
            false => f64::from(self.place(j) + size == self.place(i)),
        })
    }

    /// A matrix over z, or over its first entries (y, u), as one over (ξ, u).
    pub(crate) fn reordered(self, matrix: &Small) -> Small {
        Small::from_fn(self.regressors(), self.regressors(), |i, j| match [self.place(i), self.place(j)] {
            [i, j] if i.max(j) < matrix.rows() => matrix[(i, j)],
            _ => 0.0,
        })
    }

    /// A matrix over y as one over ξ.
    pub(crate) fn padded(self, matrix: &Small) -> Small {
        Small::zeros(self.states(), self.states()).with_block(0, 0, matrix)
    }

    /// The (ξ, u) of a plant that rests at (y, u).
    pub(crate) fn at_rest(self, state: &[f64], input: &[f64]) -> Vec<f64> {
        let entry = |k: usize| match self.place(k) % (self.measured + self.inputs) {
            i if i < self.measured => state[i],
            i => input[i - self.measured],
        };
        (0..self.regressors()).map(entry).collect()
    }
}
