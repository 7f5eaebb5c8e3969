//! Each release's examples, files and answers. Nothing in `tests/data/release-*` may be edited.

use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::session::Session;
use crate::support::{normals, repository, rng};

#[rustfmt::skip]
#[allow(dead_code)]
#[path = "../data/release-1/change_detection.rs"]
mod change_detection;
#[rustfmt::skip]
#[path = "../data/release-1/control_loop.rs"]
mod control_loop;
#[rustfmt::skip]
#[path = "../data/release-1/fit_log.rs"]
mod fit_log;
#[rustfmt::skip]
#[path = "../data/release-1/new_policy.rs"]
mod new_policy;

#[test]
fn its_examples_compile_and_run() {
    control_loop::main().unwrap();
    fit_log::main().unwrap();
    new_policy::main().unwrap();
    change_detection::report(4).unwrap();
}

/// Every key is still there with its value. Rows may have been added between the old ones.
#[track_caller]
fn assert_holds(new: &Value, old: &Value, path: &str) {
    match old {
        Value::Object(keys) => {
            keys.iter().for_each(|(key, old)| assert_holds(&new[key], old, &format!("{path}.{key}")))
        }
        Value::Array(rows) => rows.iter().enumerate().for_each(|(i, old)| {
            let same_row =
                |row: &&Value| old.is_object() && row["t"] == old["t"] && row["metric"] == old["metric"];
            assert_holds(
                new.as_array().unwrap().iter().find(same_row).unwrap_or(&new[i]),
                old,
                &format!("{path}[{i}]"),
            );
        }),
        Value::Number(old) => {
            let (new, old) = (new.as_f64().unwrap(), old.as_f64().unwrap());
            assert!((new - old).abs() <= 1e-12 + 1e-6 * old.abs(), "{path}: {new}, not {old}");
        }
        _ => assert_eq!(new, old, "{path}"),
    }
}

#[test]
fn its_scenario_files_and_its_checkpoint_give_its_answers() {
    let (folder, read) =
        (Folder::new(), |name: &str| std::fs::read(repository(&format!("tests/data/{name}"))).unwrap());
    for name in ["plant.toml", "fast.toml", "controller.toml"] {
        folder.write(name, read(&format!("release-1/{name}")));
    }
    let mut answers: serde_json::Map<String, Value> =
        serde_json::from_slice(&read("release-1/answers.json")).unwrap();
    let control = answers.remove("control").unwrap();
    for (command, old) in &answers {
        assert_holds(&folder.json(command), old, command);
    }
    folder.write("saved", read("checkpoint-1.json"));
    let inputs = folder
        .feed("control controller.toml --checkpoint saved", control["states"].as_str().unwrap())
        .succeeds()
        .out;
    assert_holds(
        &inputs.lines().map(|line| line.parse::<f64>().unwrap()).collect(),
        &control["inputs"],
        "control",
    );
}

#[rustfmt::skip]
#[path = "../data/release-2/control_loop.rs"]
mod second_control_loop;
#[rustfmt::skip]
#[path = "../data/release-2/new_policy.rs"]
mod second_new_policy;

/// The second release's other two examples are those of the first.
#[test]
fn the_second_releases_examples_compile_and_run() {
    second_control_loop::main().unwrap();
    second_new_policy::main().unwrap();
}

/// A folder with a release's files, and one of them as JSON.
fn release(number: u32, name: &str) -> (Folder, Value) {
    let folder = Folder::new();
    for entry in std::fs::read_dir(repository(&format!("tests/data/release-{number}"))).unwrap().flatten() {
        folder.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    let stored = serde_json::from_str(&folder.read(name)).unwrap();
    (folder, stored)
}

/// The path of every key, through lists too.
fn key_paths(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Object(keys) => keys
            .iter()
            .flat_map(|(key, value)| {
                [key_paths(value, &format!("{path}/{key}")), vec![format!("{path}/{key}")]]
            })
            .flatten()
            .collect(),
        Value::Array(items) => items.iter().flat_map(|item| key_paths(item, path)).collect(),
        _ => Vec::new(),
    }
}

#[track_caller]
fn assert_has_keys(answer: &str, keys: &Value, command: &str) {
    let found = key_paths(&serde_json::from_str(answer).unwrap(), "");
    for key in keys.as_array().unwrap() {
        assert!(found.iter().any(|path| key == path), "{command}: {key}");
    }
}

