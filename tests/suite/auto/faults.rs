//! `auto` where its assumptions are false: a hidden delay, a broken sensor, a wrong K₀.

use lqac::control::{Supervisor, Trouble};
use lqac::io::{ScenarioFile, checkpoint_bytes};
use lqac::simulate::{Metric, Simulation};
use lqac::{Controller, Scenario};

use super::physics::controller;
use crate::support::binary::Folder;
use crate::support::loops::{Loop, Task, peak, rms};
use crate::support::{normals, repository, rng, scenario_from, seed};

fn text_of(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/data/faults/{name}"))).unwrap()
}

fn kinds(controller: &Controller) -> Vec<&'static str> {
    controller.troubles().iter().map(Trouble::name).collect()
}

/// y⁺ = 1.3 y - 0.4 y₋₁ + 0.5 u₋₁ + 0.1 ε. Under K₀ = 0 it is an autoregression, whose variance is
/// σ² (1 - φ₂) / ((1 + φ₂) ((1 - φ₂)² - φ₁²)).
#[test]
fn a_hidden_delay_does_no_harm_even_with_too_few_lags() {
    let under_k0 = 0.01 * 1.4 / (0.6 * (1.4 * 1.4 - 1.3 * 1.3));
    for (lags, most) in [("", 1.0), ("lags = 1", 1.5)] {
        let cost = |run: u64| {
            let mut controller = controller(&format!("[cost]\nQ = 1\nR = 0.1\n[controller]\n{lags}"), run);
            let ([mut y, mut earlier, mut last], mut sum) = ([0.0; 3], 0.0);
            for (t, noise) in normals(&mut rng(run), 2000).into_iter().enumerate() {
                let input = controller.step(&[y]).unwrap()[0];
                sum += f64::from(t >= 1000) * (y * y + 0.1 * input * input);
                (y, earlier, last) = (1.3 * y - 0.4 * earlier + 0.5 * last + 0.1 * noise, y, input);
                assert!(y.abs() < 1e3, "run {run} at step {t}");
            }
            sum / 1000.0
        };
        let ratio = (0..40).map(cost).sum::<f64>() / 40.0 / under_k0;
        println!("{lags:?}: {ratio} of K0's cost");
        assert!(ratio <= most, "{lags}: {ratio}");
    }
}

/// A set point of zero must not make it explore much harder than regulation about the origin does.
#[test]
fn a_plant_at_rest_at_zero_stays_as_near_with_a_set_point_as_without() {
    let largest = |scenario: Scenario| {
        let scenario = scenario.with_runs(40).unwrap().with_horizon(1000).unwrap().with_seed(seed());
        let results = Simulation::new(&scenario).at(&[1000]).metrics(&[Metric::LargestState]).run().unwrap();
        results.summary(1000, Metric::LargestState).unwrap().median
    };
    let text = text_of("rest_at_zero.toml");
    let [without, with] = ["", "setpoint = 0"].map(|line| largest(scenario_from(&format!("{text}{line}"))));
    assert!(with < 1.4 && without < 1.4, "{with} and {without}");
}

#[test]
fn a_frozen_sensor_is_named_and_winds_nothing_up() {
    let mut controller =
        ScenarioFile::parse("frozen", &text_of("frozen_sensor.toml")).unwrap().controller().unwrap();
    for t in 0..500 {
        if t == 5 {
            controller.set_setpoint(&[60.0]).unwrap();
        }
        let input = controller.step(&[50.000000001]).unwrap()[0];
        assert!((input - 50.0).abs() < 100.0, "{input} at step {t}");
    }
    assert!(kinds(&controller).contains(&"sensor-frozen"));
}

#[test]
fn a_sensor_that_freezes_in_a_running_loop_is_named_and_the_loop_recovers() {
    let plant = Loop::four_lags(0.25);
    let stuck: fn(usize, f64) -> f64 = |t, y| if (1000..1300).contains(&t) { 50.25 } else { y };
    let run = |task: &Task| plant.run(task, 0, &mut plant.controller(plant.options(), 0, true));
    let ((sound, _), (errors, troubles)) = (run(&Task::REST), run(&Task { sense: stuck, ..Task::REST }));
    assert!(troubles.contains(&"sensor-frozen"), "{troubles:?}");
    assert!(peak(&errors[1000..]) < plant.step && rms(&errors[1600..]) < 2.0 * rms(&sound[1600..]));
}

