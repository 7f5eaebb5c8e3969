//! A scenario as the text of a file.

use super::keys::VERSION;
use crate::control::{Auto, OnChange};
use crate::numerics::estimate::Experience;
use crate::numerics::linalg::Matrix;
use crate::simulate::{Equipment, Scenario};

fn rows(matrix: &Matrix) -> String {
    format!("{:?}", matrix.row_iter().map(|row| row.iter().copied().collect()).collect::<Vec<Vec<f64>>>())
}

/// A line for a key that has a value.
fn line(key: &str, value: Option<String>) -> String {
    value.map_or_else(String::new, |value| format!("{key} = {value}\n"))
}

fn list(values: Option<&[f64]>) -> Option<String> {
    values.map(|values| format!("{values:?}"))
}

fn auto_lines(auto: &Auto) -> String {
    let [low, high] = auto.input_limits().map_or([None; 2], |limits| limits.map(Some));
    [
        line("risk", (auto.risk() != Auto::default().risk()).then(|| format!("{:?}", auto.risk()))),
        line("harm", (auto.harm() != Auto::default().harm()).then(|| format!("{:?}", auto.harm()))),
        line("horizon", auto.horizon().map(|steps| steps.to_string())),
        line("setpoint", list(auto.setpoint())),
        line("u0", list(auto.resting_input())),
        line("u_min", list(low)),
        line("u_max", list(high)),
        line("du_max", list(auto.rate_limits())),
        line("u_step", list(auto.input_steps())),
        line("u_dwell", (auto.dwell() > 1).then(|| auto.dwell().to_string())),
        line("wrap", list(auto.periods())),
        line("freeze", auto.starts_frozen().then(|| "true".into())),
        line("lags", auto.most_lags().map(|lags| lags.to_string())),
        line("on_change", (auto.on_change() == OnChange::Relearn).then(|| "\"relearn\"".into())),
    ]
    .concat()
}

fn equipment_lines(equipment: &Equipment) -> String {
    let count = |count: Option<u64>| count.map(|count| count.to_string());
    let lines = [
        line("sensor_noise", list(equipment.sensor_noise.as_deref())),
        line("hold", count(equipment.hold)),
        line("miss_every", count(equipment.miss_every)),
        line("error_at", count(equipment.error_code.map(|code| code.time))),
        line("error_code", equipment.error_code.map(|code| format!("{:?}", code.value))),
        line("actuator_step", list(equipment.actuator_step.as_deref())),
        line("cut_off_at", count(equipment.cut_off.map(|[from, _]| from))),
        line("cut_off_until", count(equipment.cut_off.map(|[_, until]| until))),
    ];
    if equipment.is_flawless() { String::new() } else { format!("\n[equipment]\n{}", lines.concat()) }
}

/// Each run is one flat list, with a line for each few samples.
fn experience_lines(experience: &Experience) -> String {
    let size = experience.states() + experience.inputs();
    let run = |run: &[f64]| {
        let line = |values: &[f64]| values.iter().map(|value| format!(" {value:?},")).collect::<String>();
        format!(
            "  [\n{}  ],\n",
            run.chunks(size * (8 / size).max(1))
                .map(|values| format!("   {}\n", line(values)))
                .collect::<String>()
        )
    };
    let runs: String = experience.runs().map(run).collect();
    format!(
        "\n[experience]\n# Logged runs that auto starts from: each step's state, then its input.\nsamples = [\n{runs}]\n"
    )
}

/// A scenario is written in the oldest format that can hold it.
pub(super) fn text(scenario: &Scenario, runs: Option<usize>) -> String {
    let (system, cost, environment) = (scenario.system(), scenario.own_cost(), &scenario.environment);
    let settings = scenario.own_settings().unwrap_or_else(|_| scenario.settings().clone());
    let [a, b, q, r, k0] = [system.a(), system.b(), cost.q(), cost.r(), settings.fallback_gain()].map(rows);
    let noise = match system.is_isotropic() {
        true => format!("sigma = {:?}", system.sigma()),
        false => format!("noise_covariance = {}", rows(&system.noise_covariance())),
    };
    let plant = line("C", environment.sensor.as_ref().map(|sensor| rows(&sensor.matrix)))
        + &line("offset", list(environment.offset.as_deref()));
    let (cross, auto) =
        (line("N", cost.cross_term().map(rows)), settings.auto().map_or_else(String::new, auto_lines));
    let change = environment.change.as_ref().map_or_else(String::new, |change| {
        let ([a, b], offset) = (
            [change.system.a(), change.system.b()].map(rows),
            line("offset", list(change.offset.as_deref())),
        );
        format!("\n[change]\nat = {}\nA = {a}\nB = {b}\n{offset}", change.time)
    });
    let is_first = system.is_isotropic()
        && cross.is_empty()
        && scenario.is_regulation()
        && scenario.algorithm().is_in_paper();
    let experience = scenario.experience().map_or_else(String::new, experience_lines);
    let is_second = experience.is_empty()
        && settings.auto().is_none_or(|auto| auto.rate_limits().is_none() && auto.horizon().is_none())
        && scenario.rival().is_none();
    let equipment = equipment_lines(scenario.equipment());
    let is_third = equipment.is_empty()
        && settings.auto().is_none_or(|auto| {
            auto.harm() == Auto::default().harm()
                && auto.input_steps().or(auto.periods()).is_none()
                && auto.dwell() == 1
                && !auto.starts_frozen()
        });
    let version =
        if is_third { 3 - u64::from(is_second) - u64::from(is_second && is_first) } else { VERSION };
    let policy = match settings.choice().auto() {
        // Its constants have keys of their own.
        Some(_) => scenario.algorithm().name().into(),
        None => settings.choice().specification(settings.choice()),
    };
    let (x0, schedule, c_x, c_k) =
        (system.initial_state(), settings.schedule(), settings.state_limit(), settings.gain_limit());
    let [beta, alpha, tau] = [schedule.beta(), schedule.alpha(), schedule.tau()];
    let (runs, horizon) = (line("runs", runs.map(|runs| runs.to_string())), scenario.horizon());
    // TOML's integers end at 2^63.
    let seed = i64::try_from(scenario.seed())
        .map_or_else(|_| format!("\"{}\"", scenario.seed()), |seed| seed.to_string());
    format!(
        "version = {version}\n\n[system]\nA = {a}\nB = {b}\n{noise}\nx0 = {x0:?}\n{plant}\n[cost]\nQ = {q}\nR = {r}\n{cross}\n\
         [controller]\nK0 = {k0}  # u = K0 x\npolicy = \"{policy}\"\n{auto}beta = {beta:?}\nalpha = {alpha:?}\ntau = {tau:?}\n\
         c_x = {c_x:?}\nc_k = {c_k:?}\n\n[experiment]\n{runs}horizon = {horizon}\nseed = {seed}\n{equipment}{change}{experience}"
    )
}
