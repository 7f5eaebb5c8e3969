//! The paper's expressions at one time, or their finite-horizon forms.
//!
//! In the coordinates (x, u - Kx) the Gram matrix is block diagonal: diag(W, E·I). The paper takes
//! W = t^β log^α(t) Cₜ and E = τ² t^β log^α(t) / β. The finite-horizon form takes the sums that
//! these approximate. Everything else follows from W and E in the same way.

use std::sync::OnceLock;

use super::{Theory, check_time};
use crate::error::{Error, Result, check_vector};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{
    block_diagonal, identity, inverse, quadratic_form, sandwich, squared_length, symmetric_root, symmetrized,
    vectorize, whitener,
};
use crate::numerics::linalg::validate::check_matrix;

const ILL_CONDITIONED: Error = Error::IllConditioned { name: "the state's covariance" };

/// What the theory expects at one time. See [`Theory::limit`] and [`Theory::finite`].
#[derive(Debug)]
pub struct Expressions<'a> {
    theory: &'a Theory,
    is_limit: bool,
    regret: f64,
    /// E.
    explored: f64,
    /// W^(-1/2).
    state_whitener: Matrix,
    /// The matrix of x in the variance of a prediction, over σ².
    prediction_weight: Matrix,
    normalizer: Matrix,
    inverse_normalizer: Matrix,
    gain_whitener: OnceLock<Result<Matrix>>,
}

impl Theory {
    /// The paper's expressions at time t ≥ 2.
    pub fn limit(&self, t: f64) -> Result<Expressions<'_>> {
        check_time(t)?;
        self.check_noise()?;
        let explored = self.schedule.leading_total_variance(t);
        let states = t * self.stationary_covariance(explored / t);
        let prediction_weight = inverse(&self.limiting_covariance()).ok_or(ILL_CONDITIONED)? / t;
        let regret = self.lqr.price_of_exploration(explored);
        Ok(Expressions {
            is_limit: true,
            prediction_weight,
            ..Expressions::new(self, &states, explored, regret)?
        })
    }

    /// Their finite-horizon forms at time t ≥ 2, rounded to a whole number of steps.
    ///
    /// These assume that the applied gain is K from the start. They leave out the cost of the
    /// safeguards and the excitation that a wandering gain adds.
    pub fn finite(&self, t: f64) -> Result<Expressions<'_>> {
        check_time(t)?;
        self.check_noise()?;
        let t = t.round();
        let moments = self.moments(t);
        let regret = self.exploration_regret(t)?;
        Expressions::new(self, &(t * &moments.mean_covariance), moments.explored, regret)
    }
}

impl<'a> Expressions<'a> {
    pub(super) fn new(theory: &'a Theory, states: &Matrix, explored: f64, regret: f64) -> Result<Self> {
        let (n, d) = (theory.system.states(), theory.system.inputs());
        let root = symmetric_root(states).ok_or(ILL_CONDITIONED)?;
        let state_whitener = inverse(&root).ok_or(ILL_CONDITIONED)?;
        // [I 0; ±K I] maps (x, u - Kx) to z and back.
        let shear = |sign: f64| {
            let mut shear = identity(n + d);
            shear.submatrix_mut(n, 0, d, n).copy_from(sign * theory.lqr.gain());
            shear
        };
        Ok(Self {
            theory,
            is_limit: false,
            regret,
            explored,
            prediction_weight: &state_whitener * &state_whitener,
            normalizer: shear(1.0) * block_diagonal(&root, &(explored.sqrt() * identity(d))),
            inverse_normalizer: block_diagonal(&state_whitener, &(identity(d) / explored.sqrt()))
                * shear(-1.0),
            state_whitener,
            gain_whitener: OnceLock::new(),
        })
    }

    /// Dₜ = t^(β/2) log^(α/2)(t) [I 0; K I] diag(Cₜ^(1/2), √(τ²/β) I).
    pub fn normalizer(&self) -> &Matrix {
        &self.normalizer
    }

    /// Dₜ Dₜ'. Its finite-horizon form is the expected Gram matrix,
    /// Σᵢ₌₀ᵗ⁻¹ [I; K] Vᵢ [I; K]' + diag(0, sᵢ² I).
    pub fn gram(&self) -> Matrix {
        symmetrized(&(&self.normalizer * self.normalizer.transpose()))
    }

