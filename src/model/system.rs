//! The plant.

use crate::error::{Result, check_range, check_scale, check_vector};
use crate::numerics::linalg::dense::{add_scaled, apply, identity, side_by_side};
use crate::numerics::linalg::validate::{check_correlations, check_dynamics, semidefinite};
use crate::numerics::linalg::{Matrix, Small, exponential};

/// A state whose noise the others explain but for this share of its variance has none of its own.
const EXPLAINED: f64 = 1e-12;

/// x₍ₜ₊₁₎ = A xₜ + B uₜ + εₜ, with independent εₜ ~ N(0, W). In the paper W = σ²I.
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    a: Matrix,
    b: Matrix,
    sigma: f64,
    /// W, unless it is σ²I.
    covariance: Option<Matrix>,
    /// A lower triangular root of W.
    noise_root: Matrix,
    initial_state: Vec<f64>,
}

impl System {
    /// A plant with σ = 1 that starts at the origin.
    pub fn new(a: Matrix, b: Matrix) -> Result<Self> {
        check_dynamics(&a, &b)?;
        Ok(Self {
            initial_state: vec![0.0; a.nrows()],
            noise_root: identity(a.nrows()),
            a,
            b,
            sigma: 1.0,
            covariance: None,
        })
    }

    /// The plant dx/dt = Ax + Bu, sampled every `dt` with the input held in between:
    /// [A, B] becomes the top of exp([A B; 0 0] dt). The noise is still that of one step.
    pub fn from_continuous(a: &Matrix, b: &Matrix, dt: f64) -> Result<Self> {
        check_dynamics(a, b)?;
        check_scale("dt", dt)?;
        let (n, size) = (a.nrows(), a.nrows() + b.ncols());
        let sampled =
            exponential(&(Small::zeros(size, size).with_block(0, 0, &Small::of(&side_by_side(a, b))) * dt));
        check_range("dt", dt, sampled.is_finite(), "short enough that exp(A dt) does not overflow")?;
        Self::new(sampled.block(0, 0, n, n).matrix(), sampled.block(0, n, n, size - n).matrix())
    }

    /// Sets σ, the standard deviation of each component of the noise.
    pub fn with_sigma(self, sigma: f64) -> Result<Self> {
        check_scale("sigma", sigma)?;
        Ok(Self { sigma, covariance: None, noise_root: sigma * identity(self.states()), ..self })
    }

    /// Sets W in place of σ²I. It may be singular, as when noise enters only the velocities.
    pub fn with_noise_covariance(self, covariance: &Matrix) -> Result<Self> {
        let covariance = semidefinite("noise_covariance", covariance, self.states())?;
        check_correlations("noise_covariance", &covariance)?;
        let sigma = (covariance.trace() / self.states() as f64).sqrt();
        check_scale("the root mean square of the noise", sigma)?;
        let noise_root = covariance.semidefinite_root(|i| EXPLAINED * covariance[(i, i)]).matrix();
        Ok(Self { sigma, covariance: Some(covariance.matrix()), noise_root, ..self })
    }

    /// Sets x₀.
    pub fn with_initial_state(self, state: &[f64]) -> Result<Self> {
        check_vector("x0", state, self.states())?;
        Ok(Self { initial_state: state.to_vec(), ..self })
    }

    /// A.
    pub fn a(&self) -> &Matrix {
        &self.a
    }

    /// B.
    pub fn b(&self) -> &Matrix {
        &self.b
    }

    /// [A, B], side by side.
    pub fn dynamics(&self) -> Matrix {
        side_by_side(&self.a, &self.b)
    }

    /// σ; or, if W was given, the root mean square of the noise's components.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The root mean square of the noise's deviations in the states.
    pub(crate) fn typical_noise(&self) -> f64 {
        (crate::numerics::linalg::dense::trace(&self.noise_covariance()) / self.states() as f64).sqrt()
    }

    /// W.
    pub fn noise_covariance(&self) -> Matrix {
        self.covariance.clone().unwrap_or_else(|| self.sigma * self.sigma * identity(self.states()))
    }

    /// Whether the noise was given as σ²I.
    pub(crate) fn is_isotropic(&self) -> bool {
        self.covariance.is_none()
    }

    /// Whether there is noise in every direction, as the paper's theory needs.
    pub fn has_definite_noise(&self) -> bool {
        (0..self.states()).all(|i| self.noise_root[(i, i)] > 0.0)
    }

    /// The lower triangular C with CC' = W, which has a zero column for each direction with no noise.
    pub(crate) fn noise_root(&self) -> &Matrix {
        &self.noise_root
    }

    /// x₀.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// n, the length of a state.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// d, the length of an input.
    pub fn inputs(&self) -> usize {
        self.b.ncols()
    }

    /// Ax + Bu + σe, for n standard normal numbers e. If W was given, its Cholesky factor stands for σ.
    pub fn next_state(&self, state: &[f64], input: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        check_vector("the state", state, self.states())?;
        check_vector("the input", input, self.inputs())?;
        check_vector("the noise", normals, self.states())?;
        Ok(add_scaled(&self.mean_next_state(state, input), 1.0, &apply(&self.noise_root, normals)))
    }

    /// Ax + Bu.
    pub(crate) fn mean_next_state(&self, state: &[f64], input: &[f64]) -> Vec<f64> {
        add_scaled(&apply(&self.a, state), 1.0, &apply(&self.b, input))
    }
}
