//! The fifth stage of a step: bounding the harm that all the others can do.
//!
//! Write u = K₀'s input + v, and let J₀ be the `reference`, the cost of a step under K₀. K₀'s loop is stable, so a v
//! that is small beside J₀ can do only a bounded harm, whatever proposed it.
//!
//! **The invariant.** Over any steps in a row, the sum of v'Rv / (s J₀) is at most their number plus `BURST`, unless the
//! guard is opened. The share s is at most `LARGEST_SHARE`, and does not grow while the loop is in debt. The loop is in debt
//! when the steps have cost more than (1 + harm) J₀ each, beyond its credit.

mod fallback;
mod reference;

pub(super) use fallback::Fallback;
use reference::{NEGLIGIBLE, Reference};
use serde::{Deserialize, Serialize};

use super::average::{LONG, MEDIUM, MOMENT, SHORT, follow};
use super::{Design, GuardStatus};
use crate::control::Trouble;
use crate::numerics::linalg::small::dot;

/// The first share is harmless even if an input is 300 times stronger than R suggests. A cut goes down to a
/// tenth of it, since an integrator under a slack K₀ can be stronger still.
const FIRST_SHARE: f64 = 1e-5;

/// An input that costs much more than K₀'s whole step cannot be optimal.
const LARGEST_SHARE: f64 = 1.5;

/// The steps' worth of the share that can be saved up. A Gaussian v then passes uncut once its mean fits.
const BURST: f64 = SHORT;

/// The most credit and the most debt, in units of J₀. The credit covers the swings of a slow loop under noise alone.
/// Debt beyond the limit is forgiven, so that one accident does not end the learning for good.
const MOST_CREDIT: f64 = 100.0;
const MOST_DEBT: f64 = 300.0;

/// After a cut, the share regrows briskly up to this part of the share that did the harm.
const RETAINED: f64 = 0.4;

/// A step that costs this many times J₀ stops the share from growing, and may be a load. Now and then the harm of a poor law passes for one, so the
/// bar is ten times as high if the inputs have no limits to bound the mistake.
const SURGE: f64 = 3.0;

/// The guard warns once the steps have cost this many times J₀ more than J₀ each.
const WARNING: f64 = 700.0;

/// The standing of a loop that has been free of debt for some 300 steps. A first law may still stumble before that.
const CALM: f64 = 0.95;

/// A retreat is reported for this many steps, so that a query cannot miss it.
const REMEMBERED: u64 = 1000;

/// How fast the share may grow, which depends on how soon the plant is known to answer.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// The plant may have a dead time. The share grows sixfold in 30 steps, so a mistake shows while it is small.
    Wary,
    /// The data show no dead time, or this share has been safe before.
    Brisk,
    /// The plant is known to answer in one step.
    Immediate,
}

impl Pace {
    fn factor(self) -> f64 {
        match self {
            Self::Wary => 1.06,
            Self::Brisk => 1.2,
            Self::Immediate => 5.0,
        }
    }
}

/// The cost of a step as a function of the part p of v that passes: `fallback_cost` + `slope` p + `size` p².
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    pub(crate) fallback_cost: f64,
    pub(crate) slope: f64,
    /// v'Rv.
    pub(crate) size: f64,
}

impl Proposal {
    /// `own` is (y, u) under K₀, from the set point and the anchor.
    pub(super) fn new(design: &Design, own: &[f64], departure: &[f64]) -> Self {
        let (weight, n) = (design.weight(), design.lags.measured);
        let slope = departure.iter().enumerate().map(|(i, v)| 2.0 * v * dot(weight.row(n + i), own)).sum();
        Self {
            fallback_cost: weight.form(own, own),
            slope,
            size: design.input_weight.form(departure, departure),
        }
    }
}

