//! Many independent runs of a scenario, and their metrics.
//!
//! ```
//! use lqac::simulate::{Metric, Simulation};
//! let scenario = lqac::Scenario::stable().with_runs(200)?.with_horizon(1000)?;
//! let results = Simulation::new(&scenario).metrics(&[Metric::CoverAb]).run()?;
//! let coverage = results.summary(1000, Metric::CoverAb).unwrap();
//! assert!((coverage.mean - 0.95).abs() < 0.07);
//! # Ok::<(), lqac::Error>(())
//! ```

mod batch;
mod cancellation;
mod compare;
mod constants_search;
mod gap;
mod group;
mod measure;
mod metric;
mod noise;
mod normal;
mod reference;
mod rehearsal;
mod results;
mod scenario;
mod simulation;
mod snapshot;
mod tune;

pub use crate::control::Algorithm;
pub use cancellation::Cancellation;
pub use compare::{Comparison, Standing};
pub use gap::Gap;
pub use metric::Metric;
pub use noise::NoiseTable;
pub use rehearsal::{Keep, Path, Rehearsal};
pub(crate) use results::quantile;
pub use results::{Results, Summary};
pub(crate) use scenario::DEFAULT_HORIZON;
pub use scenario::{MAX_HORIZON, MAX_RUNS, Scenario, Violation};
pub use simulation::{Engine, MAX_TIMES, Simulation, logarithmic_times};
pub(crate) use snapshot::Snapshot;
pub use tune::{Candidate, Search};
