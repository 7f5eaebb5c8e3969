//! Scenario files, logs and checkpoints.

mod atomic;
mod checkpoint;
mod error;
mod lock;
mod log;
mod noise;
mod record;
mod scenario;
mod text;

pub use atomic::AtomicFile;
#[cfg(feature = "cli")]
pub(crate) use checkpoint::{Entry, RunningCheckpoint};
pub use checkpoint::{checkpoint_bytes, controller_from_bytes, load_checkpoint, save_checkpoint};
pub use error::{FileError, Problem};
pub use lock::FileLock;
#[cfg(feature = "binary-logs")]
pub use log::Cells;
pub use log::{Columns, DecimalMark, LogReader, LogWarning, Sample, Sampling, Transition};
pub use noise::read_noise;
pub use record::RecordFile;
#[cfg(feature = "report")]
pub(crate) use record::defused;
pub use scenario::{Labels, Notice, PolicyChoice, ScenarioFile, parse_weight};
pub use text::{Lines, MAX_LINE_BYTES};
