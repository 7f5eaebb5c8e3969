//! What is known of the noise, and which directions of the state have any.

use crate::error::{Result, check_scale};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;

/// What is known of the system's noise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// Its covariance is σ²I for this σ, as in the paper. Quantiles are chi-squared.
    Known(f64),
    /// Its covariance is estimated from the residuals. Quantiles allow for a small sample.
    #[default]
    Estimated,
}

impl Noise {
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Known(sigma) => check_scale("sigma", sigma),
            Self::Estimated => Ok(()),
        }
    }
}

/// A lower triangular root of the residuals' sum of squares. A state's column is zero if its residual, beyond
/// what the earlier states' residuals explain, is only rounding or is below the floor for that state.
pub(super) fn residual_root(data: &LeastSquares, floor: impl Fn(usize) -> f64) -> Small {
    let (squares, responses) = (Small::of(&data.residual_squares()), data.response_squares());
    squares.semidefinite_root(|i| (1e-26 * responses[i] + 1e-13 * squares[(i, i)]).max(floor(i)))
}

/// The states that have noise of their own, by a root of the noise's covariance.
pub(super) fn noisy_states(root: &Small) -> Vec<usize> {
    (0..root.rows()).filter(|&i| root[(i, i)] > 0.0).collect()
}
