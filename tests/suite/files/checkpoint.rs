//! Saving and loading a controller.

use lqac::Controller;
use lqac::control::Update;
use lqac::io::{
    Problem, ScenarioFile, checkpoint_bytes, controller_from_bytes, load_checkpoint, save_checkpoint,
};
use proptest::prelude::*;
use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::plants::plant;
use crate::support::{cases, normals, repository, rng};

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn a_loaded_controller_goes_on_to_the_bit(plant in plant(), saved_at in 0..40_usize, doubling in any::<bool>(), seed in any::<u64>()) {
        let (folder, mut rng, system) = (Folder::new(), rng(0), plant.system());
        let settings = plant.scenario.settings().clone().with_gain_limit(f64::INFINITY).unwrap();
        let settings = settings.with_update(if doubling { Update::Doubling } else { Update::Stepwise });
        let mut original = Controller::new(plant.scenario.cost().clone(), settings, seed).unwrap();
        let (mut state, mut loaded) = (system.initial_state().to_vec(), None);
        for t in 0..60 {
            if t == saved_at {
                save_checkpoint(&original, &folder.path("saved")).unwrap();
                loaded = Some(load_checkpoint(&folder.path("saved")).unwrap());
            }
            let input = original.step(&state).unwrap();
            if let Some(loaded) = &mut loaded {
                prop_assert_eq!(loaded.step(&state).unwrap(), input);
            }
            state = system.next_state(&state, input, &normals(&mut rng, state.len())).unwrap();
        }
        prop_assert_eq!(loaded.unwrap().estimate().clone(), original.estimate().clone());
    }
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn absurd_states_give_finite_inputs_and_never_a_bad_checkpoint(powers in prop::collection::vec(prop::array::uniform2(-110.0..100.0), 1..12)) {
        let (folder, scenario) = (Folder::new(), lqac::Scenario::stable());
        let settings = scenario.settings().clone().with_state_limit(f64::INFINITY).unwrap().with_gain_limit(f64::INFINITY).unwrap();
        let mut controller = Controller::new(scenario.cost().clone(), settings, 0).unwrap();
        for state in powers {
            prop_assert!(controller.step(&state.map(|power| 10f64.powf(power))).unwrap()[0].is_finite());
        }
        if save_checkpoint(&controller, &folder.path("saved")).is_ok() {
            prop_assert_eq!(load_checkpoint(&folder.path("saved")).unwrap().time(), controller.time());
        }
        if let Ok(fit) = controller.fit() {
            prop_assert!(fit.dynamics().is_all_finite());
        }
    }
}

/// `tests/data/checkpoint-1.json` is what version 1 wrote after the first 30 states of the example
/// log. It must load for as long as the crate exists.
#[test]
fn version_1_still_loads_whole() {
    let mut loaded = load_checkpoint(&repository("tests/data/checkpoint-1.json")).unwrap();
    let mut fresh =
        lqac::io::ScenarioFile::open(&repository("examples/controller.toml")).unwrap().controller().unwrap();
    assert_eq!((loaded.cost(), loaded.settings(), loaded.time()), (fresh.cost(), fresh.settings(), 30));
    let log = std::fs::read_to_string(repository("examples/log.csv")).unwrap();
    for (t, line) in log.lines().skip(2).take(40).enumerate() {
        let state: Vec<f64> = line.split(',').skip(1).take(2).map(|field| field.parse().unwrap()).collect();
        let input = fresh.step(&state).unwrap();
        if t >= 30 {
            approx::assert_relative_eq!(loaded.step(&state).unwrap(), input, max_relative = 1e-6);
        }
    }
}

#[test]
fn any_damage_is_refused() {
    let (folder, sound) = (Folder::new(), std::fs::read(repository("tests/data/checkpoint-1.json")).unwrap());
    let refusal = |bytes: &[u8]| {
        folder.write("saved", bytes);
        load_checkpoint(&folder.path("saved")).unwrap_err()
    };
    for at in 0..sound.len() {
        let mut flipped = sound.clone();
        flipped[at] ^= 1;
        for damaged in [&flipped[..], &sound[..at]] {
            assert!(matches!(refusal(damaged).problem(), Problem::Damaged { .. }), "at byte {at}");
        }
    }
    let text = String::from_utf8(sound).unwrap();
    assert!(matches!(
        refusal(text.replace("\"version\":1", "\"version\":5").as_bytes()).problem(),
        Problem::NewerFormat { found: 5, .. }
    ));
    let body = text.split_once('\n').unwrap().1.replace("\"states\":2", "\"states\":3");
    let forged = format!(
        "{{\"format\":\"lqac-checkpoint\",\"version\":1,\"crc32\":{}}}\n{body}",
        crc32fast::hash(body.as_bytes())
    );
    assert!(refusal(forged.as_bytes()).to_string().contains("do not fit together"));
}

fn controller_from(text: &str) -> Controller {
    ScenarioFile::parse("test", text).unwrap().controller().unwrap()
}

/// Steps x⁺ = 0.8 x + 0.5 u + ε, and returns the inputs.
fn inputs_of(controller: &mut Controller, state: &mut f64, run: u64, steps: usize) -> Vec<f64> {
    let mut step = |noise: f64| {
        let input = controller.step(&[*state]).unwrap()[0];
        *state = 0.8 * *state + 0.5 * input + noise;
        input
    };
    normals(&mut rng(run), steps).into_iter().map(&mut step).collect()
}

