//! Helpers on faer's matrices, which the public API takes and gives. Factors and solves are those of
//! [`Small`]; the singular values and the eigenvalues of a general matrix are faer's.

use super::small::{Matrix, Small};
use crate::error::Eigenvalue;

pub(crate) fn identity(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

pub(crate) fn diagonal(values: &[f64]) -> Matrix {
    Matrix::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
}

pub(crate) fn column(values: &[f64]) -> Matrix {
    Matrix::from_fn(values.len(), 1, |i, _| values[i])
}

/// The entries, column after column: vec(M).
pub(crate) fn entries(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.ncols()).flat_map(|j| matrix.col_as_slice(j)).copied().collect()
}

pub(crate) fn vectorize(matrix: &Matrix) -> Matrix {
    column(&entries(matrix))
}

pub(crate) fn from_row_major(rows: usize, columns: usize, values: &[f64]) -> Matrix {
    Matrix::from_fn(rows, columns, |i, j| values[i * columns + j])
}

pub(crate) fn row_major(matrix: &Matrix) -> Vec<f64> {
    entries(&transposed(matrix))
}

pub(crate) fn transposed(matrix: &Matrix) -> Matrix {
    matrix.transpose().to_owned()
}

pub(crate) fn block(matrix: &Matrix, row: usize, column: usize, rows: usize, columns: usize) -> Matrix {
    matrix.submatrix(row, column, rows, columns).to_owned()
}

pub(crate) fn side_by_side(left: &Matrix, right: &Matrix) -> Matrix {
    let split = left.ncols();
    Matrix::from_fn(left.nrows(), split + right.ncols(), |i, j| {
        if j < split { left[(i, j)] } else { right[(i, j - split)] }
    })
}

pub(crate) fn block_diagonal(upper: &Matrix, lower: &Matrix) -> Matrix {
    let (rows, columns) = upper.shape();
    Matrix::from_fn(rows + lower.nrows(), columns + lower.ncols(), |i, j| match (i < rows, j < columns) {
        (true, true) => upper[(i, j)],
        (false, false) => lower[(i - rows, j - columns)],
        _ => 0.0,
    })
}

pub(crate) fn kronecker(left: &Matrix, right: &Matrix) -> Matrix {
    left.kron(right)
}

pub(crate) fn symmetrized(matrix: &Matrix) -> Matrix {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| 0.5 * (matrix[(i, j)] + matrix[(j, i)]))
}

/// M X M'.
pub(crate) fn sandwich(outer: &Matrix, inner: &Matrix) -> Matrix {
    outer * inner * outer.transpose()
}

pub(crate) fn trace(matrix: &Matrix) -> f64 {
    (0..matrix.nrows()).map(|i| matrix[(i, i)]).sum()
}

pub(crate) fn squared_length(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

/// The squared Frobenius norm. It is NaN if any entry is.
pub(crate) fn squared_norm(matrix: &Matrix) -> f64 {
    (0..matrix.ncols()).map(|j| squared_length(matrix.col_as_slice(j))).sum()
}

/// x' M x.
pub(crate) fn quadratic_form(matrix: &Matrix, x: &[f64]) -> f64 {
    let row = |i: usize| x.iter().enumerate().map(|(j, x_j)| matrix[(i, j)] * x_j).sum::<f64>();
    x.iter().enumerate().map(|(i, x_i)| x_i * row(i)).sum()
}

/// M x.
pub(crate) fn apply(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    (0..matrix.nrows()).map(|i| x.iter().enumerate().map(|(j, x_j)| matrix[(i, j)] * x_j).sum()).collect()
}

/// x + factor · y.
pub(crate) fn add_scaled(x: &[f64], factor: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + factor * y).collect()
}

/// The lower Cholesky factor, if the matrix is positive definite.
pub(crate) fn cholesky(matrix: &Matrix) -> Option<Matrix> {
    Some(Small::of(matrix).cholesky()?.matrix())
}

