//! Rows under named columns, as text, JSON or CSV.

use std::io;

use serde_json::Value;

use super::text::{escaped, printable, significant};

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

    pub fn html(&self) -> String {
        let row = |tag: &str, cells: Vec<String>| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect::<String>()
            )
        };
        let body: String =
            self.rows.iter().map(|cells| row("td", cells.iter().map(readable).collect())).collect();
        format!(
            "<table>\n{}{body}</table>",
            row("th", self.columns.iter().map(ToString::to_string).collect())
        )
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

pub(super) fn readable(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => printable(text),
        Value::Number(number) if number.is_f64() => significant(number.as_f64().unwrap_or_default(), 5),
        Value::Array(items) => items.iter().map(readable).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

pub(super) fn aligned(cells: &[Vec<String>], to_the_right: &dyn Fn(usize) -> bool) -> String {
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
