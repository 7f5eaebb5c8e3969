//! Checks on matrix arguments.

use super::dense::{Matrix, entries, symmetric_eigenvalues, symmetrized};
use crate::error::{Error, Result, Size, check_dimension, check_value};

/// Asymmetry or negativity below this share of the largest entry is put down to rounding.
const ROUNDING: f64 = 1e-12;

pub(crate) fn check_matrix(name: &'static str, matrix: &Matrix, rows: usize, columns: usize) -> Result<()> {
    let found = Size { rows: matrix.nrows(), columns: matrix.ncols() };
    let expected = Size { rows, columns };
    if found != expected {
        return Err(Error::Shape { name, found, expected });
    }
    entries(matrix).into_iter().try_for_each(|value| check_value(name, value))
}

/// A square A and a B with as many rows.
pub(crate) fn check_dynamics(a: &Matrix, b: &Matrix) -> Result<()> {
    check_dimension("the number of states (rows of A)", a.nrows())?;
    check_dimension("the number of inputs (columns of B)", b.ncols())?;
    check_matrix("A", a, a.nrows(), a.nrows())?;
    check_matrix("B", b, a.nrows(), b.ncols())
}

/// The symmetric part of a weight that is symmetric and positive semidefinite up to rounding.
pub(crate) fn semidefinite(name: &'static str, weight: &Matrix, size: usize) -> Result<Matrix> {
    check_matrix(name, weight, size, size)?;
    let slack = ROUNDING * weight.norm_max();
    for i in 0..size {
        if let Some(j) = (0..i).find(|&j| (weight[(i, j)] - weight[(j, i)]).abs() > slack) {
            return Err(Error::Asymmetric { name, row: j + 1, column: i + 1 });
        }
    }
    let weight = symmetrized(weight);
    if !is_diagonally_dominant(&weight) {
        let eigenvalue = symmetric_eigenvalues(&weight)[0];
        if eigenvalue < -slack {
            return Err(Error::Indefinite { name, eigenvalue });
        }
    }
    Ok(weight)
}

/// The symmetric part of a positive definite weight.
pub(crate) fn definite(name: &'static str, weight: &Matrix, size: usize) -> Result<Matrix> {
    let weight = semidefinite(name, weight, size)?;
    if is_definite(&weight) { Ok(weight) } else { Err(Error::Singular { name }) }
}

/// Whether a symmetric matrix is positive definite beyond rounding, whatever the units of its rows.
pub(crate) fn is_definite(matrix: &Matrix) -> bool {
    let size = matrix.nrows();
    let correlation =
        Matrix::from_fn(size, size, |i, j| matrix[(i, j)] / (matrix[(i, i)].sqrt() * matrix[(j, j)].sqrt()));
    is_diagonally_dominant(&correlation)
        || symmetric_eigenvalues(&correlation)[0] > 8.0 * size as f64 * f64::EPSILON
}

/// A cheap proof of positive definiteness, by Gershgorin's discs, for the usual diagonal weights.
fn is_diagonally_dominant(matrix: &Matrix) -> bool {
    (0..matrix.ncols())
        .all(|j| 1.9 * matrix[(j, j)] > matrix.col_as_slice(j).iter().map(|x| x.abs()).sum::<f64>())
}
