//! The gain that allows for the fit's error, and how far it can be trusted.
//!
//! Redraw the plant at each step from the fit's own error law. Under the gain K a step then has the
//! expected leverage h = tr(G⁻¹Z), where Z is the covariance of z = (x, u). The loop is mean-square
//! stable exactly when h < 1, and costs λ = J / (1 - h). The best K is the regulator of the weight
//! H + λG⁻¹.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::model::exploration::sensitivity;
use crate::numerics::linalg::{Powers, Problem, Small};

/// The share of each Lyapunov series that may be left out. It is far below any fit's own error.
const TRUNCATION: f64 = 1e-10;

/// λ is computed with h at most this. It then stays finite, at no more than 5J, and still favours a gain that
/// keeps near the data.
const MOST_LEVERAGE: f64 = 0.8;

/// A gain is settled if its uncertainty is below this share of the risk. It then moves so little between plans that one step of policy iteration keeps up with it.
const SETTLED: f64 = 0.5;

/// What one plan hands to the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Gain {
    pub(crate) matrix: Small,
    /// The larger of h and √h₂ / 2. The gain may replace K₀ once this is small enough.
    pub(crate) uncertainty: f64,
    /// λ, the cost of a step with the fit's error allowed for.
    pub(crate) cost: f64,
}

pub(crate) struct Plan {
    pub(crate) gain: Gain,
    /// S = R + B'PB + λE⁻¹, the cost of an input that departs from the gain's.
    pub(crate) curvature: Small,
    /// m, which says how much an error in B costs.
    pub(crate) sensitivity: f64,
}

/// The loop under one gain.
pub(crate) struct Loop {
    /// [I; K].
    stacked: Small,
    matrix: Small,
    powers: Powers,
    /// V.
    covariance: Small,
    /// [I; K]' G⁻¹ [I; K], and its trace with V, which is h.
    leverage_weight: Small,
    pub(crate) leverage: f64,
    lasting: OnceCell<f64>,
    /// J.
    pub(crate) nominal_cost: f64,
}

impl Loop {
    /// Nothing if the fit finds the gain unstable.
    pub(crate) fn new(model: &Model, weight: &Small, gain: &Small) -> Option<Self> {
        let stacked = gain.below_identity();
        let matrix = &model.dynamics * &stacked;
        let powers = Powers::until(matrix.clone(), TRUNCATION)?;
        let covariance = powers.covariance(model.noise.clone());
        let leverage_weight = model.inverse_gram.congruence(&stacked);
        let (leverage, lasting) = (covariance.dot(&leverage_weight), OnceCell::new());
        let nominal_cost = covariance.dot(&weight.congruence(&stacked));
        let closed =
            Self { stacked, matrix, powers, covariance, leverage_weight, leverage, lasting, nominal_cost };
        (leverage.is_finite() && nominal_cost.is_finite()).then_some(closed)
    }

    /// λ.
    fn cost(&self) -> f64 {
        self.nominal_cost / (1.0 - self.leverage.min(MOST_LEVERAGE))
    }

    /// h₂, which weighs the leverage that a shock causes k steps later by k + 1. The fit's error is not
    /// redrawn but lasts, and a slow loop adds it up. For a pole near 1, 2√h₂ is that pole's standard error
    /// over its distance from 1.
    fn lasting_leverage(&self) -> f64 {
        let sum = || self.powers.cost_to_go(self.leverage_weight.clone()).dot(&self.covariance);
        *self.lasting.get_or_init(sum)
    }

    /// √h₂ / 2 without the first two steps after a shock, which even a fast loop has.
    pub(crate) fn slow_uncertainty(&self) -> f64 {
        0.5 * (self.lasting_leverage() - 2.0 * self.leverage).max(0.0).sqrt()
    }

    /// A gain, with what this loop expects of it.
    pub(crate) fn summary(&self, matrix: Small) -> Gain {
        let uncertainty = self.leverage.max(0.5 * self.lasting_leverage().sqrt());
        Gain { matrix, uncertainty, cost: self.cost() }
    }

    /// One step of policy iteration for the weight H + λG⁻¹. The uncertainty is that of the gain before it.
    fn improved(&self, model: &Model, weight: &Small) -> Option<Plan> {
        let cautious = model.inverse_gram.clone() * self.cost() + weight;
        let problem = Problem::joint(&model.dynamics, &cautious);
        let cost_to_go = self.powers.cost_to_go(cautious.congruence(&self.stacked));
        Some(Plan {
            gain: self.summary(problem.gain(&cost_to_go)?),
            curvature: problem.curvature(&cost_to_go),
            sensitivity: sensitivity(&cost_to_go, &self.matrix, &self.covariance, &model.noise),
        })
    }
}

/// Plans from the last gain if that is settled. Otherwise it solves the Riccati equation anew, with `spent`,
/// the mean cost of a step so far, as the first guess at λ.
pub(crate) fn plan(fit: &Model, weight: &Small, last: Option<&Gain>, spent: f64, risk: f64) -> Option<Plan> {
    let improved = |gain: &Small| Loop::new(fit, weight, gain)?.improved(fit, weight);
    let is_settled = |gain: &Gain| gain.uncertainty < SETTLED * risk;
    let following = last.filter(|last| is_settled(last)).and_then(|last| improved(&last.matrix));
    following.filter(|plan| is_settled(&plan.gain)).or_else(|| {
        let cautious = fit.inverse_gram.clone() * last.map_or(spent, |last| last.cost.min(spent)) + weight;
        let matrix = improved(&Problem::joint(&fit.dynamics, &cautious).rough_gain()?)?.gain.matrix;
        // The second step only gives the uncertainty of the first one's gain.
        improved(&matrix).map(|plan| Plan { gain: Gain { matrix, ..plan.gain }, ..plan })
    })
}
