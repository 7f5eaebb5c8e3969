//! How a message names an option: as a flag of the command line, or as an argument in Python.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering};

static IS_PYTHON: AtomicBool = AtomicBool::new(false);

/// Makes every later message of this process name Python's arguments, or flags again.
pub fn for_python(is_python: bool) {
    IS_PYTHON.store(is_python, Ordering::Relaxed);
}

/// An option that the two spell in unrelated ways.
pub(crate) fn either(flag: &'static str, argument: &'static str) -> &'static str {
    if IS_PYTHON.load(Ordering::Relaxed) { argument } else { flag }
}

/// An option with its value: `--lags 3`, or `lags=3`.
pub(crate) fn option(name: &str, value: impl Display) -> String {
    format!("{}{name}{}{value}", either("--", ""), either(" ", "="))
}
