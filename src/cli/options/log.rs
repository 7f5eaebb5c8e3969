//! How to read a log, and what to assume of its plant.

use std::path::{Path, PathBuf};

use crate::identify::{Logs, Options};
use crate::inference::Noise;
use crate::io::{Columns, DecimalMark, FileError, LogReader};
use clap::{Args, ValueEnum};

#[derive(Args)]
#[command(next_help_heading = "Columns of the log, by name or by number from 1")]
pub struct LogColumns {
    /// The state's columns, or variables of a .mat or .npz file
    #[arg(long, value_name = "C,C", value_delimiter = ',')]
    pub states: Vec<String>,
    /// The input's columns, if there are any. A row's input acts between that row and the next
    #[arg(long, value_name = "C,C", value_delimiter = ',')]
    pub inputs: Vec<String>,
    /// The column of times, to check for order and gaps; or none [default: found by name or by content]
    #[arg(long, value_name = "C")]
    time: Option<String>,
    /// The column that names the run, in a file with several
    #[arg(long, value_name = "C")]
    run: Option<String>,
    /// A number or a word that stands for no value, such as a sensor's error code. May be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// The first row of numbers is a header
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row of numbers is data
    #[arg(long)]
    no_header: bool,
    /// The sheet of a spreadsheet [default: the first with these columns]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The decimal mark, if the numbers leave it in doubt
    #[arg(long, value_enum)]
    decimal: Option<Mark>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mark {
    Point,
    Comma,
}

impl LogColumns {
    pub fn columns(&self) -> Columns {
        let mut columns = Columns::new(&self.states, &self.inputs);
        columns = self.missing.iter().fold(columns, |columns, value| columns.with_missing(value));
        columns = self.time.iter().fold(columns, |columns, column| columns.with_time(column));
        columns = self.run.iter().fold(columns, |columns, column| columns.with_run(column));
        columns = self.sheet.iter().fold(columns, |columns, sheet| columns.with_sheet(sheet));
        if self.header || self.no_header {
            columns = columns.with_numeric_header(self.header);
        }
        if let Some(mark) = self.decimal {
            columns = columns.with_decimal_mark(if let Mark::Point = mark {
                DecimalMark::Point
            } else {
                DecimalMark::Comma
            });
        }
        columns
    }
}

/// Opens a log; `-` is standard input.
pub fn open_log(path: &Path, columns: &Columns) -> Result<LogReader<'static>, FileError> {
    match path == Path::new("-") {
        true => LogReader::from_reader("standard input", std::io::stdin(), columns),
        false => LogReader::open(path, columns),
    }
}

pub fn open_logs<'a>(paths: &'a [PathBuf], columns: &'a Columns) -> Result<Logs<'a>, FileError> {
    Logs::new(paths.len(), columns, |index, columns| open_log(&paths[index], columns))
}

/// A number of lags, or the word for letting the data choose.
#[derive(Clone, Copy)]
enum Lags {
    Auto,
    Fixed(usize),
}

fn lags(text: &str) -> Result<Lags, String> {
    match text.trim() {
        word if word.eq_ignore_ascii_case("auto") => Ok(Lags::Auto),
        number => number.parse().map(Lags::Fixed).map_err(|_| "it must be a whole number, or auto".into()),
    }
}

/// What is assumed of the plant behind a log.
#[derive(Args)]
pub struct Model {
    /// Fit a constant too, for data around an operating point
    #[arg(long)]
    intercept: bool,
    /// The noise's standard deviation, if known [default: estimate its covariance]
    #[arg(long, allow_hyphen_values = true)]
    sigma: Option<f64>,
    /// The past samples in the model, for a hidden state, a delay or sensor noise. auto chooses them, and a
    /// dead time of up to 100 samples for each input
    #[arg(long, value_name = "P|auto", default_value = "1", value_parser = lags)]
    lags: Lags,
}

impl Model {
    pub fn options(&self) -> crate::Result<Options> {
        let noise = self.sigma.map_or(Noise::Estimated, Noise::Known);
        let options = Options::default().with_intercept(self.intercept).with_noise(noise)?;
        Ok(match self.lags {
            Lags::Auto => options.with_chosen_lags(),
            Lags::Fixed(lags) => options.with_lags(lags),
        })
    }
}
