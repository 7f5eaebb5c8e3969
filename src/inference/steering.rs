//! What a fit loses because its data were chosen by looking at it, as derived in `docs/auto.md`.
//!
//! `auto` explores less where B̂ is large, and its feedback follows the estimate, so some errors are
//! corrected later than others. Corollary 3's statistic is then too large on average, and all of the
//! excess lies in the error of B.

use crate::linalg::Matrix;
use crate::linalg::dense::{cholesky, identity, solve, solve_lower, trace, whitener};
use crate::model::Lqr;

/// A fit that has allowed for that.
pub(super) struct Steered {
    /// What steering adds to the mean of the statistic.
    pub(super) excess: f64,
    /// The lower Cholesky factor of G with the information E about B cut down, by as much as takes the
    /// excess away. What is known of the closed loop stays as it is.
    pub(super) root: Matrix,
}

/// The data of a fit, and the noise in them.
pub(super) struct Data<'a> {
    /// The lower Cholesky factor of G, and the regressor at which the newest input starts.
    pub(super) root: &'a Matrix,
    pub(super) first_input: usize,
    /// W, over the regulator's state, and its rank.
    pub(super) noise: &'a Matrix,
    pub(super) noise_rank: usize,
}

impl Data<'_> {
    /// `lqr` is the regulator of the estimate.
    pub(super) fn steered(&self, lqr: &Lqr) -> Option<Steered> {
        let (size, d) = (self.root.nrows(), lqr.curvature().nrows());
        let picked = Matrix::from_fn(size, d, |i, j| f64::from(i == self.first_input + j));
        let inputs = solve_lower(self.root, &picked);
        let inverse_information = inputs.transpose() * &inputs;
        // The policy keeps E at a multiple of S⁻¹, and this is the multiple that the data have.
        let information = d as f64 / trace(&solve(lqr.curvature(), &inverse_information)?);
        let excess = lqr.steering(self.noise)? / information;
        let lost = excess / (excess + (self.noise_rank * d) as f64);
        let directions = inputs * whitener(&inverse_information)?.transpose();
        let kept = identity(size) - lost * (&directions * directions.transpose());
        Some(Steered { excess, root: self.root * cholesky(&kept)? })
    }
}
