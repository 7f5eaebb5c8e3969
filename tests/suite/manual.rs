//! Keeps the manual true: its commands run, and the names in its table of statements exist.

use std::path::PathBuf;

use lqac::io::ScenarioFile;
use lqac::simulate::Metric;
use lqac::verify::{Slip, claim_ids};

use crate::support::binary::{BINARY, Folder};
use crate::support::repository;

#[path = "../../examples/control_loop.rs"]
mod control_loop;
#[path = "../../examples/fit_log.rs"]
mod fit_log;
#[path = "../../examples/new_policy.rs"]
mod new_policy;

fn read(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap()
}

fn files(folder: PathBuf, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { files(path, extension) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect()
}

fn pages() -> Vec<PathBuf> {
    [vec![repository("README.md")], files(repository("docs"), "md")].concat()
}

fn blocks(page: &PathBuf, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect()
}

/// Runs a line of the manual. A comment `# exits with 1` gives its exit code, and `# prints "..."` some of its output.
fn run(folder: &Folder, line: &str) {
    let (command, comment) = line.split_once(" #").unwrap_or((line, ""));
    let (input, command) = command
        .strip_prefix("echo ")
        .and_then(|rest| rest.split_once(" | lqac"))
        .map_or(("", command.into()), |(input, rest)| (input, format!("lqac{rest}")));
    let command: String = command.trim().replace("cargo run --release -- ", "lqac ");
    if let Some(arguments) = command.strip_prefix("lqac ") {
        // `.ci/run` reproduces at full scale.
        let smaller = if arguments.starts_with("reproduce") && !arguments.contains("--runs") {
            "--runs 4 --horizon 100"
        } else {
            ""
        };
        let run = folder.feed(&format!("{arguments} {smaller}"), input.trim_matches('\''));
        assert!(
            run.code == i32::from(comment.contains("exits with 1")) && !run.out.is_empty(),
            "{line}: {}",
            run.err
        );
        if let Some((_, promised)) = comment.split_once("prints ") {
            assert!(run.out.contains(promised.trim_matches('"')), "{line}: {}", run.out);
        }
    } else if command.starts_with("pip install ") {
        // `.ci/python` installs the package, and its tests run the pages' Python.
        assert!(command.contains("./python"), "{line}");
    } else if let Some(recipe) = command.strip_prefix("just ") {
        assert!(read("justfile").lines().any(|line| line.split([' ', ':']).next() == Some(recipe)), "{line}");
    } else if let Some(example) = command.strip_prefix("cargo run --release --example ") {
        assert!(["control_loop", "fit_log", "new_policy", "change_detection"].contains(&example), "{line}");
    } else {
        assert!(command == ".ci/run" || read(".ci/run").contains(&command), "nothing runs {line}");
    }
}

#[test]
fn every_command_in_the_manual_runs() {
    for page in pages() {
        let folder = Folder::new();
        blocks(&page, "sh").iter().flat_map(|block| block.lines()).for_each(|line| run(&folder, line));
        for block in blocks(&page, "toml") {
            ScenarioFile::parse("manual", &block).unwrap().scenario().unwrap();
        }
        // Rust snippets run as doctests, from the pages that the crate's root includes.
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            blocks(&page, "rust").is_empty() || read("src/lib.rs").contains(&format!("{name}\")")),
            "{name}"
        );
    }
}

#[test]
#[ignore = "takes half a minute"]
fn slow_every_help_page_has_examples_that_run() {
    for command in [
        "",
        "reproduce",
        "simulate",
        "lqr",
        "predict",
        "verify",
        "identify",
        "control",
        "monitor",
        "tune",
        "compare",
        "falsify",
    ] {
        let folder = Folder::new();
        let help = folder.run(&format!("{command} --help")).succeeds().out;
        let examples: Vec<&str> =
            help.split_once("Examples:\n").unwrap().1.lines().take_while(|line| !line.is_empty()).collect();
        assert!(!examples.is_empty());
        examples.iter().for_each(|line| run(&folder, line.trim()));
    }
}

#[test]
fn every_example_runs() {
    control_loop::main().unwrap();
    fit_log::main().unwrap();
    new_policy::main().unwrap();
    crate::statistics::monitor::example::report(4).unwrap();
}

#[test]
#[ignore = "needs python3"]
fn slow_python_plant_runs() {
    let folders = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect::<Vec<_>>();
    let path = std::env::join_paths([vec![PathBuf::from(BINARY).parent().unwrap().into()], folders].concat())
        .unwrap();
    let output = std::process::Command::new("python3")
        .arg("examples/plant.py")
        .current_dir(repository(""))
        .env("PATH", path)
        .output()
        .unwrap();
    assert!(output.status.success() && output.stdout.starts_with(b"K = [[-"), "{output:?}");
}

#[test]
fn links_lead_somewhere_and_every_name_is_documented() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for target in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|target| !target.starts_with("http"))
        {
            assert!(page.parent().unwrap().join(target).exists(), "{page:?}: {target}");
        }
    }
    let documented = |page: &str, name: &str| {
        assert!(read(page).contains(&format!("`{name}`")), "{name} is not in {page}")
    };
    Metric::ALL.iter().for_each(|metric| documented("docs/simulate.md", metric.name()));
    Slip::ALL.iter().for_each(|slip| documented("docs/verify.md", slip.name()));
    claim_ids().for_each(|id| documented("docs/statements.md", id));
}

#[test]
fn the_table_of_statements_names_real_functions_claims_and_tests() {
    let source = |folder: &str| {
        files(repository(folder), "rs")
            .iter()
            .map(|path| std::fs::read_to_string(path).unwrap())
            .collect::<Vec<_>>()
    };
    let (library, tests, page) = (source("src"), source("tests").concat(), read("docs/statements.md"));
    let rows: Vec<Vec<&str>> = page
        .lines()
        .filter(|line| line.starts_with("| "))
        .skip(1)
        .map(|line| line.split('|').map(str::trim).collect())
        .collect();
    for (kind, count) in [
        ("Assumption", 1),
        ("Algorithm", 1),
        ("Definition", 3),
        ("Theorem", 7),
        ("Corollary", 9),
        ("Remark", 3),
        ("Proposition", 5),
        ("Lemma", 21),
    ] {
        for number in 1..=count {
            assert!(rows.iter().any(|row| row[1] == format!("{kind} {number}")), "{kind} {number}");
        }
    }
    for row in rows {
        let [functions, claims, named_tests] =
            [3, 4, 5].map(|i| row[i].split('`').skip(1).step_by(2).collect::<Vec<_>>());
        for function in functions {
            let (owner, name) = function.rsplit_once("::").unwrap_or(("", function));
            let defines = |file: &String| {
                file.contains(&format!("pub fn {name}("))
                    && (owner.is_empty() || file.contains(&format!(" {owner}")))
            };
            assert!(library.iter().any(defines), "{function}");
        }
        claims.iter().for_each(|claim| assert!(claim_ids().any(|id| id == *claim), "{claim}"));
        named_tests.iter().for_each(|test| assert!(tests.contains(&format!("fn {test}(")), "{test}"));
        assert!(!named_tests.is_empty() || row[5].starts_with("Nothing to evaluate: "), "{row:?}");
    }
}
