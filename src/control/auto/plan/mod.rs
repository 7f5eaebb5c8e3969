//! The third stage of a step: choosing the law, and the input that it wants.
//!
//! There are two planners on one cautious gain (`gain`). `regulator` is for the paper's plain model. `adaptive` is
//! for every other loop, and takes its model from the bank.

mod adaptive;
pub(super) mod gain;
mod information;
pub(super) mod law;
pub(super) mod model;
mod realization;
pub(super) mod regulator;

use law::Law;
use regulator::{GAP, Regulator};
use serde::{Deserialize, Serialize};

use super::average::{LONG, MEDIUM};
use super::learn::Learner;
use super::learn::bank::{Bank, MEMORY, Verdict};
use super::{Design, Guard, Pace};
use crate::control::GainSource;
use crate::error::MAX_MAGNITUDE;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;

/// The plain model gives way once another's criterion is better by this much, which is odds of 400 to 1.
const CLEAR_EVIDENCE: f64 = 12.0;

/// The steps between plans are at least the share `GAP` of those since the last new set point. A large
/// model gets this share for each of its regressors, as its plans cost as much as some 50 steps. Data that
/// surprise the model call for a plan sooner in any case.
const GAP_PER_REGRESSOR: f64 = 0.01;

/// The share is at most this, so that even the largest model is planned anew some ten times while its data
/// grow tenfold.
pub(super) const LONGEST_GAP: f64 = 0.25;

/// The stated lags are reported as too few if more would cut the variance of the prediction errors by this
/// share. A smaller gain would hardly improve the control.
const TOO_FEW_LAGS: f64 = 0.1;

/// An input has shown its effect once its knowledge is this, which is three standard errors.
pub(super) const SIGNIFICANT: f64 = 0.0225;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Planner {
    /// The planner of the plain model, for as long as that may still be the one to use.
    pub(super) regulator: Option<Regulator>,
    pub(super) is_plain: bool,
    /// Whether the plain model has also beaten those with more lags.
    is_credible: bool,
    /// Whether the plain model has shown that K₀ does not stabilize the plant.
    pub(super) is_fallback_unstable: bool,
    /// λ of the last plan on the bank.
    price: Option<f64>,
    /// The law in use, unless that is K₀.
    pub(super) law: Option<Law>,
    pub(super) source: GainSource,
    /// The root of the covariance of the noise that the plan asks for.
    pub(super) spread: Small,
    /// The steps until the next plan, and those since the last new set point.
    pub(super) wait: u64,
    age: f64,
    /// The (y, u) at which the loop would rest.
    pub(super) rest: Vec<f64>,
    /// The nearest steady (y, u) within the limits, while those keep the loop from its set point.
    pub(super) limited_rest: Option<Vec<f64>>,
    /// The share of the prediction errors' variance that more than the stated lags would remove.
    misfit: f64,
    #[serde(skip)]
    law_state: Vec<f64>,
}

/// What a plan needs to know of the other stages.
pub(super) struct Situation<'a> {
    pub(super) setpoint: &'a [f64],
    /// The recent cost of the error, or J₀ if that is less.
    pub(super) error_cost: f64,
    /// Whether some input has been pressing against a limit.
    pub(super) is_held_back: bool,
}

