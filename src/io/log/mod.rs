//! Streaming a log, in stages.
//!
//! 1. The first bytes tell the `format`.
//! 2. The file becomes the rows of a `table`. Lines of `text` are split into fields, with `rewrite`,
//!    `dialect` and `number`. A `binary` file gives typed cells. Both use `layout` and `header`.
//!    A `long` table, with a row for each reading, becomes one with a row for each time.
//! 3. `time` cuts the table into runs.
//! 4. The `reader` makes samples of the rows, and `transitions` joins them.

#[cfg(feature = "binary-logs")]
mod binary;
mod columns;
mod dialect;
mod format;
mod header;
mod layout;
mod long;
#[cfg_attr(not(feature = "binary-logs"), expect(dead_code, reason = "only a long table is held in memory"))]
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
#[cfg(feature = "binary-logs")]
pub use memory::Cells;
pub use number::DecimalMark;
pub use reader::{LogReader, Sample};
pub use time::Sampling;
pub use transitions::Transition;
pub use warning::LogWarning;
