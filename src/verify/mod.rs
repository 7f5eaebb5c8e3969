//! The paper's statements as checks that run on any scenario.
//!
//! A limit is checked in three links: the simulation against the paper's expression, the simulation
//! against the finite-horizon form, and that form against the paper's expression as t grows without
//! bound. [`Verdict`] says what each outcome means, and a [`Slip`] shows that a check can fail.
//!
//! ```
//! use lqac::verify::{Verdict, Verifier};
//! let scenario = lqac::Scenario::stable();
//! let claims = Verifier::new(&scenario).only(&["fazel-lemma"]).run()?;
//! assert_eq!(claims[0].verdict, Verdict::Holds);
//! # Ok::<(), lqac::Error>(())
//! ```

mod catalogue;
mod claim;
mod exact;
mod growth;
mod links;
mod observable;
mod parametric;
mod slip;
mod statistics;
mod study;

pub use catalogue::{Verifier, claim_ids};
pub use claim::{Claim, Evidence, Verdict};
pub use slip::Slip;
pub use statistics::{ALLOWANCE, COMPARISON_LEVEL};
