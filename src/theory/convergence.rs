//! How far each parametric limit is from its finite-horizon form, at any time however large.
//!
//! Times are given as log t, since some limits arrive only after t has overflowed. It may be infinite.

use super::Theory;
use crate::error::{Error, Result, check_range};
use crate::model::sums::integrate;
use crate::numerics::bisect::boundary;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{
    block_diagonal, distance_from_identity, identity, inverse, sandwich, solve, symmetric_root, symmetrized,
    trace, transposed, whitener,
};

/// Up to this log t the sums are taken as they are. Beyond it only their integrals matter.
const LARGEST_SUMMED: f64 = 200.0;

/// The search for a horizon ends at this log t.
const LARGEST_SEARCHED: f64 = 1e12;

/// A limit of the paper that is stated in the true parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Theorem 1.
    Gram,
    /// Theorem 2.
    Regret,
    /// Theorem 3.
    Estimation,
    /// Corollary 1.
    Gain,
    /// Theorem 4.
    Prediction,
}

impl Limit {
    /// All of them, in the paper's order.
    pub const ALL: &[Self] = &[Self::Gram, Self::Regret, Self::Estimation, Self::Gain, Self::Prediction];

    /// The statement's id, such as `theorem-1`.
    pub fn id(self) -> &'static str {
        match self {
            Self::Gram => "theorem-1",
            Self::Regret => "theorem-2",
            Self::Estimation => "theorem-3",
            Self::Gain => "corollary-1",
            Self::Prediction => "theorem-4",
        }
    }
}

/// The sums of the finite-horizon form, scaled so that they stay of order one.
pub(crate) struct Scaled {
    /// The paper's mean exploration variance up to t.
    pub(crate) share: f64,
    /// The exploration variances before t, and from 1 to t, over their leading term.
    pub(crate) explored: f64,
    paid: f64,
    /// The paper's mean state covariance up to t, and the finite-horizon one.
    pub(crate) limit_states: Matrix,
    finite_states: Matrix,
}

impl Theory {
    /// The finite-horizon value of what a limit says is the identity, at time exp(`log_t`).
    ///
    /// That is the whitened Gram matrix, the regret ratio, the covariance of the standardized error
    /// of a row of [A, B] or of K, or, for a prediction, the matrix whose eigenvalues bound the
    /// ratio of the two variances.
    pub fn finite_over_limit(&self, limit: Limit, log_t: f64) -> Result<Matrix> {
        check_range("log t", log_t, log_t >= 2f64.ln(), "at least log 2")?;
        self.check_noise()?;
        let d = self.system.inputs();
        let Scaled { share, explored, paid, limit_states, finite_states } = self.scaled(log_t);
        let relative_precision = |reference: &Matrix| {
            // R W⁻¹ R for R² = reference, written so that it is exactly I when the two are equal.
            let root = symmetric_root(reference)?;
            let change = &root * solve(&finite_states, &(reference - &finite_states))? * inverse(&root)?;
            let states = identity(root.nrows()) + symmetrized(&change);
            Some(block_diagonal(&states, &(identity(d) / explored)))
        };
        let ratio = match limit {
            Limit::Regret => Some(paid * identity(1)),
            Limit::Gram => relative_precision(&limit_states).and_then(|precision| inverse(&precision)),
            Limit::Estimation => relative_precision(&limit_states),
            Limit::Prediction => relative_precision(&self.limiting_covariance()),
            Limit::Gain if share == 0.0 => {
                Some(identity(self.inverse_gain_sensitivity()?.nrows()) / explored)
            }
            Limit::Gain => match whitener(&finite_states) {
                None => None,
                Some(whitener) => {
                    let dropped = self.closed_loop_gain_covariance(&transposed(&whitener))?;
                    let dropped = sandwich(&self.inverse_gain_sensitivity()?, &dropped);
                    Some(identity(dropped.nrows()) / explored + share / self.noise_variance() * dropped)
                }
            },
        };
        ratio.filter(Matrix::is_all_finite).ok_or(Error::IllConditioned { name: "the finite-horizon form" })
    }

    /// The spectral distance of [`Self::finite_over_limit`] from the identity.
    pub fn gap(&self, limit: Limit, log_t: f64) -> Result<f64> {
        Ok(distance_from_identity(&self.finite_over_limit(limit, log_t)?))
    }

    /// The log t from which the [gap](Self::gap) stays within `tolerance`. Nothing if it is still
    /// wider at log t = 10¹².
    pub fn log_horizon(&self, limit: Limit, tolerance: f64) -> Result<Option<f64>> {
        check_range("the tolerance", tolerance, tolerance > 0.0, "positive")?;
        if self.gap(limit, LARGEST_SEARCHED)? > tolerance {
            return Ok(None);
        }
        let is_close = |log_t: f64| self.gap(limit, log_t).is_ok_and(|gap| gap <= tolerance);
        // The gap need not fall steadily, so look for its last crossing, from the far end.
        let (first, mut close) = (2f64.ln(), LARGEST_SEARCHED);
        let far = loop {
            let earlier = (close / 1.2).max(first);
            if !is_close(earlier) {
                break earlier;
            }
            if earlier == first {
                return Ok(Some(first));
            }
            close = earlier;
        };
        Ok(Some(boundary(far, close, 24, |log_t| !is_close(log_t))))
    }

    /// The mean variance of the next state's error by the finite-horizon form, over that by Theorem 4.
    pub(crate) fn next_state_over_limit(&self, log_t: f64) -> Result<f64> {
        let Scaled { share, explored, finite_states, .. } = self.scaled(log_t);
        let beta = self.schedule.beta();
        let covariance = self.stationary_covariance(beta * share);
        let variance = |states: &Matrix, explored: f64| {
            let bracket = trace(&solve(states, &covariance)?) + beta * self.system.inputs() as f64 / explored;
            Some(1.0 + bracket * (-log_t).exp())
        };
        let both = variance(&finite_states, explored).zip(variance(&self.limiting_covariance(), 1.0));
        both.map(|(finite, limit)| finite / limit)
            .ok_or(Error::IllConditioned { name: "the finite-horizon form" })
    }

    pub(crate) fn scaled(&self, log_t: f64) -> Scaled {
        let (beta, alpha) = (self.schedule.beta(), self.schedule.alpha());
        if log_t > LARGEST_SUMMED {
            // Σ sᵢ² over its leading term is β ∫ exp(-βv) (1 - v / log t)^α dv. Only its distance from 1
            // is integrated: an ill-conditioned covariance would magnify any error left in the limit.
            let integrand = |v: f64| beta * (-beta * v).exp() * (alpha * (-v / log_t).ln_1p()).exp_m1();
            let end = (40.0 / beta).min(log_t - 1.0);
            let explored = -(-beta * end).exp_m1() + integrate(0.0, end, 1.0 / beta, &integrand);
            let share = self.exploration_share(log_t);
            let [limit_states, finite_states] =
                [1.0, explored].map(|part| self.stationary_covariance(part * share));
            return Scaled { share, explored, paid: explored, limit_states, finite_states };
        }
        let t = log_t.exp().round();
        let (moments, leading) = (self.moments(t), self.schedule.leading_total_variance(t));
        Scaled {
            share: leading / t,
            explored: moments.explored / leading,
            paid: self.schedule.total_variance(t) / leading,
            limit_states: self.stationary_covariance(leading / t),
            finite_states: moments.mean_covariance,
        }
    }
}
