//! Ranking policies on the same noise, and tuning their constants.

mod constants_search;
mod gap;
mod ranking;
mod tune;

pub use gap::Gap;
pub use ranking::{Comparison, Standing};
pub use tune::{Candidate, Search};
