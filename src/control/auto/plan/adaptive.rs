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
const BUDGET: f64 = 0.02;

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
        let (bank, estimate) =
            (&learner.bank, learner.mean_choice.estimate.as_ref().ok_or(GainSource::Start)?);
        let (structure, filter) = (estimate.structure, &bank.filters[estimate.structure.member]);
        // The models of the bank have many coefficients, so their uncertainty falls slowly. A first law loses little
        // by coming early, as the guard holds it back. The default risk of 0.3 becomes 0.74.
        let risk = design.options.risk().sqrt().sqrt();
        let price = self.price.take().unwrap_or(design.state_weight.dot(&estimate.noise));
        let realization =
            Realization::new(design, filter, estimate, inflation).ok_or(GainSource::NotStabilizable)?;
        let attempt = |from_final_input: bool, start: Option<&Gain>| {
            plan(&realization.model, &realization.weight(design, from_final_input), start, price, risk)
        };
        // With a set point, the cost should count the input from its final value. That is unreliable until the
        // steady-state gain is known, so it is tried only once a law is trusted.
        let old = self.law.as_ref().filter(|_| design.options.has_offset());
        let last = old.map(|law| Some(&law.gain).filter(|_| law.structure == structure));
        let full = last.and_then(|last| attempt(true, last)).filter(|plan| plan.gain.uncertainty < risk);
        let plan = full.or_else(|| attempt(false, None)).ok_or(GainSource::NotStabilizable)?;
        let wanted = least_regret_information(design, &plan, bank.rows).unwrap_or(0.0) / inflation;
        let spread =
            shortfall(&realization.model, &plan, wanted, self.wait as f64, BUDGET * situation.error_cost);
        spread.into_iter().for_each(|spread| self.spread = spread);
        self.price = Some(plan.gain.cost);
        let law = Law { structure, gain: plan.gain, to_come: realization.to_come.clone() };
        // If the stated lags are too few, the uncertainty does not show it. So the inputs must also have shown an effect.
        let is_founded = design.options.most_lags().is_none() || self.pace(learner) != Pace::Blind;
        // A long model can win the criterion by fitting one odd stretch of the data. So while the errors are about what
        // it promises, the law of another model must be about as certain as the present one.
        let is_rival = |old: &Law| bank.with_mean(old.structure, 0) != bank.with_mean(structure, 0);
        let is_working = situation.error_cost < 2.0 * law.gain.cost;
        let bar = self.law.as_ref().filter(|old| is_working && is_rival(old)).map(|old| old.gain.uncertainty);
        if !(is_founded && law.gain.uncertainty < bar.map_or(risk, |old| risk.min(2.0 * old))) {
            return Err(GainSource::Uncertain);
        }
        law.fill_state(filter, learner.reading(), situation.setpoint, &mut self.law_state);
        let is_limited = self.limited_rest.is_some() || situation.is_held_back;
        self.limited_rest =
            is_limited.then(|| realization.limited_rest(design, &filter.mean, &self.law_state)).flatten();
        Ok(law)
    }
}
