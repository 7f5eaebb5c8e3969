//! The fifth stage of a step: bounding the harm that all the others can do.
//!
//! Write u = K₀'s input + v, and let J₀ be the `reference`, the cost of a step under K₀. K₀'s loop is stable, so a v
//! that is small beside J₀ can do only a bounded harm, whatever proposed it.
//!
//! **The invariant.** Over any steps in a row, the sum of v'Rv / (s J₀) is at most their number plus `BURST`, unless the
//! guard is opened. The share s is at most `LARGEST_SHARE`, and does not grow while the loop is in debt. The loop is in debt
//! when the steps have cost more than is allowed, beyond its credit. A step is allowed at most (1 + harm) J₀. The best
//! input against noise costs at most a quarter of what doing nothing does, so a step may count as 4v'Rv or more. A debt
//! shrinks with cheaper steps and as J₀ rises, and is void after an excuse that at least doubles J₀.

mod fallback;
mod reference;

pub(super) use fallback::Fallback;
use reference::{CLIP, Excuse, NEGLIGIBLE, Reference};
use serde::{Deserialize, Serialize};

use super::GuardStatus;
use super::average::{LONG, MEDIUM, SHORT, follow};
use crate::control::Trouble;

/// The first share is harmless even if an input is 300 times stronger than R suggests. An integrator under a slack K₀
/// can be stronger still, so a cut goes down to a tenth of it, where nothing passes until the debt is paid.
const FIRST_SHARE: f64 = 1e-5;

/// An input that costs much more than K₀'s whole step cannot be optimal.
const LARGEST_SHARE: f64 = 1.5;

/// A sudden large error is first answered with this share. If the sign is wrong, the error then grows by a third
/// where R suits the input.
const TENTATIVE: f64 = 0.1;

/// The steps' worth of the share that can be saved up. A Gaussian v then passes uncut once its mean fits.
const BURST: f64 = SHORT;

/// The most credit and the most debt, in units of J₀. The credit covers the swings of a slow loop under noise alone.
/// Debt beyond the limit is forgiven, so that one accident does not end the learning for good.
const MOST_CREDIT: f64 = 100.0;
const MOST_DEBT: f64 = 300.0;

/// After a cut, the share regrows briskly up to this part of the share that did the harm.
const RETAINED: f64 = 0.4;

/// A cost that surges to this many times J₀ may be a load's. The harm of a poor law is nearly always cut before that.
/// A law that has long been free of debt, and whose inputs are known, is a less likely cause, so a third of it is then enough.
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
    /// The plant may have a dead time. The share grows eightfold in 30 steps, so a mistake shows while it is small.
    Wary,
    /// The data show no dead time, or this share has been safe before.
    Brisk,
    /// The plant is known to answer in one step.
    Immediate,
}

/// The cost of a step as a function of the part p of v that passes: `fallback_cost` + `slope` p + `size` p².
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    pub(crate) fallback_cost: f64,
    pub(crate) slope: f64,
    /// v'Rv.
    pub(crate) size: f64,
}

/// The last time that the loop had cost enough for a warning.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Retreat {
    /// The steps since then, and those that the debt was expected to last.
    age: u64,
    length: u64,
    /// What a step was costing, and J₀.
    cost: f64,
    unit: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default = "Guard::new")]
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
    /// The recent mean of v'Rv / J₀ over those steps.
    habit: f64,
    /// What the steps have cost beyond J₀ since they last cost less, in units of J₀.
    excess: f64,
    /// Whether a share that was not slight has ever run the debt up to its limit.
    has_harmed: bool,
    /// What the recent steps in debt have cost beyond the J₀ at which they began, and that J₀ or any lower one that was measured since.
    owed: f64,
    first_unit: f64,
    /// Whether v has just thrown a loop that had long been calm deep into debt.
    pub(super) is_upset: bool,
    retreat: Option<Retreat>,
    /// The cost at which K₀ was found not to stabilize the plant, until the cost is far below it again.
    pub(super) grown_cost: Option<f64>,
}

