//! The commands that take a scenario: `lqr`, `predict`, `simulate`, `verify` and `tune`.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::binary::Folder;
use crate::support::{assert_close, matrix_from, repository, seed};

fn replay(name: &str) -> String {
    format!("'{}'", repository("tests/data/replay").join(name).display())
}

#[test]
fn lqr_and_predict_print_the_reference_values() {
    let (folder, skewed) = (Folder::new(), replay("skewed.toml"));
    let expected: Value =
        serde_json::from_slice(&std::fs::read(repository("tests/data/replay/expected.json")).unwrap())
            .unwrap();
    let (lqr, predicted, expected) = (
        folder.json(&format!("lqr {skewed}")),
        folder.json(&format!("predict {skewed} --at 1000")),
        &expected["skewed"],
    );
    for (found, key) in [
        (&lqr["P"], "P"),
        (&lqr["K"], "K"),
        (&predicted["D"], "D_1000"),
        (&predicted["expected_gram"], "expected_gram_1000"),
        (&predicted["gain_jacobian"], "gain_jacobian"),
    ] {
        assert_close(&matrix_from(found), &matrix_from(&expected[key]), 1e-10);
    }
    assert_relative_eq!(
        predicted["regret_exploration"].as_f64().unwrap(),
        expected["exploration_regret_1000"].as_f64().unwrap(),
        max_relative = 1e-10
    );
    assert!(lqr["spectral_radius"].as_f64().unwrap() < 1.0 && lqr["residual"].as_f64().unwrap() < 1e-14);
    assert!(["regret_leading", "regret_estimation"].iter().all(|key| predicted[key].as_f64().unwrap() > 0.0));
    assert_eq!(predicted["limits"].as_object().unwrap().len(), 5);
    assert!(folder.run("lqr stable").out.contains("u = -Kx"));
    assert!(
        folder.run("lqr stable --format csv").out.starts_with("key,row,column,value\nP,1,1,2.71542390339")
    );
}

#[test]
fn simulate_replays_noise_and_writes_the_trajectory() {
    let folder = Folder::new();
    let expected = std::fs::read_to_string(repository("tests/data/replay/skewed-doubling.csv")).unwrap();
    for engine in ["batch", "reference"] {
        let (scenario, noise) = (replay("skewed.toml"), replay("skewed-noise.csv"));
        let run = folder.run(&format!("simulate {scenario} --runs 1 --policy doubling --noise {noise} --engine {engine} --trajectory run.csv --format csv"));
        assert!(run.succeeds().out.starts_with("t,metric,mean,se,q05,median,q95\n10,regret,"));
        let found = folder.read("run.csv");
        assert_eq!((found.lines().next(), found.lines().count()), (expected.lines().next(), 302));
        let last = |text: &str| {
            text.lines().last().unwrap().split(',').map(|field| field.parse().unwrap()).collect::<Vec<f64>>()
        };
        assert_relative_eq!(last(&found)[..], last(&expected)[..], epsilon = 1e-6);
    }
}

#[test]
fn simulate_is_the_same_on_any_threads_and_reports_what_is_undefined() {
    let folder = Folder::new();
    let [one, four] = [1, 4].map(|threads| {
        folder
            .run(&format!("simulate stable --runs 50 --at 2,100 --format csv --threads {threads}"))
            .succeeds()
    });
    assert_eq!(one.out, four.out);
    assert!(
        one.err.contains("at t = 2, of 50 runs")
            && one.err.contains("cover_ab in 50")
            && one.err.lines().count() == 1,
        "{}",
        one.err
    );
    let outside = folder
        .run("simulate stable --runs 2 --horizon 10 --beta 0.3 --alpha -1 --c-x inf --c-k 0.1")
        .succeeds();
    assert_eq!(outside.err.matches("notice: the theory needs").count(), 3);
}

