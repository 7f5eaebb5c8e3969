//! Linear systems, square roots and eigenvalues of small matrices.

use faer::Side;
use faer::linalg::solvers::Solve;

use super::rows::{pivot_row, subtract, swap_rows};
use super::{Small, Storage, dot, jacobi, lu};
use crate::numerics::linalg::vectorized;

/// From this size on, it pays to factor the matrix first. A padded matrix is always smaller.
const FACTORED: usize = 9;

/// From this size on, faer's blocked elimination is the faster.
const BLOCKED: usize = 36;

/// Above this size, faer's eigenvalues are the faster.
const LARGEST_JACOBI: usize = 6;

impl Small {
    /// M⁻¹Y, or nothing if the answer is not finite.
    pub(crate) fn solve(&self, right: &Self) -> Option<Self> {
        let mut solution = right.clone();
        self.clone().eliminate([&mut solution]);
        solution.is_finite().then_some(solution)
    }

    /// The logarithm of the determinant, if the matrix is positive definite.
    pub(crate) fn log_determinant(&self) -> Option<f64> {
        self.cholesky().map(|root| (0..root.rows).map(|i| 2.0 * root[(i, i)].ln()).sum())
    }

    /// C⁻¹Y for a lower triangular C, with zeros in the rows where C's diagonal is zero.
    pub(crate) fn solve_lower(&self, right: &Self) -> Self {
        let (mut solution, width) = (right.clone(), right.columns);
        for i in 0..self.rows {
            let (before, rest) = solution.entries.split_at_mut(i * width);
            let inverse = if self[(i, i)] == 0.0 { 0.0 } else { 1.0 / self[(i, i)] };
            for k in 0..i {
                subtract(&mut rest[..width], self[(i, k)], &before[k * width..][..width]);
            }
            rest[..width].iter_mut().for_each(|entry| *entry *= inverse);
        }
        solution
    }

    /// The eigenvalues of a symmetric matrix, in no order, and its eigenvectors as columns.
    pub(crate) fn symmetric_eigen(&self) -> Eigen {
        let size = self.rows;
        if size > LARGEST_JACOBI
            && self.is_finite()
            && let Ok(eigen) = self.view().self_adjoint_eigen(Side::Lower)
        {
            let values = eigen.S().column_vector().iter().copied().collect();
            return Eigen { values, vectors: Self::from_fn(size, size, |i, j| eigen.U()[(i, j)]) };
        }
        let (mut matrix, mut vectors) = (self.clone(), Self::identity(size));
        jacobi::diagonalize(size, &mut matrix.entries, &mut vectors.entries);
        Eigen { values: (0..size).map(|i| matrix[(i, i)]).collect(), vectors }
    }

    /// The symmetric matrix with the same eigenvectors, and `function` of each eigenvalue.
    pub(crate) fn map_eigenvalues(&self, function: impl Fn(f64) -> f64) -> Self {
        if self.rows == 1 {
            return Self::column(&[function(self[(0, 0)])]);
        }
        let Eigen { values, vectors } = self.symmetric_eigen();
        let values: Vec<f64> = values.into_iter().map(function).collect();
        &vectors * &Self::from_fn(self.rows, self.rows, |i, j| values[i] * vectors[(j, i)])
    }
}

impl<S: Storage> Small<S> {
    /// Replaces each Y with M⁻¹Y, by elimination with partial pivoting. M is used up.
    pub(crate) fn eliminate<const COUNT: usize>(&mut self, rights: [&mut Self; COUNT]) {
        match self.rows() {
            1 => self.gauss_jordan(1, rights),
            2 => self.gauss_jordan(2, rights),
            3 => self.gauss_jordan(3, rights),
            4 => self.gauss_jordan(4, rights),
            5 => self.gauss_jordan(5, rights),
            size @ ..FACTORED => vectorized(
                #[inline(always)]
                || self.gauss_jordan(size, rights),
            ),
            size @ ..BLOCKED => vectorized(
                #[inline(always)]
                || lu::solve(size, &mut self.entries, rights.map(|right| &mut right.entries[..])),
            ),
            _ => {
                let factors = self.view().partial_piv_lu();
                rights.into_iter().for_each(|right| factors.solve_in_place(right.view_mut()));
            }
        }
    }

    #[inline(always)]
    fn gauss_jordan<const COUNT: usize>(&mut self, size: usize, mut rights: [&mut Self; COUNT]) {
        let stride = S::SIDE.unwrap_or(size);
        let matrix = &mut self.entries[..size * stride];
        let mut multiples = [0.0; FACTORED];
        for pivot in 0..size {
            let best = pivot_row(matrix, size, stride, pivot);
            for i in 0..size {
                multiples[i] = matrix[i * stride + pivot];
            }
            multiples.swap(pivot, best);
            clear_column(matrix, stride, [pivot, best], &multiples[..size]);
            for right in &mut rights {
                // The same call twice: in the first the compiler knows the width.
                let width = right.stride();
                if width == size {
                    clear_column(&mut right.entries, size, [pivot, best], &multiples[..size]);
                } else {
                    clear_column(&mut right.entries, width, [pivot, best], &multiples[..size]);
                }
            }
        }
    }

    /// The lower Cholesky factor, if the matrix is positive definite.
    pub(crate) fn cholesky(&self) -> Option<Self> {
        let root = self.semidefinite_root(|_| 0.0);
        ((0..self.rows()).all(|i| root[(i, i)] > 0.0) && root.is_finite()).then_some(root)
    }

    /// A lower triangular C with CC' = M. Column i is zero if the variance that row i has beyond
    /// those before it is at most `floor(i)`.
    pub(crate) fn semidefinite_root(&self, floor: impl Fn(usize) -> f64) -> Self {
        let mut root = self.clone();
        root.entries.fill(0.0);
        for j in 0..self.rows() {
            let pivot = self[(j, j)] - dot(&root.row(j)[..j], root.row(j));
            if pivot > floor(j) {
                root[(j, j)] = pivot.sqrt();
                for i in j + 1..self.rows() {
                    root[(i, j)] = (self[(i, j)] - dot(&root.row(i)[..j], root.row(j))) / root[(j, j)];
                }
            }
        }
        root
    }
}

pub(crate) struct Eigen {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Small,
}

/// Swaps two rows, divides the first by its multiple, and takes its multiples from all the others.
#[inline(always)]
fn clear_column(rows: &mut [f64], width: usize, [pivot, best]: [usize; 2], multiples: &[f64]) {
    swap_rows(rows, width, pivot, best);
    let (above, rest) = rows[..multiples.len() * width].split_at_mut(pivot * width);
    let (row, below) = rest.split_at_mut(width);
    let inverse = 1.0 / multiples[pivot];
    for entry in row.iter_mut() {
        *entry *= inverse;
    }
    for i in 0..pivot {
        subtract(&mut above[i * width..][..width], multiples[i], row);
    }
    for i in pivot + 1..multiples.len() {
        subtract(&mut below[(i - pivot - 1) * width..][..width], multiples[i], row);
    }
}
