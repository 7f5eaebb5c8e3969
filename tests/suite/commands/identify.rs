//! The commands that take a log: `identify` and `monitor`.

use std::io::{BufRead, BufReader, Write};

use lqac::{Matrix, mat};
use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::{assert_close, matrix_from, normals, rng};

const COLUMNS: &str = "--states x1,x2 --inputs u1";

/// The example log, with each row of numbers edited.
fn edited(folder: &Folder, edit: impl Fn(usize, [f64; 4]) -> [f64; 4]) -> String {
    let log = folder.read("examples/log.csv");
    let rows = log
        .lines()
        .skip(2)
        .map(|line| line.split(',').map(|field| field.parse().unwrap()).collect::<Vec<f64>>());
    let rows = rows
        .enumerate()
        .map(|(i, row)| edit(i, row.try_into().unwrap()).map(|value| value.to_string()).join(",") + "\n");
    format!("t,x1,x2,u1\n{}", rows.collect::<String>())
}

fn warnings(fit: &Value) -> String {
    fit["warnings"].to_string()
}

#[test]
fn the_example_log_gives_numpys_fit() {
    let fit = Folder::new().json(&format!("identify examples/log.csv {COLUMNS} --q 4,1 --r 0.5"));
    // numpy.linalg.lstsq, and scipy.linalg.solve_discrete_are on its answer.
    for (key, expected) in [
        ("A", mat![[1.01205341e+00, 1.11507353e-01], [-1.62369934e-01, 9.58605141e-01]]),
        ("B", mat![[2.24937106e-02], [2.14995998e-01]]),
        ("noise_covariance", mat![[1.02397405e-02, -2.31965012e-04], [-2.31965012e-04, 9.76837899e-03]]),
        ("B_se", mat![[8.07904681e-03], [7.89090653e-03]]),
        ("K", mat![[-2.05231964e+00, -1.62438336e+00]]),
    ] {
        assert_close(&matrix_from(&fit[key]), &expected, 1e-7);
    }
    assert_eq!((warnings(&fit).as_str(), &fit["intercept"]), ("[]", &Value::Null));
    let width: Matrix =
        matrix_from(&fit["region_k"]["interval_high"]) - matrix_from(&fit["region_k"]["interval_low"]);
    assert_close(&width, &(2.0 * 1.964_748_6 * matrix_from(&fit["K_se"])), 1e-6);
}

#[test]
fn a_gap_or_a_second_file_is_never_bridged() {
    let folder = Folder::new();
    let log = edited(&folder, |i, row| if i == 200 { [row[0], f64::NAN, row[2], row[3]] } else { row });
    let lines: Vec<&str> = log.lines().collect();
    folder.write("gap.csv", &log);
    folder.write("first.csv", lines[..201].join("\n"));
    folder.write("second.csv", [&lines[..1], &lines[202..]].concat().join("\n"));
    let [gap, split] =
        ["gap.csv", "first.csv second.csv"].map(|logs| folder.json(&format!("identify {logs} {COLUMNS}")));
    assert_eq!((&gap["A"], &gap["B"], &gap["transitions"]), (&split["A"], &split["B"], &Value::from(498)));
    assert!(warnings(&gap).contains("gap.csv: missing values") && warnings(&gap).contains("line 202"));
}

