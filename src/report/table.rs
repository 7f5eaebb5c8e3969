//! Rows under named columns, as text, JSON or CSV.

use std::io;

use serde_json::Value;

use super::layout::aligned;
use super::text::{escaped, printable, significant};

/// Rows under named columns. A null stands for a number that is undefined.
pub struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Value>>,
}

impl Table {
    pub fn new(columns: &[&str]) -> Self {
        Self { columns: columns.iter().map(ToString::to_string).collect(), rows: Vec::new() }
    }

    /// Adds a row, given as a JSON list. Cells beyond the columns are left out.
    pub fn push(&mut self, row: Value) {
        self.rows.push(row.as_array().into_iter().flatten().take(self.columns.len()).cloned().collect());
    }

    pub fn json(&self) -> Value {
        let object =
            |row: &Vec<Value>| self.columns.iter().cloned().zip(row.iter().cloned()).collect::<Value>();
        self.rows.iter().map(object).collect()
    }

    pub fn csv(&self) -> io::Result<String> {
        let header: Vec<Value> = self.columns.iter().map(|name| name.as_str().into()).collect();
        csv_lines(std::iter::once(&header).chain(&self.rows))
    }

    pub fn latex(&self) -> String {
        let escaped = |text: &str| {
            let character = |character: char| match character {
                '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
                '\\' | '~' | '^' | '<' | '>' => format!("\\texttt{{\\char{}}}", u32::from(character)),
                '±' => "$\\pm$".into(),
                other => other.into(),
            };
            text.chars().map(character).collect::<String>()
        };
        let line = |cells: Vec<String>| {
            cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n"
        };
        let body: String = self.rows.iter().map(|row| line(row.iter().map(readable).collect())).collect();
        let (head, alignment) =
            (line(self.columns.clone()), "r".repeat(self.columns.len().saturating_sub(1)));
        format!(
            "\\begin{{tabular}}{{l{alignment}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
        )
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
        format!("<table>\n{}{body}</table>", row("th", self.columns.clone()))
    }

    pub fn text(&self) -> String {
        let header = self.columns.clone();
        let cells: Vec<Vec<String>> = std::iter::once(header)
            .chain(self.rows.iter().map(|row| row.iter().map(readable).collect()))
            .collect();
        aligned(&cells, &|j| self.rows.iter().all(|row| row.get(j).is_none_or(is_numeric)))
    }
}

/// Whether a cell belongs in a column of numbers, which is aligned to the right.
fn is_numeric(cell: &Value) -> bool {
    cell.as_str().is_none_or(|text| {
        matches!(text, "" | "never")
            || text.split([' ', '/']).next().is_some_and(|word| word.parse::<f64>().is_ok())
    })
}

pub fn csv_lines<'a>(rows: impl Iterator<Item = &'a Vec<Value>>) -> io::Result<String> {
    let cell = |value: &Value| match value {
        Value::Null => "NaN".into(),
        Value::String(text) => crate::io::defused(text),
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
