//! How often the checks of a fit miss a wrong gain, and how often they warn of a right model.

use lqac::identification::{Fitting, Identification, Options};
use lqac::inference::{Caveat, Fit, Noise, StateLimits, Validation};
use lqac::{LeastSquares, mat};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::support::binary::Folder;
use crate::support::logs::{Log, generated};
use crate::support::{Z, matrix_from, normals, rng};

fn identify(log: &Log) -> Option<Identification> {
    let options = Options::default().with_intercept(true).with_chosen_lags();
    let mut fitting = Fitting::new(&["y"], &["u"], options).unwrap();
    log.rows.iter().for_each(|row| fitting.push(&row[..1], &row[1..]).unwrap());
    fitting.finish().ok()
}

struct Outcome {
    is_exact: bool,
    has_warned: bool,
    has_missed: bool,
    has_delay: bool,
}

fn outcome(number: u64) -> Outcome {
    let log = generated(number);
    let found = identify(&log);
    let region = found.as_ref().and_then(Identification::steady_state_region);
    let has_missed = region.is_some_and(|region| !region.contains(&mat![[log.gain]]).unwrap());
    let has_warned = found.as_ref().is_none_or(|found| !found.warnings().is_empty());
    if has_warned && log.is_exact || has_missed && !has_warned {
        let what = found.as_ref().map(|found| (found.lags(), found.dead_times(), found.caveats()));
        println!("{}, exact {}: {what:?}", log.description, log.is_exact);
    }
    let has_delay = found.is_some_and(|found| found.dead_times() == [log.delay]);
    Outcome { is_exact: log.is_exact, has_warned, has_missed, has_delay }
}

fn assert_honest(numbers: std::ops::Range<u64>) {
    let outcomes: Vec<Outcome> = numbers.into_par_iter().map(outcome).collect();
    let share = |among: fn(&Outcome) -> bool, test: fn(&Outcome) -> bool| {
        let among: Vec<_> = outcomes.iter().filter(|each| among(each)).collect();
        among.iter().filter(|each| test(each)).count() as f64 / among.len() as f64
    };
    let silent = share(|_| true, |each| each.has_missed && !each.has_warned);
    let needless = share(|each| each.is_exact, |each| each.has_warned);
    let delays = share(|each| each.is_exact, |each| each.has_delay);
    let noisy = share(|each| !each.is_exact, |each| each.has_warned);
    println!(
        "silent misses {silent}; of exact logs, warned {needless} and delay found {delays}; of others, warned {noisy}"
    );
    assert!(silent <= 0.07 && needless <= 0.02 && delays > 0.9);
}

#[test]
fn on_500_generated_logs_a_wrong_gain_is_seldom_silent_and_a_right_model_seldom_doubted() {
    assert_honest(0..500);
}

/// The constants were chosen with logs below 20,000 in view, and not these.
#[test]
#[ignore = "it takes a minute"]
fn soak_the_same_holds_on_4000_other_logs() {
    assert_honest(20_000..24_000);
}

/// The fit is exact, so a free run is too, unless it carries one run's state into the next.
#[test]
fn a_free_run_starts_again_with_each_run() {
    let mut data = LeastSquares::new(1, 1).unwrap();
    for [x, u] in [[1.0, 0.0], [0.0, 1.0], [2.0, -1.0], [1.0, 3.0]] {
        data.push(&[x], &[u], &[0.5 * x + u]).unwrap();
    }
    let mut validation = Validation::new(&Fit::new(&data, Noise::Known(1.0)).unwrap(), 1, 1, 0.95).unwrap();
    for start in [8.0, -40.0] {
        (0..4).for_each(|t| drop(validation.push(&[start * 0.5f64.powi(t)], &[0.0]).unwrap()));
        validation.end_run();
    }
    assert!(validation.transitions() == 6 && validation.free_run().rms[0] < 1e-12);
}

#[test]
fn a_region_is_safe_only_inside_every_limit() {
    let mut data = LeastSquares::new(1, 1).unwrap();
    [[1.0, 0.0], [0.0, 1.0]].iter().for_each(|&[x, u]| data.push(&[x], &[u], &[0.5 * x + u]).unwrap());
    // At the origin the fit has no error of its own, so the region is ±1.96.
    let region = Fit::new(&data, Noise::Known(1.0)).unwrap().prediction_region(&[0.0], &[0.0], 0.95).unwrap();
    for (above, below, is_safe) in [(2.0, 2.0, true), (2.0, 1.9, false), (1.9, 2.0, false)] {
        let limits = StateLimits::new().with(&[1.0], above).unwrap().with(&[-1.0], below).unwrap();
        assert_eq!(limits.allow(&region).unwrap(), is_safe);
    }
}

