//! The paper's figures and theorems, simulated and judged.
//!
//! ```
//! use lqac::reproduce::{Reproducer, Verdict};
//! let reproduction = Reproducer::new().only(&["1"])?.runs(20)?.horizon(200)?.run()?;
//! let findings = reproduction.figures()[0].findings();
//! let coverage = findings.iter().find(|finding| finding.topic() == "(d) observable regions").unwrap();
//! assert_eq!(coverage.verdict(), Verdict::Inconclusive); // Twenty runs cannot show a coverage of 0.95.
//! # Ok::<(), lqac::Error>(())
//! ```

pub(crate) mod data;
mod estimate;
mod figures;
pub(crate) mod finding;
mod replication;
mod reproducer;

pub use figures::Figure;
pub use finding::{Finding, Verdict};
pub use replication::Replication;
pub use reproducer::{Reproducer, Reproduction, figure_ids};
