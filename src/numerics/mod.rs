//! Mathematics that knows nothing of control: matrix equations, least squares and statistics.

pub(crate) mod bisect;
pub(crate) mod estimate;
pub(crate) mod kernel;
pub mod linalg;
pub(crate) mod statistics;
