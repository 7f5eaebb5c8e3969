//! Results on standard output as text, JSON or CSV; notices and progress on standard error.

pub mod progress;
mod report;
mod table;

use std::fmt::Display;
use std::io::{self, Write};

use clap::ValueEnum;
use lqac::Matrix;
pub use report::{Names, Report};
use serde_json::{Value, json};
pub use table::{Table, csv_lines};

pub const CONVENTION: &str = "u = Kx (MATLAB and python-control use u = -Kx)";

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// A table to read
    #[default]
    #[value(alias = "text")]
    Table,
    /// Full precision; matrices as lists of rows
    Json,
    /// Full precision
    Csv,
}

/// How results are to be printed.
#[derive(Clone, Copy, clap::Args)]
pub struct Style {
    /// How to print results
    #[arg(long, global = true, value_enum, default_value_t)]
    pub format: Format,
    /// Follow the summary with every other result (JSON and CSV always have them)
    #[arg(long, global = true)]
    pub details: bool,
}

/// Writes a line to standard error. There is no one to tell if that fails.
pub fn tell(kind: &str, message: impl Display) {
    progress::suspend(|| _ = writeln!(io::stderr(), "{kind}: {message}"));
}

pub fn print(text: &str) -> io::Result<()> {
    progress::clear();
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

pub fn rows(matrix: &Matrix) -> Value {
    json!(matrix.row_iter().map(|row| row.iter().copied().collect()).collect::<Vec<Vec<f64>>>())
}

/// A number to so many significant digits, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        _ if value == 0.0 => "0".into(),
        Some(exponent @ -4..=5) => format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize),
        _ => scientific,
    }
}

/// An estimate with two digits of its standard error, and as many decimals itself.
pub fn with_error(value: f64, error: f64) -> String {
    let (size, own) = (error.log10().floor(), value.abs().max(error).log10().floor());
    match error > 0.0 && error.is_finite() {
        true if (-6.0..6.0).contains(&size) => {
            format!("{value:.0$} ± {error:.0$}", (1.0 - size).max(0.0) as usize)
        }
        true => format!(
            "{} ± {}",
            significant(value, (own - size + 2.0).min(10.0) as usize),
            significant(error, 2)
        ),
        false => significant(value, 5),
    }
}

/// A user's text without the characters that a terminal would obey or XML would refuse.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

/// Text as it must stand in HTML.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
