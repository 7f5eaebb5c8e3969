//! Answers to a plant's questions. What the data do not yet determine is absent, with the reason.

use lqac::inference::{Region, StateLimits};
use lqac::{Controller, Error};
use serde_json::{Value, json};

use crate::output::{CONVENTION, rows};

/// The most entries of a covariance that an answer holds, and of a Jacobian that it waits for.
const MOST_ENTRIES: usize = 250_000;
const MOST_JACOBIAN: usize = 25_000_000;

/// A large covariance is null; its Kronecker factors are there in any case.
fn describe(region: &Region) -> Value {
    let size = region.center().nrows() * region.center().ncols();
    let [columns, rest] = region.covariance_factors();
    let mut described = json!({
        "center": rows(region.center()),
        "se": rows(&region.standard_errors()),
        "covariance": (size * size <= MOST_ENTRIES).then(|| rows(&region.covariance())),
        "threshold": region.threshold(),
    });
    if columns.nrows() > 1 {
        described["covariance_factors"] = json!([rows(&columns), rows(&rest)]);
    }
    described
}

fn gain_region(controller: &Controller, level: f64) -> lqac::Result<Region> {
    let (d, n) = controller.applied_gain().shape();
    match n * n * d * (n + d) {
        ..=MOST_JACOBIAN => controller.gain_region(level),
        size => Err(Error::TooLarge {
            name: "the size of the gain's Jacobian",
            value: size as u64,
            limit: MOST_JACOBIAN as u64,
        }),
    }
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
        "setpoint": controller.setpoint(),
        "target": controller.target().map(|[state, input]| json!({ "state": state, "input": input })),
        "warnings": controller.troubles().iter().map(|trouble| json!({ "kind": trouble.name(), "message": trouble.to_string() })).collect::<Value>(),
        "AB": rows(&controller.estimate().dynamics()),
        "level": level,
        "region_ab": or_reason(controller.dynamics_region(level).map(|region| describe(&region))),
        "region_k": or_reason(gain_region(controller, level).map(|region| describe(&region))),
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
