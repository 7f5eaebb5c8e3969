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

/// A gain is settled if its uncertainty is below the first number times the risk, and below the second
/// outright. It then moves so little between plans that one step of policy iteration keeps up with it.
const SETTLED: f64 = 0.5;
const MOST_SETTLED: f64 = 0.15;

/// What one plan hands to the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gain {
    pub(super) matrix: Small,
    /// The gain's uncertainty. The gain may replace K₀ when this is below `risk`. See [`Loop::uncertainty`].
    pub(super) uncertainty: f64,
    /// λ.
    pub(super) cost: f64,
    /// The time constant of the loop's slowest mode in steps, or up to twice that.
    pub(super) settling: f64,
}

pub(super) struct Plan {
    pub(super) gain: Gain,
    /// S = R + B'PB + λE⁻¹.
    pub(super) curvature: Small,
    /// m.
    pub(super) sensitivity: f64,
    /// The share of the uncertainty that is about B, which exploring removes.
    pub(super) input_share: f64,
}

/// The loop under one gain.
pub(super) struct Loop {
    /// [I; K].
    stacked: Small,
    matrix: Small,
    powers: Powers,
    /// V.
    covariance: Small,
    /// [I; K]' G⁻¹ [I; K], and its trace with V, which is h.
    leverage_weight: Small,
    pub(super) leverage: f64,
    lasting: OnceCell<f64>,
    /// J.
    pub(super) nominal_cost: f64,
}

impl Loop {
    /// Nothing if the fit finds the gain unstable.
    pub(super) fn new(model: &Model, weight: &Small, gain: &Small) -> Option<Self> {
        let stacked = gain.below_identity();
        let matrix = &model.dynamics * &stacked;
        let powers = Powers::until(matrix.clone(), TRUNCATION)?;
        let (covariance, leverage_weight) =
            (powers.covariance(model.noise.clone()), model.inverse_gram.congruence(&stacked));
        let (leverage, nominal_cost) =
            (covariance.dot(&leverage_weight), covariance.dot(&weight.congruence(&stacked)));
        (leverage.is_finite() && nominal_cost.is_finite()).then_some(Self {
            stacked,
            matrix,
            powers,
            covariance,
            leverage_weight,
            leverage,
            lasting: OnceCell::new(),
            nominal_cost,
        })
    }

    /// λ.
    fn cost(&self) -> f64 {
        self.nominal_cost / (1.0 - self.leverage.min(MOST_LEVERAGE))
    }

    /// h₂, which weighs the leverage that a shock causes k steps later by k + 1. The fit's error is not
    /// redrawn but lasts, and a slow loop adds it up. For a pole near 1, 2√h₂ is that pole's standard error
    /// over its distance from 1.
    fn lasting_leverage(&self) -> f64 {
        *self
            .lasting
            .get_or_init(|| self.powers.cost_to_go(self.leverage_weight.clone()).dot(&self.covariance))
    }

    /// The larger of h and √h₂ / 2.
    fn uncertainty(&self) -> f64 {
        self.leverage.max(0.5 * self.lasting_leverage().sqrt())
    }

    /// The same root without the first two steps after a shock, which even a fast loop has.
    pub(super) fn slow_uncertainty(&self) -> f64 {
        0.5 * (self.lasting_leverage() - 2.0 * self.leverage).max(0.0).sqrt()
    }

    /// J (1 + h₂), which is roughly the cost when the fit's error lasts.
    pub(super) fn cost_of_lasting_error(&self) -> f64 {
        self.nominal_cost * (1.0 + self.lasting_leverage())
    }

    /// A gain, with what this loop expects of it.
    pub(super) fn summary(&self, matrix: Small) -> Gain {
        Gain { matrix, uncertainty: self.uncertainty(), cost: self.cost(), settling: self.settling() }
    }

    /// The powers stop at the first 2ᵏ steps that leave the share `TRUNCATION` of a squared deviation.
    fn settling(&self) -> f64 {
        (self.powers.squarings() as f64).exp2() / (-0.5 * TRUNCATION.ln())
    }

    /// The share of h that is due to uncertainty about B: it comes from inputs that differ from the feedback
    /// in the data.
    fn input_share(&self, model: &Model) -> Option<f64> {
        let (n, d) = (self.matrix.rows(), self.stacked.rows() - self.matrix.rows());
        let departure = &model.inverse_gram.block(n, 0, d, n + d) * &self.stacked;
        Some(
            model.inverse_gram.block(n, n, d, d).solve(&departure)?.dot(&(&departure * &self.covariance))
                / self.leverage,
        )
    }

    /// R + B'PB for the cost to go P of this gain.
    pub(super) fn curvature(&self, model: &Model, weight: &Small) -> Small {
        Problem::joint(&model.dynamics, weight)
            .curvature(&self.powers.cost_to_go(weight.congruence(&self.stacked)))
    }

