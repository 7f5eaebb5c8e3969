//! Seeing a loop: the summary and the plot of a rehearsal, and the record of a live run.

use crate::support::binary::Folder;
use crate::support::session::Session;
use crate::support::{normals, rng};

const TANK: &str = "[names]\nstates = ['level']\ninputs = ['valve']\ninterval = 2.5\n\
    [system]\nA = 0.9\nB = 0.1\nsigma = 0.01\n[cost]\nR = 0.01\n\
    [controller]\npolicy = 'auto'\nsetpoint = 2\nu_min = 0\nu_max = 3";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("tank.toml", TANK);
    folder
}

fn numbers(csv: &str) -> Vec<Vec<f64>> {
    csv.lines()
        .skip(1)
        .map(|line| line.split(',').map(|field| field.parse().unwrap_or(f64::NAN)).collect())
        .collect()
}

#[test]
fn the_figures_of_merit_are_those_of_the_trajectory() {
    let folder = folder();
    let record = folder.json("simulate tank.toml --runs 1 --horizon 400 --trajectory run.csv --plot run.svg");
    let path = numbers(&folder.read("run.csv"));
    let errors: Vec<f64> = path.iter().map(|row| row[1] - 2.0).collect();
    let expected = [
        (errors.iter().map(|error| error * error).sum::<f64>() / 401.0).sqrt(),
        errors.iter().copied().fold(0.0, f64::max),
        // 5% of the rise of 2 is more than five deviations of the noise.
        2.5 * (errors.iter().rposition(|error| error.abs() > 0.1).unwrap() + 1) as f64,
        2.5 * path.iter().filter(|row| row[2] <= 0.0 || row[2] >= 3.0).count() as f64,
    ];
    for (row, expected) in record["tracking"].as_array().unwrap().iter().zip(expected) {
        assert!((row["median"].as_f64().unwrap() - expected).abs() < 1e-9, "{row} against {expected}");
    }
    // K0 is zero, so the level stays at zero.
    assert!(
        (record["tracking"][0]["under_k0"].as_f64().unwrap() - 2.0).abs() < 0.05
            && record["tracking"][2]["under_k0"] == "inf"
    );
    let (plot, takeover) = (folder.read("run.svg"), record["takeover"].as_f64().unwrap());
    assert!(takeover > 0.0 && takeover < expected[2]);
    assert!(
        ["level", "valve", "set point", "limits", "K0 alone", "takes over", "1000"]
            .iter()
            .all(|part| plot.contains(part))
    );
}

#[test]
fn a_plot_changes_no_number_and_must_be_named_as_an_svg() {
    let (folder, command) = (folder(), "simulate stable --policy auto --runs 8 --horizon 200");
    assert_eq!(folder.json(command), folder.json(&format!("{command} --plot run.svg")));
    for command in [command, "tune stable", "identify examples/log.csv --states 2"] {
        folder.run(&format!("{command} --plot fit.PNG")).is_refused(&["fit.svg"]);
    }
}

#[test]
fn a_record_is_whole_after_a_kill_and_is_read_back_as_it_is() {
    let (folder, mut level, mut expected) = (folder(), 0.0, Vec::new());
    for part in normals(&mut rng(0), 600).chunks(300) {
        let mut session = Session::new(
            &folder,
            "control tank.toml --record log.csv --checkpoint state.json --save-every 100",
        );
        let mut applied = String::new();
        for (t, noise) in part.iter().enumerate() {
            let reading = if t == 150 { "skip".into() } else { format!("{level}") };
            let asked: f64 = session.ask(&format!("{reading}{applied}")).parse().unwrap();
            // The valve sticks at every tenth step, and the next line says so.
            let valve = if t % 10 == 5 { 1.5 } else { asked };
            applied = if valve == asked { String::new() } else { format!(" | {valve}") };
            expected.push(vec![2.5 * expected.len() as f64, if t == 150 { f64::NAN } else { level }, valve]);
            level = 0.9 * level + 0.1 * valve + 0.01 * noise;
        }
        folder.run("control tank.toml --record log.csv").is_refused(&["another process"]);
        drop(session);
        assert_eq!(format!("{:?}", numbers(&folder.read("log.csv"))), format!("{expected:?}"));
        // A power cut can leave half a line, which the next run removes.
        folder.write("torn.csv", folder.read("log.csv") + "999,1.2");
        folder.run("control tank.toml --record torn.csv").succeeds();
        assert_eq!(folder.read("torn.csv"), folder.read("log.csv"));
    }
    let fit = folder.json("identify log.csv --states level --inputs valve");
    let [b, error] = ["B", "B_se"].map(|key| fit[key][0][0].as_f64().unwrap());
    assert!(fit["dt"] == 2.5 && fit["transitions"] == 595 && (b - 0.1).abs() < 5.5 * error, "{fit}");
    folder.run("monitor log.csv --states level --inputs valve").succeeds();
    folder.run("control examples/auto.toml --record log.csv").is_refused(&["not a record of this plant"]);
}
