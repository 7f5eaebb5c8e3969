//! Numbers and names as they are printed.

use serde_json::{Value, json};

pub use crate::error::significant;
use crate::numerics::linalg::Matrix;

pub const CONVENTION: &str = "u = Kx (MATLAB and python-control use u = -Kx)";

pub fn rows(matrix: &Matrix) -> Value {
    json!(matrix.row_iter().map(|row| row.iter().copied().collect()).collect::<Vec<Vec<f64>>>())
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

/// JSON has no infinity, and its null would pass for a value that is undefined.
pub fn number(value: f64) -> Value {
    if value == f64::INFINITY { json!("inf") } else { json!(value) }
}