    /// The Riccati equation of the weight H + λG⁻¹, and this gain's cost to go under that weight.
    fn evaluate(&self, model: &Model, weight: &Small) -> (Problem, Small) {
        let cautious = model.inverse_gram.clone() * self.cost() + weight;
        (
            Problem::joint(&model.dynamics, &cautious),
            self.powers.cost_to_go(cautious.congruence(&self.stacked)),
        )
    }

    /// One step of policy iteration. The uncertainty is that of the gain before it.
    fn improved(&self, model: &Model, weight: &Small) -> Option<Plan> {
        let (problem, cost_to_go) = self.evaluate(model, weight);
        Some(Plan {
            gain: self.summary(problem.gain(&cost_to_go)?),
            curvature: problem.curvature(&cost_to_go),
            sensitivity: sensitivity(&cost_to_go, &self.matrix, &self.covariance, &model.noise),
            input_share: 0.0,
        })
    }

    /// The same step, with the uncertainty of the gain after it.
    fn refined(&self, model: &Model, weight: &Small) -> Option<Plan> {
        let (problem, cost_to_go) = self.evaluate(model, weight);
        let matrix = problem.gain(&cost_to_go)?;
        let chosen = Self::new(model, weight, &matrix)?;
        let plan = chosen.improved(model, weight)?;
        Some(Plan {
            gain: Gain { matrix, ..plan.gain },
            input_share: chosen.input_share(model).unwrap_or(1.0),
            ..plan
        })
    }
}

/// Plans from the last gain if that is settled. Otherwise it solves the Riccati equation anew, with `spent`,
/// the mean cost of a step so far, as the first guess at λ.
pub(super) fn plan(
    model: &Model,
    weight: &Small,
    last: Option<&Gain>,
    spent: f64,
    risk: f64,
) -> Option<Plan> {
    let following = last
        .filter(|last| is_settled(last.uncertainty, risk))
        .and_then(|last| Loop::new(model, weight, &last.matrix)?.improved(model, weight));
    following
        .filter(|plan| is_settled(plan.gain.uncertainty, risk))
        .or_else(|| solve(model, weight, last, spent))
}

fn solve(model: &Model, weight: &Small, last: Option<&Gain>, spent: f64) -> Option<Plan> {
    let cautious = model.inverse_gram.clone() * last.map_or(spent, |last| last.cost.min(spent)) + weight;
    let first = Problem::joint(&model.dynamics, &cautious).rough_gain()?;
    Loop::new(model, weight, &first)?.refined(model, weight)
}

/// As [`plan`], for a model so large that the Riccati equation takes most of the time. A last gain that is not
/// settled then takes the place of its solution, if the new fit still trusts that gain.
pub(super) fn plan_large(
    model: &Model,
    weight: &Small,
    last: Option<&Gain>,
    spent: f64,
    risk: f64,
) -> Option<Plan> {
    let following = last.and_then(|last| {
        let before = Loop::new(model, weight, &last.matrix).filter(|before| before.uncertainty() < risk)?;
        if is_settled(last.uncertainty.max(before.uncertainty()), risk) {
            before.improved(model, weight)
        } else {
            before.refined(model, weight)
        }
    });
    following.or_else(|| solve(model, weight, last, spent))
}

fn is_settled(uncertainty: f64, risk: f64) -> bool {
    uncertainty < (SETTLED * risk).min(MOST_SETTLED)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With no doubt about the fit, a = b = q = r = 1 has the gain -1/φ, for the golden ratio φ. One step of policy
    /// iteration from -0.6 gives P = 1.36 / 0.84, and so the gain -34/55.
    #[test]
    fn a_large_model_starts_from_the_last_gain_only_if_that_is_still_trusted() {
        let dynamics = Small::from_rows(1, 2, &[1.0, 1.0]);
        let model = Model { dynamics, inverse_gram: Small::zeros(2, 2), noise: Small::identity(1) };
        let from = |gain: f64, uncertainty: f64| {
            let last = Gain { matrix: Small::column(&[gain]), uncertainty, cost: 1.0, settling: 1.0 };
            plan_large(&model, &Small::identity(2), Some(&last), 1.0, 0.3).unwrap().gain.matrix[(0, 0)]
        };
        for uncertainty in [0.0, 0.2] {
            assert!((from(-0.6, uncertainty) + 34.0 / 55.0).abs() < 1e-9);
            assert!((from(0.5, uncertainty) + 2.0 / (1.0 + 5f64.sqrt())).abs() < 1e-9);
        }
    }

    #[test]
    fn the_settling_time_is_one_to_two_time_constants() {
        for pole in [0.5, 0.9, 0.99, 0.999] {
            let dynamics = Small::from_rows(1, 2, &[pole, 1.0]);
            let model = Model { dynamics, inverse_gram: Small::zeros(2, 2), noise: Small::identity(1) };
            let settling = Loop::new(&model, &Small::identity(2), &Small::zeros(1, 1)).unwrap().settling();
            assert!((1.0..=2.0).contains(&(settling * -f64::ln(pole))), "{pole}: {settling}");
        }
    }
}
