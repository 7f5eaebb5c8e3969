//! The fifth stage of a step: bounding the harm that all the others can do.
//!
//! Write u = K₀'s input + v, and let J₀ be the `reference`, the cost of a step under K₀. K₀'s loop is stable, so a v
//! that is small beside J₀ can do only a bounded harm, whatever proposed it.
//!
//! **The invariant.** Over any steps in a row, the sum of v'Rv / (s J₀) is at most their number plus `BURST`, unless the
//! guard is opened. The share s is at most `LARGEST_SHARE`, and does not grow while the loop is in debt. The loop is in debt
//! when the steps have cost more than is allowed, beyond its credit. A step is allowed at most (1 + harm) J₀. A debt
//! shrinks with cheaper steps and as J₀ rises, and is void after an excuse that at least doubles J₀.

mod fallback;
mod reference;

pub(super) use fallback::Fallback;
use reference::{CLIP, Excuse, NEGLIGIBLE, Reference};
use serde::{Deserialize, Serialize};

use super::average::{LONG, MEDIUM, SHORT, follow};
use super::{Design, GuardStatus};
use crate::control::Trouble;
use crate::numerics::linalg::small::dot;

/// The first share is harmless even if an input is 300 times stronger than R suggests. A cut goes down to a
/// tenth of it, since an integrator under a slack K₀ can be stronger still.
const FIRST_SHARE: f64 = 1e-5;

/// An input that costs much more than K₀'s whole step cannot be optimal.
const LARGEST_SHARE: f64 = 1.5;

/// A sudden large error is first answered with this share. If the sign is wrong, the error then grows by a quarter
/// where R suits the input.
const TENTATIVE: f64 = 0.06;

/// The steps' worth of the share that can be saved up. A Gaussian v then passes uncut once its mean fits.
const BURST: f64 = SHORT;

/// The most credit and the most debt, in units of J₀. The credit covers the swings of a slow loop under noise alone.
/// Debt beyond the limit is forgiven, so that one accident does not end the learning for good.
const MOST_CREDIT: f64 = 100.0;
const MOST_DEBT: f64 = 300.0;

/// After a cut, the share regrows briskly up to this part of the share that did the harm.
const RETAINED: f64 = 0.4;

/// A cost that surges to this many times J₀ may be a load's. The harm of a poor law is nearly always cut before that.
/// A law whose inputs are well known is less likely to be the cause, so a third of it is then enough.
const LOAD: f64 = 100.0;

/// No cost counts for more than this, so that the sums stay finite.
const MOST_COST: f64 = 1e250;

/// The guard warns once the steps have cost this many times J₀ more than J₀ each.
const WARNING: f64 = 1200.0;

/// The standing of a loop that has been free of debt for some 250 steps, or that has since been in debt for under ten.
const CALM: f64 = 0.9;

/// A retreat is reported for this many steps, so that a query cannot miss it.
const REMEMBERED: u64 = 1000;

/// How fast the share may grow, which depends on how soon the plant is known to answer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// Some input has yet to show any effect, so even its sign may be wrong.
    Blind,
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
            Self::Blind | Self::Wary => 1.06,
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
struct Retreat {
    /// The steps since then, and those that the debt was expected to last.
    age: u64,
    length: u64,
    /// What a step was costing, and J₀.
    cost: f64,
    fallback_cost: f64,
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
    /// What the steps have cost beyond J₀ since they last cost less, in units of J₀.
    excess: f64,
    /// Whether v has just thrown a loop that had long been calm deep into debt.
    pub(super) is_upset: bool,
    retreat: Option<Retreat>,
    /// The cost at which K₀ was found not to stabilize the plant, until the cost is far below it again.
    grown_cost: Option<f64>,
}

impl Default for Guard {
    fn default() -> Self {
        Self {
            reference: Reference::default(),
            share: FIRST_SHARE,
            ceiling: NEGLIGIBLE,
            // Nothing passes at the first step, when J₀ rests on one reading.
            saved: -1.0,
            passed: 1.0,
            balance: SHORT,
            unit: 0.0,
            standing: 0.0,
            excess: 0.0,
            is_upset: false,
            retreat: None,
            grown_cost: None,
        }
    }
}

