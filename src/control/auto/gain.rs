//! The gain that allows for the fit's error.
//!
//! Redraw the plant at each step from the fit's own error law. Under the gain K a step then has the
//! expected leverage h = tr(G⁻¹Z), where Z is the covariance of z = (x, u). The loop is mean-square
//! stable exactly when h < 1, and costs λ = J / (1 - h). The best K is the regulator of the weight
//! H + λG⁻¹.

use serde::{Deserialize, Serialize};

use super::knob;
use super::model::Model;
use crate::linalg::{Powers, Problem, Small};
use crate::model::exploration::sensitivity;

/// The share of each Lyapunov series that may be left out.
const TRUNCATION: f64 = 1e-10;

/// What one plan hands to the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gain {
    pub(super) matrix: Small,
    /// h.
    pub(super) leverage: f64,
    /// λ.
    pub(super) cost: f64,
}

pub(super) struct Plan {
    pub(super) gain: Gain,
    /// S = R + B'PB + λE⁻¹.
    pub(super) curvature: Small,
    /// m.
    pub(super) sensitivity: f64,
}

/// The loop under one gain.
struct Loop {
    /// [I; K].
    stacked: Small,
    matrix: Small,
    powers: Powers,
    covariance: Small,
    leverage: f64,
    /// J.
    nominal_cost: f64,
}

impl Loop {
    fn new(model: &Model, weight: &Small, gain: &Small) -> Option<Self> {
        let n = gain.columns();
        let stacked =
            Small::from_fn(
                n + gain.rows(),
                n,
                |i, j| if i < n { f64::from(i == j) } else { gain[(i - n, j)] },
            );
        let matrix = &model.dynamics * &stacked;
        let powers = Powers::until(matrix.clone(), TRUNCATION)?;
        let covariance = powers.covariance(model.noise.clone());
        let regressors = covariance.seen_through(&stacked.transposed());
        let (leverage, nominal_cost) = (regressors.dot(&model.inverse_gram), regressors.dot(weight));
        (leverage.is_finite() && nominal_cost.is_finite()).then_some(Self {
            stacked,
            matrix,
            powers,
            covariance,
            leverage,
            nominal_cost,
        })
    }

    /// λ. Where h is near 1 or beyond, a finite value still leads towards the data.
    fn cost(&self) -> f64 {
        knob("lam", 1.0) * self.nominal_cost / (1.0 - self.leverage.min(knob("hmax", 0.8)))
    }

    /// One step of policy iteration.
    fn improved(&self, model: &Model, weight: &Small) -> Option<Plan> {
        let cautious = model.inverse_gram.clone() * self.cost() + weight;
        let problem = Problem::joint(&model.dynamics, &cautious);
        let cost_to_go = self.powers.cost_to_go(cautious.seen_through(&self.stacked));
        Some(Plan {
            gain: Gain { matrix: problem.gain(&cost_to_go)?, leverage: self.leverage, cost: self.cost() },
            curvature: problem.curvature(&cost_to_go),
            sensitivity: sensitivity(&cost_to_go, &self.matrix, &self.covariance, &model.noise)
                / model.inflation.powi(2),
        })
    }
}

/// Plans from the last gain, or from what a step has been costing.
pub(super) fn plan(model: &Model, weight: &Small, last: Option<&Gain>, spent: f64) -> Option<Plan> {
    // Once the fit is good, it moves so little between plans that one step keeps up with it.
    if let Some(last) = last.filter(|last| last.leverage < knob("warm", 0.03))
        && let Some(settled) =
            Loop::new(model, weight, &last.matrix).filter(|settled| settled.leverage < knob("warm", 0.03))
    {
        return settled.improved(model, weight);
    }
    let cautious = model.inverse_gram.clone() * last.map_or(spent, |last| last.cost.min(spent)) + weight;
    let first = Problem::joint(&model.dynamics, &cautious).approximate()?.gain;
    let mut current = Loop::new(model, weight, &first)?;
    for _ in 0..knob("rounds", 1.0) as usize {
        current = Loop::new(model, weight, &current.improved(model, weight)?.gain.matrix)?;
    }
    let plan = current.improved(model, weight)?;
    let matrix = current.stacked.block(first.columns(), 0, first.rows(), first.columns());
    Some(Plan { gain: Gain { matrix, ..plan.gain }, ..plan })
}
