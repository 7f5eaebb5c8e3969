//! Agreement with a separate NumPy and SciPy implementation of the paper, in `tests/data`.

use std::collections::BTreeMap;

use approx::assert_relative_eq;
use lqac::io::read_noise;
use lqac::simulate::{Algorithm, Engine, Metric, NoiseTable, Simulation, Summary};
use lqac::{Scenario, Schedule};
use serde_json::Value;

use crate::support::{Z, assert_close, matrix_from, path_of, replay_scenario, repository, seed};

const NAMES: [&str; 3] = ["stable", "unstable", "skewed"];
const ENGINES: [Engine; 3] = [Engine::Batch, Engine::Portable, Engine::Reference];

fn data(name: &str) -> String {
    std::fs::read_to_string(repository("tests/data").join(name)).unwrap()
}

fn expected(name: &str) -> Value {
    serde_json::from_str::<Value>(&data("replay/expected.json")).unwrap()[name].take()
}

fn replay(name: &str) -> (Scenario, NoiseTable) {
    let scenario = replay_scenario(name);
    let (n, d) = scenario.system().b().shape();
    let noise = read_noise(&repository(&format!("tests/data/replay/{name}-noise.csv")), n, d).unwrap();
    (scenario.with_runs(1).unwrap().with_horizon(noise.horizon()).unwrap(), noise)
}

#[test]
fn replays_match_on_every_engine_and_policy() {
    for (name, algorithm) in
        NAMES.into_iter().flat_map(|name| [(name, Algorithm::Stepwise), (name, Algorithm::Doubling)])
    {
        let ((scenario, noise), table) =
            (replay(name), data(&format!("replay/{name}-{}.csv", algorithm.name())));
        for engine in ENGINES {
            let path = path_of(
                &Simulation::new(&scenario.clone().with_algorithm(algorithm)).engine(engine).replay(&noise),
            );
            assert_eq!(path.len(), 301);
            for (step, line) in path.iter().zip(table.lines().skip(1)) {
                for (found, expected) in step.state.iter().chain(&step.input).zip(line.split(',').skip(1)) {
                    assert!(
                        (found - expected.parse::<f64>().unwrap()).abs() < 1e-6,
                        "{name} {algorithm:?} {engine:?}: {step:?} against {line}"
                    );
                }
            }
        }
    }
}

#[test]
fn metrics_of_the_replays_match() {
    for (name, engine) in NAMES.into_iter().flat_map(|name| ENGINES.map(|engine| (name, engine))) {
        let (scenario, noise) = replay(name);
        let results = Simulation::new(&scenario).engine(engine).replay(&noise).at(&[300]).run().unwrap();
        for (metric, value) in expected(name)["stepwise_replay_metrics_300"].as_object().unwrap() {
            let found = results.summary(300, Metric::from_name(metric).unwrap()).unwrap().mean;
            assert_relative_eq!(found, value.as_f64().unwrap(), max_relative = 1e-6);
        }
    }
}

#[test]
fn expressions_match() {
    for name in NAMES {
        let (theory, expected) = (replay_scenario(name).theory().unwrap(), expected(name));
        let (lqr, finite) = (theory.lqr(), theory.finite(1000.0).unwrap());
        assert_close(lqr.cost_to_go(), &matrix_from(&expected["P"]), 1e-10);
        assert_close(lqr.gain(), &matrix_from(&expected["K"]), 1e-10);
        assert_close(&lqr.gain_jacobian().unwrap(), &matrix_from(&expected["gain_jacobian"]), 1e-10);
        assert_close(theory.limit(1000.0).unwrap().normalizer(), &matrix_from(&expected["D_1000"]), 1e-10);
        assert_close(&finite.gram(), &matrix_from(&expected["expected_gram_1000"]), 1e-10);
        assert_relative_eq!(
            finite.regret(),
            expected["exploration_regret_1000"].as_f64().unwrap(),
            max_relative = 1e-10
        );
    }
}

#[test]
fn built_in_scenarios_are_the_papers() {
    for name in ["stable", "unstable"] {
        let (built_in, file) = (Scenario::built_in(name).unwrap(), replay_scenario(name));
        assert_eq!(
            (built_in.system(), built_in.cost(), built_in.settings()),
            (file.system(), file.cost(), file.settings())
        );
    }
}