    /// Theorem 1: Dₜ⁻¹ G Dₜ⁻ᵀ, which tends to the identity.
    pub fn whiten_gram(&self, gram: &Matrix) -> Result<Matrix> {
        let size = self.normalizer.nrows();
        check_matrix("the Gram matrix", gram, size, size)?;
        Ok(sandwich(&self.inverse_normalizer, gram))
    }

    /// Theorem 2: τ² β⁻¹ tr(S) t^β log^α t, the regret **summed** over steps 1 to t (t times the
    /// paper's average regret). Its finite-horizon form is tr(S) (s₁² + ... + sₜ²).
    pub fn regret(&self) -> f64 {
        self.regret
    }

    /// Theorem 3: [Â - A, B̂ - B] Dₜ / σ, whose entries tend to independent standard normals.
    pub fn standardize_estimate(&self, error: &Matrix) -> Result<Matrix> {
        let system = &self.theory.system;
        check_matrix("the error of [A, B]", error, system.states(), self.normalizer.nrows())?;
        Ok(self.theory.whiten(error) * &self.normalizer / system.sigma())
    }

    /// Remark 2: the covariance σ² (t^β log^α(t) Cₜ)⁻¹ of each row of Â - A + (B̂ - B)K. The rows
    /// are independent, and it falls as 1/t.
    pub fn closed_loop_error_covariance(&self) -> Matrix {
        self.theory.noise_variance() * &self.state_whitener * &self.state_whitener
    }

    /// Remarks 2 and 3: the variance β σ² / (τ² t^β log^α t) of each entry of B̂.
    pub fn input_error_variance(&self) -> f64 {
        self.theory.noise_variance() / self.explored
    }

    /// The covariance of [Â, B̂] is this matrix ⊗ I: σ² (Dₜ Dₜ')⁻¹.
    pub fn row_error_covariance(&self) -> Matrix {
        self.theory.noise_variance() * self.inverse_normalizer.transpose() * &self.inverse_normalizer
    }

    /// Corollary 1: the covariance of vec K̂, from the error in B alone. The finite-horizon form,
    /// σ² J (Eₜ⁻¹ ⊗ I) J', keeps the error in A + BK too.
    pub fn gain_covariance(&self) -> Result<Matrix> {
        let input = &self.theory.whitened_gain_sensitivity()?;
        let from_input = self.input_error_variance() * input * input.transpose();
        if self.is_limit {
            return Ok(from_input);
        }
        Ok(from_input + self.theory.closed_loop_gain_covariance(&self.state_whitener)?)
    }

    /// Corollary 1: vec(K̂ - K), mapped so that it tends to a standard normal vector.
    pub fn standardize_gain(&self, error: &Matrix) -> Result<Matrix> {
        check_matrix("the error of K", error, self.theory.system.inputs(), self.theory.system.states())?;
        let prepare = || match self.is_limit {
            true => Ok(self.theory.inverse_gain_sensitivity()? / self.input_error_variance().sqrt()),
            false => whitener(&self.gain_covariance()?).ok_or(Error::SingularClosedLoop),
        };
        Ok(self.gain_whitener.get_or_init(prepare).as_ref().map_err(Error::clone)? * vectorize(error))
    }

    /// Theorem 4: the variance of each component of (Â - A)x + (B̂ - B)u, for u = K̂x + ξ:
    ///
    /// (x' (Σₚ Lᵖ (Lᵖ)')⁻¹ x + β σ² ‖ξ‖² / sₜ²) / t.
    ///
    /// ξ is the exploration noise, or any offset that does not depend on the data (Lemma 12). With
    /// β = 1 and α = 0 the series is of I + (τ²/σ²) BB' (Appendix A.2).
    pub fn prediction_variance(&self, state: &[f64], offset: &[f64]) -> Result<f64> {
        check_vector("the state", state, self.theory.system.states())?;
        check_vector("the input's offset", offset, self.theory.system.inputs())?;
        let from_state = self.theory.noise_variance() * quadratic_form(&self.prediction_weight, state);
        Ok(from_state + self.input_error_variance() * squared_length(offset))
    }

    /// The variance of each component of x₍ₜ₊₁₎ - Âx - B̂u. It adds σ² to
    /// [`Self::prediction_variance`], which is t σ² inside Theorem 4's bracket.
    pub fn next_state_variance(&self, state: &[f64], offset: &[f64]) -> Result<f64> {
        Ok(self.prediction_variance(state, offset)? + self.theory.noise_variance())
    }
}