/// The last time that the loop had cost enough for a warning.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Retreat {
    /// The steps since then, and those that the debt was expected to last.
    pub(super) age: u64,
    pub(super) length: u64,
    /// What a step was costing, and J₀.
    pub(super) cost: f64,
    pub(super) fallback_cost: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Guard {
    reference: Reference,
    /// s, the share up to which it regrows briskly, and the steps' worth of it that is saved up.
    share: f64,
    ceiling: f64,
    saved: f64,
    /// The part of v that passed at the last step.
    passed: f64,
    /// The credit, or the debt if it is negative, in units of J₀. `unit` is the J₀ of the last step.
    balance: f64,
    unit: f64,
    /// The recent share of the steps that were free of debt.
    standing: f64,
    /// The debt that v has caused in all, as a multiple of the most debt. The share grows more slowly after it.
    offences: f64,
    /// What the steps have cost beyond J₀ since they last cost less, in units of J₀.
    excess: f64,
    /// The steps since v threw a loop that had long been calm into debt, until it has long been calm again.
    upset: Option<u64>,
    pub(super) retreat: Option<Retreat>,
}

impl Default for Guard {
    fn default() -> Self {
        Self {
            reference: Reference::default(),
            share: FIRST_SHARE,
            ceiling: NEGLIGIBLE,
            saved: 0.0,
            passed: 1.0,
            balance: SHORT,
            unit: 0.0,
            standing: 0.0,
            offences: 0.0,
            excess: 0.0,
            upset: None,
            retreat: None,
        }
    }
}

impl Guard {
    pub(super) fn status(&self) -> GuardStatus {
        GuardStatus { passed: self.passed, fallback_cost: self.reference.cost, share: self.share }
    }

    /// The warnings of its last retreat, at this time.
    pub(super) fn troubles(&self, time: u64) -> Vec<Trouble> {
        let Some(Retreat { age, length, cost, fallback_cost, .. }) =
            self.retreat.filter(|retreat| retreat.age < REMEMBERED)
        else {
            return Vec::new();
        };
        let time = time.saturating_sub(age);
        vec![
            Trouble::Retreated { time, until: time.saturating_add(length), to_fallback: true },
            Trouble::CostlierThanFallback { cost, fallback_cost },
        ]
    }

    pub(super) fn is_in_debt(&self) -> bool {
        self.balance < 0.0
    }

    /// Whether the loop has long been free of debt.
    pub(super) fn is_calm(&self) -> bool {
        self.standing > 0.5
    }

    /// Whether a calm loop fell into debt a few steps ago, and no load has turned up to explain it.
    pub(super) fn was_upset(&self) -> bool {
        self.upset == Some(SHORT as u64)
    }

    /// Whether a better estimate of J₀ could matter.
    pub(super) fn is_binding(&self) -> bool {
        self.passed < 1.0 || self.reference.slow > self.reference.cost
    }

    /// Takes a model's word for J₀, as far as the steps bear it out.
    pub(super) fn vouch(&mut self, cost: f64) {
        // Deep in debt or after an upset, the steps and the fit are both the controller's own doing.
        if self.balance > -MOST_CREDIT && self.upset.is_none() {
            self.reference.vouch(cost);
        }
    }

    /// The next step's error, which has this cost, is not the controller's doing. If it is far above J₀, the share
    /// rises to the whole of it within some twenty steps.
    pub(super) fn excuse(&mut self, cost: f64) {
        if self.reference.has_begun() {
            let needed = 1.0 - self.reference.cost / cost;
            (self.share, self.ceiling) = (self.share.max(needed / MEDIUM), self.ceiling.max(needed));
            self.reference.excuse(1.0, false);
        }
    }

    /// Forgets all but J₀ and the last warning, since the laws to come are not the ones that ran up the debt.
    pub(super) fn start_again(&mut self) {
        *self = Self { reference: self.reference.clone(), retreat: self.retreat, ..Self::default() };
    }

    /// Lets everything pass for a while, and takes J₀ from what that costs. It is for a law that has earned trust
    /// elsewhere, and for a K₀ that is no refuge.
    pub(super) fn open(&mut self) {
        self.reference.excuse(MEDIUM, true);
        (self.share, self.saved, self.balance, self.excess) = (LARGEST_SHARE, BURST, MOST_CREDIT, 0.0);
    }

    /// Whether the cost has surged out of a calm loop, as it does when a load arrives.
    pub(super) fn may_be_loaded(&self, has_limits: bool) -> bool {
        let factor = if has_limits { SURGE } else { 10.0 * SURGE };
        self.is_calm()
            && (has_limits || self.upset.is_none_or(|age| (age as f64) < SHORT))
            && self.reference.has_surged(factor)
    }

