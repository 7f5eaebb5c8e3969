//! Streaming a log, in stages.
//!
//! 1. The first bytes tell the `format`.
//! 2. The file becomes the rows of a `table`. Lines of `text` are split into fields, with `rewrite`,
//!    `dialect` and `number`. A `binary` file gives typed cells. Both use `layout` and `header`.
//! 3. `time` cuts the table into runs.
//! 4. The `reader` makes samples of the rows, and `transitions` joins them.

#[cfg(feature = "binary-logs")]
mod binary;
mod columns;
mod dialect;
mod format;
mod header;
mod layout;
#[cfg(feature = "binary-logs")]
mod memory;
mod number;
mod outlier;
mod reader;
mod rewrite;
mod row;
mod stamp;
mod table;
mod text;
mod time;
mod transitions;
mod warning;

pub use columns::Columns;
pub use number::DecimalMark;
pub use reader::{LogReader, Sample};
pub use time::Sampling;
pub use transitions::Transition;
pub use warning::LogWarning;
