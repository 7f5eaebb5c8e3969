//! What the delta method leaves out, measured on the edge of the region for [A, B].

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{squared_norm, vectorize};

/// The number of directions that are tried, and how many more are added for each entry of the function. With
/// too few, the mean square would be nearly singular. The directions are the same at every call.
const DIRECTIONS: usize = 24;
const DIRECTIONS_PER_ENTRY: usize = 4;
const MOST_DIRECTIONS: usize = 400;

/// The remainder is the part of the function's change that its Jacobian misses. The Jacobian is itself taken at the
/// estimate and not at the truth, which adds an error of the same order. The measured coverage is right when the
/// remainder's mean square counts three times.
const WEIGHT: f64 = 3.0;

/// The plants `center` + R Z C' with ‖Z‖² = `squared_radius`.
pub(super) struct Edge<'a> {
    pub(super) center: &'a Matrix,
    pub(super) row_root: &'a Matrix,
    pub(super) column_root: &'a Matrix,
    pub(super) squared_radius: f64,
}

impl Edge<'_> {
    /// What to add to the covariance of a function with this value and Jacobian at the centre: a
    /// multiple of the mean square of its remainder, over the plants for which it is defined.
    pub(super) fn widening(
        &self,
        value: &Matrix,
        jacobian: &Matrix,
        function: impl Fn(&Matrix) -> Option<Matrix>,
    ) -> Matrix {
        let mut generator = ChaCha8Rng::seed_from_u64(0);
        let mut remainder = || {
            let normals = Matrix::from_fn(self.center.nrows(), self.center.ncols(), |i, _| {
                f64::from(self.row_root[(i, i)] > 0.0) * generator.sample::<f64, _>(StandardNormal)
            });
            let scale = (self.squared_radius / squared_norm(&normals)).sqrt();
            let error = scale * (self.row_root * normals * self.column_root.transpose());
            let change = function(&(self.center + &error))? - value;
            Some(vectorize(&change) - jacobian * vectorize(&error)).filter(Matrix::is_all_finite)
        };
        let count = (DIRECTIONS + DIRECTIONS_PER_ENTRY * jacobian.nrows()).min(MOST_DIRECTIONS);
        let found: Vec<Matrix> = (0..count).filter_map(|_| remainder()).collect();
        let remainders = Matrix::from_fn(jacobian.nrows(), found.len(), |i, k| found[k][(i, 0)]);
        WEIGHT / found.len().max(1) as f64 * (&remainders * remainders.transpose())
    }
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn a_square_leaves_the_square_of_the_step_to_the_edge() {
        let (center, row_root, column_root) = (&mat![[5.0]], &mat![[0.3]], &mat![[2.0]]);
        let edge = Edge { center, row_root, column_root, squared_radius: 4.0 };
        let widening = edge.widening(&mat![[25.0]], &mat![[10.0]], |x| Some(x * x));
        approx::assert_relative_eq!(widening[(0, 0)], 3.0 * 1.2f64.powi(4), max_relative = 1e-12);
    }
}