#[test]
fn one_wild_reading_neither_kicks_the_input_nor_scars_the_fit() {
    let run = |wild: f64| {
        let mut controller = controller("[cost]\nQ = 1\nR = 0.1\n[controller]\nsetpoint = 0", 0);
        let (mut state, mut largest) = (0.0, 0.0_f64);
        for (t, noise) in normals(&mut rng(0), 1000).into_iter().enumerate() {
            let input = controller.step(&[if t == 600 { wild + state } else { state }]).unwrap()[0];
            (state, largest) =
                (0.8 * state + 0.5 * input + noise, largest.max(f64::from(t > 500) * input.abs()));
        }
        (largest, controller.fit().unwrap().dynamics())
    };
    let ((usual, sound), (largest, fit)) = (run(0.0), run(999.9));
    assert!(largest < 1.5 * usual && (fit - sound).norm_max() < 0.05);
}

#[test]
fn an_error_code_in_a_log_does_not_reach_the_first_input() {
    let [log, file] =
        ["input_code.csv", "loop.toml"].map(|name| repository(&format!("tests/data/faults/{name}")));
    let command = format!("control '{}' --log '{}' --states x --inputs u", file.display(), log.display());
    Folder::new().feed(&command, "27.5\n").is_refused(&["-9999", "--missing"]);
    let run = Folder::new().feed(&format!("{command} --missing -9999"), "27.5\n").succeeds();
    assert!((run.out.trim().parse::<f64>().unwrap() - 3.4).abs() < 0.5, "{}", run.out);
}

#[test]
fn the_input_keeps_to_its_rate_and_a_skipped_sample_is_no_transition() {
    let mut controller = controller("[cost]\nQ = 1\nR = 0.1\n[controller]\nsetpoint = 20\ndu_max = 0.25", 0);
    let (mut state, mut last) = (0.0, 0.0);
    for (t, noise) in normals(&mut rng(0), 1500).into_iter().enumerate() {
        let before = controller.estimate().transitions();
        let input =
            if t % 50 == 49 { controller.skip().unwrap()[0] } else { controller.step(&[state]).unwrap()[0] };
        assert!((input - last).abs() <= 0.25 + 1e-12, "step {t}");
        assert!(t % 50 != 49 || controller.estimate().transitions() == before);
        (state, last) = (0.8 * state + 0.5 * input + 0.1 * noise, input);
    }
    assert!((state - 20.0).abs() < 1.0, "{state}");
}

/// The state starts at about 10, and six doublings take it to some thousands. A policy may also learn a gain
/// of its own before then.
#[test]
fn a_gain_of_the_wrong_sign_is_reported_before_the_state_is_far_out() {
    for policy in ["auto", "stepwise", "doubling"] {
        let is_reported = |k0: f64, run: u64| {
            let text = format!("[cost]\nQ = 1\nR = 1\n[controller]\npolicy = '{policy}'\nK0 = {k0}");
            let (mut controller, mut state) =
                (ScenarioFile::parse("k0", &text).unwrap().controller().unwrap(), 0.0);
            normals(&mut rng(run), 100).into_iter().any(|noise| {
                assert!(f64::abs(state) < 1e5, "{policy}, run {run}");
                state = 1.1 * state + controller.step(&[state]).unwrap()[0] + noise;
                kinds(&controller).contains(&"state-grows-under-k0")
            })
        };
        let [right, wrong] = [-0.7, 0.7].map(|k0| (0..50).filter(|&run| is_reported(k0, run)).count());
        println!("{policy}: reported in {wrong} of 50 runs");
        assert!(right == 0 && wrong >= 45, "{policy}: {right} and {wrong}");
        // A fit to four or five steps can look sure of anything, about once in a hundred runs.
        assert!(policy != "auto" || !(50..500).any(|run| is_reported(-0.15, run)));
    }
}

/// A load w that is measured acts on y⁺ = 0.8 y + 0.5 u + w. Only the state y has weight.
#[test]
fn a_measured_disturbance_with_no_weight_is_fed_forward() {
    let error = |options: &str, seen: usize, run: u64| {
        let (mut controller, mut state, mut squares) = (controller(options, run), [0.0; 2], 0.0);
        for (t, noise) in normals(&mut rng(run), 6000).chunks(2).enumerate() {
            let input = controller.step(&state[..seen]).unwrap()[0];
            state = [0.8 * state[0] + 0.5 * input + state[1] + 0.1 * noise[0], 0.9 * state[1] + noise[1]];
            squares += f64::from(t >= 2000) * state[0] * state[0];
        }
        (squares / 1000.0).sqrt()
    };
    // Feedback alone cannot foresee the load's newest step, whose deviation is 1.
    assert!(error("[cost]\nQ = 1\nR = 0.001\n[controller]\nsetpoint = 0", 1, 0) > 0.9);
    for run in 0..20 {
        let fed =
            error("[cost]\nQ = [1, 0]\nR = 0.001\n[controller]\nK0 = [0, 0]\nsetpoint = [0, 0]", 2, run);
        assert!(fed < 0.3, "{fed} in run {run}");
    }
}

