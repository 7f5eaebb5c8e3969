//! How often the checks of a fit miss a wrong gain, and how often they warn of a right model.

use lqac::identification::{Fitting, Identification, Options};
use lqac::inference::{Fit, Noise, Validation};
use lqac::{LeastSquares, mat};
use rayon::prelude::*;

use crate::support::logs::{Log, generated};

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
