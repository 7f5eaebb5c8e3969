//! The search for a plant that breaks a policy.
//!
//! Each plant is drawn from a [`Generator`](crate::simulate::generate::Generator), and the policy runs on it beside
//! K₀ on the same noise. The worst plant that breaks a [`Property`] is shrunk to a small one with round numbers.
//!
//! ```
//! use lqac::falsify::Falsifier;
//! let search = Falsifier::new().plants(20)?;
//! assert!(search.run(&"fixed".parse()?)?.counterexample().is_none());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod falsifier;
mod outcome;
mod property;
mod search;
mod shrink;
mod subject;

pub use falsifier::Falsifier;
pub use outcome::{Counterexample, Falsification, Trial};
pub use property::{Bounds, Property};
