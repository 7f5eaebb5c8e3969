//! The planner for a loop whose order nobody knows. It takes the bank's best model, and explores in
//! proportion to the error.

use super::gain::{Gain, plan};
use super::information::{least_regret_information, shortfall};
use super::law::Law;
use super::realization::Realization;
use super::{Planner, Situation};
use crate::control::GainSource;
use crate::control::auto::learn::Learner;
use crate::control::auto::{Design, Pace};
use crate::numerics::linalg::Small;

/// The noise may cost this share of what the recent errors do. Its own effect is part of those errors,
/// and a strong input multiplies it, so the share must stay far below one.
const BUDGET: f64 = 0.05;

impl Planner {
    /// Plans on the bank's best model, and sets the noise. `inflation` is the factor on the fit's variance that allows
    /// for its bias. With no law that is trusted, the result says why.
    pub(super) fn adapt(
        &mut self,
        design: &Design,
        learner: &Learner,
        situation: &Situation<'_>,
        inflation: f64,
    ) -> Result<Law, GainSource> {
        self.spread = Small::zeros(design.lags.inputs, design.lags.inputs);
        let (bank, estimate) = (&learner.bank, learner.mean_choice.estimate().ok_or(GainSource::Start)?);
        let (structure, filter) = (estimate.structure, &bank.filters[estimate.structure.member]);
        // The models of the bank have many coefficients, so their uncertainty falls slowly. A first law loses little
        // by coming early, as the guard holds it back. The default risk of 0.3 becomes 0.74.
        let (risk, price) = (
            design.options.risk().sqrt().sqrt(),
            self.price.take().unwrap_or(design.state_weight.dot(&estimate.noise)),
        );
        let realization =
            Realization::new(design, filter, estimate, inflation).ok_or(GainSource::NotStabilizable)?;
        let attempt = |from_final_input: bool, start: Option<&Gain>| {
            plan(&realization.model, &realization.weight(design, from_final_input), start, price, risk)
        };
        // The cost should count the input from its final value, but that is unreliable until the steady-state
        // gain is known. So it is tried only once a law is trusted.
        let full = self
            .law
            .as_ref()
            .and_then(|law| attempt(true, Some(&law.gain).filter(|_| law.structure == structure)));
        let plan = full
            .filter(|plan| plan.gain.uncertainty < risk)
            .or_else(|| attempt(false, None))
            .ok_or(GainSource::NotStabilizable)?;
        let wanted = least_regret_information(design, &plan, bank.rows()).unwrap_or(0.0) / inflation;
        let budget = BUDGET * situation.error_cost;
        if let Some(spread) = shortfall(&realization.model, &plan, wanted, self.wait as f64, budget) {
            self.spread = spread;
        }
        self.price = Some(plan.gain.cost);
        let law = Law {
            structure,
            gain: plan.gain,
            to_come: realization.to_come.clone(),
            curvature: plan.curvature,
        };
        // If the stated lags are too few, the uncertainty does not show it. So the inputs must also have shown an effect.
        let is_founded = design.options.most_lags().is_none() || self.pace(learner) != Pace::Blind;
        // A longer model is at first far less certain than the one in use. If the inputs are known and the errors are small, its law can wait.
        let can_wait = learner.knowledge >= 1.0 && situation.error_cost < 2.0 * law.gain.cost;
        let other = self.law.as_ref().filter(|old| can_wait && old.structure != structure);
        let limit = other.map_or(risk, |old| risk.min(0.2 * risk + old.gain.uncertainty));
        let law = Some(law)
            .filter(|law| law.gain.uncertainty < limit && is_founded)
            .ok_or(GainSource::Uncertain)?;
        law.fill_state(bank, learner.reading(), situation.setpoint, &mut self.law_state);
        let is_limited = self.limited_rest.is_some() || situation.is_held_back;
        self.limited_rest =
            is_limited.then(|| realization.nearest_within_limits(design, filter, &self.law_state)).flatten();
        Ok(law)
    }
}
