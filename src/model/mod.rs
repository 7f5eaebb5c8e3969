//! The plant, the cost and the exploration schedule; the optimal regulator and its derivatives.

mod cost;
mod derivative;
pub(crate) mod exploration;
mod lags;
mod lqr;
mod schedule;
pub(crate) mod steady;
pub(crate) mod sums;
mod system;

pub use cost::Cost;
pub use derivative::Derivative;
pub(crate) use derivative::propagate_covariance;
pub(crate) use lags::Lags;
pub use lqr::Lqr;
pub use schedule::Schedule;
pub use system::System;
