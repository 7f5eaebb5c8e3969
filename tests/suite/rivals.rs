//! The field's algorithms, against their authors' numbers and their defining properties.

use lqac::control::Rival;
use lqac::simulate::{Algorithm, Comparison, Metric, Simulation};
use lqac::{Matrix, Scenario};

use crate::support::{Z, column, path_of, seed};

#[test]
fn the_benchmark_plants_have_their_published_optimal_costs() {
    for (name, cost) in Scenario::BENCHMARKS.iter().zip([32.8043, 71.9611, 16.1702, 33.1935, 11.4398]) {
        let found = Scenario::built_in(name).unwrap().lqr().cost_to_go().diagonal().column_vector().sum();
        assert!((found - cost).abs() <= 0.5e-4, "{name}: {found}");
    }
}

/// The medians and 95% intervals are from the code of Dean et al. (MIT licence), run unedited.
#[test]
fn under_dean_et_als_protocol_the_gains_are_as_good_as_theirs() {
    let plant = Scenario::built_in("laplacian").unwrap().with_horizon(2000).unwrap().with_seed(seed());
    for (name, runs, their_runs, [low, median, high]) in [
        ("nominal", 300, 500.0, [1.236, 1.286, 1.352]),
        ("ts", 300, 500.0, [2.403, 2.600, 2.798]),
        ("ofu", 60, 27.0, [3.268, 4.340, 4.731]),
    ] {
        let rival = Rival::named(name).unwrap();
        let scenario = plant
            .clone()
            .with_rival(rival.clone().with("oracle", 1.0).unwrap_or(rival))
            .with_runs(runs)
            .unwrap();
        let results = Simulation::new(&scenario)
            .warm_up(100)
            .at(&[2000])
            .metrics(&[Metric::Suboptimality])
            .run()
            .unwrap();
        let found = 1e3 * results.summary(2000, Metric::Suboptimality).unwrap().median;
        let error = f64::ln(high / low) / (2.0 * 1.96) * f64::sqrt(1.0 + their_runs / runs as f64);
        assert!((found / median).ln().abs() < Z * error, "{name}: {found} against {median}");
    }
}

#[test]
fn stabl_is_ofu_with_noise_in_its_first_35_steps() {
    let path = |rival: Rival| {
        path_of(&Simulation::new(
            &Scenario::stable().with_rival(rival).with_horizon(100).unwrap().with_seed(seed()),
        ))
    };
    let stabl = Rival::named("stabl").unwrap();
    assert_eq!(path(stabl.clone().with("noise", 0.0).unwrap()), path(Rival::named("ofu").unwrap()));
    let (scenario, truth) = (Scenario::stable(), Matrix::zeros(2, 3));
    let mut policy = stabl.policy(scenario.cost(), scenario.settings().fallback_gain(), &truth, 0).unwrap();
    for step in path(stabl) {
        let input = policy.input(&step.state, &[0.25]).unwrap()[0];
        let noise = input - (policy.gain().unwrap() * column(&step.state))[(0, 0)];
        assert!(
            (noise - if step.time < 35 { 0.5 } else { 0.0 }).abs() < 1e-9 * (1.0 + input.abs()),
            "{step:?}"
        );
    }
}

#[test]
fn only_a_labelled_rival_can_see_the_truth() {
    let scenario = Scenario::stable();
    for rival in Algorithm::ALL.iter().filter_map(|algorithm| Rival::named(algorithm.name())) {
        let told = ["oracle", "prior"].iter().filter_map(|constant| rival.clone().with(constant, 1.0).ok());
        for rival in told.chain([rival.clone()]) {
            // Steps this long reach the edge of the confidence set, which is where its radius shows.
            let rival = rival.clone().with("step", 100.0).unwrap_or(rival);
            let inputs = |truth: &Matrix| {
                let mut policy = rival.policy(scenario.cost(), &lqac::mat![[0.1, -0.3]], truth, 0).unwrap();
                (1..60)
                    .map(|t| {
                        policy
                            .input(&[f64::from(t * t).sin(), f64::from(t).cos()], &[f64::from(7 * t).sin()])
                            .unwrap()
                    })
                    .collect::<Vec<_>>()
            };
            assert_eq!(
                inputs(&scenario.system().dynamics()) != inputs(&Matrix::ones(2, 3)),
                rival.advantage().is_some(),
                "{rival:?}"
            );
        }
    }
}

#[test]
fn after_a_warm_up_every_policy_that_learns_beats_a_poor_k0() {
    let plant = Scenario::built_in("laplacian")
        .unwrap()
        .with_runs(12)
        .unwrap()
        .with_horizon(300)
        .unwrap()
        .with_seed(seed());
    let standings = Algorithm::ALL
        .iter()
        .fold(Comparison::new(&plant).warm_up(100), |all, &algorithm| all.with(algorithm))
        .run()
        .unwrap();
    // K0 loses 418 a step, and a gain from 100 samples a thousandth of that. Algorithm 1 overrides it often.
    let median = |label: &str| {
        standings
            .iter()
            .find(|each| each.label == label)
            .unwrap()
            .summary(300, Metric::Excess)
            .unwrap()
            .median
    };
    for label in ["auto", "greedy", "nominal", "ofu", "ts", "stabl", "ir-lqr", "cec-pe", "laglq"] {
        assert!(median(label) < 0.2 * median("fixed"), "{label}");
    }
}