#[test]
fn every_command_keeps_its_keys_and_columns() {
    for (folder, keys) in [2, 3].map(|number| release(number, "keys.json")) {
        for (command, old) in keys["commands"].as_object().unwrap() {
            assert_has_keys(&folder.run(&format!("{command} --format json")).out, &old["json"], command);
            let csv = folder.run(&format!("{command} --format csv")).out;
            assert_holds(&csv.lines().next().unwrap().split(',').collect(), &old["csv"], command);
        }
    }
    let (folder, keys) = release(2, "keys.json");
    let lines = keys["control"]["lines"].as_object().unwrap();
    let requests: String = lines.keys().map(|line| format!("{line}\n")).collect();
    let answers = folder.feed(keys["control"]["command"].as_str().unwrap(), &requests).succeeds().out;
    assert_eq!(answers.lines().count(), lines.len());
    answers.lines().zip(lines).for_each(|(answer, (line, keys))| assert_has_keys(answer, keys, line));
}

#[test]
fn the_second_releases_scenarios_give_its_answers() {
    let (folder, answers) = release(2, "answers.json");
    for (command, old) in answers.as_object().unwrap() {
        let mut new = folder.json(command);
        if command.starts_with("simulate rival.toml") {
            // That release's rivals had no start under K0. Without it, they take the same steps as they did.
            new["rows"] =
                folder.json(&format!("{command} --policy nominal:noise=0.5:start=0"))["rows"].take();
        }
        assert_holds(&new, old, command);
    }
    for name in ["oven", "lagged-k0", "change"] {
        folder.run(&format!("simulate {name}.toml --runs 2 --horizon 300 --metrics excess")).succeeds();
    }
}

/// Each was saved in a loop whose next state is stored beside the status that the release gave.
#[test]
fn the_second_releases_checkpoints_open_whole_and_carry_on() {
    let (folder, stored) = release(2, "checkpoints.json");
    for (name, old) in stored.as_object().unwrap() {
        let command = format!("control {name}.toml --checkpoint {name}.json --save-every 100");
        let mut session = Session::new(&folder, &command);
        assert_holds(&session.query("?"), &old["status"], name);
        let ([mut y, mut earlier], mut last) = ([old["next_state"][0].as_f64().unwrap(); 2], 0.0);
        let (mut sum, aim) = (0.0, old["status"]["setpoint"][0].as_f64().unwrap_or(0.0));
        for noise in normals(&mut rng(0), 400) {
            let input: f64 = session.ask(&y.to_string()).trim().parse().unwrap();
            let next = match name.as_str() {
                "lagged-k0" => 1.4634 * y - 0.3687 * earlier + 1.0105 * input - 0.0626 * last,
                _ => 0.8 * y + 0.5 * input,
            };
            (y, earlier, last) = (next + 0.1 * noise, y, input);
            sum += (y - aim).powi(2);
        }
        assert!((sum / 400.0).sqrt() < 0.5, "{name}: {}", (sum / 400.0).sqrt());
    }
}

/// It compiles only while each item is still at its released path.
#[expect(unused_imports, reason = "the imports are the test")]
mod released_paths {
    use lqac::identification::{
        Event, Fitting, Identification, Logs, Options, Sink, Start, Watch, Watched, start_from,
    };
    use lqac::inference::{Errors, LagSearch, Prediction, StateSpace, Validation};
    use lqac::simulate::{Candidate, Comparison, Gap, Search, Standing};
}

#[test]
fn the_third_releases_scenarios_give_its_answers() {
    let (folder, answers) = release(3, "answers.json");
    answers
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(command, old)| assert_holds(&folder.json(command), old, command));
}

/// Each was saved in the loop y⁺ = ay + bu, and that release's next 20 states and inputs are stored beside it.
#[test]
fn the_third_releases_checkpoints_open_whole_and_carry_on_without_a_bump() {
    let (folder, stored) = release(3, "checkpoints.json");
    for (name, old) in stored.as_object().unwrap() {
        let mut session = Session::new(&folder, &format!("control {name}.toml --checkpoint {name}.json"));
        assert_holds(&session.query("?"), &old["status"], name);
        let mut steps = old["states"].as_array().unwrap().iter().zip(old["inputs"].as_array().unwrap());
        // A loop that is still in its first steps may explore otherwise from here on.
        for (state, input) in steps.by_ref().take(if name == "early" { 0 } else { 20 }) {
            let (new, old) =
                (session.ask(&state.to_string()).trim().parse::<f64>().unwrap(), input.as_f64().unwrap());
            assert!((new - old).abs() <= 0.01 * (1.0 + old.abs()), "{name}: {new}, not {old}");
        }
        steps.for_each(|(state, _)| {
            assert!(session.ask(&state.to_string()).trim().parse::<f64>().unwrap().is_finite())
        });
    }
}
