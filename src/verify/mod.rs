//! The paper's statements as checks that run on any scenario.
//!
//! A limit is checked in three links: the simulation against the paper's expression, the simulation
//! against the finite-horizon form, and that form against the paper's expression as t grows without
//! bound. [`Verdict`] says what each outcome means, and a [`Slip`] shows that a check can fail.
//! The check of the claim `theorem-3` is in `src/verify/claims/theorem_3.rs`, and so on.
//!
//! ```
//! use lqac::verify::{Verdict, Verifier};
//! let scenario = lqac::Scenario::stable();
//! let claims = Verifier::new(&scenario).only(&["fazel-lemma"]).run()?;
//! assert_eq!(claims[0].verdict, Verdict::Holds);
//! # Ok::<(), lqac::Error>(())
//! ```

#[cfg(test)]
mod calibration;
mod catalogue;
mod claim;
mod claims;
mod departure;
mod dossier;
mod headline;
mod ideal;
mod judge;
mod obstacle;
mod settle;
mod slip;
mod statement;
mod statistics;
mod study;
mod survey;
mod units;
mod variant;
mod verifier;

pub use catalogue::{claim_ids, conjecture_ids};
pub use claim::{Claim, Evidence, Verdict};
pub use dossier::Dossier;
pub use headline::Headline;
pub use settle::{settle, settle_cancellable};
pub use slip::Slip;
pub use statistics::{ALLOWANCE, COMPARISON_LEVEL, RESOLUTION};
pub use survey::{Surveyed, survey};
pub use verifier::{Progress, Verifier};