    /// Takes the errors of the next steps for a load's. If the inputs have limits, J₀ also covers what the answer costs.
    /// Otherwise nothing else would bound a mistake, so J₀ may rise only so far.
    pub(super) fn allow_for_load(&mut self, has_limits: bool) {
        self.reference.excuse(MEDIUM, has_limits);
        if !has_limits {
            self.reference.doubt_excuse();
        }
        self.upset = None;
        (self.share, self.balance, self.excess, self.standing) = (1.0, MOST_CREDIT, 0.0, 0.0);
    }

    /// Returns the part of v that may pass, between 0 and 1.
    #[inline(never)]
    pub(crate) fn confine(&mut self, proposal: &Proposal, harm: f64, pace: Pace) -> f64 {
        let (fallback_cost, size) = (proposal.fallback_cost.min(1e250), proposal.size);
        if self.reference.update(fallback_cost, size.min(1e250)) {
            self.open();
        }
        // What v may cost stays the same when J₀ sinks, or the guard would starve the very law that has brought it down.
        if self.reference.cost > 0.0 && self.reference.cost < self.unit && !self.is_in_debt() {
            self.share = (self.share * self.unit / self.reference.cost).min(LARGEST_SHARE);
        }
        let income = self.share * self.reference.cost;
        self.saved = (self.saved + 1.0).min(BURST);
        let spent = size.min(self.saved * income);
        self.passed = if spent < size { (spent / size).sqrt() } else { 1.0 };
        self.saved = (self.saved - spent / (income + f64::MIN_POSITIVE)).max(0.0);
        self.settle(fallback_cost + proposal.slope * self.passed + spent, spent, harm, pace);
        self.passed
    }

    /// Charges the cost of a step, and moves the share.
    #[inline]
    fn settle(&mut self, cost: f64, spent: f64, harm: f64, pace: Pace) {
        let (unit, is_to_blame) = (self.reference.cost + f64::MIN_POSITIVE, !self.reference.is_negligible());
        self.reference.record(cost, spent);
        let (relative, was_in_debt) = ((cost / unit).min(1e100), self.is_in_debt());
        let gain = 1.0 + harm - relative;
        if unit > self.unit {
            // What is owed is a cost, and so it counts for less once J₀ has risen.
            let worth = self.unit / unit;
            (self.balance, self.excess) = (self.balance.max(self.balance * worth), self.excess * worth);
        }
        // Once v is gone, a high cost is no new debt, as J₀ may be what is wrong.
        let charged = if was_in_debt && !is_to_blame { gain.max(0.0) } else { gain };
        (self.balance, self.unit) = ((self.balance + charged).clamp(-MOST_DEBT, MOST_CREDIT), unit);
        let was_calm = self.standing > CALM;
        follow(&mut self.standing, f64::from(self.balance >= 0.0), LONG);
        if self.is_in_debt() {
            self.cut(gain.min(0.0), was_in_debt, is_to_blame);
        } else if self.passed < 1.0 && relative < SURGE {
            let factor = match self.share < self.ceiling {
                true => pace.factor().max(Pace::Brisk.factor()),
                false => 1.0 + (pace.factor() - 1.0) / (1.0 + self.offences),
            };
            self.share = (self.share * factor).min(LARGEST_SHARE);
        }
        self.excess =
            (self.excess + if is_to_blame || self.excess > SHORT { relative - 1.0 } else { -1.0 }).max(0.0);
        self.retreat.iter_mut().for_each(|retreat| retreat.age += 1);
        let has_fallen =
            self.is_in_debt() && is_to_blame && (was_calm || self.reference.has_outgrown_excuse());
        let is_over = |age: &u64| *age > REMEMBERED && was_calm;
        self.upset = self.upset.map(|age| age + 1).filter(|age| !is_over(age)).or(has_fallen.then_some(0));
        // A loop that has long been calm does not run so far into debt by chance, and a load would have shown by now.
        let is_sudden = self.was_upset() && self.balance < -MOST_CREDIT;
        if (self.excess > WARNING && self.reference.is_settled()) || is_sudden {
            let (length, cost) = (1 + (-self.balance / harm) as u64, self.reference.slow.max(cost));
            (self.retreat, self.excess) = (Some(Retreat { age: 0, length, cost, fallback_cost: unit }), 0.0);
        }
    }

