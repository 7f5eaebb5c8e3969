//! How far ahead the plans of the plain model look, and when their gain replaces K₀.
//!
//! A fit to t steps cannot place a pole closer to 1 than a few times 1/t. A plan for an infinite horizon
//! would fight such a pole with a large gain, perhaps of the wrong sign, although the fit will be replaced
//! long before the pole matters. So plans discount the future, by less and less as the data grow.

use super::gain::{Gain, Loop, Plan, plan};
use super::model::Model;
use crate::numerics::linalg::Small;

/// A discount that multiplies [A, B] by 1 - min(`per_step` / t, `most`).
#[derive(Clone, Copy)]
struct Discount {
    per_step: f64,
    most: f64,
}

/// A plan looks about half as far ahead as the data reach back. It looks at least 20 steps ahead, so that
/// it does not overlook a mode that is plainly unstable.
const USUAL: Discount = Discount { per_step: 2.0, most: 0.05 };

/// While the fit is poor, a second plan looks a quarter as far. It leaves alone a slow mode that the
/// inputs barely reach.
const SHORT: Discount = Discount { per_step: 8.0, most: 0.1 };

/// A gain is judged over at least 100 steps, because a plant can come to harm before its fit is corrected.
const JUDGING: Discount = Discount { per_step: USUAL.per_step, most: 0.01 };

/// Below this share of the risk, the uncertainty is too small for a second plan to find a better gain.
const CLEAR: f64 = 1.0 / 3.0;

/// The expected leverage may be twice the risk, as that alone costs only a factor of 1 / (1 - h).
const LEVERAGE_PER_RISK: f64 = 2.0;

/// Once K₀ costs this many times what the learned gain would, waiting is the greater risk, and the
/// allowed uncertainty grows as the root of that ratio. Exploration and a poor fit alone can fake a smaller ratio.
const COSTLY: f64 = 5.0;

/// The allowed uncertainty grows by this factor at most, so that one wild state does not open the way to any gain.
const BOLDEST: f64 = 10.0;

impl Discount {
    fn factor(self, steps: f64) -> f64 {
        1.0 - (self.per_step / steps).min(self.most)
    }

    fn applied_to(self, model: &Model, steps: f64) -> Model {
        Model { dynamics: model.dynamics.clone() * self.factor(steps), ..model.clone() }
    }
}

/// What the loop has shown so far.
pub(super) struct Record {
    /// t, the transitions in the fit.
    pub(super) steps: f64,
    /// The mean cost of all steps, and the recent cost of a step under K₀.
    pub(super) mean_cost: f64,
    pub(super) fallback_cost: f64,
}

pub(super) struct Proposal {
    /// The discounted model that the plan is for.
    pub(super) model: Model,
    pub(super) plan: Plan,
    /// The plan's gain with what is expected of it over the longer horizon, if it may replace K₀.
    pub(super) trusted: Option<Gain>,
}

/// Plans from the last gain, and judges the result. Nothing if the fit cannot be stabilized.
pub(super) fn propose(
    fit: &Model,
    weight: &Small,
    last: Option<&Gain>,
    record: &Record,
    risk: f64,
) -> Option<Proposal> {
    let (steps, model) = (record.steps, USUAL.applied_to(fit, record.steps));
    let mut plan = plan(&model, weight, last, record.mean_cost, risk)?;
    let is_clear = plan.gain.uncertainty < CLEAR * risk;
    if is_clear && USUAL.factor(steps) == JUDGING.factor(steps) {
        return Some(Proposal { model, trusted: Some(plan.gain.clone()), plan });
    }
    let judging = JUDGING.applied_to(fit, steps);
    let mut judged = Loop::new(&judging, weight, &plan.gain.matrix);
    let price = record.mean_cost.min(plan.gain.cost);
    if !is_clear && let Some(short) = self::plan(&SHORT.applied_to(fit, steps), weight, None, price, risk) {
        let other = Loop::new(&judging, weight, &short.gain.matrix);
        let score =
            |closed: &Option<Loop>| closed.as_ref().map_or(f64::INFINITY, Loop::cost_of_lasting_error);
        if score(&other) < score(&judged) {
            (plan.gain.matrix, judged) = (short.gain.matrix, other);
        }
    }
    let trusted = judged.and_then(|closed| {
        let boldness = (record.fallback_cost / (COSTLY * closed.nominal_cost)).sqrt().clamp(1.0, BOLDEST);
        // A fit with no noise makes the ratio 0 / 0, and `max` then takes the other term.
        let uncertainty = (closed.leverage / LEVERAGE_PER_RISK).max(closed.slow_uncertainty() / boldness);
        (uncertainty < risk && closed.leverage < 0.5 * (1.0 + risk))
            .then(|| Gain { uncertainty, ..closed.summary(plan.gain.matrix.clone()) })
    });
    Some(Proposal { model, plan, trusted })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trusts(pole: f64, variance: f64, fallback_cost: f64) -> bool {
        // The input is so weak that the loop keeps its pole, and only the pole is uncertain.
        let inverse_gram = Small::from_rows(2, 2, &[variance, 0.0, 0.0, 0.0]);
        let fit = Model {
            dynamics: Small::from_rows(1, 2, &[pole, 1e-6]),
            inverse_gram,
            noise: Small::identity(1),
        };
        let record = Record { steps: 1e9, mean_cost: 1.0, fallback_cost };
        propose(&fit, &Small::identity(2), None, &record, 0.3).unwrap().trusted.is_some()
    }

    /// With the pole a, h = s / (1 - a²) and h₂ = s / (1 - a²)², for the pole's variance s.
    #[test]
    fn a_slow_loop_needs_a_better_fit_unless_k0_is_costly() {
        assert!(trusts(0.0, 0.59, 0.0) && !trusts(0.0, 0.61, 1e9));
        // At a² = 0.9, √(h₂ - 2h) / 2 is √(20 s), which reaches 0.3 at s = 0.0045. J is 10.
        let pole = 0.9f64.sqrt();
        assert!(trusts(pole, 0.0044, 0.0) && !trusts(pole, 0.0046, 50.0));
        assert!(trusts(pole, 0.0179, 200.0) && !trusts(pole, 0.0181, 200.0));
    }
}
