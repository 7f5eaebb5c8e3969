//! Logs whose plain fit is wrong. Each must get the right answer, a warning that names the cause, or a refusal.

use serde_json::{Value, json};

use super::faults::{NAMED, assert_fit, run};

fn identify(file: &str, flags: &str) -> Value {
    let run =
        run("identify", &format!("faults/{file}"), &format!("{NAMED} --intercept {flags} --format json"));
    serde_json::from_str(&run.succeeds().out).unwrap()
}

fn path(file: &str) -> String {
    format!("'{}'", crate::support::repository(&format!("tests/data/faults/{file}")).display())
}

/// The log is x⁺ = 0.9 x + 0.08 u(t - 20) + noise.
#[test]
fn a_long_dead_time_is_found_with_its_gain_and_time_constant() {
    let fit = identify("dead_time.csv", "--lags auto");
    let number = |value: &Value| value.as_f64().unwrap();
    assert_eq!(
        [&fit["delay"], &fit["order"], &fit["dt"], &fit["warnings"]],
        [&json!([20]), &json!(1), &json!(1.0), &json!([])]
    );
    assert!((number(&fit["steady_state_gain"][0][0]) - 0.8).abs() < 0.01);
    assert!((number(&fit["time_constants"][0]) + 1.0 / 0.9f64.ln()).abs() < 0.1);
    let [a, b, c] = ["A", "B", "C"].map(|key| crate::support::matrix_from(&fit["state_space"][key]));
    let gain = c * crate::support::inverse(&(crate::support::identity(a.nrows()) - &a)) * b;
    assert!((gain[(0, 0)] - number(&fit["steady_state_gain"][0][0])).abs() < 1e-9);
}

#[test]
fn each_wrong_model_gets_a_warning_that_names_its_cause() {
    for (file, flags, cause) in [
        ("dead_time.csv", "", "dead time"),
        ("direct_term.csv", "--lags auto", "on its own row"),
        ("fails_hold_out.csv", "--hold-out 0.28", "validation fails"),
        ("noisy_slow.csv", "--lags auto", "slow part missing"),
        ("idle_first.csv", "", "unsteady noise"),
        ("coarse_sensor.csv", "--lags 8", "steps of 0.0625"),
    ] {
        let warnings = identify(file, flags)["warnings"].to_string();
        assert!(warnings.contains(cause), "{file}: {warnings}");
        let text = run("identify", &format!("faults/{file}"), &format!("{NAMED} --intercept {flags}")).out;
        assert!(
            text.split("\n\n").next().unwrap().replace('\n', " ").contains("before you trust it"),
            "{text}"
        );
    }
    assert!(!identify("idle_first.csv", "")["warnings"].to_string().contains("dead time"));
}

#[test]
fn an_unstable_fit_has_no_gain_and_a_noiseless_one_no_error_bar() {
    let (unstable, exact) = (identify("unstable.csv", ""), identify("noise_free.csv", ""));
    assert!(unstable["stable"] == false && unstable["steady_state_gain"].is_null());
    assert!(unstable["poles"][0][0].as_f64().unwrap() > 1.0);
    assert!((exact["steady_state_gain"][0][0].as_f64().unwrap() - 2.5).abs() < 1e-9);
    assert!(exact["steady_state_gain_se"].is_null());
}

#[test]
fn logs_of_two_sampling_intervals_are_refused() {
    for joint in ["", "--validate"] {
        run("identify", "faults/rate_1s.csv", &format!("{joint} {} {NAMED}", path("rate_2s.csv")))
            .is_refused(&["are 2 apart", "are 1 apart"]);
    }
}

#[test]
fn packed_times_and_grouped_digits_make_no_gaps() {
    for (file, transitions, interval) in [
        ("packed_time.csv", 199, 10.0),
        ("packed_date.csv", 299, 86_400.0),
        ("minutes.csv", 299, 60.0),
        ("thousands_time.csv", 199, 10.0),
    ] {
        let fit = identify(file, "");
        assert_eq!(
            [&fit["transitions"], &fit["dt"], &fit["warnings"]],
            [&json!(transitions), &json!(interval), &json!([])]
        );
    }
    assert_fit("faults/rows_twice.csv", NAMED, [0.8035, 0.5048, 3.8895], "repeated rows");
}

