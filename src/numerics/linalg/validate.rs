//! Checks on matrix arguments.

use super::Matrix;
use super::Small;
use super::dense::symmetric_eigenvalues;
use crate::error::{Error, Result, Size, check_dimension, check_vector};

/// Asymmetry or negativity below this share of the largest entry is put down to rounding.
const ROUNDING: f64 = 1e-12;

pub(crate) fn check_shape(name: &'static str, matrix: &Matrix, rows: usize, columns: usize) -> Result<()> {
    let found = Size { rows: matrix.nrows(), columns: matrix.ncols() };
    let expected = Size { rows, columns };
    if found == expected { Ok(()) } else { Err(Error::Shape { name, found, expected }) }
}

pub(crate) fn check_matrix(name: &'static str, matrix: &Matrix, rows: usize, columns: usize) -> Result<()> {
    check_shape(name, matrix, rows, columns)?;
    (0..columns).try_for_each(|j| check_vector(name, matrix.col_as_slice(j), rows))
}

/// A square A and a B with as many rows.
pub(crate) fn check_dynamics(a: &Matrix, b: &Matrix) -> Result<()> {
    check_dimension("the number of states (rows of A)", a.nrows())?;
    check_dimension("the number of inputs (columns of B)", b.ncols())?;
    check_matrix("A", a, a.nrows(), a.nrows())?;
    check_matrix("B", b, a.nrows(), b.ncols())
}

/// The symmetric part of a weight that is symmetric and positive semidefinite up to rounding.
pub(crate) fn semidefinite(name: &'static str, weight: &Matrix, size: usize) -> Result<Small> {
    check_matrix(name, weight, size, size)?;
    let weight = Small::of(weight);
    let slack = ROUNDING * weight.largest();
    for i in 0..size {
        if let Some(j) = (0..i).find(|&j| (weight[(i, j)] - weight[(j, i)]).abs() > slack) {
            return Err(Error::Asymmetric { name, row: j + 1, column: i + 1 });
        }
    }
    let weight = weight.symmetrized();
    if !is_diagonally_dominant(&weight) {
        let eigenvalue = symmetric_eigenvalues(&weight.matrix())[0];
        if eigenvalue < -slack {
            return Err(Error::Indefinite { name, eigenvalue });
        }
    }
    Ok(weight)
}

/// The symmetric part of a positive definite weight.
pub(crate) fn definite(name: &'static str, weight: &Matrix, size: usize) -> Result<Small> {
    let weight = semidefinite(name, weight, size)?;
    if is_definite(&weight) { Ok(weight) } else { Err(Error::Singular { name }) }
}

/// The weight [Q N; N' R] of z = (x, u).
pub(crate) fn joint_weight(q: &Small, r: &Small, cross: Option<&Small>) -> Small {
    let (n, size) = (q.rows(), q.rows() + r.rows());
    let joint = Small::zeros(size, size).with_block(0, 0, q).with_block(n, n, r);
    match cross {
        Some(cross) => joint.with_block(0, n, cross).with_block(n, 0, &cross.transposed()),
        None => joint,
    }
}

/// An N that leaves no step a negative cost. Nothing if it is zero.
pub(crate) fn cross_term(cross: &Matrix, q: &Small, r: &Small) -> Result<Option<Small>> {
    check_matrix("N", cross, q.rows(), r.rows())?;
    let cross = Some(Small::of(cross)).filter(|cross| cross.largest() > 0.0);
    if cross.is_some() {
        check_correlations("[Q N; N' R]", &joint_weight(q, r, cross.as_ref()))?;
    }
    Ok(cross)
}

/// Refuses a symmetric matrix that is indefinite beyond rounding, whatever the units of its rows.
pub(crate) fn check_correlations(name: &'static str, matrix: &Small) -> Result<()> {
    let least = |matrix: &Small| symmetric_eigenvalues(&matrix.matrix())[0];
    if least(&correlations(matrix)) >= -ROUNDING * matrix.rows() as f64 {
        return Ok(());
    }
    Err(Error::Indefinite { name, eigenvalue: least(matrix) })
}

/// Mᵢⱼ / √(Mᵢᵢ Mⱼⱼ), and zero where Mᵢⱼ is.
pub(crate) fn correlations(matrix: &Small) -> Small {
    Small::from_fn(matrix.rows(), matrix.rows(), |i, j| match matrix[(i, j)] {
        0.0 => 0.0,
        entry => entry / (matrix[(i, i)].sqrt() * matrix[(j, j)].sqrt()),
    })
}

/// Whether a symmetric matrix is positive definite beyond rounding, whatever the units of its rows.
pub(crate) fn is_definite(matrix: &Small) -> bool {
    is_diagonally_dominant(matrix)
        || symmetric_eigenvalues(&correlations(matrix).matrix())[0]
            > 8.0 * matrix.rows() as f64 * f64::EPSILON
}

/// A cheap proof of positive definiteness, by Gershgorin's discs, for the usual diagonal weights.
fn is_diagonally_dominant(matrix: &Small) -> bool {
    (0..matrix.rows()).all(|i| 1.9 * matrix[(i, i)] > matrix.row(i).iter().map(|x| x.abs()).sum::<f64>())
}
