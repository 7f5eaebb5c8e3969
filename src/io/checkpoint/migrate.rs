//! Older checkpoints, rewritten in the present version. Version 2 only added keys to version 1.

use serde::Deserialize;
use serde_json::{Map, Value, json};

/// Matrices were stored row after row with no shape, and a limit that is infinite as null.
#[derive(Deserialize)]
struct Old {
    q: Vec<f64>,
    r: Vec<f64>,
    n: Option<Vec<f64>>,
    k0: Vec<f64>,
    doubling: bool,
    tau: f64,
    beta: f64,
    alpha: f64,
    c_x: Option<f64>,
    c_k: Option<f64>,
    sigma: Option<f64>,
    seed: u64,
    words_drawn: u64,
    fit: Value,
    memory: Memory,
    overrides: Option<Value>,
    auto: Option<OldAuto>,
}

#[derive(Deserialize)]
struct Memory {
    time: u64,
    started: bool,
    state: Vec<f64>,
    input: Vec<f64>,
    gain: Value,
    fitted: Value,
    applied: Value,
    cost_to_go: Value,
}

#[derive(Deserialize)]
struct OldAuto {
    risk: f64,
    setpoint: Value,
    u0: Value,
    limits: Value,
    lags: usize,
    relearn: bool,
    state: Value,
}

pub(super) fn from_second(body: &[u8]) -> serde_json::Result<Value> {
    let old: Old = serde_json::from_value(serde_json::from_slice(body)?)?;
    let Memory { time, started, state, input, gain, fitted, applied, cost_to_go } = old.memory;
    // The columns follow from the length, since a K₀ may act on earlier samples too.
    let matrix = |rows: usize, entries: &[f64]| json!({ "rows": rows, "columns": entries.len() / rows.max(1), "entries": entries });
    let (n, d) = (state.len(), input.len());
    let (name, options, own_state) = match old.auto {
        Some(OldAuto { risk, setpoint, u0, limits, lags, relearn, state }) => {
            // Version 2 wrote one lag when none were stated.
            let lags = (lags > 1).then_some(lags);
            let options = json!({
                "risk": risk, "setpoint": setpoint, "u0": u0, "limits": limits, "lags": lags, "relearn": relearn,
            });
            let pilot = &state["pilot"];
            let kept = json!({
                "history": pilot["history"], "setpoint": pilot["setpoint"], "rest": pilot["rest"],
                "change": state["records"]["change"],
            });
            ("auto", options, json!({ "fit_only": kept }))
        }
        None => {
            ("stepwise", Value::Null, json!({ "gain": gain, "fitted": fitted, "cost_to_go": cost_to_go }))
        }
    };
    let constants = json!([old.tau, old.beta, old.alpha, old.c_x, old.c_k]);
    Ok(json!({
        "q": matrix(n, &old.q),
        "r": matrix(d, &old.r),
        "n": old.n.map(|cross| matrix(n, &cross)),
        "k0": matrix(d, &old.k0),
        "policy": { "name": name, "doubling": old.doubling, "constants": constants, "auto": options },
        "sigma": old.sigma,
        "seed": old.seed,
        "words_drawn": old.words_drawn,
        "past": { "data": old.fit, "time": time, "started": started, "state": state, "input": input, "source": applied },
        "watch": old.overrides.map_or(json!({}), |overrides| json!({ "overrides": overrides })),
        "state": own_state,
    }))
}

/// Version 3 had `auto`'s state in other groups, and no guard. `Live` opens a new guard, so the input makes no jump.
pub(super) fn from_third(mut saved: Value) -> Value {
    let Some(old) = saved.pointer("/state/whole") else { return saved };
    let pick = |from: &Value, keys: &[&str]| -> Map<String, Value> {
        keys.iter().map(|&key| (key.into(), from[key].clone())).collect()
    };
    let (observer, adaptive) = (&old["observer"], &old["planner"]);
    let mut learner = observer.as_object().cloned().unwrap_or_default();
    learner.extend(pick(old, &["change_test", "change"]));
    let mut tally = pick(observer, &["measured", "surprise", "live_rows"]);
    tally.insert("lived".into(), observer["bank"]["rows"].clone());
    // Version 3 counted down the hundred rows after a new set point.
    tally.insert("settled".into(), json!(100.0 - observer["excused"].as_f64().unwrap_or(0.0)));
    learner.extend([("tally".into(), tally.into()), ("is_frozen".into(), false.into())]);
    let (actuator, excitation) = (&old["actuator"], &adaptive["excitation"]);
    let sides = actuator["sides"].as_array().into_iter().flatten();
    let channels: Vec<Value> = sides.map(|side| json!({ "side": side })).collect();
    let mut planner = pick(
        old,
        &[
            "regulator",
            "is_plain",
            "is_fallback_unstable",
            "law",
            "source",
            "spread",
            "wait",
            "age",
            "rest",
            "limited_rest",
            "misfit",
        ],
    );
    planner.extend(pick(adaptive, &["price"]));
    let state = json!({
        "screen": { "sensors": observer["sensors"], "suspects": observer["held"]["samples"].as_array().map_or(0, Vec::len) },
        "learner": learner,
        "planner": planner,
        "explorer": {
            "excited": excitation["inputs"], "noise_cost": excitation["noise_cost"].as_f64().unwrap_or(0.0),
            "recent": adaptive["recent"], "dither": actuator["dither"],
        },
        "fallback": pick(old, &["setpoint", "anchor"]),
        "actuator": { "channels": channels, "is_limited": actuator["is_limited"] },
        "time": old["time"],
    });
    saved["state"] = json!({ "unguarded": state });
    saved
}
