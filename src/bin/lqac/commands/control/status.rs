//! Answers to a plant's questions. What the data do not yet determine is absent, with the reason.

use lqac::inference::{Region, StateLimits};
use lqac::{Controller, Error};
use serde_json::{Value, json};

use crate::output::{CONVENTION, rows};

fn describe(region: &Region) -> Value {
    json!({
        "center": rows(region.center()),
        "se": rows(&region.standard_errors()),
        "covariance": rows(&region.covariance()),
        "threshold": region.threshold(),
    })
}

fn or_reason(value: lqac::Result<Value>) -> Value {
    value.unwrap_or_else(|error| json!({ "unavailable": error.to_string() }))
}

pub fn of_controller(controller: &Controller, level: f64, horizon: u64) -> Value {
    let forecast = controller.forecast_regret(horizon as f64);
    json!({
        "steps": controller.time(),
        "last_input": controller.last_input(),
        "source": controller.gain_source().name(),
        "K": rows(&controller.applied_gain()),
        "convention": CONVENTION,
        "AB": rows(&controller.estimate().dynamics()),
        "level": level,
        "region_ab": or_reason(controller.dynamics_region(level).map(|region| describe(&region))),
        "region_k": or_reason(controller.gain_region(level).map(|region| describe(&region))),
        "regret": or_reason(forecast.map(|forecast| json!({ "horizon": horizon, "leading": forecast.leading, "summed": forecast.summed }))),
    })
}

/// With no region yet, nothing is known to be safe.
pub fn of_candidate(
    controller: &Controller,
    input: &[f64],
    limits: &StateLimits,
    level: f64,
) -> lqac::Result<Value> {
    match controller.prediction_region(input, level) {
        Ok(region) => Ok(
            json!({ "safe": limits.allow(&region)?, "margins": limits.margins(&region)?, "region": describe(&region) }),
        ),
        Err(error @ (Error::Length { .. } | Error::NotFinite { .. })) => Err(error),
        Err(error) => Ok(json!({ "safe": false, "unavailable": error.to_string() })),
    }
}
