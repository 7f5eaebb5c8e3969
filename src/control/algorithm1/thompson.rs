//! Thompson sampling, the paper's point of comparison (Appendix I.2).

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::control::{FIRST_FIT, Policy, Settings};
use crate::error::{Result, check_scale, check_vector};
use crate::model::Cost;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{add_scaled, apply, from_row_major, identity, solve_lower};
use crate::numerics::linalg::validate::check_matrix;

/// At each step, the optimal gain of one draw from the posterior of [A, B].
///
/// The prior is N(mean, I) and the noise is N(0, σ²I); at σ = 1 that is the paper's posterior.
/// Steps 0 and 1 are Algorithm 1's. After them there is no exploration noise and no safeguard,
/// and K₀ stands in only for a draw that has no stabilizing solution.
#[derive(Clone, Debug)]
pub struct Thompson {
    cost: Cost,
    settings: Settings,
    sigma: f64,
    posterior: LeastSquares,
    rng: ChaCha8Rng,
    time: u64,
    state: Vec<f64>,
    input: Vec<f64>,
    gain: Matrix,
}

impl Thompson {
    /// A sampler at t = 0. Of the settings it uses K₀ and τ. The seed fixes its draws.
    pub fn new(cost: Cost, settings: Settings, prior_mean: &Matrix, sigma: f64, seed: u64) -> Result<Self> {
        settings.check_against(&cost)?;
        check_matrix("the prior mean", prior_mean, cost.states(), cost.states() + cost.inputs())?;
        check_scale("sigma", sigma)?;
        Ok(Self {
            posterior: LeastSquares::from_prior(prior_mean, sigma * sigma)?,
            gain: settings.fallback_gain().clone(),
            rng: ChaCha8Rng::seed_from_u64(seed),
            cost,
            settings,
            sigma,
            time: 0,
            state: Vec::new(),
            input: Vec::new(),
        })
    }

    pub(crate) fn with_rng(self, rng: ChaCha8Rng) -> Self {
        Self { rng, ..self }
    }

    /// The posterior mean plus σ Z C⁻¹, where CC' = σ²I + G and Z is standard normal.
    fn draw(&mut self) -> Matrix {
        let (rows, columns) = (self.posterior.states(), self.posterior.regressors());
        let normals: Vec<f64> = (0..rows * columns).map(|_| self.rng.sample(StandardNormal)).collect();
        let spread = solve_lower(&self.posterior.root(), &identity(columns));
        let mut mean = vec![0.0; rows * columns];
        self.posterior.solve_into(&mut mean);
        from_row_major(rows, columns, &mean) + self.sigma * from_row_major(rows, columns, &normals) * spread
    }
}

impl Policy for Thompson {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        check_vector("the state", state, self.cost.states())?;
        check_vector("the exploration noise", normals, self.cost.inputs())?;
        if !self.state.is_empty() {
            self.posterior.push(&self.state, &self.input, state)?;
        }
        let mut scale = self.settings.schedule().tau();
        if self.time >= FIRST_FIT {
            let dynamics = self.draw();
            let solution = self.cost.problem(&dynamics).try_solve();
            self.gain = solution
                .map_or_else(|| self.settings.fallback_gain().clone(), |solution| solution.gain.matrix());
            scale = 0.0;
        }
        self.time += 1;
        self.state = state.to_vec();
        self.input = add_scaled(&apply(&self.gain, state), scale, normals);
        Ok(self.input.clone())
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.time += 1;
        self.posterior.push(state, input, next_state)
    }

    fn gain(&self) -> Option<Matrix> {
        Some(self.gain.clone())
    }
}
