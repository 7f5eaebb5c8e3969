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
    /// The uncertainty of the gain in use, which is below 1 for a loop that is stable in mean square. Nothing under K₀.
    pub uncertainty: Option<f64>,
}

/// What `auto`'s guard is doing. The guard limits v, the input's departure from K₀'s.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GuardStatus {
    /// The share of the wanted v that the last step got. Below 1, the guard is holding the input back.
    pub passed: f64,
    /// J₀, its estimate of what a step costs under K₀.
    pub fallback_cost: f64,
    /// The most that v'Rv may be in the mean, as a multiple of J₀.
    pub share: f64,
}
