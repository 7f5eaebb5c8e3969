//! The `auto` policy, which has no constants to tune. `docs/auto.md` derives it.
//!
//! Each stage of a step has its own folder and its own state: `screen`, `learn`, `plan`, `explore`, `guard` and
//! `actuate`. `live` runs them in that order.

mod actuate;
mod average;
mod design;
mod explore;
mod guard;
mod learn;
mod live;
mod plan;
mod screen;
mod settings;
mod summary;

pub(crate) use design::Design;
pub(crate) use guard::{Audit, Guard, Pace, Proposal};
pub(crate) use learn::SURPRISE;
pub(super) use live::Live;
pub(crate) use plan::regulator::Regulator;
pub(super) use plan::{gain::Loop, model::Model};
pub use settings::{Auto, OnChange};
pub use summary::{GuardStatus, ModelInUse};
