//! What the data alone give: regions, a forecast of regret, safety checks and change detection.

pub(crate) mod caveat;
mod change;
mod curvature;
mod fit;
mod forecast;
mod identify;
mod noise;
mod region;
mod safety;
mod steering;

pub use caveat::Caveat;
pub use change::{Alarm, Change, Monitor};
pub use fit::Fit;
pub use forecast::{RegretForecast, forecast_regret};
pub use identify::Identifier;
pub use noise::Noise;
pub use region::Region;
#[cfg(feature = "report")]
pub(crate) use region::interval_factor;
pub use safety::StateLimits;

#[doc(hidden)]
pub use crate::released::inference::*;
