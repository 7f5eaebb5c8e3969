//! Ranking policies on the same noise, and tuning their constants.

mod conduct;
mod constants_search;
mod gap;
mod ranking;
mod standing;
mod track;
mod tune;

pub use conduct::Conduct;
pub use gap::Gap;
pub use ranking::Comparison;
pub use standing::Standing;
pub use track::Track;
pub use tune::{Candidate, Search};
