//! A plain row-major matrix, for the inner loops of the solvers and the policies.
//!
//! faer spends some hundreds of nanoseconds on allocating a matrix and choosing a kernel, which is
//! many times the arithmetic on a few states. Large products and factorizations still go to faer.

mod factor;
mod jacobi;
mod lu;
mod operators;
mod product;
mod rows;
mod storage;

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

pub(crate) use factor::Eigen;
pub(crate) use storage::Storage;

/// A dense matrix of `f64`. Build one with [`mat!`](crate::mat!) or `Matrix::from_fn`.
pub type Matrix = faer::Mat<f64>;

/// From this many terms on, a sum is faster in parts that do not wait for each other.
const LONG: usize = 80;

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Small<S = Vec<f64>> {
    rows: usize,
    columns: usize,
    entries: S,
}

impl Small {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: storage::zeros(rows * columns) }
    }

    pub(crate) fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            entries.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    pub(crate) fn from_rows(rows: usize, columns: usize, entries: &[f64]) -> Self {
        Self { rows, columns, entries: entries[..rows * columns].to_vec() }
    }

    pub(crate) fn column(values: &[f64]) -> Self {
        Self::from_rows(values.len(), 1, values)
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::zeros(size, size).plus_identity(1.0)
    }

    pub(crate) fn of(matrix: &Matrix) -> Self {
        let mut small = Self::zeros(matrix.nrows(), matrix.ncols());
        for j in 0..small.columns {
            matrix.col_as_slice(j).iter().enumerate().for_each(|(i, &entry)| small[(i, j)] = entry);
        }
        small
    }

    pub(crate) fn matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows, self.columns, |i, j| self[(i, j)])
    }

    /// Whether it has this shape. It also checks the number of entries, which may be wrong in a matrix from a
    /// damaged file.
    pub(crate) fn is_shaped(&self, rows: usize, columns: usize) -> bool {
        [self.rows, self.columns] == [rows, columns]
            && rows.max(columns) < 1 << 16
            && self.entries.len() == rows * columns
    }

    pub(crate) fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    /// [I; M], which for a gain maps x to (x, u).
    pub(crate) fn below_identity(&self) -> Self {
        let n = self.columns;
        Self::from_fn(n + self.rows, n, |i, j| if i < n { f64::from(i == j) } else { self[(i - n, j)] })
    }

    pub(crate) fn transposed(&self) -> Self {
        let mut transposed = Self::zeros(self.columns, self.rows);
        transposed.set_transpose(self);
        transposed
    }

    /// Becomes M', whose shape it has already.
    pub(crate) fn set_transpose(&mut self, other: &Self) {
        for i in 0..other.rows {
            let column = self.entries.chunks_exact_mut(other.rows).map(|row| &mut row[i]);
            column.zip(other.row(i)).for_each(|(entry, value)| *entry = *value);
        }
    }

    pub(crate) fn block(&self, row: usize, column: usize, rows: usize, columns: usize) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        (row..row + rows).for_each(|i| entries.extend_from_slice(&self.row(i)[column..column + columns]));
        Self { rows, columns, entries }
    }

    /// The same with `block` written at a row and a column.
    pub(crate) fn with_block(mut self, row: usize, column: usize, block: &Self) -> Self {
        for i in 0..block.rows {
            self.entries[(row + i) * self.columns + column..][..block.columns].copy_from_slice(block.row(i));
        }
        self
    }

    pub(crate) fn plus_identity(mut self, multiple: f64) -> Self {
        self.add_identity(multiple);
        self
    }

    pub(crate) fn add_identity(&mut self, multiple: f64) {
        (0..self.rows).for_each(|i| self[(i, i)] += multiple);
    }

    pub(crate) fn symmetrized(mut self) -> Self {
        self.symmetrize();
        self
    }

    pub(crate) fn trace(&self) -> f64 {
        (0..self.rows).map(|i| self[(i, i)]).sum()
    }

    pub(crate) fn largest(&self) -> f64 {
        self.entries
            .iter()
            .fold(0.0, |largest, entry| if entry.abs() > largest { entry.abs() } else { largest })
    }

    /// Mx.
    pub(crate) fn apply(&self, x: &[f64]) -> Vec<f64> {
        (0..self.rows).map(|i| dot(self.row(i), x)).collect()
    }

    /// x'My.
    pub(crate) fn form(&self, x: &[f64], y: &[f64]) -> f64 {
        x.iter().enumerate().map(|(i, x)| x * long_dot(self.row(i), y)).sum()
    }
}

