//! Answers to a plant's questions. What the data do not yet determine is absent, with the reason.

use serde_json::{Value, json};

use super::text::{CONVENTION, rows};
use crate::control::{Controller, GainSource, LinearLaw, Margins, ModelInUse};
use crate::error::{Error, Result};
use crate::inference::{Fit, Region, StateLimits};

/// The most entries of a covariance that an answer holds. Printing them takes some 20 ms.
const MOST_ENTRIES: usize = 70_000;

/// The most states, with those of any lags, whose Riccati equation is solved for an answer. An answer
/// solves a few, and each takes about 10 ms at this size.
const MOST_RICCATI_STATES: usize = 64;

/// The most work for the region of K, counted as the Riccati or Lyapunov equations that it solves times
/// their size cubed. It takes about 0.1 s.
const MOST_WORK: usize = 4_000_000;

/// The most regressors of a fit that the data do not determine. Its estimate takes a singular value
/// decomposition, which is ten times the work.
const MOST_UNDETERMINED: usize = 200;

/// A large covariance is null; its Kronecker factors are there unless they are large too.
fn describe(region: &Region) -> Value {
    let size = region.center().nrows() * region.center().ncols();
    let [columns, rest] = region.covariance_factors();
    let mut described = json!({
        "center": rows(region.center()),
        "se": rows(&region.standard_errors()),
        "covariance": (size * size <= MOST_ENTRIES).then(|| rows(&region.covariance())),
        "threshold": region.threshold(),
    });
    if columns.nrows() > 1 && columns.nrows().pow(2) <= MOST_ENTRIES {
        described["covariance_factors"] = json!([rows(&columns), rows(&rest)]);
    }
    described
}

fn affordable(name: &'static str, size: usize, limit: usize) -> Result<()> {
    if size <= limit {
        Ok(())
    } else {
        Err(Error::TooLarge { name, value: size as u64, limit: limit as u64 })
    }
}

/// The states of the plain fit, with those of its lags.
fn long_states(controller: &Controller) -> usize {
    controller.estimate().states() + controller.estimate().inputs() - controller.cost().inputs()
}

fn can_solve(controller: &Controller) -> Result<()> {
    affordable(
        "the size of the Riccati equation for a prompt answer",
        long_states(controller),
        MOST_RICCATI_STATES,
    )
}

/// The fit, without `auto`'s widening if that would take too long.
fn prompt_fit(controller: &Controller) -> Result<Fit> {
    can_solve(controller)
        .map_or_else(|_| Fit::new(controller.estimate(), controller.noise()), |()| controller.fit())
}

fn gain_region(controller: &Controller, level: f64) -> Result<Region> {
    let (n, d) = (long_states(controller), controller.cost().inputs());
    // The Jacobian takes about one cheap equation for each entry of K, and `auto`'s widening a full one for
    // each direction that it tries.
    let equations =
        if controller.settings().auto().is_some() { (24 + 4 * d * n).min(400) } else { 0 } + d * n / 2;
    affordable("the work for a prompt region of K", equations * (n + d).pow(3), MOST_WORK)?;
    controller.gain_region(level)
}

fn describe_model(model: &ModelInUse) -> Value {
    let ModelInUse { is_plain, order, filter_pole, mean_pole, coefficients, noise, uncertainty } = model;
    let coefficients =
        (coefficients.nrows() * coefficients.ncols() <= MOST_ENTRIES).then(|| rows(coefficients));
    json!({
        "plain": is_plain, "order": order, "filter_pole": filter_pole, "mean_pole": mean_pole,
        "coefficients": coefficients, "noise": noise, "uncertainty": uncertainty,
    })
}

fn or_reason(value: Result<Value>) -> Value {
    value.unwrap_or_else(|error| json!({ "unavailable": error.to_string() }))
}

/// What a controller has learnt, with regions at this level and its forecast of regret at this horizon.
///
/// It takes at most about 0.1 s. What would take longer is left out, and `notices` says so.
pub fn status(controller: &Controller, level: f64, horizon: u64) -> Value {
    let (data, model, mut notices) = (controller.estimate(), controller.model(), Vec::new());
    let mut if_prompt = |key: &str, allowed: Result<()>| {
        allowed.inspect_err(|error| notices.push(format!("{key}: {error}"))).is_ok()
    };
    let is_auto = controller.settings().auto().is_some();
    let is_at_hand = !is_auto
        || controller.gain_source() != GainSource::Learned
        || model.as_ref().is_some_and(|model| model.is_plain);
    let gain = (is_at_hand || if_prompt("K is left out", can_solve(controller)))
        .then(|| rows(&controller.applied_gain()));
    let undetermined = if data.is_full_rank() { 0 } else { data.regressors() };
    let dynamics = if_prompt(
        "AB is left out",
        affordable("the size of a fit that is not yet determined", undetermined, MOST_UNDETERMINED),
    )
    .then(|| rows(&data.dynamics()));
    if is_auto {
        if_prompt("region_ab is not widened for auto's steering", can_solve(controller));
    }
    let forecast = can_solve(controller).and_then(|()| controller.forecast_regret(horizon as f64));
    json!({
        "steps": controller.time(),
        "last_input": controller.last_input(),
        "source": controller.gain_source().name(),
        "guard": controller.guard().map(|guard| json!({
            "holding_back": guard.passed < 1.0, "passed": guard.passed, "k0_cost": guard.fallback_cost, "share": guard.share,
        })),
        "frozen": controller.is_frozen(),
        "K": gain,
        "convention": CONVENTION,
        "setpoint": controller.setpoint(),
        "target": controller.target().map(|[state, input]| json!({ "state": state, "input": input })),
        "warnings": controller.troubles().iter().map(|trouble| json!({ "kind": trouble.name(), "message": trouble.to_string() })).collect::<Value>(),
        "AB": dynamics,
        "model": model.as_ref().map(describe_model),
        "notices": notices,
        "level": level,
        "region_ab": or_reason(prompt_fit(controller).and_then(|fit| fit.dynamics_region(level)).map(|region| describe(&region))),
        "region_k": or_reason(gain_region(controller, level).map(|region| describe(&region))),
        "regret": or_reason(forecast.map(|forecast| json!({ "horizon": horizon, "leading": forecast.leading, "summed": forecast.summed }))),
    })
}

/// A law as a state-space model, with its margins on the fitted plant.
pub fn linear_law(law: &LinearLaw) -> Value {
    let ([a, b, c, d], Margins { gain, gain_reduction, delay }) =
        (law.matrices().map(|matrix| rows(&matrix)), law.margins());
    json!({
        "convention": "state+ = A state + B w and u = C state + D w, where w is the measurement followed by the set point",
        "A": a, "B": b, "C": c, "D": d, "state": law.state(),
        "gain_margin": gain, "gain_reduction_margin": gain_reduction, "delay_margin": delay,
    })
}

/// The region for the state that this input would lead to, and whether it is within the limits. With no
/// region yet, nothing is known to be safe.
pub fn candidate(controller: &Controller, input: &[f64], limits: &StateLimits, level: f64) -> Result<Value> {
    match controller.prediction_region_by(&|| prompt_fit(controller), input, level) {
        Ok(region) => Ok(
            json!({ "safe": limits.allow(&region)?, "margins": limits.margins(&region)?, "region": describe(&region) }),
        ),
        Err(error @ (Error::Length { .. } | Error::NotFinite { .. })) => Err(error),
        Err(error) => Ok(json!({ "safe": false, "unavailable": error.to_string() })),
    }
}