impl Guard {
    pub(super) fn status(&self) -> GuardStatus {
        GuardStatus { passed: self.passed, fallback_cost: self.reference.cost, share: self.share }
    }

    /// The warnings of its last retreat, at this time.
    pub(super) fn troubles(&self, time: u64) -> Vec<Trouble> {
        let Some(Retreat { age, length, cost, fallback_cost }) = self.retreat else { return Vec::new() };
        let time = time.saturating_sub(age);
        vec![
            Trouble::Retreated { time, until: time.saturating_add(length), to_fallback: true },
            Trouble::CostlierThanFallback { cost, fallback_cost },
        ]
    }

    /// Whether the cost has grown exponentially under K₀, and is still high.
    pub(super) fn rejects_fallback(&self) -> bool {
        self.grown_cost.is_some()
    }

    pub(super) fn is_in_debt(&self) -> bool {
        self.balance < 0.0
    }

    /// Whether the loop has long been free of debt.
    pub(super) fn is_calm(&self) -> bool {
        self.standing > 0.5
    }

    /// Whether a better estimate of J₀ could matter.
    pub(super) fn is_binding(&self) -> bool {
        self.passed < 1.0 || self.reference.slow > self.reference.cost
    }

    /// Takes a model's word for J₀, as far as the steps bear it out. Deep in debt or after a retreat, the steps and the
    /// fit are both the controller's own doing.
    pub(super) fn vouch(&mut self, cost: f64) {
        let Reference { cost: known, recent, slow, .. } = &mut self.reference;
        if self.balance > -MOST_CREDIT && self.retreat.is_none() {
            *known = known.max(cost.min(2.0 * recent.max(*slow)));
        }
    }

    /// The next step's error, which has this cost, is not the controller's doing. If it is far above J₀, the old debt is
    /// void and the share may rise briskly to the whole of it.
    pub(super) fn excuse(&mut self, cost: f64, pace: Pace) {
        if self.reference.steps == 0.0 {
            return;
        }
        let old = Some(self.reference.excuse).filter(|old| old.steps > 0.0).unwrap_or_default();
        self.reference.excuse = Excuse { steps: old.steps.max(1.0), ceiling: MOST_COST, ..old };
        if cost > 2.0 * self.reference.cost {
            // A share that was reached with nothing known says little of a much larger error.
            let earned = if pace == Pace::Blind { 0.0 } else { self.share };
            (self.share, self.ceiling) = (earned.max(TENTATIVE), 1.0);
            (self.balance, self.excess) = (self.balance.max(SHORT), 0.0);
        }
    }

    /// Takes the errors of the next steps for a load's, if the cost has surged out of a calm loop. The loop must be calm
    /// again before the next, so a law that is unstable cannot raise J₀ step by step.
    pub(super) fn consider_load(&mut self, pace: Pace, is_known: bool) {
        let Reference { cost, recent, excuse, .. } = self.reference;
        if self.is_calm() && excuse.steps == 0.0 && recent > cost * if is_known { LOAD / 3.0 } else { LOAD } {
            self.excuse(recent, pace);
            self.reference.excuse =
                Excuse { steps: MEDIUM, ceiling: CLIP * recent, covers_departure: is_known };
            self.standing = 0.0;
        }
    }

    /// Forgets all but J₀ and the last warning, since the laws to come are not the ones that ran up the debt.
    pub(super) fn start_again(&mut self) {
        *self = Self { reference: self.reference.clone(), retreat: self.retreat, ..Self::default() };
    }

    /// Lets everything pass for a while, and takes J₀ from what that costs. It is for a law that has earned trust
    /// elsewhere, and for a K₀ that is no refuge.
    pub(super) fn open(&mut self) {
        self.reference.excuse = Excuse { steps: MEDIUM, ceiling: MOST_COST, covers_departure: true };
        (self.share, self.saved, self.balance, self.excess) = (LARGEST_SHARE, BURST, MOST_CREDIT, 0.0);
    }

