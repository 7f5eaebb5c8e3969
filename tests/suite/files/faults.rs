//! One small file of each kind that is easily misread. The fits are NumPy's least squares.

use crate::support::binary::{Folder, Run};
use crate::support::repository;

const USUAL: [f64; 3] = [0.7952, 0.5197, 4.1042];
const SPLIT: [f64; 3] = [0.7920, 0.5007, 4.1699];
pub const NAMED: &str = "--states x --inputs u";

pub fn run(command: &str, file: &str, flags: &str) -> Run {
    Folder::new().run(&format!("{command} '{}' {flags}", repository(&format!("tests/data/{file}")).display()))
}

/// The fit [A, B, c] with an intercept, and its warnings.
#[track_caller]
pub fn assert_fit(file: &str, flags: &str, expected: [f64; 3], warning: &str) {
    let run = run("identify", file, &format!("{flags} --intercept --format json")).succeeds();
    let fit: serde_json::Value = serde_json::from_str(&run.out).unwrap();
    let found = [&fit["A"][0][0], &fit["B"][0][0], &fit["intercept"][0]].map(|value| value.as_f64().unwrap());
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 0.5e-4),
        "{file}: {found:?}"
    );
    assert!(run.err.contains(warning) && run.err.is_empty() == warning.is_empty(), "{file}: {}", run.err);
}

#[test]
fn ordinary_exports_give_the_fit_without_a_word() {
    for (file, states, inputs) in [
        ("faults/pandas_index.csv", "2", "3"),
        ("faults/pandas_two.csv", "1", "2"),
        ("faults/scope_numbered.csv", "3", "2"),
        ("faults/scope_units.csv", "3", "2"),
        ("faults/r_rownames.csv", "x", "u"),
        ("faults/labview.lvm", "2", "3"),
        ("faults/arduino_pairs.txt", "temp", "pwm"),
        ("faults/arduino_stamps.txt", "1", "2"),
        ("faults/serial_nul.log", "x", "u"),
        ("faults/workbook.xlsx", "x", "u"),
        ("faults/workspace.mat", "x", "u"),
        ("faults/array.npy", "1", "2"),
        ("logs/by-columns.npy", "1", "2"),
        ("logs/wide-big-endian.npy", "1", "2"),
        ("logs/records.npy", "x", "u"),
        ("logs/compressed.npz", "x", "u"),
        ("logs/compressed.mat", "x", "u"),
        ("logs/compressed.mat", "'data(1)'", "'data(2)'"),
        ("logs/old.xls", "x", "u"),
        ("logs/dated.xlsx", "x", "u"),
        ("logs/calc.ods", "x", "u"),
    ] {
        assert_fit(file, &format!("--states {states} --inputs {inputs}"), USUAL, "");
    }
    assert_fit("faults/on_off.csv", "--states x --inputs heater", [0.7920, 0.5154, 4.1659], "");
    assert_fit("faults/late_sensors.csv", NAMED, [0.7980, 0.4995, 4.0399], "");
    assert_fit("faults/twice_a_day.csv", NAMED, [0.8028, 0.4864, -0.0032], "");
}

#[test]
fn no_transition_crosses_a_gap_a_new_run_or_a_lost_value() {
    assert_fit("faults/days_missing.csv", NAMED, SPLIT, "line 26");
    assert_fit("faults/clock_restart.csv", NAMED, SPLIT, "starts again");
    assert_fit("faults/run_column.csv", NAMED, SPLIT, "--run \"run\"");
    assert_fit("faults/run_column.csv", "--states x --inputs u --run run", SPLIT, "");
    assert_fit("faults/name_error.csv", NAMED, [0.8086, 0.4881, 0.0007], "line 32");
    assert_fit(
        "faults/dropout.csv",
        "--states x --inputs u --missing -127",
        [0.8031, 0.5175, 3.9438],
        "line 32",
    );
    assert!(run("identify", "faults/dropout.csv", NAMED).err.contains("-127.0 at line 32"));
}

