//! The result of a command: a summary for people, and a record with every key for programs.

use std::io;

use serde_json::{Value, json};

use super::layout::{aligned, wrapped};
use super::table::{Table, readable};
use super::text::{printable, significant, with_error};
use crate::numerics::linalg::Matrix;

/// A summary leaves out a matrix with more entries than this.
const MOST_ENTRIES: usize = 900;

/// A result: a summary for people, and a record with every key for programs.
pub struct Report {
    record: Value,
    /// The CSV, if it is not the record as rows of `key,row,column,value`.
    csv: Option<Table>,
    /// The conclusion comes first.
    paragraphs: Vec<String>,
    /// What `--details` adds, if it is not the whole record.
    details: Option<String>,
    warnings: Vec<String>,
}

/// The names of a matrix's rows or columns.
#[derive(Clone)]
pub struct Names(pub Vec<String>);

impl Names {
    /// x1, x2, ...
    pub fn numbered(prefix: char, count: usize) -> Self {
        Self((1..=count).map(|i| format!("{prefix}{i}")).collect())
    }
}

fn details_option() -> &'static str {
    crate::spelling::either("--details", "summary(details=True)")
}

impl Report {
    #[doc(hidden)]
    pub fn new(conclusion: impl Into<String>, record: Value) -> Self {
        Self { record, csv: None, paragraphs: Vec::new(), details: None, warnings: Vec::new() }
            .text(conclusion)
    }

    /// Makes this table the CSV. The summary must show what matters of it.
    #[doc(hidden)]
    pub fn with_csv(self, table: Table) -> Self {
        Self { csv: Some(table), details: self.details.or(Some(String::new())), ..self }
    }

    #[doc(hidden)]
    pub fn with_details(self, details: String) -> Self {
        Self { details: Some(details), ..self }
    }

    #[doc(hidden)]
    pub fn text(mut self, paragraph: impl Into<String>) -> Self {
        self.paragraphs.push(paragraph.into().trim_end().into());
        self
    }

    /// A matrix under its title, each entry with its standard error if there are any.
    #[doc(hidden)]
    pub fn matrix(
        self,
        title: &str,
        [rows, columns]: [&Names; 2],
        values: &Matrix,
        errors: Option<&Matrix>,
    ) -> Self {
        if values.nrows() * values.ncols() > MOST_ENTRIES {
            return self.text(format!(
                "{title}\n  {} by {}; {} lists it",
                values.nrows(),
                values.ncols(),
                details_option()
            ));
        }
        let cell = |i: usize, j: usize| match errors {
            Some(errors) => with_error(values[(i, j)], errors[(i, j)]),
            None => significant(values[(i, j)], 5),
        };
        let header =
            std::iter::once(String::new()).chain(columns.0.iter().map(|name| printable(name))).collect();
        let row = |(i, name): (usize, &String)| {
            std::iter::once(format!("  {}", printable(name)))
                .chain((0..values.ncols()).map(|j| cell(i, j)))
                .collect()
        };
        let cells: Vec<Vec<String>> =
            std::iter::once(header).chain(rows.0.iter().enumerate().map(row)).collect();
        self.text(format!("{title}\n{}", aligned(&cells, &|j| j > 0)))
    }

    /// Makes these paragraphs the summary, and moves the present one to the details.
    pub(super) fn opening_with(self, paragraphs: Vec<String>) -> Self {
        let details = self
            .details
            .clone()
            .filter(|details| !details.is_empty())
            .unwrap_or_else(|| self.paragraphs.join("\n\n"));
        paragraphs
            .into_iter()
            .fold(Self { paragraphs: Vec::new(), details: Some(details), ..self }, Self::text)
    }

    pub(super) fn with_key(mut self, key: &str, value: Value) -> Self {
        self.record[key] = value;
        self
    }

    pub(super) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// What its reader should be told apart from the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The record, with matrices as lists of rows.
    pub fn json(&self) -> &Value {
        &self.record
    }

    fn leaves(&self) -> Vec<Leaf<'_>> {
        let mut leaves = Vec::new();
        flatten(String::new(), &self.record, &mut leaves);
        leaves
    }

    /// Its table, or else the record as rows of `key,row,column,value`.
    pub fn csv(&self) -> io::Result<String> {
        self.csv.as_ref().map_or_else(|| long_form(&self.leaves()).csv(), Table::csv)
    }

    /// The summary for people, followed by every other result if `details` are asked for.
    pub fn summary(&self, details: bool) -> String {
        let has_more = self.details.as_ref().is_none_or(|details| !details.is_empty());
        let more = match &self.details {
            _ if !details => format!("{} adds the rest.", details_option()),
            Some(details) => details.clone(),
            None => self.leaves().iter().map(Leaf::text).collect(),
        };
        let paragraphs: Vec<String> =
            self.paragraphs.iter().cloned().chain(has_more.then_some(more)).collect();
        format!("{}\n", wrapped(paragraphs.join("\n\n").trim_end()))
    }
}

/// A value of the record that is not itself a record, under its dotted path.
struct Leaf<'a> {
    key: String,
    value: &'a Value,
}

fn flatten<'a>(path: String, value: &'a Value, leaves: &mut Vec<Leaf<'a>>) {
    match value.as_object() {
        Some(object) => object.iter().for_each(|(key, value)| {
            flatten(if path.is_empty() { key.clone() } else { format!("{path}.{key}") }, value, leaves)
        }),
        None => leaves.push(Leaf { key: path, value }),
    }
}

/// Every key has a row: a null is NaN, and an empty list an empty value.
fn long_form(leaves: &[Leaf<'_>]) -> Table {
    let mut table = Table::new(&["key", "row", "column", "value"]);
    let listed = |value: &Value| match value.as_array() {
        Some(items) if items.is_empty() => vec![json!("")],
        Some(items) => items.clone(),
        None => vec![value.clone()],
    };
    for Leaf { key, value } in leaves {
        for (i, row) in listed(value).iter().enumerate() {
            listed(row).iter().enumerate().for_each(|(j, cell)| table.push(json!([key, i + 1, j + 1, cell])));
        }
    }
    table
}

impl Leaf<'_> {
    fn text(&self) -> String {
        let Self { key, value } = self;
        match value.as_array().filter(|rows| rows.first().is_some_and(Value::is_array)) {
            Some(rows) => {
                let cells = |row: &Value| {
                    std::iter::once(String::new())
                        .chain(row.as_array().into_iter().flatten().map(readable))
                        .collect()
                };
                format!("{key}:\n{}", aligned(&rows.iter().map(cells).collect::<Vec<_>>(), &|_| true))
            }
            None => format!("{key}: {}\n", readable(value)),
        }
    }
}
