//! From a log to a running loop, on the command line.

use lqac::io::ScenarioFile;
use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::session::Session;
use crate::support::{Z, assert_share, normals, rng};

/// y⁺ = 1.3y - 0.4y₋₁ + 0.5u₋₂ + 2 + 0.1ε: three lags, an offset, and a steady-state gain of 5.
struct Oven {
    outputs: [f64; 2],
    inputs: [f64; 2],
}

impl Oven {
    fn new() -> Self {
        Self { outputs: [45.0; 2], inputs: [5.0; 2] }
    }

    fn step(&mut self, input: f64, noise: f64) {
        let next = 1.3 * self.outputs[0] - 0.4 * self.outputs[1] + 0.5 * self.inputs[1] + 2.0 + 0.1 * noise;
        (self.outputs, self.inputs) = ([next, self.outputs[0]], [input, self.inputs[0]]);
    }

    fn log(stream: u64, rows: usize) -> String {
        let mut oven = Self::new();
        let mut row = |noise: &[f64]| {
            let line = format!("{},{}\n", oven.outputs[0], 5.0 + noise[0]);
            oven.step(5.0 + noise[0], noise[1]);
            line
        };
        "y,u\n".to_string() + &normals(&mut rng(stream), 2 * rows).chunks(2).map(&mut row).collect::<String>()
    }
}

const IDENTIFY: &str = "identify log.csv --states y --inputs u --intercept";

