//! The `auto` policy, which has no constants to tune. `docs/auto.md` derives it.
//!
//! There are two planners on one cautious gain (`gain`). `regulator` is for the paper's plain model.
//! `adaptive` is for every other loop, and takes its model from the `bank`. `live` chooses between
//! them, and puts the checks on the sensor, the loop and the actuator around them.

mod actuator;
mod adaptive;
mod bank;
mod change;
mod design;
mod exact;
mod excitation;
mod explore;
mod filter;
mod gain;
mod guard;
mod law;
mod live;
mod lookahead;
mod mean_choice;
mod model;
mod observer;
mod realization;
mod regulator;
mod resample;
mod sensor;
mod settings;
mod summary;
mod trust;

pub(crate) use design::Design;
pub(super) use exact::Exact;
pub(super) use live::Live;
pub(crate) use regulator::Regulator;
pub use settings::{Auto, OnChange};
pub use summary::ModelInUse;
