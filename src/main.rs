//! The `lqac` command.

fn main() -> std::process::ExitCode {
    lqac::cli::main(std::env::args_os().collect()).into()
}
