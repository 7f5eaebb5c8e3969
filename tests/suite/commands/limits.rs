//! Large plants and files, under a cap on memory.
#![cfg(target_os = "linux")]

use crate::support::binary::Folder;
use crate::support::{normals, rng};

/// A gigabyte of address space, which threads reserve some of.
const CAP: &str = "ulimit -v 1000000;";

fn plant(folder: &Folder, n: usize) {
    let noise = normals(&mut rng(0), n * n + n);
    let a: Vec<Vec<f64>> = noise[n..]
        .chunks(n)
        .map(|row| row.iter().map(|entry| 0.4 * entry / (n as f64).sqrt()).collect())
        .collect();
    folder.write(
        "large.toml",
        format!("[system]\nA = {a:?}\nB = {:?}\n[controller]\npolicy = 'doubling'", &noise[..n]),
    );
}

#[test]
fn a_question_about_200_states_gets_a_short_answer() {
    let (folder, n) = (Folder::new(), 200);
    plant(&folder, n);
    let rows = normals(&mut rng(1), 450 * (n + 1))
        .chunks(n + 1)
        .map(|row| format!("{row:.3?}\n").replace(['[', ']'], ""))
        .collect::<String>();
    folder.write("log.csv", rows);
    let states = (1..=n).map(|i| i.to_string()).collect::<Vec<_>>().join(",");
    let answer = folder.shell(&format!("{CAP} echo '?' | lqac control large.toml --threads 2 --log log.csv --states {states} --inputs 201")).succeeds().out;
    let status: serde_json::Value = serde_json::from_str(&answer).unwrap();
    let sizes = status["region_ab"]["covariance_factors"]
        .as_array()
        .unwrap()
        .iter()
        .map(|factor| factor.as_array().unwrap().len());
    assert_eq!(
        (sizes.collect::<Vec<_>>(), &status["region_ab"]["covariance"]),
        (vec![201, 200], &serde_json::Value::Null)
    );
    folder.shell(&format!("{CAP} lqac verify large.toml --threads 2")).is_refused(&["the work of verifying"]);
    folder
        .shell(&format!("{CAP} lqac verify large.toml --threads 2 --runs 1000"))
        .is_refused(&["the size of the fits"]);
}

#[test]
#[ignore = "takes half a minute"]
fn slow_predict_handles_200_states() {
    let folder = Folder::new();
    plant(&folder, 200);
    let run = folder.shell(&format!("{CAP} lqac predict large.toml --threads 2")).succeeds();
    assert!(run.out.contains("theorem-3") && run.err.contains("gain_jacobian is left out"), "{}", run.err);
}

#[test]
fn a_huge_scenario_is_refused_before_it_is_parsed() {
    let folder = Folder::new();
    let keys: String = (0..1_000_000).map(|i| format!("k{i}=1\n")).collect();
    for text in [format!("[system]\nA = [\n{}]", ("0,".repeat(1000) + "\n").repeat(8000)), keys] {
        folder.write("huge.toml", text);
        folder
            .shell("ulimit -v 400000; lqac lqr huge.toml --threads 1")
            .is_refused(&["more entries or keys"]);
    }
}
