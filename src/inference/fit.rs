//! The observable regions of Corollaries 3 to 5.

use super::law::Law;
use super::region::{Region, Spread, inverse_gram_root};
use crate::error::{Error, Result, check_scale, check_vector};
use crate::estimate::LeastSquares;
use crate::linalg::Matrix;
use crate::linalg::dense::{block, cholesky, column, identity, solve_lower, squared_norm};
use crate::model::{Cost, Lqr, propagate_covariance};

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

/// A least-squares fit of full rank, with its error bars.
///
/// Below, G is the Gram matrix, z = (x, u), and Σ is the noise's covariance.
#[derive(Clone, Debug)]
pub struct Fit {
    /// [c, A, B], or [A, B].
    coefficients: Matrix,
    offset: usize,
    /// The lower Cholesky factor of the Gram matrix of all regressors.
    root: Matrix,
    noise_covariance: Matrix,
    noise_root: Option<Matrix>,
    freedom: Option<f64>,
}

impl Fit {
    /// Fails, naming the cause, if there are too few transitions or a column is collinear.
    pub fn new(data: &LeastSquares, noise: Noise) -> Result<Self> {
        noise.check()?;
        let (n, found) = (data.states(), data.transitions());
        let needed = (data.regressors() + if noise == Noise::Estimated { n } else { 0 }) as u64;
        if found < needed {
            return Err(Error::TooFewTransitions { found, needed });
        }
        data.check_rank()?;
        let coefficients = data.coefficients();
        if !coefficients.is_all_finite() {
            return Err(Error::IllConditioned { name: "the least-squares fit" });
        }
        let (noise_covariance, noise_root, freedom) = match noise {
            Noise::Known(sigma) => (sigma * sigma * identity(n), Some(sigma * identity(n)), None),
            Noise::Estimated => {
                let freedom = (found - data.regressors() as u64) as f64;
                let covariance = data.residual_squares() / freedom;
                let root = residual_root(data).map(|root| root / freedom.sqrt());
                (covariance, root, Some(freedom))
            }
        };
        Ok(Self {
            coefficients,
            offset: data.offset(),
            root: data.root(),
            noise_covariance,
            noise_root,
            freedom,
        })
    }

    /// The estimate of [A, B].
    pub fn dynamics(&self) -> Matrix {
        block(&self.coefficients, 0, self.offset, self.states(), self.size())
    }

    /// The estimate of A.
    pub fn a(&self) -> Matrix {
        block(&self.coefficients, 0, self.offset, self.states(), self.states())
    }

    /// The estimate of B.
    pub fn b(&self) -> Matrix {
        block(&self.coefficients, 0, self.offset + self.states(), self.states(), self.size() - self.states())
    }

    /// The constant c, if the fit has one.
    pub fn intercept(&self) -> Option<&[f64]> {
        (self.offset == 1).then(|| self.coefficients.col_as_slice(0))
    }

    /// Σ, given or estimated.
    pub fn noise_covariance(&self) -> &Matrix {
        &self.noise_covariance
    }

    /// Âx + B̂u, plus the intercept if there is one.
    pub fn predict(&self, state: &[f64], input: &[f64]) -> Result<Vec<f64>> {
        Ok((&self.coefficients * self.regressors(state, input)?).col_as_slice(0).to_vec())
    }

    /// Corollary 3: the [A, B] with tr(Δ' Σ⁻¹ Δ G) at most the quantile, for Δ = [Â - A, B̂ - B].
    pub fn dynamics_region(&self, level: f64) -> Result<Region> {
        let spread = Spread::Kronecker { noise: self.noise_root()?.clone(), gram: self.gram_root() };
        Region::new(self.dynamics(), spread, self.law(self.size()), level)
    }

    /// Corollary 4: the region for the optimal gain (u = Kx), with covariance J (G⁻¹ ⊗ Σ) J'.
    pub fn gain_region(&self, cost: &Cost, level: f64) -> Result<Region> {
        let lqr = Lqr::of_dynamics(&self.dynamics(), cost)?;
        self.gain_region_around(lqr.gain(), &lqr.gain_jacobian()?, level)
    }

    /// The same around a given gain. The corollary as printed takes both from the step before.
    pub(crate) fn gain_region_around(&self, gain: &Matrix, jacobian: &Matrix, level: f64) -> Result<Region> {
        let covariance =
            propagate_covariance(jacobian, self.noise_root()?, &inverse_gram_root(&self.gram_root()));
        let root = cholesky(&covariance).ok_or(Error::SingularClosedLoop)?;
        Region::new(gain.clone(), Spread::Full(root), self.law(gain.nrows()), level)
    }

    /// Corollary 5: the region for the mean Ax + Bu of the next state, with covariance z'G⁻¹z Σ.
    pub fn mean_region(&self, state: &[f64], input: &[f64], level: f64) -> Result<Region> {
        let leverage = self.leverage(state, input)?;
        self.state_region(state, input, leverage.max(f64::MIN_POSITIVE), level)
    }

    /// The region for the next state itself, with covariance (1 + z'G⁻¹z) Σ.
    pub fn prediction_region(&self, state: &[f64], input: &[f64], level: f64) -> Result<Region> {
        self.state_region(state, input, 1.0 + self.leverage(state, input)?, level)
    }

    /// The region for the next state that ignores the fit's error. It is too small early on.
    pub fn naive_prediction_region(&self, state: &[f64], input: &[f64], level: f64) -> Result<Region> {
        self.state_region(state, input, 1.0, level)
    }

    /// z'G⁻¹z.
    pub(crate) fn leverage(&self, state: &[f64], input: &[f64]) -> Result<f64> {
        Ok(squared_norm(&solve_lower(&self.root, &self.regressors(state, input)?)))
    }

    fn state_region(&self, state: &[f64], input: &[f64], scale: f64, level: f64) -> Result<Region> {
        let spread = Spread::Full(scale.sqrt() * self.noise_root()?);
        Region::new(column(&self.predict(state, input)?), spread, self.law(1), level)
    }

    fn regressors(&self, state: &[f64], input: &[f64]) -> Result<Matrix> {
        check_vector("the state", state, self.states())?;
        check_vector("the input", input, self.size() - self.states())?;
        Ok(column(&[&[1.0][..self.offset], state, input].concat()))
    }

    fn gram_root(&self) -> Matrix {
        block(&self.root, self.offset, self.offset, self.size(), self.size())
    }

    fn noise_root(&self) -> Result<&Matrix> {
        self.noise_root.as_ref().ok_or(Error::Noiseless)
    }

    fn law(&self, columns: usize) -> Law {
        Law { rows: self.states(), columns, freedom: self.freedom }
    }

    fn states(&self) -> usize {
        self.coefficients.nrows()
    }

    /// n + d.
    fn size(&self) -> usize {
        self.coefficients.ncols() - self.offset
    }
}

/// The Cholesky factor of the residuals' sum of squares, unless some part of it is only rounding.
pub(super) fn residual_root(data: &LeastSquares) -> Option<Matrix> {
    let (squares, responses) = (data.residual_squares(), data.response_squares());
    let is_noise =
        |root: &Matrix, i: usize| root[(i, i)].powi(2) > 1e-26 * responses[i] + 1e-13 * squares[(i, i)];
    cholesky(&squares).filter(|root| (0..data.states()).all(|i| is_noise(root, i)))
}