fn with_logs() -> Folder {
    let folder = Folder::new();
    folder.write("log.csv", Oven::log(0, 20_000));
    folder.write("other.csv", Oven::log(1, 3000));
    folder
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn lags_are_found_and_the_fit_is_scored_on_other_data() {
    let folder = with_logs();
    assert!(folder.run(IDENTIFY).err.contains("--lags auto"));
    let [fixed, chosen] = ["3", "auto"]
        .map(|lags| folder.json(&format!("{IDENTIFY} --lags {lags} --validate other.csv --plot fit.svg")));
    // BIC takes a fourth lag with probability 1/20,000.
    assert_eq!((&chosen["lags"], &chosen["transitions"]), (&Value::from(3), &Value::from(19_997)));
    for path in ["/A/0/0", "/B_earlier/2/0/0", "/residual_correlation/0", "/steady_state_gain_se/0/0"] {
        approx::assert_relative_eq!(
            number(fixed.pointer(path).unwrap()),
            number(chosen.pointer(path).unwrap()),
            epsilon = 1e-9
        );
    }
    assert!(
        (number(&chosen["steady_state_gain"][0][0]) - 5.0).abs()
            < Z * number(&chosen["steady_state_gain_se"][0][0])
    );
    let validation = &chosen["validation"];
    assert_share("coverage", number(&validation["coverage"]), 2997, 0.95, 0.007);
    assert!((number(&validation["one_step"]["rms"][0]) / 0.1 - 1.0).abs() < Z / 6000f64.sqrt());
    // The noise and the input pass through the same filter, so the free run misses 0.1 / √(0.1² + 0.5²).
    assert!((number(&validation["free_run"]["fit_percent"][0]) - 80.4).abs() < Z * 0.9, "{validation}");
    assert!(folder.read("fit.svg").contains("free run"));
    let held_out = folder.json(&format!("{IDENTIFY} --lags 3 --hold-out 0.25"));
    assert_eq!([&held_out["transitions"], &held_out["validation"]["transitions"]], [14_997, 4997]);
    assert_eq!(
        folder.json("monitor other.csv --states y --inputs u --intercept --lags 3 --false-alarm 1e-7")["alarms"],
        serde_json::json!([])
    );
}

#[test]
fn the_written_scenario_controls_that_plant_and_runs_everywhere() {
    let folder = with_logs();
    folder.run(&format!("{IDENTIFY} --lags 3 --r 0.1 --scenario oven.toml")).succeeds();
    let text = folder.read("oven.toml");
    let scenario = ScenarioFile::parse("oven", &text).unwrap().scenario().unwrap();
    assert!(
        text.contains("# u_min = [")
            && text
                .ends_with(&ScenarioFile::format_as_set(&scenario).split("beta").last().unwrap().to_string())
    );
    for command in
        ["simulate --runs 4", "predict", "verify --runs 100", "tune --runs 4 --betas 0.5 --taus 1,2", "lqr"]
    {
        folder.run(&format!("{command} oven.toml --horizon 300")).succeeds();
    }
    folder.run("simulate oven.toml --policy stepwise").is_refused(&["stepwise cannot honour setpoint"]);

    let mut session =
        Session::new(&folder, "control oven.toml --u-min 0 --u-max 10 --log log.csv --states y --inputs u");
    let (mut oven, mut rng) = (Oven::new(), rng(2));
    // An input of 10 holds 70, so 90 is out of reach.
    for (setpoint, reached, warnings) in [(60.0, 60.0, 0), (90.0, 70.0, 2), (30.0, 30.0, 0)] {
        assert_eq!(session.query(&format!("setpoint {setpoint}"))["setpoint"][0], setpoint);
        let mut sum = 0.0;
        for t in 0..400 {
            let input: f64 = session.ask(&oven.outputs[0].to_string()).parse().unwrap();
            assert!((0.0..=10.0).contains(&input));
            oven.step(input, normals(&mut rng, 1)[0]);
            sum += if t >= 50 { oven.outputs[0] } else { 0.0 };
        }
        // In open loop the mean of 350 steps has a deviation of 1/√350.
        assert!((sum / 350.0 - reached).abs() < 0.3 + Z / 350f64.sqrt(), "{} for {setpoint}", sum / 350.0);
        let status = session.query("?");
        let kinds =
            status["warnings"].as_array().unwrap().iter().map(|warning| warning["kind"].as_str().unwrap());
        assert_eq!(
            kinds.filter(|kind| ["setpoint-unreachable", "input-at-limit"].contains(kind)).count(),
            warnings,
            "{status}"
        );
        assert!(status["region_k"]["se"].is_array());
    }
}

#[test]
fn an_absolute_log_is_refused_for_a_loop_in_deviations() {
    let folder = with_logs();
    folder.write("plain.toml", "[controller]\nK0 = 0");
    folder
        .run("control plain.toml --log other.csv --states y --inputs u")
        .is_refused(&["not centred", "setpoint"]);
    folder.feed("control plain.toml", "setpoint 3\n").is_refused(&["only under policy auto"]);
}

#[test]
fn algorithm_1_names_the_constant_that_holds_it_back() {
    let states: String = normals(&mut rng(0), 600)
        .chunks(2)
        .map(|state| format!("{} {}\n", 100.0 * state[0], 100.0 * state[1]))
        .collect();
    let run = Folder::new().feed("control examples/controller.toml --policy stepwise", &states).succeeds();
    assert!(
        run.err.lines().count() == 1 && run.err.contains("raise c_x") && run.out.lines().count() == 300,
        "{}",
        run.err
    );
}

#[test]
fn compare_ranks_on_common_noise_and_counts_what_diverges() {
    let folder = Folder::new();
    // A file wins over a benchmark plant's name, here with a plant that a gain from a wrong prior ruins.
    folder.write("uav", "[system]\nA = 3\nB = 1\n[controller]\nK0 = -2.1");
    let flags = "--policies fixed,auto,thompson,ir-lqr:prior=100:lambda=1e30:g1=1e30 --runs 40 --horizon 600 --at 10,600";
    let ranking = folder.json(&format!("compare uav {flags} --out report"))["ranking"].clone();
    let labels: Vec<&str> =
        ranking.as_array().unwrap().iter().map(|row| row["policy"].as_str().unwrap()).collect();
    assert!(
        labels[..2].contains(&"auto")
            && labels[..2].contains(&"thompson (prior at the truth)")
            && labels[2] == "fixed",
        "{labels:?}"
    );
    assert!(
        labels[3].ends_with("(prior near the truth)") && ranking[2]["behind_best"]["significant"] == true
    );
    let (csv, page) = (folder.read("report/results.csv"), folder.read("report/index.html"));
    assert!(csv.starts_with("plant,policy,t,metric,mean,se,q05,median,q95\n"));
    assert!(
        page.contains("lqac compare uav")
            && page.contains("<svg")
            && !page.replace("http://www.w3.org/2000/svg", "").contains("http")
    );
    let alone = folder.json("simulate uav --policy auto --runs 40 --horizon 600 --at 600 --metrics excess");
    assert!(csv.contains(&format!("uav,auto,600,excess,{}", alone["rows"][0]["mean"])));

    // With no start under K0 and a strong ridge, most runs of `ir-lqr` diverge on this plant.
    let flags = "unstable --policies ir-lqr:start=0:lambda=5,fixed --runs 40 --horizon 600";
    let last = &folder.json(&format!("compare {flags} --out report"))["ranking"][1];
    assert!(
        last["policy"] == "ir-lqr:lambda=5:start=0"
            && number(&last["diverged"]) > 5.0
            && last["excess"] == "inf",
        "{last}"
    );
    assert!(last["behind_previous"]["significant"] == true);
    assert!(folder.read("report/results.csv").contains("start=0,600,excess,inf,"));
}

const OVEN_LOG: &str = "examples/oven.csv --states temperature --inputs power";
const OVEN_TASK: &str = "--setpoint 60 --u-min 0 --u-max 100";

/// A folder with the oven's fitted scenario, and with the same less its samples.
fn fitted_oven() -> Folder {
    let folder = Folder::new();
    folder
        .run(&format!("identify {OVEN_LOG} --intercept --lags auto --q 1 --r 0.01 --scenario oven.toml"))
        .succeeds();
    folder.write("bare.toml", folder.read("oven.toml").split("\n[experience]").next().unwrap());
    folder
}

#[test]
fn what_identify_learnt_starts_the_loop_and_its_rehearsal_as_the_log_would() {
    let (folder, with_log) = (fitted_oven(), format!("bare.toml --log {OVEN_LOG}"));
    let [stored, logged, cold] = ["oven.toml", &with_log, "bare.toml"].map(|start| {
        let inputs = folder.feed(&format!("control {start} {OVEN_TASK} --format json"), "52.3\nskip\n52.4\n");
        let flags = "--runs 4 --horizon 200 --at 200 --metrics excess --format csv";
        let rehearsal = folder.run(&format!("simulate {start} {OVEN_TASK} {flags}")).succeeds().out;
        let excess: f64 = rehearsal.lines().nth(1).unwrap().split(',').nth(2).unwrap().parse().unwrap();
        (inputs.succeeds().out, excess)
    });
    assert_eq!(stored, logged);
    assert_eq!([&stored, &cold].map(|(inputs, _)| inputs.matches("learned").count()), [3, 0]);
    assert!(10.0 * stored.1 < cold.1);
}

#[test]
fn a_wild_reading_in_a_log_is_named_and_left_out() {
    let folder = fitted_oven();
    let log = folder.read("examples/oven.csv");
    let row = log.lines().nth(299).unwrap();
    folder.write("wild.csv", log.replace(row, &row.replacen(row.split(',').nth(1).unwrap(), "999.9", 1)));
    let [sound, wild] = [OVEN_LOG.into(), OVEN_LOG.replace("examples/oven", "wild")].map(|log: String| {
        folder.feed(&format!("control bare.toml {OVEN_TASK} --log {log}"), "59.5\n").succeeds()
    });
    let input = |answer: &str| answer.trim().parse::<f64>().unwrap();
    assert!(wild.err.contains("999.9") && (input(&sound.out) - input(&wild.out)).abs() < 0.5);
}

#[test]
fn a_tighter_limit_is_taken_on_resuming_with_a_notice() {
    let folder = fitted_oven();
    let step = |limit: u32| {
        folder
            .feed(&format!("control oven.toml --setpoint 60 --u-max {limit} --checkpoint saved"), "52\n")
            .succeeds()
    };
    let (first, second) = (step(100), step(50));
    assert!(first.out.trim() == "100.0" && second.out.trim().parse::<f64>().unwrap() <= 50.0);
    assert!(second.err.contains("changed since the save: u_max"));
}
