//! Algorithm 1, `auto` and the field's other algorithms. Nothing here sees A or B unless it is handed
//! them, only states and inputs.

pub(crate) mod auto;
mod controller;
mod plausible;
mod policy;
mod rivals;
mod settings;
mod solver;
mod source;
mod stepwise;
mod thompson;
pub(crate) mod watch;

pub use auto::{Auto, OnChange};
pub use controller::Controller;
pub(crate) use controller::Method;
pub use policy::Policy;
pub use rivals::Rival;
pub(crate) use settings::{FIRST_FIT, Tick};
pub use settings::{Settings, Update};
pub use source::GainSource;
pub(crate) use stepwise::Memory;
pub use thompson::Thompson;
pub use watch::Trouble;
