//! Scenario files, logs and checkpoints.

mod atomic;
mod checkpoint;
mod columns;
mod dialect;
mod error;
mod layout;
mod log;
mod number;
mod sampling;
mod scenario;
mod text;
mod value;

pub use atomic::AtomicFile;
pub use checkpoint::{load_checkpoint, save_checkpoint};
pub use columns::Columns;
pub use error::{FileError, Problem};
pub use log::{LogReader, LogWarning, Sample, read_noise};
pub use number::DecimalMark;
pub use scenario::ScenarioFile;
pub use text::{Lines, MAX_LINE_BYTES};
pub use value::parse_weight;
