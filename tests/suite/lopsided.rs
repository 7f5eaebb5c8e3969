//! Every formula at a small case with nothing equal, symmetric or 1: three states, two inputs,
//! σ = 0.7, and 19 transitions of the `skewed` replay.
//!
//! `tests/data/lopsided.json` was computed from the definitions with NumPy and SciPy: dense Kronecker
//! products, plain recursions, and Jacobians by central differences.

use lqac::inference::{Identifier, Monitor, Noise, StateLimits, Validation, forecast_regret};
use lqac::io::read_noise;
use lqac::simulate::{Engine, Metric, Simulation};
use lqac::theory::Theory;
use lqac::{LeastSquares, Matrix, mat};
use serde_json::Value;

use crate::support::{column, replay_scenario, repository};

const STATE: [f64; 3] = [0.5, -1.0, 2.0];
const INPUT: [f64; 2] = [1.5, -0.7];

fn expected(part: &str) -> Value {
    serde_json::from_str::<Value>(&std::fs::read_to_string(repository("tests/data/lopsided.json")).unwrap())
        .unwrap()[part]
        .take()
}

/// The replay has nine digits, and the differences lose some more.
#[track_caller]
fn check(part: &str, found: &[(&str, f64)]) {
    let expected = expected(part);
    assert_eq!(found.len(), expected.as_object().unwrap().len());
    for &(name, value) in found {
        assert!(
            (value / expected[name].as_f64().unwrap() - 1.0).abs() < 1e-6,
            "{name}: {value}, not {}",
            expected[name]
        );
    }
}

fn samples() -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(repository("tests/data/replay/skewed-stepwise.csv")).unwrap();
    text.lines()
        .skip(1)
        .map(|line| line.split(',').skip(1).map(|field| field.parse().unwrap()).collect())
        .collect()
}

fn log() -> Identifier {
    let mut log = Identifier::new(3, 2, false).unwrap();
    samples()[..20].iter().for_each(|z| log.push(&z[..3], &z[3..]).unwrap());
    log
}

#[test]
fn inference_matches_its_definitions() -> lqac::Result<()> {
    let (scenario, log, samples) = (replay_scenario("skewed"), log(), samples());
    let (fit, cost, point) = (log.fit(Noise::Estimated)?, scenario.cost(), column(&[1.0, 2.0, -1.0]));
    let (dynamics, gain, steady) =
        (fit.dynamics_region(0.9)?, fit.gain_region(cost, 0.9)?, fit.steady_state_gain(2, 0.9)?);
    let (next, forecast) = (
        fit.prediction_region(&STATE, &INPUT, 0.9)?,
        forecast_regret(&fit.dynamics(), cost, scenario.settings().schedule(), 50.0)?,
    );
    let mut validation = Validation::new(&fit, 2, 1, 0.9)?;
    samples[20..31].iter().try_for_each(|z| validation.push(&z[..3], &z[3..]).map(drop))?;
    // From step 60 on, the first input moves the second state by 1.2 more.
    let mut monitor = Monitor::new(LeastSquares::new(3, 2)?, Noise::Known(0.7), 0.01, 1000)?;
    let alarm = samples.windows(2).enumerate().find_map(|(t, z)| {
        let next = [z[1][0], z[1][1] + if t >= 60 { 1.2 * z[0][3] } else { 0.0 }, z[1][2]];
        monitor.observe(&z[0][..3], &z[0][3..], &next).unwrap()
    });
    check(
        "inference",
        &[
            ("threshold_ab", dynamics.threshold()),
            ("threshold_k", gain.threshold()),
            ("threshold_state", next.threshold()),
            ("statistic_ab", dynamics.statistic(&scenario.system().dynamics())?),
            ("statistic_k", gain.statistic(scenario.lqr().gain())?),
            ("statistic_mean", fit.mean_region(&STATE, &INPUT, 0.9)?.statistic(&point)?),
            ("statistic_next", next.statistic(&point)?),
            ("statistic_naive", fit.naive_prediction_region(&STATE, &INPUT, 0.9)?.statistic(&point)?),
            ("se_ab", dynamics.standard_errors()[(2, 3)]),
            ("se_k", gain.standard_errors()[(0, 2)]),
            ("half_width", dynamics.interval_half_widths()[(0, 1)]),
            ("margin", StateLimits::new().with(&[1.0, -2.0, 0.5], 4.0)?.margins(&next)?[0]),
            ("correlation", log.residual_correlations()[1]),
            ("forecast_leading", forecast.leading),
            ("forecast_summed", forecast.summed),
            ("forecast_auto", fit.forecast_best_regret(cost, 50.0)?.leading),
            ("steady_gain", steady.center()[(1, 0)]),
            ("steady_gain_se", steady.standard_errors()[(1, 0)]),
            ("one_step_rms", validation.one_step().rms[0]),
            ("free_run_fit", validation.free_run().fit_percent[2]),
            ("alarm_transition", alarm.unwrap().transition as f64),
            ("alarm_evidence", alarm.unwrap().evidence),
        ],
    );
    Ok(())
}

