//! Regret, forecast from an estimate.

use crate::error::{Result, check_range};
use crate::model::{Cost, Lqr, Schedule};
use crate::numerics::linalg::Matrix;

/// The regret that exploration will have caused over steps 1 to some horizon T.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RegretForecast {
    /// Corollary 2: τ² β⁻¹ tr(R + B̂'P̂B̂) T^β log^α T, which is T times the paper's average.
    pub leading: f64,
    /// tr(R + B̂'P̂B̂) (s₁² + ... + s_T²): the better forecast at any horizon within reach.
    pub summed: f64,
}

/// Corollary 2, from an estimate of [A, B] made at any time.
pub fn forecast_regret(
    dynamics: &Matrix,
    cost: &Cost,
    schedule: Schedule,
    horizon: f64,
) -> Result<RegretForecast> {
    check_range("the horizon", horizon, (2.0..=1e100).contains(&horizon), "from 2 to 1e100")?;
    let lqr = Lqr::of_dynamics(dynamics, cost)?;
    Ok(RegretForecast {
        leading: lqr.price_of_exploration(schedule.leading_total_variance(horizon)),
        summed: lqr.price_of_exploration(schedule.total_variance(horizon)),
    })
}
