//! Ellipsoidal confidence and prediction regions.

use crate::error::{Result, check_probability, check_vector};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{column, identity, solve_lower, squared_norm, transposed, vectorize};
use crate::numerics::linalg::validate::check_matrix;
use crate::numerics::statistics::law::Law;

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
    /// A flat region leaves out the rows in which it has no width.
    pub fn standardize(&self, point: &Matrix) -> Result<Matrix> {
        check_matrix("the point", point, self.center.nrows(), self.center.ncols())?;
        let error = &self.center - point;
        Ok(match &self.spread {
            Spread::Full(root) => whiten(root, &vectorize(&error)),
            Spread::Kronecker { noise, gram } => whiten(noise, &error) * gram,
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

    /// The covariance of vec of the centre's error. For [A, B] it has n²(n + d)² entries, where its
    /// [factors](Self::covariance_factors) have few.
    pub fn covariance(&self) -> Matrix {
        let [columns, rows] = self.covariance_factors();
        columns.kron(rows)
    }

    /// Two matrices whose Kronecker product is the [covariance](Self::covariance): G⁻¹ and Σ for
    /// [A, B]. For any other region the first is 1.
    pub fn covariance_factors(&self) -> [Matrix; 2] {
        match &self.spread {
            Spread::Full(root) => [identity(1), root * root.transpose()],
            Spread::Kronecker { noise, gram } => {
                [&inverse_gram_root(gram), noise].map(|root| root * root.transpose())
            }
        }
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
        self.standard_errors() * interval_factor(self.level, self.law.freedom)
    }

    /// The degrees of freedom of the noise's estimate, unless the noise is known.
    #[cfg(feature = "report")]
    pub(crate) fn freedom(&self) -> Option<f64> {
        self.law.freedom
    }
}

/// The half-width of one entry's interval in standard errors: a quantile of Student's law, or of the normal one.
pub fn interval_factor(level: f64, freedom: Option<f64>) -> f64 {
    Law { rows: 1, columns: 1, freedom }.quantile(level).sqrt()
}

/// The C with CC' = G⁻¹, from the lower Cholesky factor of G.
pub(super) fn inverse_gram_root(gram: &Matrix) -> Matrix {
    transposed(&solve_lower(gram, &identity(gram.nrows())))
}

/// C⁻¹ times an error, in the rows where the lower triangular C has a column.
fn whiten(root: &Matrix, error: &Matrix) -> Matrix {
    let kept: Vec<usize> = (0..root.nrows()).filter(|&i| root[(i, i)] > 0.0).collect();
    if kept.len() == root.nrows() {
        return solve_lower(root, error);
    }
    solve_lower(
        &Matrix::from_fn(kept.len(), kept.len(), |i, j| root[(kept[i], kept[j])]),
        &Matrix::from_fn(kept.len(), error.ncols(), |i, j| error[(kept[i], j)]),
    )
}
