//! Algorithm 1, `auto` and the field's other algorithms. Nothing here sees A or B unless it is handed
//! them, only states and inputs.

mod algorithm;
mod algorithm1;
pub(crate) mod auto;
mod choice;
mod controller;
mod growth;
mod linear_law;
mod plausible;
mod policy;
mod resume;
mod rivals;
mod settings;
mod source;
mod strategy;
mod supervisor;
mod trouble;
mod watch;

pub use algorithm::Algorithm;
pub use algorithm1::constants::Update;
pub(crate) use algorithm1::constants::{FIRST_FIT, Tick};
pub use algorithm1::thompson::Thompson;
pub use auto::{Auto, GuardStatus, ModelInUse, OnChange};
pub(crate) use choice::{Choice, Method, TextError};
pub use controller::Controller;
pub use linear_law::{LinearLaw, Margins};
pub(crate) use policy::HAS_IGNORED_DATA;
pub use policy::Policy;
pub use resume::Resumed;
pub(crate) use resume::Saved;
pub use rivals::Rival;
pub use settings::Settings;
pub use source::GainSource;
pub(crate) use strategy::Purpose;
pub use supervisor::Supervisor;
pub use trouble::Trouble;