/// y⁺ = 1.2 y - 0.4 y₋₁ + 0.3 u(t - 7) - 0.1 v(t - 25) + 0.05 ε, in a long run and a short one.
fn two_delays(unit: f64, flags: &str) -> Value {
    let (mut log, noise) = ("run,y,u,v\n".to_string(), normals(&mut rng(0), 3 * 2100));
    let mut outputs = vec![0.0; 2101];
    for t in 30..2100 {
        outputs[t + 1] = 1.2 * outputs[t] - 0.4 * outputs[t - 1] + 0.3 * noise[3 * (t - 7)]
            - 0.1 * noise[3 * (t - 25) + 1]
            + 0.05 * noise[3 * t + 2];
        let row = [outputs[t], noise[3 * t], noise[3 * t + 1]].map(|value| format!("{:e}", unit * value));
        log += &format!("{},{}\n", usize::from(t >= 2060), row.join(","));
    }
    let folder = Folder::new();
    folder.write("log.csv", log);
    folder.json(&format!("identify log.csv --states y --inputs u,v --run run {flags}"))
}

#[test]
fn each_input_gets_its_own_dead_time_and_gain_in_any_unit() {
    for unit in [1.0, 1e-9] {
        let fit = two_delays(unit, "--lags auto");
        assert_eq!([&fit["delay"], &fit["order"]], [&json!([7, 25]), &json!(2)]);
        let [gain, errors] = ["steady_state_gain", "steady_state_gain_se"].map(|key| matrix_from(&fit[key]));
        for (j, truth) in [1.5, -0.5].into_iter().enumerate() {
            // B's own error alone, 0.05 / √2000 over 1 - 1.2 + 0.4, is 0.0056.
            assert!(
                (gain[(0, j)] - truth).abs() < Z * errors[(0, j)] && (0.005..0.02).contains(&errors[(0, j)])
            );
        }
        for (found, truth) in [(&fit["A_earlier"]["1"][0][0], -0.4), (&fit["B_earlier"]["25"][0][1], -0.1)] {
            assert!((found.as_f64().unwrap() - truth).abs() < 0.03, "{found}");
        }
        let warnings = two_delays(unit, "--lags 9")["warnings"].to_string();
        assert!(warnings.contains("a delay of about 25 rows"), "{warnings}");
    }
}

#[test]
fn noise_that_doubles_is_reported_with_both_deviations() {
    let (mut fitting, mut state) = (Fitting::new(&["y"], &["u"], Options::default()).unwrap(), 0.0);
    for (t, noise) in normals(&mut rng(0), 1600).chunks(2).enumerate() {
        fitting.push(&[state], &noise[..1]).unwrap();
        state = 0.5 * state + noise[0] + if t < 400 { 1.0 } else { 2.0 } * noise[1];
    }
    let found = fitting.finish().unwrap();
    let is_right =
        |caveat: &Caveat| matches!(caveat, Caveat::UnsteadyNoise { deviations: [0.6..1.2, 1.7..2.8], .. });
    assert!(found.caveats().iter().any(is_right), "{:?}", found.caveats());
    assert!(found.fit().steady_state_gain(2, 0.95).is_err());
}

#[test]
fn monitor_names_the_constant_input_of_a_model_with_an_intercept() {
    let log: String = normals(&mut rng(0), 100).iter().map(|state| format!("{state},5\n")).collect();
    let run = Folder::new().feed("monitor --states y --inputs u --intercept", &format!("y,u\n{log}"));
    assert!(run.err.contains(": \"u\" is constant"), "{}", run.err);
}

#[test]
fn monitor_names_the_changed_input_of_a_model_with_an_intercept() {
    let (mut log, mut state) = ("y,u\n".to_string(), 0.0);
    for (t, noise) in normals(&mut rng(0), 1600).chunks(2).enumerate() {
        log += &format!("{state},{}\n", noise[0]);
        state = 0.3 * state + if t < 500 { 1.0 } else { 2.0 } * noise[0] + 4.0 + noise[1];
    }
    let run = Folder::new().feed("monitor --states y --inputs u --intercept", &log);
    assert!(run.out.contains("the effect of \"u\" on \"y\""), "{}", run.out);
}

#[test]
fn a_cost_of_other_sizes_than_the_fits_is_refused() {
    let mut data = LeastSquares::new(1, 4).unwrap();
    normals(&mut rng(0), 600).chunks(6).for_each(|row| data.push(&row[..1], &row[1..5], &row[5..]).unwrap());
    let fit = Fit::new(&data, Noise::Estimated).unwrap();
    for [states, inputs] in [[1, 1], [1, 7], [2, 3]] {
        let error = fit.gain_region(&lqac::Cost::identity(states, inputs).unwrap(), 0.95).unwrap_err();
        assert!(error.to_string().contains(&format!("must be {states}x{}", states + inputs)), "{error}");
    }
}
