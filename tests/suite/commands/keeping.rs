//! Nothing that a user had is lost.
#![cfg(unix)]

use std::os::unix::process::ExitStatusExt;

use lqac::io::load_checkpoint;

use crate::support::binary::Folder;
use crate::support::session::Session;

const SIMULATE: &str = "lqac simulate stable --runs 2 --metrics regret";

#[test]
fn a_trajectory_to_a_stream_erases_nothing_and_hides_nothing() {
    let folder = Folder::new();
    folder.write("kept", "before\n");
    folder.shell(&format!("{SIMULATE} --horizon 10 --trajectory /dev/stdout >> kept")).succeeds();
    assert!(
        folder.read("kept").starts_with("before\nt,x1,x2,u1\n0,") && folder.read("kept").contains("regret")
    );
    assert!(
        folder
            .shell(&format!("{SIMULATE} --trajectory >(head -1 >/dev/null)"))
            .succeeds()
            .out
            .contains("regret")
    );
}

#[test]
fn a_checkpoint_goes_where_its_link_points_and_has_one_owner() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("real", folder.path("link")).unwrap();
    let mut first = Session::new(&folder, "control examples/auto.toml --checkpoint link");
    first.ask("1 2");
    assert!(folder.path("link").is_symlink());
    for name in ["link", "real"] {
        folder
            .feed(&format!("control examples/auto.toml --checkpoint {name}"), "3 4\n")
            .is_refused(&["another process"]);
    }
    drop(first);
    assert_eq!(load_checkpoint(&folder.path("real")).unwrap().time(), 1);
    folder.feed("control examples/auto.toml --checkpoint link", "3 4\n").succeeds();
    assert_eq!(folder.files(), ["link", "real"]);
}

#[test]
fn a_signal_saves_and_cleans_up() {
    for (name, number) in [("HUP", 1), ("INT", 2), ("TERM", 15)] {
        // A child would inherit a signal that the test's own parent ignores, but not one that is caught.
        signal_hook::flag::register_conditional_default(number, std::sync::Arc::new(true.into())).unwrap();
        let folder = Folder::new();
        let mut session =
            Session::new(&folder, "control examples/auto.toml --checkpoint saved --save-every 1000");
        ["1 2", "3 4", "5 6"].iter().for_each(|state| drop(session.ask(state)));
        let mut simulation =
            folder.command("simulate stable --horizon 1e11 --trajectory run.csv").spawn().unwrap();
        while !folder.files().iter().any(|file| file.starts_with(".lqac-")) {
            assert!(simulation.try_wait().unwrap().is_none());
        }
        // Waiting closes a child's input, which would end the controller by itself.
        let _input = session.child.stdin.take();
        for child in [&mut session.child, &mut simulation] {
            folder.shell(&format!("kill -{name} {}", child.id())).succeeds();
            assert_eq!(child.wait().unwrap().signal(), Some(number));
        }
        assert_eq!(
            (load_checkpoint(&folder.path("saved")).unwrap().time(), folder.files()),
            (3, vec!["saved".into()])
        );
    }
}

#[test]
fn a_corrupted_line_gets_an_error_and_leaves_no_trace() {
    let states: Vec<String> =
        (0..60).map(|t| format!("{} {}\n", f64::from(t * t).sin(), f64::from(3 * t).cos())).collect();
    for policy in ["controller", "auto"] {
        let (folder, command) =
            (Folder::new(), format!("control examples/{policy}.toml --keep-going --checkpoint"));
        let clean = folder.feed(&format!("{command} clean"), &states.concat()).succeeds().out;
        let bad = ["\x001 2\n", "1\0 2\n", "0.3,,-1.2\n", "1e100 0\n", "0 -1e5\n"];
        let troubled =
            [bad[0], bad[3], &states[..50].concat(), &bad.concat(), &states[50..].concat()].concat();
        let answers = folder.feed(&format!("{command} troubled"), &troubled).succeeds().out;
        let (errors, inputs): (Vec<&str>, Vec<&str>) =
            answers.lines().partition(|line| line.starts_with("error: "));
        assert_eq!((errors.len(), inputs), (7, clean.lines().collect()));
        assert_eq!(folder.read("troubled"), folder.read("clean"));
    }
}

#[test]
fn flags_take_any_number_and_csv_keeps_every_key() {
    let folder = Folder::new();
    folder.run("predict stable --beta 0.7 --alpha -1e-3").succeeds();
    folder.run("simulate stable --seed 18446744073709551616").is_refused(&["seed"]);
    let identify = "identify examples/log.csv --states x1,x2 --inputs u1";
    let (json, csv) = (folder.json(identify), folder.run(&format!("{identify} --format csv")).out);
    assert!(json["intercept"].is_null());
    for key in json.as_object().unwrap().keys() {
        assert!(csv.lines().any(|line| line.split([',', '.']).next() == Some(key)), "{key}");
    }
}

/// A kill leaves the file cut at some byte of its journal.
#[test]
fn a_checkpoint_cut_at_any_byte_resumes_at_its_last_whole_request() {
    let folder = Folder::new();
    let mut session =
        Session::new(&folder, "control examples/auto.toml --checkpoint saved --save-every 1000");
    let state = |t: u32| [f64::from(t * t).sin(), f64::from(3 * t).cos()];
    let (mut answers, mut written, mut size) = (Vec::new(), 0, 0);
    let appended = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count() - 2;
    let bytes = (0..)
        .find_map(|t| {
            answers.push(session.ask(&format!("{} {}", state(t)[0], state(t)[1])).parse::<f64>().unwrap());
            let bytes = std::fs::read(folder.path("saved")).unwrap();
            written += if appended(&bytes) == 0 { bytes.len() } else { bytes.len() - size };
            size = bytes.len();
            (t >= 1000 && appended(&bytes) == 3).then_some(bytes)
        })
        .unwrap();
    assert!(written < 2000 * answers.len(), "{written}");
    let ends: Vec<usize> = (1..=bytes.len()).filter(|&end| bytes[end - 1] == b'\n').collect();
    for cut in ends[1]..bytes.len() {
        let mut resumed = lqac::io::controller_from_bytes(&bytes[..cut]).unwrap();
        let next = answers.len() - 3 + appended(&bytes[..cut]);
        assert_eq!(resumed.step(&state(next as u32)).unwrap(), [answers[next]], "cut at {cut}");
    }
}

#[test]
fn nohup_is_respected() {
    let script = "trap '' HUP; mkfifo in out; \"$0\" control examples/auto.toml <in >out & exec 3>in 4<out; \
        echo 1 2 >&3; read -r first <&4; kill -HUP $!; sleep 0.2; echo 3 4 >&3; read -r second <&4; echo $second";
    let run = Folder::new().shell(&format!("BASH_ARGV0='{}'; {script}", crate::support::binary::BINARY));
    assert!(run.succeeds().out.trim().parse::<f64>().is_ok());
}
