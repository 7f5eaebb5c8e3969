//! The list of claims, and the check of each.

use super::claim::Finding;
use super::claims::identities::{self, Notation};
use super::claims::propositions::Bounded;
use super::claims::*;
use super::statement::Statement;
use super::study::{Input, Study};
use super::variant::Variant;
use crate::error::Result;
use crate::simulate::Scenario;

pub(super) struct Entry {
    pub(super) id: &'static str,
    pub(super) title: &'static str,
    statement: &'static str,
    pub(super) check: Check,
}

pub(super) type StatementMaker = for<'a> fn(&'a Study) -> Result<Statement<'a>>;

pub(super) enum Check {
    /// An identity. It needs none of the adaptive theory's assumptions.
    Exact(fn(&Scenario, &Notation) -> Result<Finding>),
    /// A statement about many runs of Algorithm 1.
    Simulated(StatementMaker),
    /// The same about a region that is computed from the data alone, whatever policy made them.
    /// The text is what is claimed under `auto`, which widens its regions.
    Observable(StatementMaker, &'static str),
    /// Other claims, on a changed scenario.
    Under(Variant),
}

impl Entry {
    pub(super) fn is_conjecture(&self) -> bool {
        matches!(self.check, Check::Under(variant) if variant.is_conjecture())
    }

    /// What is claimed on this scenario.
    pub(super) fn statement_on(&self, scenario: &Scenario) -> &'static str {
        match self.check {
            Check::Observable(_, under_auto) if scenario.settings().auto().is_some() => under_auto,
            _ => self.statement,
        }
    }

    pub(super) fn statement_maker(&self) -> Option<StatementMaker> {
        match self.check {
            Check::Simulated(statement_maker) | Check::Observable(statement_maker, _) => {
                Some(statement_maker)
            }
            Check::Exact(_) | Check::Under(_) => None,
        }
    }
}

const fn entry(id: &'static str, title: &'static str, statement: &'static str, check: Check) -> Entry {
    Entry { id, title, statement, check }
}

#[rustfmt::skip]
pub(super) const CATALOGUE: &[Entry] = {
    use Check::{Exact, Observable, Simulated, Under};
    &[
        entry("theorem-1", "Theorem 1, the Gram matrix", "the Gram matrix tends to D D'", Simulated(theorem_1::gram)),
        entry("theorem-2", "Theorem 2, the regret's leading term", "regret tends to its leading term", Simulated(theorem_2::regret)),
        entry("theorem-3", "Theorem 3, the error of [A, B]", "the error of [A, B] times D is normal", Simulated(theorem_3::estimation)),
        entry("theorem-4", "Theorem 4, the error of a prediction", "the error of a prediction is normal", Simulated(|study| theorem_4::prediction(study, Input::Applied))),
        entry("theorem-4-next-state", "Theorem 4 for the next state", "so is the error of the next state", Simulated(theorem_4::next_state)),
        entry("corollary-1", "Corollary 1, the error of the gain", "the error of the gain is normal", Simulated(corollary_1::gain)),
        entry("corollary-2", "Corollary 2, the forecast of regret", "an estimate forecasts the regret", Simulated(corollary_2::forecast)),
        entry("corollary-3", "Corollary 3, the region for [A, B]", "the region for [A, B] is exact", Observable(corollary_3::dynamics_region, "auto's region for [A, B] covers at least its level, and the plain one at most")),
        entry("corollary-4", "Corollary 4, the region for K", "the region for K is exact", Observable(corollary_4::gain_region, "auto's region for K covers at least its level, and the plain one at most, linearized or not")),
        entry("corollary-5", "Corollary 5, the region for Ax + Bu", "the region for Ax + Bu is exact", Observable(|study| corollary_5::mean_region(study, Input::Applied), "auto's region for Ax + Bu covers at least its level, and the plain one at most")),
        entry("chosen-input", "Corollary 5 at a chosen input", "it is exact at a chosen input too", Observable(|study| corollary_5::mean_region(study, Input::Chosen), "the same holds at a chosen input")),
        entry("prediction-region", "Corollary 5 for the next state", "the region for the next state is exact", Observable(corollary_5::prediction_region, "auto's region for the next state covers its level")),
        entry("remark-1", "Remark 1, rare updates", "the results survive rare updates", Under(Variant::RareUpdates)),
        entry("remark-2", "Remark 2, two rates of learning", "A + BK is learnt faster than B", Simulated(remark_2::two_rates)),
        entry("remark-3", "Remark 3, regret against variance", "regret times the variance of B is fixed", Simulated(remark_3::trade_off)),
        entry("beta-one", "Appendix A.2, constant exploration", "the results survive constant exploration", Under(Variant::ConstantExploration)),
        entry("proposition-1", "Proposition 1, the rate of A and B", "the rate of A and B", Simulated(|study| propositions::rate(study, Bounded::Dynamics))),
        entry("proposition-2", "Proposition 2, the learned gain's rate", "the rate of the learned gain", Simulated(|study| propositions::rate(study, Bounded::Learned))),
        entry("proposition-3", "Proposition 3, the applied gain's rate", "the rate of the applied gain", Simulated(|study| propositions::rate(study, Bounded::Applied))),
        entry("safeguards", "Algorithm 1's safeguards stop firing", "the safeguards stop firing", Simulated(safeguards::firings)),
        entry("lemma-12", "Lemma 12, a chosen input", "Theorem 4 at a chosen input", Simulated(|study| theorem_4::prediction(study, Input::Chosen))),
        entry("lemma-13", "Lemma 13, two variances agree", "two variances of a prediction agree", Simulated(lemma_13::variances)),
        entry("lemma-19", "Lemma 19, the exploration noise", "the exploration noise has its variance", Simulated(lemma_19::exploration_noise)),
        entry("riccati", "The Riccati equation", "K0 and K stabilize, and P and K agree", Exact(identities::riccati)),
        entry("fazel-lemma", "Lemma 8, the cost of a wrong gain", "a wrong gain costs a quadratic form", Exact(identities::fazel)),
        entry("regret-decomposition", "The three parts of regret", "regret is excess, ends and a martingale", Exact(identities::regret_decomposition)),
        entry("state-expansion", "Lemma 2, the state as a sum", "a state is the sum of past shocks", Exact(identities::state_expansion)),
        entry("conjecture-beta-half", "Conjecture: β = 1/2 with α = 0", "all but regret survive beta 1/2, alpha 0", Under(Variant::BetaHalf)),
        entry("conjecture-newest-transition", "Conjecture: a fit with no lag", "they survive a fit with no lag", Under(Variant::NewestTransition)),
        entry("conjecture-no-safeguards", "Conjecture: no safeguards", "they survive without safeguards", Under(Variant::NoSafeguards)),
    ]
};

/// The id of every claim that the paper makes, in the order of a report.
pub fn claim_ids() -> impl Iterator<Item = &'static str> {
    CATALOGUE.iter().filter(|entry| !entry.is_conjecture()).map(|entry| entry.id)
}

/// The id of every conjecture in the paper's Discussion.
pub fn conjecture_ids() -> impl Iterator<Item = &'static str> {
    CATALOGUE.iter().filter(|entry| entry.is_conjecture()).map(|entry| entry.id)
}