#[test]
fn theory_matches_its_definitions() -> lqac::Result<()> {
    let (scenario, theory) = (replay_scenario("skewed"), replay_scenario("skewed").theory()?);
    let (limit, finite, root) = (theory.limit(19.0)?, theory.finite(19.0)?, theory.root_regret(100.0)?);
    let system = scenario.system().clone().with_noise_covariance(&mat![
        [0.5, 0.2, 0.0],
        [0.2, 3.0, -0.4],
        [0.0, -0.4, 0.1]
    ])?;
    let unequal = Theory::new(&system, scenario.cost(), scenario.settings().schedule())?;
    let error: Matrix = log().data().dynamics() - system.dynamics();
    check(
        "theory",
        &[
            ("gram", finite.gram()[(3, 1)]),
            ("normalizer", limit.normalizer()[(4, 1)]),
            ("gain_covariance", finite.gain_covariance()?[(4, 1)]),
            ("limit_gain_covariance", limit.gain_covariance()?[(4, 1)]),
            ("prediction_variance", limit.prediction_variance(&STATE, &INPUT)?),
            ("finite_prediction_variance", finite.prediction_variance(&STATE, &INPUT)?),
            ("estimation_regret", theory.estimation_regret(30.0)?),
            ("regret_times_variance", theory.regret_times_variance()),
            ("root_estimation", root.estimation),
            ("root_wandering", root.estimation_with_wandering),
            ("best_regret", theory.best_regret(100.0)?),
            ("unequal_gain_covariance", unequal.finite(19.0)?.gain_covariance()?[(4, 1)]),
            ("unequal_best_regret", unequal.best_regret(100.0)?),
            ("unequal_statistic", unequal.finite(19.0)?.standardize_estimate(&error)?.squared_norm_l2()),
        ],
    );
    Ok(())
}

#[test]
fn metrics_match_their_definitions() {
    let noise = read_noise(&repository("tests/data/replay/skewed-noise.csv"), 3, 2).unwrap();
    let (scenario, times) =
        (replay_scenario("skewed").with_runs(1).unwrap(), (12..190).collect::<Vec<u64>>());
    for engine in [Engine::Batch, Engine::Reference] {
        let results = Simulation::new(&scenario).replay(&noise).engine(engine).at(&times).run().unwrap();
        let value =
            |time: u64, name: &str| results.values(time, Metric::from_name(name).unwrap()).unwrap()[0];
        let names = expected("metrics");
        check(
            "metrics",
            &names
                .as_object()
                .unwrap()
                .keys()
                .map(|name| (name.as_str(), value(19, name)))
                .collect::<Vec<_>>(),
        );
        for (name, pattern) in expected("coverage").as_object().unwrap() {
            assert_eq!(
                &times.iter().map(|&time| value(time, name).to_string()).collect::<String>(),
                pattern,
                "{name}"
            );
        }
    }
}