#[test]
fn bad_input_exits_with_2_and_writes_nothing() {
    let folder = Folder::new();
    folder.write("examples/stuck.toml", "[system]\nA = [[1.5, 0], [0, 0.5]]\nB = [0, 1]");
    folder.write("examples/short.csv", "eps1,eps2,w1\n0,0,0\n1,,1\n");
    for (arguments, parts) in [
        ("lqr examples/stuck.toml", &["not stabilizable", "eigenvalue 1.5"][..]),
        ("lqr stabel", &["neither a file nor a built-in"]),
        ("lqr examples", &["examples"]),
        ("simulate stable --tau nan --trajectory run.csv", &["tau is NaN"]),
        ("simulate stable --runs -3", &["runs must be a whole number"]),
        ("simulate stable --at 20000 --trajectory run.csv", &["20000", "horizon"]),
        ("simulate stable --runs 1e7 --at 1,2,3,4", &["values to keep"]),
        (
            "simulate stable --noise examples/short.csv --trajectory run.csv",
            &["short.csv, line 3", "missing"],
        ),
        ("simulate stable --trajectory nowhere/run.csv", &["nowhere/run.csv"]),
        ("simulate examples/plant.toml --trajectory examples/plant.toml", &["would overwrite"]),
        ("predict stable --at 1", &["t is 1"]),
        ("reproduce 7", &["I.6"]),
        ("reproduce --runs 1 --out report", &["runs is 1"]),
        ("tune stable --betas 2 --plot tune.svg", &["beta is 2"]),
        ("verify --threads 0", &["--threads"]),
    ] {
        folder.run(arguments).is_refused(parts);
        assert_eq!(folder.files(), [""; 0], "{arguments}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    for arguments in ["simulate stable --runs 4", "simulate stable --runs 4 --trajectory /dev/stdout"]
        .iter()
        .take(if cfg!(unix) { 2 } else { 1 })
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert_eq!(
            (output.status.code(), String::from_utf8(output.stderr).unwrap()),
            (Some(0), String::new())
        );
    }
}

#[test]
fn verify_lists_evidence_and_exits_with_1_on_a_failure() {
    let folder = Folder::new();
    let claim = folder.json("verify --claims corollary-3 --horizon 1000")["claims"][0].take();
    assert_eq!((claim["id"].as_str(), claim["verdict"].as_str()), (Some("corollary-3"), Some("holds")));
    assert!(
        claim["evidence"]
            .as_array()
            .unwrap()
            .iter()
            .any(|item| item["name"] == "statement: coverage at 99%" && item["passes"] == true)
    );
    let failed = folder.run("verify --slip flipped-gain --format csv");
    assert!(failed.code == 1 && failed.out.contains("riccati,fails,"));
}

#[test]
fn tune_finds_that_the_paper_explores_too_much() {
    let folder = Folder::new();
    let tuned = folder
        .json(&format!("tune unstable --alpha 0 --betas 0.5 --runs 400 --seed {} --plot tune.svg", seed()));
    let regret = |tau: f64| {
        tuned["candidates"].as_array().unwrap().iter().find(|row| row["tau"] == tau).unwrap()["regret"]
            .as_f64()
            .unwrap()
    };
    // The ratio is 0.44 ± 0.01.
    assert!(regret(0.25) < 0.5 * regret(1.0));
    assert!(tuned["recommended"]["tau"].as_f64().unwrap() <= 0.5);
    let confirmation = &tuned["confirmation"];
    assert!(
        confirmation["confirmed"] == true
            && confirmation["seed"] == seed() + 1
            && confirmation["recommended"]["regret"] != tuned["recommended"]["regret"]
    );
    assert!(folder.read("tune.svg").contains("finite-horizon prediction"));
    // Asking for accuracy pushes the search past the edge of its grid.
    let accurate = folder.json("tune unstable --alpha 0 --betas 0.5 --runs 20 --horizon 500 --max-error 0.2");
    assert!(
        accurate["recommended"]["tau"].as_f64().unwrap() > 2.0
            && accurate["recommended"]["err_ab"].as_f64().unwrap() <= 0.2
    );
    assert_eq!(accurate["confirmation"]["confirmed"], false);
}
