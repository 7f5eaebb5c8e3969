//! Algorithm 1 and Thompson sampling. Nothing here sees A or B, only states and inputs.

mod controller;
mod policy;
mod settings;
mod solver;
mod thompson;

pub(crate) use controller::Memory;
pub use controller::{Controller, GainSource};
pub use policy::Policy;
pub(crate) use settings::{FIRST_FIT, Tick};
pub use settings::{Settings, Update};
pub use thompson::Thompson;