#[test]
fn every_command_refuses_the_newest_row_first() {
    let control = "control examples/auto.toml --log";
    for kind in ["date", "daily", "hourly", "bare"] {
        for command in ["identify", "monitor", control] {
            run(command, &format!("faults/newest_first_{kind}.csv"), "--states 2 --inputs 3")
                .is_refused(&["backwards", "sort"]);
        }
    }
}

#[test]
fn what_cannot_be_used_is_named() {
    run("identify", "faults/empty_column.csv", NAMED).is_refused(&["\"u\" has no values"]);
    run("identify", "logs/compressed.mat", "--states cfg").is_refused(&["\"cfg\"", "\"data\""]);
    run("identify", "logs/dated.xlsx", "--states x --sheet data").is_refused(&["no sheet", "\"log\""]);
    assert!(
        run("monitor", "faults/stuck_input.csv", "--states x --inputs u,v --intercept")
            .err
            .contains("\"v\" is constant")
    );
    let noisy = run("monitor", "faults/sensor_noise.csv", "--states x --inputs u --intercept");
    assert!(noisy.err.contains("voids the guarantee") && !noisy.out.contains("at most"));
    let blind = run("monitor", "faults/blind.csv", NAMED);
    assert!(
        blind.out.contains("line 303")
            && blind.out.contains("line 703")
            && blind.err.contains("\"u\" is constant")
    );
    let folder = Folder::new();
    folder.write("new.mat", format!("{:200}", "MATLAB 7.3 MAT-file, Platform: GLNXA64"));
    folder.run("identify new.mat --states x").is_refused(&["7.3", "-v7"]);
}

#[test]
fn a_matrix_stands_for_its_columns_and_inputs_are_optional() {
    let fit = Folder::new().json(&format!(
        "identify '{}' --states data --intercept",
        repository("tests/data/logs/compressed.mat").display()
    ));
    assert_eq!(
        (&fit["states"], &fit["B"]),
        (&serde_json::json!(["data(1)", "data(2)"]), &serde_json::json!([[], []]))
    );
    assert!((fit["A"][0][1].as_f64().unwrap() - USUAL[1]).abs() < 0.5e-4);
}

#[test]
fn a_damaged_binary_file_is_an_error_or_a_log_and_never_a_panic() {
    let columns = lqac::io::Columns::new(&["1"], &["2"]);
    for file in [
        "faults/workbook.xlsx",
        "faults/workspace.mat",
        "faults/array.npy",
        "logs/compressed.mat",
        "logs/compressed.npz",
        "logs/calc.ods",
    ] {
        let sound = std::fs::read(repository(&format!("tests/data/{file}"))).unwrap();
        for at in (20..sound.len()).step_by(sound.len() / 60) {
            let mut flipped = sound.clone();
            flipped[at] ^= 0x55;
            for damaged in [&flipped[..], &sound[..at]] {
                let read = lqac::io::LogReader::from_reader("log", damaged, &columns)
                    .and_then(|mut log| log.for_each_transition(1, |_| Ok(())));
                assert!(
                    read.err().is_none_or(|error: lqac::io::FileError| error.to_string().starts_with("log"))
                );
            }
        }
    }
}

#[test]
fn scenario_files_as_people_type_them() {
    for (file, gain, notice) in [
        ("cross_term", [-0.91955, -1.58605], ""),
        ("diagonal_q", [-2.76235, -2.50754], ""),
        ("rounded_q", [-0.92482, -1.49325], "rounding"),
    ] {
        let run = run("lqr", &format!("faults/{file}.toml"), "--format json").succeeds();
        let found: serde_json::Value = serde_json::from_str(&run.out).unwrap();
        assert!(
            (0..2).all(|j| (found["K"][0][j].as_f64().unwrap() - gain[j]).abs() <= 0.5e-5)
                && run.err.contains(notice),
            "{file}"
        );
    }
    run("lqr", "faults/matlab.toml", "").is_refused(&["A = [[1, 0.1], [0, 1]]"]);
    assert!(run("lqr", "faults/discount.toml", "--beta 0.9").succeeds().err.contains("is no discount"));
}
