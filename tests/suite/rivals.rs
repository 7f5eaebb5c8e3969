//! The field's algorithms, against their authors' numbers and their defining properties.

use std::ops::Range;

use lqac::control::Rival;
use lqac::linalg::solve_riccati_with_cross_term;
use lqac::simulate::{Algorithm, Comparison, Metric, Simulation};
use lqac::{Matrix, Scenario};

use crate::support::{Z, assert_close, column, eigenvalues, identity, inverse, normals, path_of, rng, seed};

fn unstarted(name: &str) -> Rival {
    Rival::named(name).unwrap().with("start", 0.0).unwrap()
}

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
    let stabl = unstarted("stabl");
    assert_eq!(path(stabl.clone().with("noise", 0.0).unwrap()), path(unstarted("ofu")));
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
            // These data fit no plant, so a robust design exists only for a small share of their error.
            let rival = if rival.name() == "sls" { rival.with("radius", 0.01).unwrap() } else { rival };
            let inputs = |truth: &Matrix| {
                let mut policy = rival.policy(scenario.cost(), &lqac::mat![[0.1, -0.3]], truth, 0).unwrap();
                (1..120)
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
    for label in [
        "auto",
        "greedy",
        "nominal",
        "ofu",
        "ts",
        "stabl",
        "ir-lqr",
        "cec-pe",
        "laglq",
        "rbmle",
        "circuit-breaker",
        "deepo",
    ] {
        assert!(median(label) < 0.2 * median("fixed"), "{label}");
    }
}

/// Whenever its gain changes, it is the optimal one of the ridge estimate under H - (g₁ + g₂ √‖V‖) V⁻¹.
#[test]
fn ir_lqr_lowers_the_cost_where_the_data_are_few() {
    let (scenario, rival) =
        (Scenario::stable(), unstarted("ir-lqr").with("lambda", 5.0).unwrap().with("g1", 2.0).unwrap());
    let (system, k0) = (scenario.system(), lqac::mat![[0.1, -0.3]]);
    let mut policy = rival.policy(scenario.cost(), &k0, &system.dynamics(), 0).unwrap();
    let (mut gram, mut moments, mut state) = (5.0 * identity(3), Matrix::zeros(2, 3), vec![0.0; 2]);
    let (mut last, mut changes) = (k0, 0);
    for noise in normals(&mut rng(0), 600).chunks(2) {
        let input = policy.input(&state, &[0.0]).unwrap();
        let gain = policy.gain().unwrap();
        if gain != last {
            let greatest = eigenvalues(&gram).into_iter().fold(0.0, f64::max);
            let weight = identity(3) - (2.0 + 0.01 * greatest.sqrt()) * inverse(&gram);
            let weight = 0.5 * (&weight + weight.transpose());
            let fit = &moments * inverse(&gram);
            let part = |matrix: &Matrix, rows: Range<usize>, columns: Range<usize>| {
                matrix.get(rows, columns).to_owned()
            };
            let expected = solve_riccati_with_cross_term(
                &part(&fit, 0..2, 0..2),
                &part(&fit, 0..2, 2..3),
                &part(&weight, 0..2, 0..2),
                &part(&weight, 2..3, 2..3),
                &part(&weight, 0..2, 2..3),
            );
            assert_close(&gain, expected.unwrap().gain(), 1e-7);
            (last, changes) = (gain, changes + 1);
        }
        let z = column(&[state[0], state[1], input[0]]);
        state = system.next_state(&state, &input, noise).unwrap();
        (gram, moments) = (gram + &z * z.transpose(), moments + column(&state) * z.transpose());
    }
    assert!(changes >= 5, "{changes}");
}

/// The inputs of a rival on a scripted run of the stable plant, after a warm-up on its first steps.
fn inputs_after(
    rival: &Rival,
    warm_up: &[lqac::theory::identities::Step],
    later: &[lqac::theory::identities::Step],
) -> Vec<Vec<f64>> {
    let plant = Scenario::stable();
    let mut policy =
        rival.policy(plant.cost(), plant.settings().fallback_gain(), &plant.system().dynamics(), 0).unwrap();
    warm_up.iter().for_each(|step| policy.learn(&step.state, &step.input, &step.next_state).unwrap());
    later.iter().map(|step| policy.input(&step.state, &step.input).unwrap()).collect()
}

