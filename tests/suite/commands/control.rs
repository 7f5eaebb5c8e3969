//! `lqac control` as a real child process, one line at a time.

use lqac::io::{ScenarioFile, load_checkpoint};

use crate::support::binary::Folder;
use crate::support::session::Session;
use crate::support::{Z, matrix_from, normals, repository, rng};

const CONTROL: &str = "control examples/controller.toml";

fn start(folder: &Folder, flags: &str) -> Session {
    Session::new(folder, &format!("{CONTROL} {flags}"))
}

fn states(count: usize) -> Vec<String> {
    normals(&mut rng(0), 2 * count).chunks(2).map(|state| format!("{} {}", state[0], state[1])).collect()
}

#[test]
fn it_learns_a_plant_whose_actuator_saturates() {
    let (folder, plant) =
        (Folder::new(), ScenarioFile::open(&repository("examples/plant.toml")).unwrap().scenario().unwrap());
    let (mut session, mut rng) = (start(&folder, "--limit 0,1<=3 --limit 0,1>=-3"), rng(0));
    assert_eq!(session.query("? 0")["safe"], false);
    let (mut state, mut applied) = (vec![0.0; 2], String::new());
    for _ in 0..3000 {
        let input = session
            .ask(&format!("[{}, {}]{applied}", state[0], state[1]))
            .parse::<f64>()
            .unwrap()
            .clamp(-0.3, 0.3);
        applied = format!(" | {input}");
        state = plant.system().next_state(&state, &[input], &normals(&mut rng, 2)).unwrap();
    }
    let status = session.query("?");
    for (region, truth) in [("region_ab", &plant.system().dynamics()), ("region_k", plant.lqr().gain())] {
        let [center, se] = ["center", "se"].map(|key| matrix_from(&status[region][key]));
        let errors = lqac::Matrix::from_fn(se.nrows(), se.ncols(), |i, j| {
            (center[(i, j)] - truth[(i, j)]) / se[(i, j)]
        });
        assert!(errors.norm_max() < Z + 1.0, "{status}");
    }
    assert!(status["steps"] == 3000 && status["regret"]["summed"].as_f64().unwrap() > 0.0);
    assert_eq!(
        ["? 0", "? 40", "? -40"].map(|line| session.query(line)["safe"] == true),
        [true, false, false]
    );
}

#[test]
fn after_a_kill_it_resumes_from_the_last_answer() {
    let (folder, states) = (Folder::new(), states(60));
    let whole = folder.feed(CONTROL, &states.join("\n")).succeeds().out;
    let expected: Vec<&str> = whole.lines().collect();
    for (flags, killed_at, resumed_at) in
        [("--checkpoint each", 27, 27), ("--checkpoint tens --save-every 10", 27, 27)]
    {
        for range in [0..killed_at, resumed_at..60] {
            let mut session = start(&folder, flags);
            assert_eq!(session.query("?")["steps"], range.start);
            range.for_each(|t| assert_eq!(session.ask(&states[t]), expected[t]));
        }
    }
}

#[test]
fn a_kill_in_the_middle_of_saving_leaves_a_sound_checkpoint() {
    let (folder, states) = (Folder::new(), states(400));
    let whole = folder.feed(CONTROL, &states.join("\n")).succeeds().out;
    let mut next = 0;
    for _ in 0..10 {
        // It is still working through these lines when the kill comes.
        let mut session = start(&folder, "--checkpoint saved");
        assert_eq!(session.ask(&states[next..next + 30].join("\n")), whole.lines().nth(next).unwrap());
        drop(session);
        next = load_checkpoint(&folder.path("saved")).unwrap().time() as usize;
    }
    assert!(next >= 10);
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_and_left_alone() {
    let (folder, command) = (Folder::new(), format!("{CONTROL} --checkpoint saved"));
    folder.feed(&command, "1 2\n3 4\n").succeeds();
    let sound = folder.read("saved");
    folder.feed(&format!("{command} --tau 2"), "1 2\n").is_refused(&["saved with another"]);
    assert_eq!(folder.read("saved"), sound);
    for damaged in [&sound.replace("3.0", "8.0"), &sound[..sound.len() / 2], ""] {
        folder.write("saved", damaged);
        folder.feed(&command, "1 2\n").is_refused(&["saved", "damaged"]);
        assert_eq!(folder.read("saved"), damaged);
    }
}

#[test]
fn a_bad_line_changes_nothing_and_loses_nothing() {
    let (folder, states) = (Folder::new(), states(12));
    let whole = folder.feed(CONTROL, &states.join("\n")).succeeds().out;
    let troubled: String =
        states.iter().map(|state| format!("\n# note\nnan 1 | 9\n1\nx y\n1 2 | 3 4\n{state}\r\n")).collect();
    let answers = folder.feed(&format!("{CONTROL} --keep-going"), &troubled).succeeds().out;
    assert_eq!(
        answers.lines().filter(|line| !line.starts_with("error: ")).collect::<Vec<_>>(),
        whole.lines().collect::<Vec<_>>()
    );
    assert_eq!(answers.lines().count(), 5 * 12);
    let stopped =
        folder.feed(&format!("{CONTROL} --checkpoint saved --save-every 100"), "1 2\n3 4\n5 NaN\n7 8\n");
    assert!(stopped.code == 2 && stopped.err.contains("line 3: the state holds NaN"), "{}", stopped.err);
    assert_eq!(load_checkpoint(&folder.path("saved")).unwrap().time(), 2);
}

#[test]
fn it_starts_from_a_log_with_the_gain_that_identify_reports() {
    let (folder, columns) = (Folder::new(), "examples/log.csv --states x1,x2 --inputs u1");
    let mut session = start(&folder, &format!("--log {columns} --format json"));
    let first = session.query("0.1 0.1");
    assert!(first["t"] == 500 && first["source"] == "learned");
    let fit = folder.json(&format!("identify {columns} --cost examples/controller.toml"));
    crate::support::assert_close(&matrix_from(&session.query("?")["K"]), &matrix_from(&fit["K"]), 1e-9);
}
