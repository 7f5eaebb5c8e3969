//! Set points, lags, changes, the watch and checkpoints.

use lqac::control::{GainSource, Trouble};
use lqac::io::{ScenarioFile, load_checkpoint, save_checkpoint};
use lqac::simulate::{Metric, Simulation};
use lqac::{Controller, Scenario};

use super::physics::controller;
use crate::support::binary::Folder;
use crate::support::{Z, normals, path_of, rng, scenario_from};

/// What steps `from` to `to` cost beyond the regulator that sees the whole state, over that one's cost.
fn loss(scenario: &Scenario, from: u64, to: u64) -> f64 {
    let scenario = scenario.clone().with_runs(8).unwrap().with_horizon(to).unwrap();
    let results = Simulation::new(&scenario).at(&[from, to]).metrics(&[Metric::Excess]).run().unwrap();
    let [early, late] = [from, to].map(|time| results.summary(time, Metric::Excess).unwrap().mean);
    let optimal =
        (scenario.lqr().cost_to_go() * scenario.system().noise_covariance()).diagonal().column_vector().sum();
    (late - early) / (to - from) as f64 / optimal
}

#[test]
fn with_lags_a_delay_and_a_hidden_velocity_cost_within_a_tenth_of_the_optimum() {
    // The past inputs are known, so the whole state is.
    let delay = "[system]\nA = [[0.9, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 0]]\nB = [0, 0, 0, 1]\nC = [1, 0, 0, 0]\n\
                 noise_covariance = [1, 0, 0, 0]\n[cost]\nR = 0.1\n[controller]\npolicy = 'auto'\nlags = 4";
    assert!(loss(&scenario_from(delay), 5000, 10_000) < 0.1);
    // The newest kick has not reached the position yet. By SciPy's Riccati solver, a Kalman filter
    // with the optimal gain costs 1.2154 times as much as the regulator that sees it.
    let spring = "[system]\ncontinuous = true\ndt = 0.1\nA = [[0, 1], [-1, -0.2]]\nB = [0, 1]\nC = [1, 0]\n\
                  noise_covariance = [0, 0.01]\n[cost]\nR = 0.1\n[controller]\npolicy = 'auto'\nlags = 3";
    let found = (1.0 + loss(&scenario_from(spring), 5000, 10_000)) / 1.2154;
    assert!((0.98..1.1).contains(&found), "{found}");
}

const FLIP: &str = "[system]\nA = 0.9\nB = 1\n[cost]\nR = 0.1\n[change]\nat = 3000\nB = -0.7\n[controller]\npolicy = 'auto'\n";

#[test]
fn relearning_recovers_from_a_reversed_input_and_only_warning_is_held_near_k0() {
    let (warning, relearning) = (scenario_from(FLIP), scenario_from(&format!("{FLIP}on_change = 'relearn'")));
    assert!(loss(&relearning, 4000, 8000) < 0.05);
    // A step costs 1 / (1 - 0.9²) under K₀, and over 1 at best.
    let (held, under_k0) = (loss(&warning, 3000, 8000), 1.0 / 0.19);
    assert!(held > 10.0 * loss(&relearning, 3000, 8000) && held < 5.0 * under_k0, "{held}");
}

/// Runs x⁺ = `plant`(t, x, u) + ε, and returns the states and the kinds of trouble met.
fn drive(
    controller: &mut Controller,
    run: u64,
    steps: usize,
    mut plant: impl FnMut(usize, f64, f64) -> f64,
) -> (Vec<f64>, Vec<&'static str>) {
    let (mut states, mut kinds) = (vec![0.0], Vec::new());
    for (t, noise) in normals(&mut rng(run), steps).into_iter().enumerate() {
        let input = controller.step(&states[t..]).unwrap()[0];
        states.push(plant(t, states[t], input) + noise);
        kinds.extend(
            controller
                .troubles()
                .iter()
                .map(Trouble::name)
                .filter(|kind| !kinds.contains(kind))
                .collect::<Vec<_>>(),
        );
    }
    (states, kinds)
}

/// The guard often cuts the harm within some ten steps, and the slow test for a change then has nothing to see.
#[test]
fn a_reversed_input_is_nearly_always_relearnt() {
    let is_found = |run: &u64| {
        let mut controller = controller(&format!("{SCALAR}\non_change = 'relearn'"), *run);
        let plant = |t, x: f64, u: f64| 0.9 * x + if t < 1000 { u } else { -0.7 * u };
        drive(&mut controller, *run, 1600, plant).1.contains(&"plant-changed")
    };
    assert!((0..60).filter(is_found).count() >= 55);
}

