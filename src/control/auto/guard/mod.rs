//! The fifth stage of a step: bounding the harm that all the others can do.
//!
//! Write u = K₀'s input + v, and let J₀ be the `reference`, the cost of a step under K₀. K₀'s loop is stable, so a v
//! that is small beside J₀ can do only a bounded harm, whatever proposed it.
//!
//! **The invariant.** Over any steps in a row, the sum of v'Rv / (s J₀) is at most their number plus `BURST`, unless the
//! guard is opened. The share s is at most `LARGEST_SHARE`, and does not grow while the loop is in debt. The loop is in debt
//! when its steps have cost more than (1 + harm) J₀ each, beyond its credit. A debt shrinks with cheaper steps and as J₀
//! rises. It is void after an excuse that at least doubles J₀, and at a second try.

mod audit;
mod fallback;
mod reference;

pub(crate) use audit::Audit;
pub(super) use fallback::Fallback;
use reference::{CLIP, Excuse, FADING, HEADROOM, NEGLIGIBLE, Reference};
use serde::{Deserialize, Serialize};

use super::average::{LONG, MEDIUM, SHORT, follow};
use super::{Design, GuardStatus, plan::SIGNIFICANT};
use crate::control::Trouble;

/// The first share is harmless even if an input is 300 times stronger than R suggests. An integrator under a slack K₀
/// can be stronger still, so nothing passes at this share while the loop is in debt.
const LEAST_SHARE: f64 = 1e-5;

/// An input that costs much more than K₀'s whole step cannot be optimal.
const LARGEST_SHARE: f64 = 1.5;

/// A sudden large error is first answered with this share. If the sign is wrong, the error then grows by a third
/// where R suits the input.
const TENTATIVE: f64 = 0.1;

/// The steps' worth of the share that can be saved up. A Gaussian v then passes uncut once its mean fits.
const BURST: f64 = SHORT;

/// Against noise, a v that keeps its direction uses up the share this many times as fast. Most plants answer such a v
/// most strongly and most slowly, so it does its harm before the cost shows it.
const STEADY_PRICE: f64 = 100.0;

/// The most credit and the most debt, in units of J₀. The credit covers the swings of a slow loop under noise alone.
/// Debt beyond the limit is forgiven, so that one accident does not end the learning for good.
const MOST_CREDIT: f64 = 100.0;
const MOST_DEBT: f64 = 300.0;

/// After a cut, the share regrows briskly up to this part of the share that did the harm.
const RETAINED: f64 = 0.4;

/// A cost that surges to this many times J₀ may be a load's. The harm of a poor law is nearly always cut before that.
const LOAD: f64 = 33.0;

/// No cost counts for more than this, so that the sums stay finite.
const MOST_COST: f64 = 1e250;

/// There is a warning once the harm amounts to this many of K₀'s steps. A run of as many steps at five times K₀'s cost
/// does four times that, which leaves room for an estimate that is too low.
const WARNING: f64 = 2000.0;

/// The standing of a loop that has been free of debt for some 250 steps, or that has since been in debt for under ten.
const CALM: f64 = 0.9;

/// A retreat is reported for this many steps, so that a query cannot miss it.
const REMEMBERED: u64 = 1000;

/// How fast the share may grow, which depends on how soon the plant is known to answer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// Some input has yet to show any effect, so even its sign may be wrong.
    Blind,
    /// The plant may have a dead time. The share grows eightfold in 30 steps, so a mistake shows while it is small.
    Wary,
    /// The data show no dead time, or this share has been safe before.
    Brisk,
    /// The plant is known to answer in one step.
    Immediate,
}

/// A step that is wanted. If the part p of v passes, it costs `fallback_cost` + `slope` p + `size` p².
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Proposal {
    pub(crate) fallback_cost: f64,
    pub(crate) slope: f64,
    /// v'Rv.
    pub(crate) size: f64,
    /// The part of `fallback_cost` that is not owed to a lasting offset from the set point.
    pub(crate) swing: f64,
    /// The share of the recent v'Rv that is owed to the mean of v.
    pub(crate) steadiness: f64,
    /// Whether limits bound the harm of a steady v.
    pub(crate) has_limits: bool,
}

