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

pub(crate) mod baseline;
mod batch;
mod cancellation;
pub(crate) mod duel;
pub mod generate;
mod group;
mod measure;
mod metric;
mod noise;
mod normal;
mod plant;
mod reference;
mod rehearsal;
mod results;
mod rig;
mod scenario;
pub(crate) mod simulation;
mod snapshot;
mod task;

pub use crate::control::Algorithm;
pub use cancellation::Cancellation;
pub use duel::{Duel, Misconduct};
pub use metric::Metric;
pub use noise::NoiseTable;
pub use rehearsal::{Keep, Path, Rehearsal};
pub use results::{Results, Summary};
pub(crate) use scenario::DEFAULT_HORIZON;
pub use scenario::{Equipment, MAX_HORIZON, MAX_RUNS, Scenario, Violation};
pub use simulation::{Engine, MAX_TIMES, Simulation, logarithmic_times};
pub(crate) use snapshot::Snapshot;
pub use task::Task;

#[doc(hidden)]
pub use crate::released::simulate::*;
