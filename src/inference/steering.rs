//! Widens the regions of a fit to data that `auto` chose, as derived in `docs/auto.md`. `auto` explores less
//! where B̂ is large, and its feedback follows the estimate, so some errors are corrected later than others.
//! Corollary 3's statistic is then too large on average, and all of the excess lies in the error of B.

use crate::model::Lqr;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{cholesky, identity, solve, solve_lower, trace, whitener};

/// Steering overstates B, and so understates how far the gain moves with it. The gain's covariance
/// grows by this multiple of B's surplus. It rests on measured coverage.
const GAIN_SURPLUS: f64 = 3.0;

/// The two corrections to a fit's regions.
pub(super) struct Steered {
    /// A further factor on the covariance of the gain.
    pub(super) gain_stretch: f64,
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
        let surplus = lqr.steering(self.noise)? / information / (self.noise_rank * d) as f64;
        let directions = inputs * whitener(&inverse_information)?.transpose();
        let kept = identity(size) - surplus / (1.0 + surplus) * (&directions * directions.transpose());
        Some(Steered { gain_stretch: 1.0 + GAIN_SURPLUS * surplus, root: self.root * cholesky(&kept)? })
    }
}