#[test]
fn untrustworthy_data_are_named() {
    let folder = Folder::new();
    let identify = |edit: &dyn Fn(usize, [f64; 4]) -> [f64; 4], flags: &str| {
        folder.feed(&format!("identify - {COLUMNS} {flags}"), &edited(&folder, edit))
    };
    let shifted = |_, [t, x1, x2, u]: [f64; 4]| [t, x1 + 20.0, x2, u + 3.0];
    assert!(identify(&shifted, "").succeeds().err.contains("add --intercept"));
    assert_eq!(identify(&shifted, "--intercept").succeeds().err, "");
    assert!(
        identify(&|i, [t, x1, x2, u]| [t, x1 + 0.2 * (i % 2) as f64, x2, u], "--intercept")
            .err
            .contains("correlated residuals: those of \"x1\"")
    );
    assert!(
        identify(&|i, [t, x1, x2, u]| [t + 9.0 * f64::from(i > 99), x1, x2, u], "")
            .err
            .contains("uneven sampling")
    );
    assert!(identify(&|i, row| if i < 20 { row } else { [f64::NAN; 4] }, "").err.contains("too few rows"));
    identify(&|i, row| if i < 4 { row } else { [f64::NAN; 4] }, "")
        .is_refused(&["too few transitions", "missing values"]);
    identify(&|_, [t, x1, x2, _]| [t, x1, x2, 0.3 * x1 - 0.7 * x2], "--plot fit.svg")
        .is_refused(&["\"u1\" is collinear", "no exploration"]);
    identify(&|_, [t, x1, x2, _]| [t, x1, x2, 50.0], "").is_refused(&["constant", "\"u1\""]);
    identify(&|_, row| row, "--q 1,2,3").is_refused(&["Q is 3x3"]);
    assert_eq!(folder.files(), [""; 0]);
}

#[test]
fn feedback_that_was_rounded_when_saved_is_still_collinear() {
    let folder = Folder::new();
    let identify = |start: f64, exploration: f64, resolution: f64| {
        let (mut rng, mut state) = (rng(0), start);
        let mut row = |_| {
            let (z, now) = (normals(&mut rng, 2), state);
            let input = -0.317 * now + exploration * z[0];
            state = 0.9 * now + input + z[1];
            format!("{now},{}\n", (input / resolution).round() * resolution)
        };
        folder.feed("identify - --states 1 --inputs 2", &(0..300).map(&mut row).collect::<String>())
    };
    identify(0.0, 0.0, 1e-5).is_refused(&["\"column 2\" is collinear"]);
    assert!(identify(0.0, 0.0, 0.01).succeeds().err.contains("weak excitation"));
    assert!(!identify(1e6, 1.0, 1e-5).succeeds().err.contains("collinear"));
}

#[test]
fn the_written_scenario_runs_and_names_stay_text() {
    let folder = Folder::new();
    folder.write("log.csv", edited(&folder, |_, row| row).replace("x1", "=1+<script>&\x01"));
    let run = folder
        .run("identify log.csv --states 2,3 --inputs 4 --scenario fit.toml --plot fit.svg --format csv")
        .succeeds();
    assert!(run.out.contains("states,1,1,'=1+<script>"));
    let svg = folder.read("fit.svg");
    assert!(svg.contains("=1+&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\x01'));
    for command in [
        "simulate fit.toml --runs 8 --at 10000",
        "predict fit.toml",
        "verify fit.toml --runs 100 --horizon 500",
    ] {
        assert_eq!(folder.run(command).succeeds().err, "");
    }
    let fit = folder.json("identify log.csv --states 2,3 --inputs 4 --cost fit.toml");
    assert_eq!(fit["K"], folder.json("lqr fit.toml")["K"]);
}

#[test]
fn monitor_raises_its_alarm_while_the_stream_is_open() {
    let folder = Folder::new();
    assert_eq!(folder.json(&format!("monitor examples/log.csv {COLUMNS}"))["alarms"], serde_json::json!([]));
    folder.feed("monitor --states 1 --inputs 2", "1.5,2\n3,4\n").is_refused(&["could be tested"]);
    let mut child = folder
        .command("monitor --states level --inputs valve --false-alarm 1e-7 --format csv")
        .spawn()
        .unwrap();
    let (mut stdin, mut rng, mut state) = (child.stdin.take().unwrap(), rng(0), 0.0);
    writeln!(stdin, "level,valve").unwrap();
    for t in 0..1000 {
        let z = normals(&mut rng, 2);
        writeln!(stdin, "{state},{}", z[0]).unwrap();
        state = 0.5 * state + if t < 700 { 1.0 } else { -1.0 } * z[0] + z[1];
    }
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "line,transition,onset,evidence,change");
    let found: u64 = lines.next().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!((701..800).contains(&found));
    drop(stdin);
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