/// The last time that the loop had cost enough for a warning.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Retreat {
    /// The steps since then, and those that the debt was expected to last.
    age: u64,
    length: u64,
    /// What a step was costing, and J₀.
    costs: [f64; 2],
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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
    /// How well the inputs were known before the debt, and the cost of old harm that a second try is not charged for.
    knowledge: f64,
    sunk: f64,
    /// What the steps have cost beyond J₀ since they last cost less, in units of J₀. The `cuts` are of a large share
    /// that came before some input had shown its effect. The audit can say little then, so the second one is reported.
    excess: f64,
    cuts: f64,
    retreat: Option<Retreat>,
    /// The mean cost of a step and K₀'s, if the last audit found more harm than is accepted.
    finding: Option<[f64; 2]>,
    /// The cost at which K₀ was found not to stabilize the plant, until the cost is far below it again.
    pub(super) grown_cost: Option<f64>,
}

impl Guard {
    /// Nothing is saved up at the first step, when J₀ rests on one reading.
    pub(crate) fn new() -> Self {
        Self {
            share: LEAST_SHARE,
            ceiling: NEGLIGIBLE,
            saved: -1.0,
            passed: 1.0,
            balance: SHORT,
            ..Self::default()
        }
    }

    pub(super) fn status(&self) -> GuardStatus {
        GuardStatus { passed: self.passed, fallback_cost: self.reference.cost, share: self.share }
    }

    /// The warnings of its last retreat and of the last audit, at this time.
    pub(super) fn troubles(&self, now: u64) -> Vec<Trouble> {
        let retreated = self.retreat.map(|Retreat { age, length, .. }| {
            let time = now.saturating_sub(age);
            Trouble::Retreated { time, until: time.saturating_add(length), to_fallback: true }
        });
        let costs = self.finding.or(self.retreat.map(|retreat| retreat.costs));
        let costlier =
            |[cost, fallback_cost]: [f64; 2]| Trouble::CostlierThanFallback { cost, fallback_cost };
        retreated.into_iter().chain(costs.map(costlier)).collect()
    }

    pub(super) fn is_in_debt(&self) -> bool {
        self.balance < 0.0
    }

    fn has_warned(&self) -> bool {
        self.finding.is_some() || self.retreat.is_some()
    }

    fn is_shut(&self) -> bool {
        self.is_in_debt() && self.share <= LEAST_SHARE
    }

    /// Whether the loop has long been free of debt.
    pub(super) fn is_calm(&self) -> bool {
        self.standing > 0.5
    }