const SCALAR: &str = "[cost]\nQ = 1\nR = 0.1\n[controller]";

#[test]
fn a_sound_loop_is_quiet() {
    let is_troubled =
        |run: &u64| !drive(&mut controller(SCALAR, *run), *run, 10_000, |_, x, u| 0.9 * x + u).1.is_empty();
    let count = (0..30).filter(is_troubled).count();
    println!("{count} of 30 sound runs have a warning");
    assert!(count <= 3);
}

/// The errors grow by only a half in variance, which is near the least that the test can see.
#[test]
fn an_input_that_loses_most_of_its_effect_is_often_reported() {
    for (options, least) in [("", 14), ("setpoint = 0", 26)] {
        let is_reported = |run: &u64| {
            let mut controller = controller(&format!("{SCALAR}\n{options}"), *run);
            let plant = |t, x: f64, u: f64| 0.9 * x + if t < 2000 { u } else { 0.3 * u };
            drive(&mut controller, *run, 3000, plant).1.contains(&"plant-changed")
        };
        let count = (0..40).filter(is_reported).count();
        println!("{options:?}: {count} of 40");
        assert!(count >= least);
    }
}

#[test]
fn each_trouble_is_reported() {
    let troubles = |options: &str, plant: &mut dyn FnMut(usize, f64, f64) -> f64| {
        drive(&mut controller(&format!("{SCALAR}\n{options}"), 0), 0, 3000, plant).1
    };
    let [mut last, mut earlier] = [0.0; 2];
    let reversed = troubles("", &mut |t, x, u| 0.9 * x + if t < 2000 { u } else { -u });
    for (kind, found) in [
        ("retreated", reversed.clone()),
        ("cost-worse-than-k0", reversed),
        (
            "correlated-residuals",
            troubles("lags = 1", &mut |_, x, u| 1.2 * x - 0.7 * std::mem::replace(&mut earlier, x) + u),
        ),
        ("input-at-limit", troubles("setpoint = 50\nu_max = 2", &mut |_, x, u| 0.9 * x + u)),
        ("setpoint-unreachable", troubles("setpoint = 50\nu_max = 2", &mut |_, x, u| 0.9 * x + u)),
        ("k0-overrides", troubles("risk = 1e-12", &mut |_, x, u| 0.9 * x + std::mem::replace(&mut last, u))),
    ] {
        assert!(found.contains(&kind), "{kind} is not in {found:?}");
    }
}

#[test]
fn neither_a_wrong_model_nor_a_new_load_nor_a_long_saturation_leaves_a_steady_error() {
    // The input acts through its square root, the load steps at 2000, and 60 needs more than the limit.
    let mut controller = controller(&format!("{SCALAR}\nsetpoint = 30\nu_min = 0\nu_max = 16"), 0);
    let plant = |load: f64| move |_, x: f64, u: f64| 0.8 * x + 2.0 * u.sqrt() + load;
    for (run, (setpoint, load, reached)) in
        [(30.0, 1.0, 30.0), (30.0, -1.0, 30.0), (60.0, -1.0, 35.0), (20.0, -1.0, 20.0)]
            .into_iter()
            .enumerate()
    {
        controller.set_setpoint(&[setpoint]).unwrap();
        controller.end_run();
        let states = drive(&mut controller, run as u64, 2000, plant(load)).0;
        let mean = states[1000..].iter().sum::<f64>() / 1001.0;
        // The open loop multiplies the mean of the noise by 5.
        // At a limit, feedback and exploration act on one side only. The input then keeps within a
        // tenth of its range of the limit, and 10 √14.4 - 5 is 32.9.
        let least = if reached < setpoint { 32.9 } else { reached };
        assert!(
            (mean - mean.clamp(least, reached)).abs() < Z * 5.0 / 1000f64.sqrt(),
            "{mean} for {setpoint} under {load}"
        );
    }
}

#[test]
fn simulate_rehearses_a_set_point_with_limits_in_the_plants_own_coordinates() {
    let text = "[system]\nA = [[0.9, 0], [0.1, 0.8]]\nB = [0.5, 0]\noffset = [2, 1]\nx0 = [20, 15]\nsigma = 0.05\n\
                [controller]\npolicy = 'auto'\nsetpoint = [50, 50]\nu_min = 0\nu_max = 20\n[experiment]\nhorizon = 1000";
    let scenario = scenario_from(text);
    let again = ScenarioFile::parse("again", &ScenarioFile::format(&scenario)).unwrap().scenario().unwrap();
    let path = path_of(&Simulation::new(&scenario));
    assert!(
        path == path_of(&Simulation::new(&again))
            && path.iter().all(|step| (0.0..=20.0).contains(&step.input[0]))
    );
    // At rest x₂ = x₁/2 + 5, and the nearest such point to (50, 50) is (58, 34).
    let mean = |i: usize| path[500..].iter().map(|step| step.state[i]).sum::<f64>() / 501.0;
    assert!((mean(0) - 58.0).abs() < 0.5 && (mean(1) - 34.0).abs() < 0.5, "{} {}", mean(0), mean(1));
}

