//! The observable regions of Corollaries 3 to 5.

use super::curvature::Edge;
use super::noise::{noisy_states, residual_root};
use super::region::{Region, Spread, inverse_gram_root};
use super::steering::{Data, Steered};
use super::{Noise, RegretForecast};
use crate::error::{Error, Result, check_range, check_vector};
use crate::model::exploration::best_regret;
use crate::model::{Cost, Lags, Lqr, System, propagate_covariance};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::dense::{
    block, cholesky, column, identity, inverse, sandwich, solve_lower, squared_norm,
};
use crate::numerics::linalg::{Matrix, Problem, Small};
use crate::numerics::statistics::law::Law;

/// An entry of K has no error of its own if the other entries explain all but this share of its variance.
/// What is left is then rounding.
const FLAT: f64 = 1e-10;

/// A least-squares fit of full rank, with its error bars.
///
/// Below, G is the Gram matrix, z = (x, u), and Σ is the noise's covariance. If Σ is singular, a
/// region is flat: it has no width where there is no noise, and tests only the other directions.
#[derive(Clone, Debug)]
pub struct Fit {
    /// [c, A, B], or [A, B].
    coefficients: Matrix,
    offset: usize,
    /// The lower Cholesky factor of the Gram matrix of all regressors.
    root: Matrix,
    noise_covariance: Matrix,
    /// A lower triangular root of Σ, and the states whose columns in it are not zero.
    noise_root: Matrix,
    noisy: Vec<usize>,
    freedom: Option<f64>,
    /// If `auto` chose the data, the factor that this puts on the covariance of the gain.
    gain_stretch: Option<f64>,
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
            Noise::Known(sigma) => (sigma * sigma * identity(n), sigma * identity(n), None),
            Noise::Estimated => {
                let freedom = (found - data.regressors() as u64) as f64;
                let covariance = data.residual_squares() / freedom;
                let root = residual_root(data, |_| 0.0).matrix() / freedom.sqrt();
                (covariance, root, Some(freedom))
            }
        };
        Ok(Self {
            coefficients,
            offset: data.offset(),
            root: data.root(),
            noise_covariance,
            noisy: noisy_states(&Small::of(&noise_root)),
            noise_root,
            freedom,
            gain_stretch: None,
        })
    }

    /// The fit with the noise of this system taken as known.
    pub(crate) fn with_noise_of(data: &LeastSquares, system: &System) -> Result<Self> {
        let noise_root = system.noise_root().clone();
        let noisy = noisy_states(&Small::of(&noise_root));
        let fit = Self::new(data, Noise::Known(system.sigma()))?;
        Ok(Self { noise_covariance: system.noise_covariance(), noise_root, noisy, ..fit })
    }

    /// The fit of data that `auto` chose under this cost. If the estimate has a regulator, its regions
    /// allow for the steering, and that for K also for the curvature of the gain.
    pub(crate) fn steered(self, cost: &Cost) -> Self {
        let data = Data {
            root: &self.root,
            first_input: self.offset + self.states(),
            noise: &self.long_noise(cost),
            noise_rank: self.noisy.len(),
        };
        match self.regulator(cost).ok().and_then(|lqr| data.steered(&lqr)) {
            Some(Steered { gain_stretch, root }) => Self { root, gain_stretch: Some(gain_stretch), ..self },
            None => self,
        }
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

    /// The standard errors of the intercept, which is the mean next state at the origin. They are zero if the
    /// log has no noise.
    #[cfg(feature = "report")]
    pub(crate) fn intercept_errors(&self) -> Matrix {
        let (n, count) = self.dynamics().shape();
        // The level has no effect on standard errors.
        let origin = self.mean_region(&vec![0.0; n], &vec![0.0; count - n], 0.5);
        origin.map_or_else(|_| Matrix::zeros(n, 1), |region| region.standard_errors())
    }

    /// Corollary 3: the [A, B] with tr(Δ' Σ⁻¹ Δ G) at most the quantile, for Δ = [Â - A, B̂ - B].
    pub fn dynamics_region(&self, level: f64) -> Result<Region> {
        let spread = Spread::Kronecker { noise: self.noise_root()?.clone(), gram: self.gram_root() };
        Region::new(self.dynamics(), spread, self.law(self.size()), level)
    }

    /// Corollary 4: the region for the optimal gain (u = Kx), with covariance J (G⁻¹ ⊗ Σ) J'.
    ///
    /// For a controller under `auto` it is wider. A policy that explores no more than its regret needs
    /// leaves B too uncertain for the gain to be linear in it.
    pub fn gain_region(&self, cost: &Cost, level: f64) -> Result<Region> {
        let (gain, jacobian) = self.linearized_gain(cost)?;
        let Some(stretch) = self.gain_stretch else {
            return self.gain_region_around(&gain, &jacobian, level);
        };
        let (lags, column_root) = (self.lags(cost), inverse_gram_root(&self.gram_root()));
        let edge = Edge {
            center: &self.dynamics(),
            row_root: self.noise_root()?,
            column_root: &column_root,
            squared_radius: self.dynamics_region(level)?.threshold(),
        };
        let weight = lags.reordered(cost.joint());
        let widening = edge.widening(&gain, &jacobian, |dynamics| {
            Some(Problem::joint(&lags.dynamics(&Small::of(dynamics)), &weight).approximate()?.gain.matrix())
        });
        self.gain_region_of(
            &gain,
            stretch * (propagate_covariance(&jacobian, edge.row_root, &column_root) + widening),
            level,
        )
    }

    /// The gain of the estimate, and its Jacobian in the fitted coefficients.
    fn linearized_gain(&self, cost: &Cost) -> Result<(Matrix, Matrix)> {
        let (lqr, lags, n) = (self.regulator(cost)?, self.lags(cost), self.states());
        let mut jacobian = lqr.gain_jacobian()?;
        if lags.count > 1 {
            // Only the first n rows of the long state's dynamics are fitted.
            let mut fitted = Matrix::zeros(jacobian.nrows(), n * self.size());
            for (i, j) in (0..n).flat_map(|i| (0..self.size()).map(move |j| (i, j))) {
                fitted.col_mut(i + n * lags.place(j)).copy_from(jacobian.col(i + lags.states() * j));
            }
            jacobian = fitted;
        }
        Ok((lqr.gain().clone(), jacobian))
    }

    /// The optimal regulator of the estimate. If the fit has [lags](crate::History), the cost is
    /// that of the newest sample, and the gain is for the state followed by the earlier samples.
    pub fn regulator(&self, cost: &Cost) -> Result<Lqr> {
        match self.lags(cost) {
            Lags { count: 1, .. } => Lqr::of_dynamics(&self.dynamics(), cost),
            lags => Lqr::of_dynamics(
                &lags.dynamics(&Small::of(&self.dynamics())).matrix(),
                &cost.with_lags(lags)?,
            ),
        }
    }

    /// The lags that make this cost fit, or 1 if none does.
    fn lags(&self, cost: &Cost) -> Lags {
        let (measured, inputs) = (cost.states(), cost.inputs());
        let fits = measured == self.states() && self.size().is_multiple_of(measured + inputs);
        Lags { measured, inputs, count: if fits { self.size() / (measured + inputs) } else { 1 } }
    }

    /// Σ over the regulator's state, which with lags is longer.
    fn long_noise(&self, cost: &Cost) -> Matrix {
        self.lags(cost).padded(&Small::of(&self.noise_covariance)).matrix()
    }

    /// 2d √(2mT), the regret that the `auto` policy aims for, from this estimate.
    pub fn forecast_best_regret(&self, cost: &Cost, horizon: f64) -> Result<RegretForecast> {
        check_range("the horizon", horizon, (2.0..=1e100).contains(&horizon), "from 2 to 1e100")?;
        let sensitivity = self.regulator(cost)?.error_sensitivity(&self.long_noise(cost))?;
        let regret = best_regret(sensitivity, cost.inputs(), horizon);
        Ok(RegretForecast { leading: regret, summed: regret })
    }

    /// (I - ΣAᵢ)⁻¹ ΣBᵢ: how far each state moves in the end for a unit step in each of the plant's
    /// `inputs`, summed over any lags. Its errors are by the delta method.
    pub fn steady_state_gain(&self, inputs: usize, level: f64) -> Result<Region> {
        let (n, size) = (self.states(), self.states() + inputs);
        let [settling, gain] = self.settling_and_gain(inputs)?;
        // The gain moves by (I - A)⁻¹ [dA, dB] [gain; I], at every lag.
        let at_rest = Matrix::from_fn(self.size(), inputs, |k, j| {
            if k % size < n { gain[(k % size, j)] } else { f64::from(k % size == n + j) }
        });
        let whitened = solve_lower(&self.gram_root(), &at_rest);
        let gram = inverse(&(whitened.transpose() * &whitened)).as_ref().and_then(cholesky);
        let noise = Small::of(&sandwich(&settling, &(self.noise_root()? * self.noise_root()?.transpose())));
        let noise = noise.semidefinite_root(|i| 1e-14 * noise[(i, i)]).matrix();
        let spread = Spread::Kronecker {
            noise,
            gram: gram.ok_or(Error::IllConditioned { name: "the steady-state gain" })?,
        };
        Region::new(gain, spread, self.law(inputs), level)
    }

    /// (I - ΣAᵢ)⁻¹, and the steady-state gain.
    pub(crate) fn settling_and_gain(&self, inputs: usize) -> Result<[Matrix; 2]> {
        let (n, size, dynamics) = (self.states(), self.states() + inputs, self.dynamics());
        let fits = inputs > 0 && self.size().is_multiple_of(size);
        check_range("the number of inputs", inputs as f64, fits, "that of the fit")?;
        let summed =
            Matrix::from_fn(n, size, |i, j| (j..self.size()).step_by(size).map(|j| dynamics[(i, j)]).sum());
        let settling =
            inverse(&(identity(n) - block(&summed, 0, 0, n, n))).ok_or(Error::Singular { name: "I - A" })?;
        let gain = &settling * block(&summed, 0, n, n, inputs);
        Ok([settling, gain])
    }

    /// Corollary 4 around a given gain. The corollary as printed takes both from the step before.
    pub(crate) fn gain_region_around(&self, gain: &Matrix, jacobian: &Matrix, level: f64) -> Result<Region> {
        let covariance =
            propagate_covariance(jacobian, self.noise_root()?, &inverse_gram_root(&self.gram_root()));
        self.gain_region_of(gain, covariance, level)
    }

    fn gain_region_of(&self, gain: &Matrix, covariance: Matrix, level: f64) -> Result<Region> {
        let law = self.law(gain.nrows());
        if self.noisy.len() == gain.ncols() {
            let root = cholesky(&covariance).ok_or(Error::SingularClosedLoop)?;
            return Region::new(gain.clone(), Spread::Full(root), law, level);
        }
        // The error can then span fewer directions than K has entries, or more than the noise does.
        let root = Small::of(&covariance).semidefinite_root(|i| FLAT * covariance[(i, i)]);
        let rank = noisy_states(&root).len();
        let law = if rank == law.rows * law.columns { law } else { Law { rows: 1, columns: rank, ..law } };
        if rank == 0 {
            return Err(Error::SingularClosedLoop);
        }
        Region::new(gain.clone(), Spread::Full(root.matrix()), law, level)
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
        if self.noisy.is_empty() { Err(Error::Noiseless) } else { Ok(&self.noise_root) }
    }

    fn law(&self, columns: usize) -> Law {
        Law { rows: self.noisy.len(), columns, freedom: self.freedom }
    }

    fn states(&self) -> usize {
        self.coefficients.nrows()
    }

    /// n + d.
    fn size(&self) -> usize {
        self.coefficients.ncols() - self.offset
    }
}