    /// Whether a calm loop is in debt. If it answers loads, it first gets some ten steps in which to show one.
    pub(super) fn is_upset(&self, design: &Design) -> bool {
        self.is_in_debt() && self.is_calm() && (self.standing <= CALM || !design.options.has_offset())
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

    /// Takes the audit's word. Harm that lasts can have raised J₀, unless K₀'s `latest` step shows a set point or a load.
    fn take_finding(&mut self, finding: Option<[f64; 2]>, latest: f64) {
        let most = finding.map_or(MOST_COST, |[_, fallback_cost]| fallback_cost.max(latest));
        (self.finding, self.reference.cost) = (finding, self.reference.cost.min(most));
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

    /// Takes the errors of the next steps for a load's, if the cost has surged out of a calm loop and the surge is not its
    /// own doing. The loop must be calm again before the next, so a law that is unstable cannot raise J₀ step by step.
    pub(super) fn consider_load(&mut self, pace: Pace, is_known: bool, is_own: impl FnOnce() -> bool) {
        let Reference { cost, recent, excuse, .. } = self.reference;
        let is_surge = excuse.steps == 0.0 && self.is_calm() && recent > LOAD * cost;
        self.standing = if is_surge { 0.0 } else { self.standing };
        if is_surge && !is_own() {
            self.excuse(recent, pace);
            self.reference.excuse =
                Excuse { steps: MEDIUM, ceiling: CLIP * recent, covers_departure: is_known };
        }
    }

    /// Gives the law a second try, if the inputs have become twice as well known since the debt began. Harm teaches much,
    /// and a slack K₀ would take hundreds of steps to undo it. J₀ stays as it is. A calm loop first shows if it is upset.
    pub(super) fn consider_second_try(&mut self, knowledge: f64) {
        if self.is_shut() && self.standing <= CALM && knowledge > 2.0 * self.knowledge {
            (self.share, self.balance) = (RETAINED * self.ceiling, SHORT);
            self.sunk = 1.5 * self.reference.recent;
        }
        self.knowledge = if self.is_in_debt() { self.knowledge } else { knowledge };
    }

    /// Forgets all but J₀ and the last warning, since the laws to come are not the ones that ran up the debt.
    pub(super) fn start_again(&mut self) {
        *self = Self { reference: self.reference.clone(), retreat: self.retreat, ..Self::new() };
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
        let proposal = Proposal { fallback_cost: proposal.fallback_cost.min(MOST_COST), ..*proposal };
        let Proposal { fallback_cost, slope, size, steadiness, .. } = proposal;
        if self.reference.update(&proposal, pace == Pace::Blind) {
            self.open();
            self.reference.cost = *self.grown_cost.insert(fallback_cost.max(self.reference.cost));
        }
        self.grown_cost.take_if(|grown| CLIP * CLIP * self.reference.recent < *grown);
        // Only a steady v can remove an offset. The powers keep the price near 1 for that, and for the exploration's noise.
        let price = 1.0 + STEADY_PRICE * steadiness.powi(3) * self.reference.noisiness().powi(2);
        let income = if self.is_shut() { 0.0 } else { self.share * self.reference.cost / price };
        self.saved = (self.saved + 1.0).min(BURST);
        let spent = size.min(self.saved * income);
        self.passed = if spent < size { (spent / size).sqrt() } else { 1.0 };
        self.saved = (self.saved - spent / (income + f64::MIN_POSITIVE)).max(0.0);
        let markup = if proposal.has_limits { 1.0 } else { price };
        self.settle(fallback_cost + slope * self.passed + spent, spent, harm, markup, pace);
        self.passed
    }

    /// Charges the cost of a step, and moves the share.
    #[inline]
    fn settle(&mut self, cost: f64, spent: f64, harm: f64, markup: f64, pace: Pace) {
        let (unit, is_to_blame) = (self.reference.cost + f64::MIN_POSITIVE, !self.reference.is_negligible());
        self.reference.record(cost, spent);
        let (was_in_debt, was_shut, was_calm) = (self.is_in_debt(), self.is_shut(), self.standing > CALM);
        self.sunk =
            self.sunk.min(1.5 * self.reference.recent.max(self.reference.slow)) * (1.0 - 1.0 / FADING);
        // Harm that lingers raises J₀. If the ceiling rose with that, each harm would permit a greater one.
        if was_in_debt && self.has_warned() {
            self.ceiling = (self.ceiling * self.unit / unit).min(1.0);
        }
        if unit > self.unit {
            // What is owed is a cost, and so it counts for less once J₀ has risen.
            let worth = self.unit / unit;
            (self.balance, self.excess) = (self.balance.max(self.balance * worth), self.excess * worth);
        }
        // The harm pays for learning, so less is allowed for a steady v, and once much has been paid with no return.
        let allowed = 1.0 + harm / markup / (1.0 + self.excess / MOST_DEBT);
        let gain = allowed - ((cost - self.sunk) / unit).clamp(0.0, 1e100);
        (self.balance, self.unit) = ((self.balance + gain).clamp(-MOST_DEBT, MOST_CREDIT), unit);
        follow(&mut self.standing, f64::from(self.balance >= 0.0), LONG);
        if self.is_in_debt() {
            self.ceiling = if was_in_debt { self.ceiling } else { RETAINED * self.share };
            // Each ten J₀ of new debt cut the share by a factor of e.
            self.share = (self.share * (gain.clamp(self.balance, 0.0) / SHORT).exp()).max(LEAST_SHARE);
        } else if (self.passed < 1.0 || self.reference.wants_room(self.share)) && unit > MOST_COST.recip() {
            // A share of a J₀ that is zero, as under a coarse sensor at rest, has proved nothing and does not grow.
            self.share = (self.share * self.growth(pace)).min(LARGEST_SHARE);
        }
        let was_blind = pace == Pace::Blind || (pace == Pace::Wary && self.knowledge <= SIGNIFICANT);
        let is_cut = was_blind && self.is_shut() && !was_shut && self.ceiling > TENTATIVE;
        let blamed = if is_to_blame || self.excess > SHORT { (cost / unit).min(1e100) } else { 0.0 };
        (self.excess, self.cuts) = ((self.excess + blamed - 1.0).max(0.0), self.cuts + f64::from(is_cut));
        // A loop that has long been calm does not run so far into debt by chance, and a load would have shown by now.
        let is_sudden = was_calm && self.standing <= CALM && self.balance < -MOST_CREDIT && is_to_blame;
        self.retreat.iter_mut().for_each(|retreat| retreat.age += 1);
        self.retreat.take_if(|retreat| retreat.age > REMEMBERED);
        // This warning needs no model, so it works where the audit's is wrong. J₀ is quoted only once it rests on many steps.
        if is_sudden || self.cuts > 1.0 || (self.excess > WARNING && self.reference.steps >= MEDIUM) {
            let (length, cost) =
                (1 + (-self.balance / harm).min(REMEMBERED as f64) as u64, self.reference.slow.max(cost));
            self.retreat = Some(Retreat { age: 0, length, costs: [cost, unit] });
            (self.excess, self.cuts) = (self.excess.min(MOST_DEBT), 0.0);
        }
    }

    /// The factor by which the share grows in a step.
    fn growth(&self, pace: Pace) -> f64 {
        match pace {
            // Each new debt then lowers the ceiling, so the same harm is not done again and again.
            _ if self.has_warned() && self.share >= self.ceiling => 1.0,
            Pace::Immediate => 5.0,
            Pace::Blind | Pace::Wary if self.share >= self.ceiling => 1.07,
            // An answer that may have the wrong sign must not grow much within one dead time.
            Pace::Blind if self.share >= TENTATIVE => 1.02,
            _ => 1.2,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        /// Each stretch of steps has a length, and the logarithms of the scales of the cost and of the proposed v'Rv.
        #[test]
        fn the_invariant_holds_at_every_step_whatever_is_proposed(
            stretches in prop::collection::vec((1..150usize, -3.0..3.0, prop_oneof![-8.0..8.0, -300.0..300.0]), 1..12),
            harm in 0.01..10.0, pace in 0..4usize, seed: u64
        ) {
            let (mut guard, mut overdrawn, mut rng) = (Guard::new(), 0.0, fastrand::Rng::with_seed(seed));
            let pace = [Pace::Blind, Pace::Wary, Pace::Brisk, Pace::Immediate][pace];
            for (cost, size) in stretches.into_iter().flat_map(|(steps, cost, size)| vec![(cost, size); steps]) {
                let [fallback_cost, size] = [cost, size].map(|scale| 10f64.powf(scale) * rng.f64());
                let (share, was_in_debt) = (guard.share, guard.is_in_debt());
                match rng.u8(..30) {
                    0 => guard.excuse(fallback_cost, pace),
                    1 => guard.vouch(fallback_cost),
                    2 => guard.take_finding(rng.bool().then_some([size, fallback_cost]), 0.0),
                    3 => guard.consider_second_try(rng.f64()),
                    _ => guard.consider_load(pace, rng.bool(), || size > 1.0),
                }
                prop_assert!(!(was_in_debt && guard.is_in_debt()) || guard.share <= share);
                let (share, income, was_in_debt) = (guard.share, guard.share * guard.reference.cost, guard.is_in_debt());
                let (swing, steadiness) = (rng.f64() * fallback_cost, rng.f64().powi(5));
                let passed = guard.confine(&Proposal { fallback_cost, size, swing, steadiness, ..Proposal::default() }, harm, pace);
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
            let (mut guard, mut rng, mut total, mut departure) = (Guard::new(), fastrand::Rng::with_seed(seed), 0.0, 0.0);
            for _ in 0..5000 {
                let error: f64 = if rng.bool() { 1.0 } else { -1.0 } + 10f64.powf(strength) * departure;
                let proposal = Proposal { fallback_cost: error * error, size: 1e12, ..Proposal::default() };
                departure = 1e6 * guard.confine(&proposal, harm, Pace::Wary);
                total += error * error + departure * departure;
            }
            let reference = guard.reference.cost;
            prop_assert!(reference < 2.0 && total < 5000.0 * (1.1 + harm) * reference.max(1.2), "{total} with J0 = {reference}");
        }
    }
}