#[test]
fn a_checkpoint_holds_everything() {
    let options = "N = 0.1\n[controller]\nsetpoint = 5\nu0 = 1\nu_min = -3000\nlags = 2\non_change = 'relearn'\nrisk = 0.4";
    let (folder, mut original) =
        (Folder::new(), controller(&format!("[cost]\nQ = 1\nR = 0.1\n{options}"), 0));
    let (mut state, mut restarts) = (0.0, 0);
    for (t, noise) in normals(&mut rng(0), 1200).into_iter().enumerate() {
        if t == 300 {
            original.set_setpoint(&[-2.0]).unwrap();
        }
        let mut loaded = (t < 40 || t % 10 == 0).then(|| {
            save_checkpoint(&original, &folder.path("saved")).unwrap();
            load_checkpoint(&folder.path("saved")).unwrap()
        });
        let input = original.step(&[state]).unwrap()[0];
        if let Some(loaded) = &mut loaded {
            assert_eq!(loaded.step(&[state]).unwrap(), [input]);
            assert_eq!(
                (loaded.troubles(), loaded.settings(), loaded.cost()),
                (original.troubles(), original.settings(), original.cost())
            );
        }
        restarts += u32::from(t > 500 && original.gain_source() == GainSource::Start);
        state = 0.8 * state + if t < 500 { input } else { -input } + noise;
    }
    assert!(restarts > 0);
}

#[test]
fn absurd_states_give_inputs_within_the_limits() {
    for run in 0..300 {
        let options = ["", "setpoint = [1, 2]\nlags = 2", "u_min = -1\nu_max = 1"][run as usize % 3];
        let mut controller = controller(&format!("[controller]\nK0 = [1, -2]\n{options}"), run);
        for powers in normals(&mut rng(run), 120).chunks(2) {
            let state = [0, 1].map(|i| {
                if run % 5 == i as u64 { 0.0 } else { 10f64.powf((run as f64 / 5.0 * powers[i]).min(100.0)) }
            });
            assert!(controller.step(&state).unwrap()[0].abs() <= if run % 3 == 2 { 1.0 } else { 1e100 });
        }
    }
}

/// A load that the input cannot undo in both states makes the loop rest away from the origin.
#[test]
fn a_loop_with_no_set_point_never_reports_one_out_of_reach() {
    let (mut controller, mut x) = (controller("[cost]\nQ = [4, 1]\nR = 0.5\n[controller]", 0), [0.0; 2]);
    for (t, noise) in normals(&mut rng(0), 6000).chunks(2).enumerate() {
        let (input, load) = (controller.step(&x).unwrap()[0], 3.0 * f64::from(t >= 500));
        x = [0.9 * x[0] + 0.1 * x[1] + noise[0] + load, -0.2 * x[0] + 0.8 * x[1] + 0.2 * input + noise[1]];
        assert!(controller.troubles().iter().all(|trouble| trouble.name() != "setpoint-unreachable"), "{t}");
    }
    assert!(!controller.model().unwrap().is_plain);
}

/// The bank is filled with 4000 samples that are drawn from the fit, which give its noise to about 1%.
#[test]
fn a_start_from_a_fit_alone_keeps_the_fits_noise() {
    for unit in [1.0, 1e-5] {
        let (mut data, mut state) = (lqac::LeastSquares::with_intercept(1, 1).unwrap(), 0.0);
        for draws in normals(&mut rng(0), 8000).chunks(2) {
            let next = 0.8 * state + unit * (draws[0] + 0.3 * draws[1]);
            data.push(&[std::mem::replace(&mut state, next)], &draws[..1], &[next]).unwrap();
        }
        let mut started =
            controller("[cost]\nQ = 1\nR = 1\n[controller]\nsetpoint = 0", 0).with_history(data).unwrap();
        started.step(&[0.0]).unwrap();
        let noise = started.model().unwrap().noise[0];
        assert!((noise / (0.3 * unit) - 1.0).abs() < 0.1, "{noise}");
    }
}