fn settings() -> impl Strategy<Value = String> {
    let lines = |choices: &[&'static [&'static str]]| {
        let each: Vec<_> = choices.iter().map(|&lines| prop::sample::select(lines)).collect();
        each.prop_map(|lines| lines.join("\n"))
    };
    let auto = lines(&[
        &["policy = 'auto'"],
        &[
            "",
            "K0 = -0.2",
            "lags = 'auto'",
            "lags = 1",
            "lags = 3\nK0 = -0.2",
            "lags = 2\nK0 = [-0.2, 0.05, 0.1]",
        ],
        &["", "setpoint = 3", "setpoint = 3\nu0 = 1"],
        &["", "u_min = -4", "u_min = -4\nu_max = 5"],
        &["", "du_max = 2"],
        &["", "risk = 0.3"],
        &["", "on_change = 'relearn'"],
    ]);
    let paper = lines(&[
        &["policy = 'stepwise'", "policy = 'doubling'"],
        &["", "K0 = -0.2"],
        &["", "tau = 0.5\nbeta = 0.7\nalpha = 0"],
        &["", "c_x = inf", "c_x = 3\nc_k = inf"],
    ]);
    (prop::sample::select(&["", "N = 0.1"][..]), prop_oneof![4 => auto, 1 => paper])
        .prop_map(|(cross, lines)| format!("[cost]\nQ = 1\nR = 0.5\n{cross}\n[controller]\n{lines}"))
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn every_combination_of_settings_resumes_to_the_bit(text in settings(), saved_at in 0..200_usize) {
        let (mut original, mut state) = (controller_from(&text), 0.0);
        inputs_of(&mut original, &mut state, 0, saved_at);
        let loaded = controller_from_bytes(&checkpoint_bytes(&original).unwrap()).unwrap();
        let resumed = controller_from(&text).resuming(&loaded).unwrap();
        prop_assert!(resumed.changed.is_empty());
        let expected = inputs_of(&mut original, &mut state.clone(), 1, 50);
        for mut other in [loaded, resumed.controller] {
            prop_assert_eq!(&inputs_of(&mut other, &mut state.clone(), 1, 50), &expected);
        }
    }
}

#[test]
fn resuming_takes_new_limits_and_weights_and_refuses_the_rest_by_key() {
    let text = "[cost]\nQ = 1\nR = 0.5\n[controller]\npolicy = 'auto'\nsetpoint = 3\nu_max = 9\nrisk = 0.3\nK0 = 0\nlags = 2";
    let (mut saved, mut state) = (controller_from(text), 0.0);
    inputs_of(&mut saved, &mut state, 0, 1000);
    let resume = |from: &str, to: &str| controller_from(&text.replace(from, to)).resuming(&saved);
    for (key, from, to) in [
        ("Q", "Q = 1", "Q = 2"),
        ("R", "R = 0.5", "R = 1"),
        ("setpoint", "setpoint = 3", "setpoint = -3"),
        ("u_max", "u_max = 9", "u_max = 1"),
        ("risk", "risk = 0.3", "risk = 0.1"),
    ] {
        let mut resumed = resume(from, to).unwrap();
        assert_eq!(
            (resumed.changed.as_slice(), resumed.controller.estimate()),
            (&[key][..], saved.estimate())
        );
        let inputs = inputs_of(&mut resumed.controller, &mut state.clone(), 1, 300);
        assert_eq!(inputs.iter().all(|&input| input <= 1.0), key == "u_max", "{key}");
        assert_eq!(inputs.iter().sum::<f64>() < 0.0, key == "setpoint", "{key}");
    }
    for (key, from, to) in
        [("K0", "K0 = 0", "K0 = -0.1"), ("lags", "lags = 2", "lags = 3"), ("setpoint", "setpoint = 3", "")]
    {
        assert!(resume(from, to).unwrap_err().to_string().contains(key), "{key}");
    }
}

/// The JSON pointer of every list that is not empty.
fn lists(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Object(keys) => {
            keys.iter().flat_map(|(key, value)| lists(value, &format!("{path}/{key}"))).collect()
        }
        Value::Array(items) if !items.is_empty() => {
            [lists(&items[0], &format!("{path}/0")), vec![path.into()]].concat()
        }
        _ => Vec::new(),
    }
}

#[test]
fn a_list_that_is_too_short_is_refused_even_with_a_right_checksum() {
    let mut saved = controller_from("[cost]\nQ = 1\nR = 0.5\n[controller]\npolicy = 'auto'\nsetpoint = 3");
    inputs_of(&mut saved, &mut 0.0, 0, 500);
    let text = String::from_utf8(checkpoint_bytes(&saved).unwrap()).unwrap();
    let whole: Value = serde_json::from_str(text.split_once('\n').unwrap().1).unwrap();
    for path in lists(&whole, "") {
        let mut cut = whole.clone();
        cut.pointer_mut(&path).unwrap().as_array_mut().unwrap().pop();
        let (body, header) = (cut.to_string(), "{\"format\":\"lqac-checkpoint\",\"version\":3,\"crc32\":");
        let forged = format!("{header}{}}}\n{body}", crc32fast::hash(body.as_bytes()));
        assert!(controller_from_bytes(forged.as_bytes()).is_err(), "{path}");
    }
}