    /// Cuts the share by a factor of e for every ten J₀ of new debt. `loss` is not positive.
    fn cut(&mut self, loss: f64, was_in_debt: bool, is_to_blame: bool) {
        if !was_in_debt {
            self.ceiling = (RETAINED * self.share).max(if is_to_blame { 0.0 } else { self.ceiling });
        }
        if is_to_blame {
            self.offences = (self.offences - loss / MOST_DEBT).min(MOMENT);
        }
        self.share = (self.share * (loss.max(self.balance) / SHORT).exp()).max(0.1 * FIRST_SHARE);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Stretches of steps. Each has a length, and the logarithms of the scales of the cost and of the proposed v'Rv.
    fn stretches() -> impl Strategy<Value = Vec<(usize, f64, f64)>> {
        prop::collection::vec((1..150usize, -3.0..3.0, prop_oneof![-8.0..8.0, -300.0..300.0]), 1..12)
    }

    #[test]
    fn steps_that_cost_nothing_earn_no_share() {
        let mut guard = Guard::default();
        for _ in 0..5 {
            guard.confine(&Proposal { fallback_cost: 0.0, slope: 0.0, size: 0.0 }, 1.0, Pace::Wary);
        }
        assert_eq!(guard.share, FIRST_SHARE);
    }

    proptest! {
        #[test]
        fn the_invariant_holds_at_every_step_whatever_is_proposed(
            stretches in stretches(), harm in 0.01..10.0, pace in 0..3usize, seed: u64
        ) {
            let (mut guard, mut overdrawn, mut rng) = (Guard::default(), 0.0, fastrand::Rng::with_seed(seed));
            let pace = [Pace::Wary, Pace::Brisk, Pace::Immediate][pace];
            for (cost, size) in stretches.into_iter().flat_map(|(steps, cost, size)| vec![(cost, size); steps]) {
                let [fallback_cost, size] = [cost, size].map(|scale| 10f64.powf(scale) * rng.f64());
                let (share, income, was_in_debt) = (guard.share, guard.share * guard.reference.cost, guard.is_in_debt());
                let passed = guard.confine(&Proposal { fallback_cost, slope: 0.0, size }, harm, pace);
                prop_assert!((0.0..=1.0).contains(&passed) && guard.share <= LARGEST_SHARE && guard.reference.cost.is_finite());
                // The greatest sum over the runs of steps that end here, less their number.
                overdrawn = f64::max(overdrawn, 0.0) + passed * passed * size / income.max(share * guard.reference.cost) - 1.0;
                if guard.reference.has_just_opened() {
                    overdrawn = 0.0;
                } else {
                    prop_assert!(overdrawn <= BURST);
                    prop_assert!(!(was_in_debt && guard.is_in_debt()) || guard.share <= share);
                }
            }
        }

        /// The plant is y = w + g v, so the cost is all the controller's doing beyond E w² = 1.
        #[test]
        fn a_proposal_that_only_harms_costs_little_more_than_the_harm_allows(
            strength in 0.0..1.5, harm in 0.2..3.0, seed: u64
        ) {
            let (mut guard, mut rng, mut total, mut departure) = (Guard::default(), fastrand::Rng::with_seed(seed), 0.0, 0.0);
            for _ in 0..5000 {
                let error: f64 = if rng.bool() { 1.0 } else { -1.0 } + 10f64.powf(strength) * departure;
                departure = 1e6 * guard.confine(&Proposal { fallback_cost: error * error, slope: 0.0, size: 1e12 }, harm, Pace::Wary);
                total += error * error + departure * departure;
            }
            let reference = guard.reference.cost;
            prop_assert!(reference < 2.0 && total < 5000.0 * (1.1 + harm) * reference.max(1.2), "{total} with J0 = {reference}");
        }
    }
}
