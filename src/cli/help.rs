//! Help pages and usage errors. Every command accepts all the scenario's keys, so that one set of flags can be
//! passed to each, but its help lists only those that it uses.

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{Arg, Command, Error};

use super::output::tell;
use crate::report::parts::width;

const GLOBAL: [&str; 2] = ["threads", "details"];
const LIVE: [&str; 6] = ["setpoint", "u_min", "u_max", "du_max", "lags", "on_change"];

/// The flags that a command accepts and has no use for.
fn unused(command: &str) -> Vec<&'static str> {
    let of_algorithm_1 = ["beta", "alpha", "tau", "c_x", "c_k"];
    match command {
        "lqr" => [
            &LIVE[..],
            &of_algorithm_1,
            &["runs", "horizon", "seed", "policy", "risk", "k0", "sigma", "threads"],
        ]
        .concat(),
        "predict" => [&LIVE[..], &["runs", "seed", "risk", "k0", "c_x", "c_k", "threads"]].concat(),
        "verify" => LIVE.to_vec(),
        "tune" => [&LIVE[..], &["risk", "details"]].concat(),
        "control" => vec!["runs", "threads", "details"],
        "identify" | "monitor" => vec!["threads"],
        _ => Vec::new(),
    }
}

fn without_unused(command: Command) -> Command {
    unused(command.get_name()).into_iter().fold(command, |command, id| match GLOBAL.contains(&id) {
        // A flag of the command's own takes the place of the global one.
        true => command.arg(Arg::new(id).long(id).hide(true)),
        false => command.mut_arg(id, |flag| flag.hide(true)),
    })
}

/// Prints what the parser stopped with, and returns the exit code.
pub fn show(error: Error, command: Command, words: &[OsString]) -> u8 {
    let tailored = (error.kind() == ErrorKind::DisplayHelp).then(|| {
        command.term_width(width()).mut_subcommands(without_unused).try_get_matches_from(words).err()
    });
    let error = tailored.flatten().filter(|help| help.kind() == ErrorKind::DisplayHelp).unwrap_or(error);
    // There is no one to tell if printing fails.
    _ = error.print();
    let is_list = |flag: &OsString| flag == "--states" || flag == "--inputs";
    let has_two_values =
        |words: &[OsString]| is_list(&words[0]) && !words[2].to_string_lossy().starts_with('-');
    if error.kind() == ErrorKind::UnknownArgument && words.windows(3).any(has_two_values) {
        tell("notice", "separate the names of columns by commas, as in --states x1,x2");
    }
    if error.use_stderr() { 2 } else { 0 }
}