/// Two samples of 1000 runs from one law. Quantiles are compared by rank, which needs no moments;
/// means too, unless the tails are so heavy that a standard error means little.
fn disagreement(
    values: &[f64],
    [mean, se, q05, median, q95]: [f64; 5],
    heavy_tailed: bool,
) -> Option<String> {
    let (ours, count) = (Summary::of(values), values.len() as f64);
    // The file has five digits.
    let share =
        |keep: &dyn Fn(f64) -> bool| values.iter().filter(|&&value| keep(value)).count() as f64 / count;
    for (level, quantile) in [(0.05, q05), (0.5, median), (0.95, q95)] {
        let (slack, reach) =
            (1e-4 * quantile.abs(), Z * (2.0 * level * (1.0 - level) / count).sqrt() + Z * Z / (3.0 * count));
        if share(&|value| value < quantile - slack) > level + reach
            || share(&|value| value <= quantile + slack) < level - reach
        {
            return Some(format!("the {level} quantile: {ours:?} against {quantile}"));
        }
    }
    let reach = Z * se.hypot(ours.se) + 1e-4 * mean.abs();
    (ours.undefined > 0 || !heavy_tailed && (ours.mean - mean).abs() > reach)
        .then(|| format!("the mean: {ours:?} against {mean} ± {se}"))
}

#[test]
#[ignore = "slow: 26 settings at full scale"]
fn slow_full_scale_results_match_within_sampling_error() {
    let table = data("monte-carlo.csv");
    let mut settings: BTreeMap<Vec<&str>, Vec<Vec<&str>>> = BTreeMap::new();
    for row in table.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        settings.entry(row[..6].to_vec()).or_default().push(row[6..].to_vec());
    }
    assert_eq!(settings.len(), 26);
    let mut failures = Vec::new();
    for (key, rows) in settings {
        let [beta, alpha, c_x, c_k] = [2, 3, 4, 5].map(|i| key[i].parse::<f64>().unwrap());
        let algorithm = *Algorithm::ALL.iter().find(|algorithm| algorithm.name() == key[1]).unwrap();
        let base =
            Scenario::built_in(key[0]).unwrap().with_schedule(Schedule::new(1.0, beta, alpha).unwrap());
        let limits = base.settings().clone().with_state_limit(c_x).unwrap().with_gain_limit(c_k).unwrap();
        let scenario = base.with_settings(limits).unwrap().with_algorithm(algorithm).with_seed(seed());
        let times: Vec<u64> = rows.iter().map(|row| row[0].parse().unwrap()).collect();
        let metrics: Vec<Metric> = Metric::ALL
            .iter()
            .copied()
            .filter(|metric| rows.iter().any(|row| row[1] == metric.name()))
            .collect();
        let results = Simulation::new(&scenario).at(&times).metrics(&metrics).run().unwrap();
        let wild = algorithm == Algorithm::Thompson
            || c_x.is_infinite()
            || (key[0] == "stable" && c_k > 5.0)
            || beta < 0.5;
        for (row, time) in rows.iter().zip(times) {
            let is_bounded = row[1].starts_with("cover") || row[1].starts_with("fallback");
            let values = results.values(time, Metric::from_name(row[1]).unwrap()).unwrap();
            let found = disagreement(
                &values,
                [2, 3, 4, 5, 6].map(|i| row[i].parse().unwrap()),
                !is_bounded && (wild || time == 10),
            );
            failures.extend(found.map(|what| format!("{key:?} t = {time} {}: {what}", row[1])));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn the_comparison_with_the_reference_can_fail() {
    let values: Vec<f64> = (0..1000).map(f64::from).collect();
    assert_eq!(disagreement(&values, [500.0, 9.0, 50.0, 500.0, 950.0], false), None);
    assert!(disagreement(&values, [580.0, 9.0, 50.0, 500.0, 950.0], false).is_some());
    assert!(disagreement(&values, [500.0, 9.0, 50.0, 640.0, 950.0], true).is_some());
    assert!(disagreement(&values, [500.0, 9.0, 50.0, 500.0, 870.0], true).is_some());
}