impl<S: Storage> Small<S> {
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    /// The columns with their padding.
    pub(crate) fn stride(&self) -> usize {
        S::SIDE.unwrap_or(self.columns)
    }

    /// Takes this shape, and leaves the entries unspecified.
    #[inline]
    fn reshape(&mut self, rows: usize, columns: usize) {
        self.entries.make_room(rows * columns);
        (self.rows, self.columns) = (rows, columns);
    }

    /// Adds M'.
    pub(crate) fn add_transpose(&mut self, other: &Self) {
        for i in 0..self.rows() {
            (0..self.columns()).for_each(|j| self[(i, j)] += other[(j, i)]);
        }
    }

    /// Row after row.
    pub(crate) fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.stride()..][..self.columns()]
    }

    #[inline(always)]
    pub(crate) fn symmetrize(&mut self) {
        for i in 0..self.stride() {
            for j in 0..i {
                let mean = 0.5 * (self[(i, j)] + self[(j, i)]);
                (self[(i, j)], self[(j, i)]) = (mean, mean);
            }
        }
    }

    /// tr(M'N).
    pub(crate) fn dot(&self, other: &Self) -> f64 {
        match self.entries.len() {
            ..LONG => dot(&self.entries, &other.entries),
            _ => long_dot(&self.entries, &other.entries),
        }
    }

    /// The squared Frobenius norm. It is NaN if any entry is.
    pub(crate) fn squared_norm(&self) -> f64 {
        self.dot(self)
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.entries, self.rows(), self.columns())
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        let (rows, columns) = (self.rows(), self.columns());
        MatMut::from_row_major_slice_mut(&mut self.entries, rows, columns)
    }
}

#[inline]
pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// A dot product in eight partial sums, which the compiler can put side by side.
#[inline(always)]
pub(crate) fn long_dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest), mut sums) =
        (left.as_chunks::<8>(), right.as_chunks::<8>(), [0.0; 8]);
    if left.is_empty() {
        return dot(left_rest, right_rest);
    }
    for (left, right) in left.iter().zip(right) {
        (0..8).for_each(|k| sums[k] += left[k] * right[k]);
    }
    sums.iter().sum::<f64>() + dot(left_rest, right_rest)
}

impl<S: Storage> Clone for Small<S> {
    fn clone(&self) -> Self {
        Self { entries: self.entries.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.reshape(other.rows, other.columns);
        self.entries.copy_from_slice(&other.entries);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scrambled(rows: usize, columns: usize) -> Small {
        Small::from_fn(rows, columns, |i, j| ((1 + rows + 7 * i + 3 * j * j + i * j).pow(2) as f64).sin())
    }

    fn assert_close(found: &Small, expected: &Matrix) {
        assert!((found.matrix() - expected).norm_l2() <= 1e-10 * expected.norm_l2(), "{found:?}");
    }

    #[test]
    fn products_and_solves_agree_with_faer_on_both_sides_of_each_switch() {
        for size in (1..=14).chain([40, 70]) {
            let (left, right, square) =
                (scrambled(3, size), scrambled(size, size + 1), scrambled(size, size));
            let product = left.matrix() * right.matrix();
            assert_close(&(&left * &right), &product);
            assert_close(&left.transposed().transpose_times(&right), &product);
            assert_close(&square.solve(&(&square * &right)).unwrap(), &right.matrix());
            let definite = square.transpose_times(&square).plus_identity(0.1);
            let root = definite.cholesky().unwrap();
            assert_close(&root.times_transpose(&root), &definite.matrix());
            assert_close(&root.solve_lower(&(&root * &right)), &right.matrix());
            assert_close(&definite.map_eigenvalues(|x| x * x), &(&definite * &definite).matrix());
        }
    }

    #[test]
    fn the_largest_entry_may_be_negative() {
        assert_eq!(Small::from_rows(2, 2, &[1.0, -3.0, 2.0, 0.0]).largest(), 3.0);
    }

    #[test]
    fn a_singular_covariance_has_a_root_with_a_zero_column() {
        let covariance = Small::from_rows(3, 3, &[4.0, 2e3, 2.0, 2e3, 1e6, 1e3, 2.0, 1e3, 10.0]);
        let root = covariance.semidefinite_root(|i| 1e-12 * covariance[(i, i)]);
        assert_eq!(root.entries(), [2.0, 0.0, 0.0, 1e3, 0.0, 0.0, 1.0, 0.0, 3.0]);
        assert_eq!(root.solve_lower(&Small::column(&[2.0, 7.0, 7.0])).entries(), [1.0, 0.0, 2.0]);
        assert!(covariance.cholesky().is_none());
    }
}