/// L⁻¹ X for a lower triangular L.
pub(crate) fn solve_lower(lower: &Matrix, right: &Matrix) -> Matrix {
    Small::of(lower).solve_lower(&Small::of(right)).matrix()
}

/// A lower triangular W with W C W' = I, if C is positive definite.
pub(crate) fn whitener(covariance: &Matrix) -> Option<Matrix> {
    Some(solve_lower(&cholesky(covariance)?, &identity(covariance.nrows())))
}

/// M⁻¹ X, or nothing if the answer is not finite.
pub(crate) fn solve(matrix: &Matrix, right: &Matrix) -> Option<Matrix> {
    Some(Small::of(matrix).solve(&Small::of(right))?.matrix())
}

pub(crate) fn inverse(matrix: &Matrix) -> Option<Matrix> {
    solve(matrix, &identity(matrix.nrows()))
}

/// The singular values in decreasing order; all NaN if the matrix is not finite.
pub(crate) fn singular_values(matrix: &Matrix) -> Vec<f64> {
    let values = matrix.is_all_finite().then(|| matrix.singular_values().ok()).flatten();
    values.unwrap_or_else(|| vec![f64::NAN; matrix.nrows().min(matrix.ncols())])
}

pub(crate) fn least_singular_value(matrix: &Matrix) -> f64 {
    singular_values(matrix).last().copied().unwrap_or(0.0)
}

/// The largest singular value. It is NaN if an entry is not finite.
pub fn spectral_norm(matrix: &Matrix) -> f64 {
    singular_values(matrix).first().copied().unwrap_or(0.0)
}

/// The spectral distance of a symmetric matrix from the identity; NaN if it is not finite.
pub(crate) fn distance_from_identity(matrix: &Matrix) -> f64 {
    let values = symmetric_eigenvalues(matrix);
    (values[0] - 1.0).abs().max((values[values.len() - 1] - 1.0).abs())
}

/// The minimum-norm least-squares solution of M X = Y. Singular values below `cutoff` times the
/// largest count as zero.
pub(crate) fn minimum_norm_solution(matrix: &Matrix, right: &Matrix, cutoff: f64) -> Option<Matrix> {
    let svd = matrix.is_all_finite().then(|| matrix.thin_svd().ok())??;
    let values = svd.S().column_vector();
    let projected = svd.U().transpose() * right;
    let scaled = Matrix::from_fn(projected.nrows(), projected.ncols(), |i, j| {
        if values[i] > cutoff * values[0] { projected[(i, j)] / values[i] } else { 0.0 }
    });
    Some(svd.V() * scaled)
}

pub(crate) fn eigenvalues(matrix: &Matrix) -> Option<Vec<Eigenvalue>> {
    let usable = matrix.nrows() == matrix.ncols() && matrix.nrows() > 0 && matrix.is_all_finite();
    let values = usable.then(|| matrix.eigenvalues().ok())??;
    Some(values.iter().map(|value| Eigenvalue { re: value.re, im: value.im }).collect())
}

/// The largest modulus of an eigenvalue. It is NaN if the matrix is not square or not finite.
pub fn spectral_radius(matrix: &Matrix) -> f64 {
    eigenvalues(matrix)
        .map_or(f64::NAN, |values| values.iter().map(|value| value.modulus()).fold(0.0, f64::max))
}

/// The eigenvalues of a symmetric matrix in increasing order; all NaN if it is not finite.
pub(crate) fn symmetric_eigenvalues(matrix: &Matrix) -> Vec<f64> {
    if !matrix.is_all_finite() {
        return vec![f64::NAN; matrix.nrows()];
    }
    let mut values = Small::of(matrix).symmetrized().symmetric_eigen().values;
    values.sort_by(f64::total_cmp);
    values
}

/// The symmetric square root of a positive semidefinite matrix.
pub(crate) fn symmetric_root(matrix: &Matrix) -> Option<Matrix> {
    let root = || Small::of(matrix).symmetrized().map_eigenvalues(|value| value.max(0.0).sqrt());
    matrix.is_all_finite().then(|| root().symmetrized().matrix())
}
