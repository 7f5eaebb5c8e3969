//! The `auto` policy, which has no constants to tune. `docs/auto.md` derives it.

mod explore;
mod gain;
mod live;
mod model;
mod pilot;
mod settings;
mod target;

pub(super) use live::Live;
pub(crate) use pilot::{Design, Pilot};
pub use settings::{Auto, OnChange};
