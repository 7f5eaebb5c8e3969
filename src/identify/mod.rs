//! From logs to a checked fit: the choice of lags and dead times, hold-out, and the checks.
//!
//! ```
//! use lqac::identify::{Fitting, Options};
//! let mut fitting = Fitting::new(&["level"], &["valve"], Options::default().with_chosen_lags())?;
//! let (mut level, mut valves) = (0.0, [0.0; 21]);
//! for _ in 0..2000 {
//!     valves.rotate_right(1);
//!     valves[0] = fastrand::f64() - 0.5;
//!     fitting.push(&[level], &valves[..1])?;
//!     level = 0.8 * level + valves[20] + 0.1 * (fastrand::f64() - 0.5);
//! }
//! assert_eq!(fitting.finish()?.dead_times(), [20]);
//! # Ok::<(), lqac::io::Problem>(())
//! ```

mod audit;
mod check;
mod delay;
mod excerpt;
mod fitted;
mod fitting;
mod lattice;
mod learner;
mod options;
mod order;
mod recording;
mod response;
mod result;
mod source;
mod start;
mod validate;
mod watching;
mod wording;

pub(crate) use check::Check;
#[cfg(feature = "report")]
pub(crate) use check::Plotted;
pub use fitting::Fitting;
pub use options::Options;
pub use order::LagSearch;
pub use response::StateSpace;
pub use result::Identification;
pub use source::{Logs, Sink};
pub use start::{Start, start_from};
pub use validate::{Errors, Prediction, Validation};
pub use watching::{Event, Watch, Watched};