/// K0 is zero here, so with the path's inputs as its normals a rival's start retraces that path.
#[test]
fn a_start_is_a_warm_up_that_is_paid_for() {
    let path = path_of(&Simulation::new(&Scenario::stable().with_horizon(80).unwrap().with_seed(seed())));
    let rivals = Algorithm::ALL.iter().filter_map(|algorithm| Rival::named(algorithm.name()));
    for rival in rivals.filter(|rival| rival.name() != "fixed") {
        let rival = rival.with("start", 50.0).unwrap();
        let cold = inputs_after(&rival, &[], &path);
        assert!(cold.iter().zip(&path[..50]).all(|(input, step)| *input == step.input), "{rival:?}");
        assert_eq!(cold[50..], inputs_after(&rival, &path[..50], &path[50..]), "{rival:?}");
    }
}

#[test]
fn the_circuit_breaker_returns_to_k0_for_log_t_steps() {
    let (plant, rival) = (Scenario::stable(), Rival::named("circuit-breaker").unwrap());
    let mut policy =
        rival.policy(plant.cost(), plant.settings().fallback_gain(), &plant.system().dynamics(), 0).unwrap();
    for step in path_of(&Simulation::new(&plant.clone().with_horizon(2000).unwrap().with_seed(seed()))) {
        policy.learn(&step.state, &step.input, &step.next_state).unwrap();
    }
    // K0 is zero, so the usual departure is the deviation of Kx in the optimal loop. log 2001 is 7.6.
    let gain = plant.lqr().gain();
    let covariance =
        lqac::linalg::solve_lyapunov_transpose_right(plant.lqr().closed_loop(), &Matrix::identity(2, 2))
            .unwrap();
    let tripping = 7.6 * (gain * covariance * gain.transpose())[(0, 0)].sqrt() / gain[(0, 1)].abs();
    let states = [[0.0, 0.6 * tripping], [0.0, 1.5 * tripping]].into_iter().chain([[0.0, 1.0]; 9]);
    let under_k0: Vec<bool> = states.map(|state| policy.input(&state, &[0.0]).unwrap() == [0.0]).collect();
    assert_eq!(under_k0, [false, true, true, true, true, true, true, true, true, false, false]);
}

#[test]
fn a_plant_beyond_the_bound_on_its_cost_is_not_adopted() {
    let plant = Scenario::stable().with_horizon(300).unwrap().with_runs(5).unwrap().with_seed(seed());
    let suboptimality = |scenario: Scenario| {
        Simulation::new(&scenario)
            .metrics(&[Metric::Suboptimality])
            .run()
            .unwrap()
            .summary(300, Metric::Suboptimality)
            .unwrap()
            .median
    };
    let under_k0 = suboptimality(plant.clone().with_algorithm(Algorithm::Fixed));
    for name in ["ofu", "ts", "stabl"] {
        // No plant costs less than a tenth of K0 here, as the noise alone is a third of that.
        let [strict, usual] = [0.1, 10.0].map(|bound| {
            suboptimality(plant.clone().with_rival(
                Rival::named(name).unwrap().with("start", 50.0).unwrap().with("bound", bound).unwrap(),
            ))
        });
        assert!(strict == under_k0 && usual < under_k0, "{name}: {strict} and {usual}");
    }
}

/// The determinant doubles at almost every one of the first steps, so only `shortest` holds the updates back.
#[test]
fn an_epoch_of_ts_is_longer_than_its_shortest_by_one_step() {
    let (plant, rival) = (Scenario::stable(), unstarted("ts").with("shortest", 3.0).unwrap());
    let mut gaps = Vec::new();
    for run in 0..10 {
        let truth = plant.system().dynamics();
        let mut policy = rival.policy(plant.cost(), plant.settings().fallback_gain(), &truth, run).unwrap();
        let step = |state: &[f64]| policy.input(state, &[0.0]).map(|_| policy.learned_gain()).unwrap();
        let gains: Vec<_> = normals(&mut rng(run), 80).chunks(2).map(step).collect();
        let changes: Vec<usize> = (1..gains.len()).filter(|&t| gains[t] != gains[t - 1]).collect();
        gaps.extend(changes.windows(2).map(|pair| pair[1] - pair[0]));
    }
    assert_eq!(gaps.into_iter().min(), Some(4));
}
