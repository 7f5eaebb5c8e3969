//! Ellipsoidal confidence and prediction regions.

use super::law::Law;
use crate::error::{Result, check_probability, check_vector};
use crate::linalg::Matrix;
use crate::linalg::dense::{column, identity, solve_lower, squared_norm, transposed, vectorize};
use crate::linalg::validate::check_matrix;

/// An ellipsoid of matrices, or of states, that holds the truth with a stated probability.
#[derive(Clone, Debug)]
pub struct Region {
    center: Matrix,
    spread: Spread,
    law: Law,
    level: f64,
}

/// The covariance of the centre's error, by lower Cholesky factors.
#[derive(Clone, Debug)]
pub(super) enum Spread {
    /// Of vec of the error.
    Full(Matrix),
    /// G⁻¹ ⊗ Σ, by the factors of Σ and of G.
    Kronecker { noise: Matrix, gram: Matrix },
}

impl Region {
    pub(super) fn new(center: Matrix, spread: Spread, law: Law, level: f64) -> Result<Self> {
        check_probability("the level", level)?;
        Ok(Self { center, spread, law, level })
    }

    /// The same region at another level.
    pub fn at_level(&self, level: f64) -> Result<Self> {
        Self::new(self.center.clone(), self.spread.clone(), self.law, level)
    }

    /// The estimate at its centre. A state is a column.
    pub fn center(&self) -> &Matrix {
        &self.center
    }

    /// The probability that it is meant to have.
    pub fn level(&self) -> f64 {
        self.level
    }

    /// The largest [`Self::statistic`] inside the region.
    pub fn threshold(&self) -> f64 {
        self.law.quantile(self.level)
    }

    /// The squared distance of a point from the centre, in standard errors.
    pub fn statistic(&self, point: &Matrix) -> Result<f64> {
        Ok(squared_norm(&self.standardize(point)?))
    }

    /// The centre less the point, whitened. At the truth its entries tend to standard normals.
    pub fn standardize(&self, point: &Matrix) -> Result<Matrix> {
        check_matrix("the point", point, self.center.nrows(), self.center.ncols())?;
        let error = &self.center - point;
        Ok(match &self.spread {
            Spread::Full(root) => solve_lower(root, &vectorize(&error)),
            Spread::Kronecker { noise, gram } => solve_lower(noise, &error) * gram,
        })
    }

    /// Whether the region holds the point.
    pub fn contains(&self, point: &Matrix) -> Result<bool> {
        Ok(self.law.tail(self.statistic(point)?) >= 1.0 - self.level)
    }

    /// [`Self::contains`] for a region of states.
    pub fn contains_state(&self, state: &[f64]) -> Result<bool> {
        check_vector("the state", state, self.center.nrows())?;
        self.contains(&column(state))
    }

    /// The covariance of vec of the centre's error.
    pub fn covariance(&self) -> Matrix {
        let root = match &self.spread {
            Spread::Full(root) => root.clone(),
            Spread::Kronecker { noise, gram } => inverse_gram_root(gram).kron(noise),
        };
        &root * root.transpose()
    }

    /// The standard error of each entry of the centre.
    pub fn standard_errors(&self) -> Matrix {
        let (rows, columns) = (self.center.nrows(), self.center.ncols());
        match &self.spread {
            Spread::Full(root) => Matrix::from_fn(rows, columns, |i, j| root.row(i + j * rows).norm_l2()),
            Spread::Kronecker { noise, gram } => {
                let inverse = inverse_gram_root(gram);
                Matrix::from_fn(rows, columns, |i, j| noise.row(i).norm_l2() * inverse.row(j).norm_l2())
            }
        }
    }

    /// Half the width of each entry's own interval at the region's level. Each interval has that
    /// probability by itself, not all of them at once.
    pub fn interval_half_widths(&self) -> Matrix {
        self.standard_errors() * Law { rows: 1, columns: 1, ..self.law }.quantile(self.level).sqrt()
    }
}

/// The C with CC' = G⁻¹, from the lower Cholesky factor of G.
pub(super) fn inverse_gram_root(gram: &Matrix) -> Matrix {
    transposed(&solve_lower(gram, &identity(gram.nrows())))
}
