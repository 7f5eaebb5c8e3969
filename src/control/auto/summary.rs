//! The model that `auto` is using, as its user sees it.

use crate::numerics::linalg::Matrix;

/// The model behind `auto`'s inputs: ỹ⁺ = Θ (l₁, ..., lₚ), for Laguerre filters l of the samples less
/// their running mean. `docs/auto.md` defines them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelInUse {
    /// Whether it is the plain fit x⁺ = Ax + Bu itself, which is the one that has regions.
    pub is_plain: bool,
    /// p, the number of filters.
    pub order: usize,
    /// The pole of the filters. At zero they are plain lags.
    pub filter_pole: f64,
    /// The pole of the running mean, which sets the speed of the integral action. At one there is none.
    pub mean_pole: f64,
    /// Θ.
    pub coefficients: Matrix,
    /// The standard deviation of each state's one-step prediction error.
    pub noise: Vec<f64>,
    /// The uncertainty of the gain in use, which was below `risk` when it took over. Nothing under K₀.
    pub uncertainty: Option<f64>,
}
