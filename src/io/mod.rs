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
pub use checkpoint::{checkpoint_bytes, controller_from_bytes, load_checkpoint, save_checkpoint};
pub use error::{FileError, Problem};
pub use lock::FileLock;
pub use log::{Columns, DecimalMark, LogReader, LogWarning, Sample, Sampling, Transition};
pub use noise::read_noise;
pub use record::RecordFile;
pub use scenario::{Labels, Notice, PolicyChoice, ScenarioFile, parse_weight};
pub use text::{Lines, MAX_LINE_BYTES};
