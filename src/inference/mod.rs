//! What the data alone give: regions, a forecast of regret, safety checks and change detection.

pub(crate) mod audit;
mod caveat;
mod change;
mod curvature;
pub(crate) mod delay;
pub(crate) mod excerpt;
mod fit;
mod forecast;
mod identify;
pub(crate) mod lattice;
pub(crate) mod law;
mod noise;
mod order;
mod region;
pub(crate) mod response;
mod safety;
mod steering;
mod validate;

pub use caveat::Caveat;
pub use change::{Alarm, Change, Monitor};
pub use fit::Fit;
pub use forecast::{RegretForecast, forecast_regret};
pub use identify::Identifier;
pub use noise::Noise;
pub use order::LagSearch;
pub use region::Region;
#[cfg(feature = "report")]
pub(crate) use region::interval_factor;
pub use response::StateSpace;
pub use safety::StateLimits;
pub use validate::{Errors, Prediction, Validation};
