//! The `auto` policy, which has no constants to tune. `docs/auto.md` derives it.
//!
//! Each stage of a step has its own folder and its own state: `screen`, `learn`, `plan`, `explore`, `guard` and
//! `actuate`. `live` runs them in that order. `exact` is the same policy in a simulation of the paper's own model,
//! where it needs only the plain planner and the guard.

mod actuate;
mod average;
mod design;
mod exact;
mod explore;
mod guard;
mod learn;
mod live;
mod plan;
mod screen;
mod settings;
mod summary;

pub(crate) use design::Design;
pub(super) use exact::Exact;
pub(crate) use guard::{Guard, Pace, Proposal};
pub(super) use live::Live;
pub(crate) use plan::regulator::Regulator;
pub(super) use plan::{gain::Loop, model::Model};
pub use settings::{Auto, OnChange};
pub use summary::{GuardStatus, ModelInUse};