impl Guard {
    /// Nothing is saved up at the first step, when J₀ rests on one reading.
    pub(crate) fn new() -> Self {
        Self {
            share: FIRST_SHARE,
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

    /// The warnings of its last retreat, at this time.
    pub(super) fn troubles(&self, time: u64) -> Vec<Trouble> {
        let Some(Retreat { age, length, cost, unit }) = self.retreat else { return Vec::new() };
        let time = time.saturating_sub(age);
        vec![
            Trouble::Retreated { time, until: time.saturating_add(length), to_fallback: true },
            Trouble::CostlierThanFallback { cost, fallback_cost: unit },
        ]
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
            self.reference.is_given = true;
            // A share that was reached with nothing known says little of a much larger error.
            let earned = if pace == Pace::Blind { 0.0 } else { self.share };
            (self.share, self.ceiling) = (earned.max(TENTATIVE), 1.0);
            (self.balance, self.excess) = (self.balance.max(SHORT), 0.0);
        }
    }

    /// Takes the errors of the next steps for a load's, if the cost has surged out of a calm loop. The loop must be calm
    /// again before the next, so a law that is unstable cannot raise J₀ step by step. A surge that was slow in coming may be
    /// such a law's, and passes for a load only if limits on the inputs bound the mistake.
    pub(super) fn consider_load(&mut self, pace: Pace, is_known: bool, has_limits: bool) {
        let Reference { cost, recent, excuse, .. } = self.reference;
        let is_sudden = is_known && self.standing > CALM * CALM && recent > LOAD / 3.0 * cost;
        let is_large = has_limits && self.is_calm() && recent > LOAD * cost;
        // A load comes before the input moves. A law that is slowly diverging has been spending a good part of J₀ for long.
        if excuse.steps == 0.0 && (is_large || (is_sudden && (has_limits || self.habit < 0.1))) {
            self.excuse(recent, pace);
            self.reference.excuse =
                Excuse { steps: MEDIUM, ceiling: CLIP * recent, covers_departure: is_known };
            self.standing = 0.0;
        }
    }

    /// Forgets all but J₀ and the last warning, since the laws to come are not the ones that ran up the debt.
    pub(super) fn start_again(&mut self) {
        *self = Self { reference: self.reference.clone(), retreat: self.retreat, ..Self::new() };
    }

    /// Lets everything pass for a while, and takes J₀ from what that costs. It is for a law that has earned trust
    /// elsewhere, and for a K₀ that is no refuge.
    pub(super) fn open(&mut self) {
        self.reference.excuse = Excuse { steps: MEDIUM, ceiling: MOST_COST, covers_departure: true };
        self.reference.is_given = true;
        (self.share, self.saved, self.balance, self.excess) = (LARGEST_SHARE, BURST, MOST_CREDIT, 0.0);
    }

    /// Returns the part of v that may pass, between 0 and 1.
    #[inline(never)]
    pub(crate) fn confine(&mut self, proposal: &Proposal, harm: f64, pace: Pace) -> f64 {
        let (fallback_cost, size) = (proposal.fallback_cost.min(MOST_COST), proposal.size);
        if self.reference.update(fallback_cost, size, pace == Pace::Blind) {
            self.open();
            self.grown_cost = Some(fallback_cost);
        }
        self.grown_cost.take_if(|grown| LOAD * self.reference.recent < *grown);
        // What v may cost stays the same when J₀ sinks, or the guard would starve the very law that has brought it down.
        if self.reference.cost > 0.0 && self.reference.cost < self.unit && !self.is_in_debt() {
            self.share = (self.share * self.unit / self.reference.cost).min(LARGEST_SHARE);
        }
        let is_shut = self.is_in_debt() && self.share <= 0.1 * FIRST_SHARE;
        let income = if is_shut { 0.0 } else { self.share * self.reference.cost };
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
        let (was_in_debt, was_calm) = (self.is_in_debt(), self.standing > CALM);
        // The first exploration, a set point and a load can rightly take a larger v than the answer to noise does, and a plain
        // model knows J₀. An input that has long shown no effect is even less likely to be worth its cost.
        let (is_given, is_wary) = (self.reference.is_given, matches!(pace, Pace::Blind | Pace::Wary));
        let markup = if pace == Pace::Blind { 10.0 } else { 4.0 };
        let least =
            if is_wary && !is_given && self.reference.steps >= 3.0 * LONG { markup * spent } else { 0.0 };
        let relative = (cost.max(least) / unit).min(1e100);
        if unit > self.unit {
            // What is owed is a cost, and so it counts for less once J₀ has risen.
            let worth = self.unit / unit;
            (self.balance, self.excess) = (self.balance.max(self.balance * worth), self.excess * worth);
        }
        // The harm is a price for learning. The more of it has been paid with no return, the less is allowed.
        let gain = 1.0 + harm / (1.0 + self.excess / MOST_DEBT) - relative;
        (self.balance, self.unit) = ((self.balance + gain).clamp(-MOST_DEBT, MOST_CREDIT), unit);
        follow(&mut self.standing, f64::from(self.balance >= 0.0), LONG);
        self.habit += f64::from(!self.is_in_debt()) * (spent / unit - self.habit) / LONG;
        if self.is_in_debt() {
            self.ceiling = if was_in_debt { self.ceiling } else { RETAINED * self.share };
            self.has_harmed |= self.balance <= -MOST_DEBT && self.ceiling > 0.1 * TENTATIVE;
            // Each ten J₀ of new debt cut the share by a factor of e.
            self.share = (self.share * (gain.clamp(self.balance, 0.0) / SHORT).exp()).max(0.1 * FIRST_SHARE);
        } else if unit > MOST_COST.recip() && (self.passed < 1.0 || self.reference.wants_room(self.share)) {
            // A share of a J₀ that is zero, as under a coarse sensor at rest, has proved nothing and does not grow.
            let is_new = self.share >= self.ceiling;
            let factor = match pace {
                Pace::Immediate => 5.0,
                // A share that has done much harm before is approached slowly.
                _ if is_wary && is_new && self.has_harmed && !is_given => 1.02,
                _ if is_wary && is_new => 1.07,
                // An answer that may have the wrong sign must not grow much within one dead time.
                Pace::Blind if self.share >= TENTATIVE => 1.02,
                _ => 1.2,
            };
            self.share = (self.share * factor).min(LARGEST_SHARE);
        }
        let blamed = if is_to_blame || self.excess > SHORT { relative } else { 0.0 };
        self.excess = (self.excess + blamed - 1.0).max(0.0);
        // A loop that has long been calm does not run so far into debt by chance, and a load would have shown by now.
        self.is_upset = was_calm && self.standing <= CALM && self.balance < -MOST_CREDIT && is_to_blame;
        self.consider_warning(cost, harm);
    }

    /// Notes a retreat, if the harm has been lasting or sudden.
    fn consider_warning(&mut self, cost: f64, harm: f64) {
        self.retreat.iter_mut().for_each(|retreat| retreat.age += 1);
        self.retreat.take_if(|retreat| retreat.age > REMEMBERED);
        // A slow plant is long in coming back, and J₀ rises meanwhile. Such harm shows once J₀ has sunk again.
        if self.owed <= self.unit || (self.reference.is_negligible() && self.unit < self.first_unit) {
            self.first_unit = self.unit;
        }
        if self.is_in_debt() {
            self.owed = (self.owed + cost - self.first_unit).max(0.0);
        }
        let span = 2.0 * REMEMBERED as f64;
        follow(&mut self.owed, 0.0, span);
        let was_hidden =
            !self.reference.is_given && self.owed > 1.25 * WARNING * self.first_unit.max(self.unit);
        // J₀ is quoted only once it rests on many steps. A coarse sensor may show no error at all for the first few.
        if ((self.excess > WARNING || was_hidden) && self.reference.steps >= MEDIUM) || self.is_upset {
            let length = 1 + (-self.balance / harm).min(REMEMBERED as f64) as u64;
            let mean = self.unit + self.owed / self.reference.steps.clamp(1.0, span);
            let cost = self.reference.slow.max(cost).max(mean);
            self.retreat = Some(Retreat { age: 0, length, cost, unit: self.unit });
            (self.excess, self.owed) = (self.excess.min(MOST_DEBT), 0.0);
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
        let mut guard = Guard::new();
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
            let (mut guard, mut overdrawn, mut rng) = (Guard::new(), 0.0, fastrand::Rng::with_seed(seed));
            let pace = [Pace::Blind, Pace::Wary, Pace::Brisk, Pace::Immediate][pace];
            for (cost, size) in stretches.into_iter().flat_map(|(steps, cost, size)| vec![(cost, size); steps]) {
                let [fallback_cost, size] = [cost, size].map(|scale| 10f64.powf(scale) * rng.f64());
                let (share, was_in_debt) = (guard.share, guard.is_in_debt());
                match rng.u8(..30) {
                    0 => guard.excuse(fallback_cost, pace),
                    1 => guard.vouch(fallback_cost),
                    _ => guard.consider_load(pace, rng.bool(), rng.bool()),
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
            let (mut guard, mut rng, mut total, mut departure) = (Guard::new(), fastrand::Rng::with_seed(seed), 0.0, 0.0);
            for _ in 0..5000 {
                let error: f64 = if rng.bool() { 1.0 } else { -1.0 } + 10f64.powf(strength) * departure;
                departure = 1e6 * guard.confine(&Proposal { fallback_cost: error * error, slope: 0.0, size: 1e12 }, harm, Pace::Wary);
                total += error * error + departure * departure;
            }
            let reference = guard.reference.cost;
            prop_assert!(reference < 2.0 && total < 5000.0 * (1.1 + harm) * reference.max(1.2), "{total} with J0 = {reference}");
        }
    }

    /// The plant ignores v, so a step costs 1 + v'Rv. The harm that is allowed is then under 0.8, and v'Rv counts fourfold.
    #[test]
    fn an_input_that_does_no_good_gets_less_than_half_of_the_fallbacks_cost() {
        let (mut guard, proposal) = (Guard::new(), Proposal { fallback_cost: 1.0, slope: 0.0, size: 100.0 });
        let spent: Vec<f64> =
            (0..1500).map(|_| 100.0 * guard.confine(&proposal, 1.0, Pace::Wary).powi(2)).collect();
        assert!((200.0..450.0).contains(&spent[500..].iter().sum::<f64>()));
    }
}
