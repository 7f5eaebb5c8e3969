//! The `lqac` command line: arguments, progress and exit codes. It is in the library only so that the
//! Python package can hold the command too, and is not part of the API.

mod commands;
mod failure;
mod help;
mod options;
mod output;
mod signals;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use commands::{
    compare, control, falsify, identify, lqr, monitor, predict, reproduce, simulate, tune, verify,
};
use failure::{Failure, Outcome};
use output::Style;

/// Linear-quadratic adaptive control with exact asymptotics (Wang and Janson, arXiv:2011.01364).
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    style: Style,
    /// Worker threads [default: one for each core]. Results do not depend on it
    #[arg(long, global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

const EXAMPLES: &str = "\
Examples:
  lqac reproduce 1 --runs 100
  lqac lqr stable
  lqac simulate boeing --policy auto --runs 100 --horizon 1000 --metrics excess

A SCENARIO is a TOML file or a built-in name. The paper's are stable, unstable and unstable-bad-k0. \
The field's are laplacian, transient, uav, boeing, uncontrollable, cart-pole, lateral, double-integrator, pitch, \
two-masses and chain.
Gains are for u = Kx; MATLAB and python-control use u = -Kx.
Exit codes: 0 done, 1 a claim failed, a policy was refuted or a change was detected, 2 bad input or no solution.";

#[derive(Subcommand)]
enum Command {
    Reproduce(reproduce::Arguments),
    Simulate(simulate::Arguments),
    Lqr(lqr::Arguments),
    Predict(predict::Arguments),
    Verify(verify::Arguments),
    Falsify(falsify::Arguments),
    Identify(identify::Arguments),
    Control(control::Arguments),
    Monitor(monitor::Arguments),
    Tune(tune::Arguments),
    Compare(compare::Arguments),
    /// Print the script that completes these commands in a shell
    #[command(after_help = "Examples:\n  lqac completions bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(Cli { command, style, threads }: Cli, words: &[OsString]) -> Result<Outcome, Failure> {
    rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build_global()?;
    signals::watch()?;
    match command {
        Command::Compare(arguments) => arguments.run(style, words),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "lqac", &mut script);
            output::print(&String::from_utf8_lossy(&script))?;
            Ok(Outcome::Done)
        }
        Command::Falsify(arguments) => arguments.run(style, words),
        Command::Reproduce(arguments) => arguments.run(style),
        Command::Simulate(arguments) => arguments.run(style),
        Command::Lqr(arguments) => arguments.run(style),
        Command::Predict(arguments) => arguments.run(style),
        Command::Verify(arguments) => arguments.run(style, words),
        Command::Identify(arguments) => arguments.run(style),
        Command::Control(arguments) => arguments.run(style),
        Command::Monitor(arguments) => arguments.run(style),
        Command::Tune(arguments) => arguments.run(style),
    }
}

/// Runs the command whose name and arguments are `words`, and returns its exit code.
pub fn main(words: Vec<OsString>) -> u8 {
    crate::spelling::for_python(false);
    let cli = match Cli::try_parse_from(&words) {
        Ok(cli) => cli,
        Err(error) => return help::show(error, Cli::command(), &words),
    };
    let outcome = run(cli, &words);
    output::progress::clear();
    match outcome {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::Rejected) => 1,
        Err(failure) if failure.is_closed_pipe() => 0,
        Err(failure) => {
            output::tell("error", failure);
            2
        }
    }
}
