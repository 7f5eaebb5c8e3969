//! Results on standard output as text, JSON or CSV; notices and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lqac::Matrix;
use serde_json::{Value, json};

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

/// Writes a line to standard error. There is no one to tell if that fails.
pub fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {message}");
}

pub fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

pub fn print_json(value: &Value) -> io::Result<()> {
    print(&format!("{value:#}\n"))
}

/// A bar that shows only if standard error is a terminal, and clears itself.
pub fn progress_bar(steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(steps).with_style(style).with_finish(ProgressFinish::AndClear)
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

/// Rows under named columns. A null stands for a number that is undefined.
pub struct Table {
    columns: Vec<&'static str>,
    rows: Vec<Vec<Value>>,
}

impl Table {
    pub fn new(columns: &[&'static str]) -> Self {
        Self { columns: columns.to_vec(), rows: Vec::new() }
    }

    /// Adds a row, given as a JSON list. Cells beyond the columns are left out.
    pub fn push(&mut self, row: Value) {
        self.rows.push(row.as_array().into_iter().flatten().take(self.columns.len()).cloned().collect());
    }

    pub fn json(&self) -> Value {
        let object =
            |row: &Vec<Value>| self.columns.iter().copied().zip(row.iter().cloned()).collect::<Value>();
        self.rows.iter().map(object).collect()
    }

    pub fn csv(&self) -> io::Result<String> {
        let header: Vec<Value> = self.columns.iter().map(|&name| name.into()).collect();
        csv_lines(std::iter::once(&header).chain(&self.rows))
    }

    pub fn text(&self) -> String {
        let header = self.columns.iter().map(ToString::to_string).collect();
        let cells: Vec<Vec<String>> = std::iter::once(header)
            .chain(self.rows.iter().map(|row| row.iter().map(readable).collect()))
            .collect();
        aligned(&cells, &|j| self.rows.iter().any(|row| row[j].is_number() || row[j].is_null()))
    }
}

pub fn csv_lines<'a>(rows: impl Iterator<Item = &'a Vec<Value>>) -> io::Result<String> {
    let cell = |value: &Value| match value {
        Value::Null => "NaN".into(),
        // A spreadsheet would run such text as a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(cell))?;
    }
    Ok(String::from_utf8_lossy(&writer.into_inner().map_err(|error| error.into_error())?).into())
}

fn readable(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => printable(text),
        Value::Number(number) if number.is_f64() => significant(number.as_f64().unwrap_or_default(), 5),
        Value::Array(items) => items.iter().map(readable).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// A user's text without the characters that a terminal would obey or XML would refuse.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

fn aligned(cells: &[Vec<String>], to_the_right: &dyn Fn(usize) -> bool) -> String {
    let count = cells.first().map_or(0, Vec::len);
    let widths: Vec<usize> = (0..count)
        .map(|j| cells.iter().map(|row| row[j].chars().count()).max().unwrap_or(0).min(200))
        .collect();
    let right: Vec<bool> = (0..count).map(to_the_right).collect();
    let pad = |(j, cell): (usize, &String)| {
        if right[j] { format!("{cell:>0$}", widths[j]) } else { format!("{cell:<0$}", widths[j]) }
    };
    cells
        .iter()
        .map(|row| {
            row.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end().to_string() + "\n"
        })
        .collect()
}

/// Prints named numbers and matrices. As CSV they become rows of `key,row,column,value`.
pub fn print_record(record: &Value, format: Format) -> io::Result<()> {
    let mut leaves = Vec::new();
    flatten(String::new(), record, &mut leaves);
    match format {
        Format::Json => print_json(record),
        Format::Table => print(&leaves.iter().map(|(key, value)| leaf_text(key, value)).collect::<String>()),
        Format::Csv => {
            let mut table = Table::new(&["key", "row", "column", "value"]);
            let listed = |value: &Value| value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]);
            for (key, value) in leaves.iter().filter(|(_, value)| !value.is_null()) {
                for (i, row) in listed(value).iter().enumerate() {
                    listed(row)
                        .iter()
                        .enumerate()
                        .for_each(|(j, cell)| table.push(json!([key, i + 1, j + 1, cell])));
                }
            }
            print(&table.csv()?)
        }
    }
}

fn flatten<'a>(path: String, value: &'a Value, leaves: &mut Vec<(String, &'a Value)>) {
    match value.as_object() {
        Some(object) => object.iter().for_each(|(key, value)| {
            flatten(if path.is_empty() { key.clone() } else { format!("{path}.{key}") }, value, leaves)
        }),
        None => leaves.push((path, value)),
    }
}

fn leaf_text(key: &str, value: &Value) -> String {
    match value.as_array().filter(|rows| rows.first().is_some_and(Value::is_array)) {
        Some(rows) => {
            let cells = |row: &Value| {
                std::iter::once(String::new())
                    .chain(row.as_array().into_iter().flatten().map(readable))
                    .collect()
            };
            format!("{key}:\n{}", aligned(&rows.iter().map(cells).collect::<Vec<_>>(), &|_| true))
        }
        None if value.is_null() => String::new(),
        None => format!("{key}: {}\n", readable(value)),
    }
}