impl Planner {
    pub(super) fn new(design: &Design, rest: Vec<f64>) -> Self {
        let (is_plain, d) = (design.lags.count == 1 && !design.options.has_offset(), design.lags.inputs);
        let regulator = is_plain.then(|| Regulator::new(design));
        Self { regulator, is_plain, spread: Small::zeros(d, d), rest, ..Self::default() }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(super) fn fits(&self, design: &Design, bank: &Bank) -> bool {
        let ([n, d], may_be_plain) = (design.sizes(), Self::new(design, Vec::new()).is_plain);
        self.regulator.as_ref().map_or(!self.is_plain, |regulator| may_be_plain && regulator.fits(design))
            && self.law.iter().all(|law| law.fits(design, bank))
            && self.spread.is_shaped(d, d)
            && self.limited_rest.iter().chain([&self.rest]).all(|rest| rest.len() == n + d)
    }

    pub(super) fn has_too_few_lags(&self) -> bool {
        self.misfit > TOO_FEW_LAGS
    }

    /// How fast the guard may let the input grow.
    pub(super) fn pace(&self, learner: &Learner) -> Pace {
        match self.is_credible {
            true => Pace::Brisk,
            false if learner.tally.knowledge < SIGNIFICANT => Pace::Blind,
            false => Pace::Wary,
        }
    }

    /// Makes the next step plan anew.
    pub(super) fn reconsider(&mut self) {
        (self.wait, self.limited_rest) = (0, None);
        self.regulator.iter_mut().for_each(|regulator| regulator.wait = 0);
    }

    pub(super) fn move_setpoint(&mut self, setpoint: &[f64]) {
        self.rest[..setpoint.len()].copy_from_slice(setpoint);
        self.age = 0.0;
        self.reconsider();
    }

    pub(super) fn is_due(&self, design: &Design, learner: &Learner) -> bool {
        let is_plain_due = self.regulator.as_ref().is_some_and(|regulator| regulator.is_due(design));
        self.wait == 0 || (self.is_plain && is_plain_due) || learner.is_surprised()
    }

    pub(super) fn count_step(&mut self) {
        (self.wait, self.age) = (self.wait.saturating_sub(1), self.age + 1.0);
        self.regulator.iter_mut().for_each(|regulator| regulator.wait = regulator.wait.saturating_sub(1));
    }

    /// Chooses the model, the law and the noise for the next steps.
    pub(super) fn plan(
        &mut self,
        design: &Design,
        learner: &mut Learner,
        data: &LeastSquares,
        guard: &mut Guard,
        situation: &Situation<'_>,
    ) {
        let Verdict { against_first: against_plain, misfit, .. } = learner.review(design).unwrap_or_default();
        let (bank, estimate) = (&learner.bank, learner.mean_choice.estimate.as_ref());
        let regressors = estimate.map_or(1, |estimate| estimate.coefficients.columns());
        let gap = (GAP_PER_REGRESSOR * regressors as f64).clamp(GAP, LONGEST_GAP);
        // After a new set point, plans come at about every third step, and the large errors teach quickly.
        self.wait = 1 + (gap * (self.age + MEDIUM).min(bank.rows).min(MEMORY)) as u64;
        self.is_plain = self.regulator.is_some()
            && !learner.mean_choice.is_faster_than_preferred()
            && against_plain <= if self.is_plain { CLEAR_EVIDENCE } else { 0.0 };
        self.is_credible = self.is_plain && against_plain <= 0.0 && bank.has_tested_lags();
        self.misfit = 1.0 - (-misfit / (bank.rows + MEDIUM)).exp();
        if let Some(regulator) = self.regulator.as_mut().filter(|_| self.is_plain) {
            if regulator.is_due(design) {
                regulator.plan(design, data, learner.reading(), self.is_credible.then_some(guard));
                // The first rise of a slow plant can look like exponential growth.
                let is_mature = self.is_credible && bank.rows > LONG;
                self.is_fallback_unstable = is_mature && regulator.rejects_fallback(design, data);
            }
            self.law = regulator.trusted.as_ref().map(|gain| Law::plain(design, gain));
            (self.source, self.spread) = (regulator.source, regulator.spread.clone());
            return;
        }
        // Too few lags bias the fit. The misfit measures that bias in units in which each
        // coefficient's variance counts as one, so the variance is inflated by their ratio.
        let inflation = 1.0 + misfit / (regressors * design.lags.measured) as f64;
        match self.adapt(design, learner, situation, inflation) {
            Ok(law) => (self.source, self.law) = (GainSource::Learned, Some(law)),
            // A law stays until a new one is trusted, since K₀ has no integral action.
            Err(_) if self.law.is_some() && !self.has_too_few_lags() => {}
            Err(source) => (self.source, self.law) = (source, None),
        }
    }

    /// Replaces K₀'s input with the one that the law in use wants, and notes where that would come to rest.
    pub(super) fn consult(&mut self, learner: &Learner, setpoint: &[f64], anchor: &[f64], input: &mut [f64]) {
        let n = setpoint.len();
        let Some(law) = &self.law else {
            self.limited_rest = None;
            self.rest[..n].copy_from_slice(setpoint);
            return self.rest[n..].copy_from_slice(anchor);
        };
        // One input alone needs no other aim than the set point, as it does best by staying at its limit.
        let aim = self.limited_rest.as_ref().filter(|_| input.len() > 1).map_or(setpoint, |rest| &rest[..n]);
        let (filter, state) = (&learner.bank.filters[law.structure.member], &mut self.law_state);
        law.fill_state(filter, learner.reading(), aim, state);
        for (input, wanted) in input.iter_mut().zip(law.input(filter, state)) {
            *input = if wanted.is_nan() { *input } else { wanted };
        }
        for (i, (rest, free)) in self.rest.iter_mut().zip(law.rest(filter, state)).enumerate() {
            let value = self.limited_rest.as_ref().map_or(free, |rest| rest[i]);
            *rest = if value.abs() <= MAX_MAGNITUDE { value } else { *rest };
        }
    }

    /// The input that would hold the plant at this reading, if there is a law.
    pub(super) fn holding_input(&mut self, learner: &Learner, reading: &[f64]) -> Option<Vec<f64>> {
        let law = self.law.as_ref()?;
        let filter = &learner.bank.filters[law.structure.member];
        law.fill_state(filter, learner.reading(), reading, &mut self.law_state);
        Some(law.rest(filter, &self.law_state).skip(reading.len()).collect())
    }
}