/// A checkpoint holds all that the controller keeps, so its size shows whether that grows.
#[test]
#[ignore = "it takes a million steps"]
fn slow_what_it_keeps_does_not_grow() {
    let plant = Loop::four_lags(0.25);
    let [early, late] = [10_000, 1_000_000].map(|steps| {
        let mut controller = plant.controller(plant.options(), 0, false);
        plant.run(&Task { steps, setpoint: |t| (t / 2000 % 2) as f64, ..Task::REST }, 0, &mut controller);
        checkpoint_bytes(&controller).unwrap().len() as f64
    });
    assert!(late < 1.2 * early, "{early} and {late}");
}

/// Eight lags hide an input's effect for some ten steps, so a first model often has even its sign wrong.
#[test]
fn a_first_law_moves_the_input_little_further_than_the_data_have() {
    for run in 0..30 {
        let mut controller = controller("[cost]\nQ = 1\nR = 0.001\n[controller]\nsetpoint = 0", run);
        let (mut stages, mut largest) = ([0.0; 8], 0.0_f64);
        for (t, noise) in normals(&mut rng(run), 120).chunks(2).enumerate() {
            let input = controller.step(&[stages[7] + 0.04 * noise[0]]).unwrap()[0];
            assert!(t < 20 || input.abs() < 10.0 * largest, "run {run}: {input} after at most {largest}");
            largest = largest.max(input.abs());
            stages.iter_mut().fold(-2.0 * input + 0.1 * noise[1], |drive, stage| {
                std::mem::replace(stage, 0.54 * *stage + 0.46 * drive)
            });
        }
    }
}

#[test]
fn the_plain_model_stays_while_it_is_right_and_gives_way_to_a_delay() {
    for delayed in [0.0, 1.0] {
        let ends_plain = |run: &u64| {
            let (mut controller, mut state, mut last) =
                (controller("[cost]\nQ = 1\nR = 0.1\n[controller]", *run), 0.0, 0.0);
            for noise in normals(&mut rng(*run), 1000) {
                let input = controller.step(&[state]).unwrap()[0];
                (state, last) = (0.8 * state + delayed * last + (1.0 - delayed) * input + noise, input);
            }
            controller.model().unwrap().is_plain
        };
        // Noise passes for a load now and then, and a model with a running mean then serves for a hundred steps.
        let count = (0..40).filter(ends_plain).count();
        assert!(if delayed == 0.0 { count >= 30 } else { count == 0 }, "{count}");
    }
}

#[test]
fn after_a_reversed_input_it_retreats_to_k0_and_waits_there() {
    let (mut controller, mut state, mut waited) =
        (controller("[cost]\nQ = 1\nR = 0.1\n[controller]", 0), 0.0, 0);
    for (t, noise) in normals(&mut rng(0), 2150).into_iter().enumerate() {
        let input = controller.step(&[state]).unwrap()[0];
        state = 0.9 * state + if t < 2000 { input } else { -input } + noise;
        for trouble in controller.troubles() {
            // It takes three blocks of 80 steps to show a change, unless the data are to be dropped.
            assert_ne!(trouble.name(), "plant-changed");
            if let Trouble::Retreated { until, to_fallback: true, .. } = trouble {
                waited += u32::from((t as u64) < until);
                assert!(t as u64 >= until || controller.guard().unwrap().share < 1e-3);
            }
        }
    }
    assert!(waited >= 50, "{waited}");
}

#[test]
fn three_wild_states_of_one_size_are_a_new_start_whatever_their_signs() {
    let mut supervisor = Supervisor::new(controller("[cost]\nQ = 1\nR = 0.1\n[controller]", 0));
    for state in normals(&mut rng(0), 50) {
        supervisor.step(&[state], None).unwrap();
    }
    assert_eq!([1e7, -2e7, 3e7].map(|state| supervisor.step(&[state], None).is_ok()), [false, false, true]);
}