#[test]
fn arrays_sheets_and_archives_give_the_fit_of_their_rows() {
    for file in ["with_table.mat", "version4.mat", "log.csv.gz", "units_in_cells.csv", "spaced_date.txt"] {
        assert_fit(&format!("faults/{file}"), NAMED, [0.7952, 0.4953, 4.1502], "");
    }
    assert_fit("faults/struct.mat", "--states log.x --inputs log.u", [0.7952, 0.4953, 4.1502], "");
    for (file, flags, expected) in [
        ("with_int32.mat", NAMED, [0.7992, 0.5018]),
        ("double_as_u32.mat", NAMED, [0.7259, 0.1454]),
        ("note_beside.xlsx", NAMED, [0.7992, 0.5018]),
        ("far_cell.ods", NAMED, [0.7992, 0.5018]),
        ("half_floats.npy", "--states 2 --inputs 3", [0.7992, 0.5018]),
        ("step_from_row_1.csv", NAMED, [0.7971, 0.5056]),
    ] {
        let run = run("identify", &format!("faults/{file}"), &format!("{flags} --format json")).succeeds();
        let fit: Value = serde_json::from_str(&run.out).unwrap();
        for (key, expected) in ["A", "B"].into_iter().zip(expected) {
            assert!((fit[key][0][0].as_f64().unwrap() - expected).abs() <= 1e-4, "{file}: {}", fit[key]);
        }
        assert_eq!(run.err.contains("single step"), file.starts_with("step"));
    }
    let gap = run("identify", "faults/one_column.xlsx", "--states x --format json").succeeds();
    assert!(gap.out.contains("297") && gap.err.contains("2 transitions were dropped"));
}

#[test]
fn what_is_not_read_is_named_with_what_to_do() {
    for (file, flags, parts) in [
        ("date_and_clock.xlsx", "", ["time runs backwards", "sort the rows"]),
        ("interleaved.csv", "--run unit", ["interleaved", "sort_values"]),
        ("topic_state.csv", &path("topic_input.csv"), ["one for each topic", "merge_asof"]),
        ("log.parquet", "", ["Parquet", "Python"]),
        ("runs.json", "", ["JSON", "Python"]),
        ("status_word.csv", "", ["Bad Input", "--missing"]),
        ("far_cell.xls", "", ["row 65536", "stray"]),
    ] {
        run("identify", &format!("faults/{file}"), &format!("{flags} {NAMED}")).is_refused(&parts);
    }
}

#[test]
fn monitor_withdraws_its_guarantee_from_a_coarse_sensor_and_chooses_its_lags() {
    let coarse = run("monitor", "faults/coarse_sensor.csv", &format!("{NAMED} --intercept --lags 8"));
    assert!(
        coarse.out.contains("no guarantee")
            && coarse.out.contains("0.0625")
            && !coarse.out.contains("at most")
    );
    let plain = run("monitor", "faults/plain.csv", &format!("{NAMED} --intercept --lags auto")).succeeds();
    assert!(plain.out.contains("alarms: 0") && plain.out.contains("at most 0.01"));
}

#[test]
fn the_lagged_gain_of_an_unstable_fit_is_saved_and_resumed() {
    let folder = crate::support::binary::Folder::new();
    let log = path("unstable_lagged.csv");
    folder.run(&format!("identify {log} --states y --inputs u --lags auto --scenario s.toml")).succeeds();
    let steps = [(); 2].map(|()| {
        let answers = folder.feed("control s.toml --checkpoint c", "0.1\n?\n").succeeds().out;
        serde_json::from_str::<Value>(answers.lines().last().unwrap()).unwrap()["steps"].as_u64().unwrap()
    });
    assert_eq!(steps[1], steps[0] + 1);
}

/// The input is -1.2 x with a little noise, so it follows the residual on its own row, as a direct effect would.
#[test]
fn proportional_feedback_is_no_direct_effect_and_explains_a_poor_free_run() {
    for dither in [0.05, 0.2, 1.0] {
        let (mut state, noise) = (0.0, crate::support::normals(&mut crate::support::rng(0), 2000));
        let row = |noise: &[f64]| {
            let (now, input) = (state, -1.2 * state + dither * noise[0]);
            state = 0.9 * now + 0.5 * input + noise[1];
            format!("{now},{input}\n")
        };
        let log: String = noise.chunks(2).map(row).collect();
        let run = crate::support::binary::Folder::new()
            .feed("identify - --states 1 --inputs 2 --hold-out 0.3", &log);
        assert!(
            !run.err.contains("direct effect") && run.out.contains("closed loop"),
            "{}{}",
            run.err,
            run.out
        );
    }
}

#[test]
fn the_chart_of_a_fit_on_its_own_data_shows_only_the_last_200_transitions() {
    let (mut state, noise) = (0.0, crate::support::normals(&mut crate::support::rng(0), 2000));
    let row = |noise: &[f64]| {
        let now = state;
        state = 0.9 * now + noise[0] + noise[1];
        format!("{now},{}\n", noise[0])
    };
    let (log, folder) = (noise.chunks(2).map(row).collect::<String>(), crate::support::binary::Folder::new());
    folder.feed("identify - --states 1 --inputs 2 --plot fit.svg", &log).succeeds();
    let svg = folder.read("fit.svg");
    let lines = svg.split("points=\"").skip(1).map(|rest| rest.split('"').next().unwrap().split(' ').count());
    assert_eq!(lines.min_by_key(|&count| count.abs_diff(200)), Some(200));
}
