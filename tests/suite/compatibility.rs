//! The first release's examples, files and answers. Nothing in `tests/data/release-1` may be edited.

use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::repository;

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
