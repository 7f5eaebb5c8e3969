//! What a person sees in a terminal, and the slips of a first use.

use crate::support::binary::Folder;

const OVEN: &str =
    "identify examples/oven.csv --states 2 --inputs 3 --intercept --lags auto --hold-out 0.3 --q 1";

/// The words with a digit in them.
fn numbers(text: &str) -> std::collections::BTreeSet<&str> {
    text.split_whitespace().filter(|word| word.contains(|c: char| c.is_ascii_digit())).collect()
}

#[test]
fn every_summary_fits_the_screen_and_no_number_is_broken() {
    let folder = Folder::new();
    let commands = [
        OVEN,
        "lqr boeing",
        "predict uav",
        "simulate stable --runs 8 --horizon 1000",
        "verify stable --runs 100 --horizon 128",
        "tune stable --runs 8 --horizon 100 --betas 0.5",
        "monitor examples/log.csv --states 2,3 --inputs 4",
        "simulate --help",
    ];
    for command in commands {
        let at = |columns: &str| folder.shell(&format!("COLUMNS={columns} lqac {command}")).out;
        let (narrow, usual, wide) = (at("60"), at(""), at("1000"));
        for (text, width) in [(&narrow, 60), (&usual, 100)] {
            assert!(text.lines().all(|line| line.chars().count() <= width), "{text}");
            assert_eq!(numbers(text), numbers(&wide));
        }
        assert!(command.contains("--help") || usual.lines().count() <= 50, "{usual}");
    }
}

#[test]
fn help_lists_only_the_flags_that_a_command_uses() {
    let folder = Folder::new();
    let lists =
        |command: &str, flag: &str| folder.run(&format!("{command} --help")).succeeds().out.contains(flag);
    for (command, flag) in [
        ("lqr", "--tau"),
        ("lqr", "--threads"),
        ("predict", "--u-min"),
        ("control", "--runs"),
        ("tune", "--risk"),
        ("verify", "--lags"),
    ] {
        assert!(!lists(command, flag) && lists("simulate", flag), "{command} {flag}");
    }
    folder.run("lqr stable --tau 2 --threads 1").succeeds();
}

#[test]
fn matrices_may_be_typed_as_in_matlab() {
    let folder = Folder::new();
    let gain = |q: &str| {
        folder.json(&format!("identify examples/log.csv --states 2,3 --inputs 4 --q '{q}'"))["K"].take()
    };
    assert_eq!([gain("[4 0; 0 1]"), gain("[4 1]")], [gain("4,1"), gain("[[4,0],[0,1]]")]);
    let first_input = |k0: &str| {
        let answer = folder
            .feed(&format!("control examples/controller.toml --tau 1e-30 --k0 '{k0}'"), "1 10\n")
            .succeeds();
        assert!(answer.err.contains("--policy auto"));
        answer.out.trim().parse::<f64>().unwrap()
    };
    assert_eq!(["-0.5,0.25", "[-0.5 0.25]", "[[-0.5, 0.25]]"].map(first_input), [2.0; 3]);
}

#[test]
fn a_newcomers_slips_get_a_hint() {
    let folder = Folder::new();
    folder.run("identify examples/log.csv --states x1 x2 --inputs u1").is_refused(&["x1,x2"]);
    folder.run("monitor examples/log.csv --states x1 x2").is_refused(&["x1,x2"]);
    for (line, hint) in [("K = 1", "K0"), ("Ts = 0.1", "dt"), ("D = 0", "leave it out")] {
        folder.write("plant.toml", format!("[system]\nA = 0.5\nB = 1\n{line}"));
        folder.run("lqr plant.toml").is_refused(&[hint]);
    }
    folder.write("plant.toml", "[system]\nA = [[0.5, 0], [1, 0]]\nB = [1, 0]\nnoise_covariance = [1, 0]");
    assert!(
        folder
            .run("predict plant.toml")
            .succeeds()
            .out
            .replace('\n', " ")
            .contains("The theory does not give")
    );
}

#[test]
fn tune_searches_the_safeguards_too() {
    let found = Folder::new().json("tune stable --runs 20 --horizon 300 --taus 0.5 --betas 0.5 --alphas 0 --c-xs 0.001,10 --c-ks 0.001,2");
    // Either tight safeguard would keep K0 for ever.
    assert_eq!([&found["recommended"]["c_x"], &found["recommended"]["c_k"]], [10.0, 2.0]);
}