    /// Returns the part of v that may pass, between 0 and 1.
    #[inline(never)]
    pub(crate) fn confine(&mut self, proposal: &Proposal, harm: f64, pace: Pace) -> f64 {
        let (fallback_cost, size) = (proposal.fallback_cost.min(MOST_COST), proposal.size);
        if self.reference.update(fallback_cost, size) {
            self.open();
            self.grown_cost = Some(fallback_cost);
        }
        self.grown_cost.take_if(|grown| LOAD * self.reference.recent < *grown);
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
        let (relative, was_in_debt, was_calm) =
            ((cost / unit).min(1e100), self.is_in_debt(), self.standing > CALM);
        if unit > self.unit {
            // What is owed is a cost, and so it counts for less once J₀ has risen.
            let worth = self.unit / unit;
            (self.balance, self.excess) = (self.balance.max(self.balance * worth), self.excess * worth);
        }
        // The harm is a price for learning. The more of it has been paid with no return, the less is allowed.
        let gain = 1.0 + harm / (1.0 + self.excess / MOST_DEBT) - relative;
        (self.balance, self.unit) = ((self.balance + gain).clamp(-MOST_DEBT, MOST_CREDIT), unit);
        follow(&mut self.standing, f64::from(self.balance >= 0.0), LONG);
        if self.is_in_debt() {
            self.ceiling = if was_in_debt { self.ceiling } else { RETAINED * self.share };
            // Each ten J₀ of new debt cut the share by a factor of e.
            self.share = (self.share * (gain.clamp(self.balance, 0.0) / SHORT).exp()).max(0.1 * FIRST_SHARE);
        } else if self.passed < 1.0 || self.reference.wants_room(self.share) {
            let factor = match pace {
                _ if self.share >= self.ceiling => pace.factor(),
                // An answer that may have the wrong sign must not grow much within one dead time.
                Pace::Blind if self.share >= TENTATIVE => 1.02,
                _ => pace.factor().max(Pace::Brisk.factor()),
            };
            self.share = (self.share * factor).min(LARGEST_SHARE);
        }
        self.excess =
            (self.excess + if is_to_blame || self.excess > SHORT { relative - 1.0 } else { -1.0 }).max(0.0);
        // A loop that has long been calm does not run so far into debt by chance, and a load would have shown by now.
        self.is_upset = was_calm && self.standing <= CALM && self.balance < -MOST_CREDIT && is_to_blame;
        self.retreat =
            self.retreat.take_if(|old| old.age < REMEMBERED).map(|old| Retreat { age: old.age + 1, ..old });
        // J₀ is quoted only once it rests on many steps. A coarse sensor may show no error at all for the first few.
        if (self.excess > WARNING && self.reference.steps >= MEDIUM) || self.is_upset {
            let (length, cost) =
                (1 + (-self.balance / harm).min(REMEMBERED as f64) as u64, self.reference.slow.max(cost));
            self.retreat = Some(Retreat { age: 0, length, cost, fallback_cost: unit });
            self.excess = self.excess.min(MOST_DEBT);
        }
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
            stretches in stretches(), harm in 0.01..10.0, pace in 0..4usize, seed: u64
        ) {
            let (mut guard, mut overdrawn, mut rng) = (Guard::default(), 0.0, fastrand::Rng::with_seed(seed));
            let pace = [Pace::Blind, Pace::Wary, Pace::Brisk, Pace::Immediate][pace];
            for (cost, size) in stretches.into_iter().flat_map(|(steps, cost, size)| vec![(cost, size); steps]) {
                let [fallback_cost, size] = [cost, size].map(|scale| 10f64.powf(scale) * rng.f64());
                let (share, was_in_debt) = (guard.share, guard.is_in_debt());
                match rng.u8(..30) {
                    0 => guard.excuse(fallback_cost, pace),
                    1 => guard.vouch(fallback_cost),
                    _ => guard.consider_load(pace, rng.bool()),
                }
                prop_assert!(!(was_in_debt && guard.is_in_debt()) || guard.share <= share);
                let (share, income, was_in_debt) = (guard.share, guard.share * guard.reference.cost, guard.is_in_debt());
                let passed = guard.confine(&Proposal { fallback_cost, slope: 0.0, size }, harm, pace);
                prop_assert!((0.0..=1.0).contains(&passed) && guard.share <= LARGEST_SHARE && guard.reference.cost.is_finite());
                // The greatest sum over the runs of steps that end here, less their number.
                overdrawn = f64::max(overdrawn, 0.0) + passed * passed * size / income.max(share * guard.reference.cost) - 1.0;
                if guard.reference.excuse.steps == MEDIUM {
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
