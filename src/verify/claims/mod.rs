//! One file for each statement of the paper, named after its id.
//!
//! A statistical claim gives its pivot, the pivot's law, its finite-horizon form, and what that form
//! neglects. It knows nothing of slips or verdicts.

pub(super) mod corollary_1;
pub(super) mod corollary_2;
pub(super) mod corollary_3;
pub(super) mod corollary_4;
pub(super) mod corollary_5;
pub(super) mod identities;
pub(super) mod lemma_13;
pub(super) mod lemma_19;
pub(super) mod propositions;
pub(super) mod remark_2;
pub(super) mod remark_3;
pub(super) mod safeguards;
pub(super) mod theorem_1;
pub(super) mod theorem_2;
pub(super) mod theorem_3;
pub(super) mod theorem_4;
