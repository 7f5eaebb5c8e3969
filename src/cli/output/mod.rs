//! Results on standard output as text, JSON or CSV; notices and progress on standard error.

mod folder;
pub mod progress;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

pub use crate::report::Report;
pub use crate::report::parts::{CONVENTION, Names, Table, csv_lines, rows, wrapped};
use clap::ValueEnum;
pub use folder::Folder;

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
    // A program that reads these gets each on one line.
    let line = format!("{kind}: {message}");
    let text = if io::stderr().is_terminal() { wrapped(&line) } else { line };
    progress::suspend(|| _ = writeln!(io::stderr(), "{text}"));
}

pub fn print(text: &str) -> io::Result<()> {
    progress::clear();
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

pub trait Show {
    /// Prints it in the chosen style.
    fn show(&self, style: Style) -> io::Result<()>;
}

impl Show for Report {
    fn show(&self, style: Style) -> io::Result<()> {
        print(&match style.format {
            Format::Json => format!("{:#}\n", self.json()),
            Format::Csv => self.csv()?,
            Format::Table => self.summary(style.details),
        })
    }
}

/// The command as a shell would take it.
pub fn command_line(words: &[OsString]) -> String {
    let quote = |word: String| {
        if word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./,:=".contains(c)) {
            word
        } else {
            format!("'{}'", word.replace('\'', "'\\''"))
        }
    };
    let words = words.iter().skip(1).map(|word| quote(word.to_string_lossy().into()));
    std::iter::once("lqac".to_string()).chain(words).collect::<Vec<_>>().join(" ")
}
