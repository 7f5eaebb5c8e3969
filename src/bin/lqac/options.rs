//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use lqac::Scenario;
use lqac::inference::Noise;
use lqac::io::{Columns, DecimalMark, FileError, Lines, LogReader, ScenarioFile};

use crate::failure::Failure;
use crate::output::tell;

/// Flags that override the scalar keys of a scenario.
#[derive(Args)]
#[command(next_help_heading = "Scenario keys")]
pub struct Overrides {
    /// Independent runs
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub runs: Option<String>,
    /// The last step of a run
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub horizon: Option<String>,
    /// The seed of the noise
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    seed: Option<String>,
    /// stepwise, doubling or thompson
    #[arg(long)]
    policy: Option<String>,
    /// The exploration variance is tau^2 t^(beta-1) log^alpha t
    #[arg(long, allow_negative_numbers = true)]
    beta: Option<String>,
    /// See --beta
    #[arg(long, allow_negative_numbers = true)]
    alpha: Option<String>,
    /// See --beta
    #[arg(long, allow_negative_numbers = true)]
    tau: Option<String>,
    /// K0 takes over while |x| > c_x log t; inf turns that off
    #[arg(long, allow_negative_numbers = true)]
    c_x: Option<String>,
    /// K0 takes over while the learned gain's norm exceeds this
    #[arg(long, allow_negative_numbers = true)]
    c_k: Option<String>,
    /// The standard deviation of the system's noise
    #[arg(long, allow_negative_numbers = true)]
    sigma: Option<String>,
}

impl Overrides {
    pub fn file(&self, source: &Path) -> Result<ScenarioFile, Failure> {
        let mut file = open_scenario(source)?;
        let Self { runs, horizon, seed, policy, beta, alpha, tau, c_x, c_k, sigma } = self;
        let keys = ["runs", "horizon", "seed", "policy", "beta", "alpha", "tau", "c_x", "c_k", "sigma"];
        for (key, value) in
            keys.into_iter().zip([runs, horizon, seed, policy, beta, alpha, tau, c_x, c_k, sigma])
        {
            if let Some(value) = value {
                file.set(key, value)?;
            }
        }
        Ok(file)
    }

    /// The scenario, after a notice for each assumption of the paper that it breaks.
    pub fn scenario(&self, source: &Path) -> Result<Scenario, Failure> {
        let scenario = self.file(source)?.scenario()?;
        scenario.violations().iter().for_each(|violation| tell("notice", violation));
        Ok(scenario)
    }
}

/// A built-in name wins over a file of that name, which `./NAME` reaches.
pub fn open_scenario(source: &Path) -> Result<ScenarioFile, Failure> {
    let name = source.display().to_string();
    match Scenario::built_in(&name) {
        Some(scenario) => Ok(ScenarioFile::parse(&name, &ScenarioFile::format(&scenario))?),
        None if source.try_exists().is_ok_and(|exists| !exists) => Err(Failure::NoScenario(name)),
        None => Ok(ScenarioFile::open(source)?),
    }
}

/// How to read a log.
#[derive(Args)]
#[command(next_help_heading = "Columns of the log, by name or by number from 1")]
pub struct LogColumns {
    /// The state's columns
    #[arg(long, value_name = "C,C", value_delimiter = ',')]
    pub states: Vec<String>,
    /// The input's columns. A row's input acts between that row and the next
    #[arg(long, value_name = "C,C", value_delimiter = ',')]
    pub inputs: Vec<String>,
    /// The column to check for even sampling [default: one named like "time"]
    #[arg(long, value_name = "C")]
    time: Option<String>,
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
    /// Opens a log; `-` is standard input.
    pub fn open(&self, path: &Path) -> Result<LogReader<'static>, FileError> {
        let mut columns = Columns::new(&self.states, &self.inputs);
        if let Some(time) = &self.time {
            columns = columns.with_time(time);
        }
        if let Some(mark) = self.decimal {
            columns = columns.with_decimal_mark(if let Mark::Point = mark {
                DecimalMark::Point
            } else {
                DecimalMark::Comma
            });
        }
        match path == Path::new("-") {
            true => LogReader::new(Lines::new("standard input", std::io::stdin())?, &columns),
            false => LogReader::open(path, &columns),
        }
    }
}

/// What is assumed of the plant behind a log.
#[derive(Args)]
pub struct Model {
    /// Fit a constant too, for data around an operating point
    #[arg(long)]
    pub intercept: bool,
    /// The noise's standard deviation, if known [default: estimate its covariance]
    #[arg(long, allow_negative_numbers = true)]
    sigma: Option<f64>,
}

impl Model {
    pub fn noise(&self) -> Noise {
        self.sigma.map_or(Noise::Estimated, Noise::Known)
    }
}

/// Refuses an output that is also an input, or another output.
pub fn check_distinct<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let identity = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let mut taken: Vec<_> = inputs.into_iter().filter(|input| input.exists()).map(identity).collect();
    for output in outputs.into_iter().filter(|output| output.is_file() || !output.exists()) {
        if taken.contains(&identity(output)) {
            return Err(Failure::Overwrite(output.display().to_string()));
        }
        taken.push(identity(output));
    }
    Ok(())
}

/// A number of steps, which may be written like 1e6.
pub fn steps(text: &str) -> Result<u64, String> {
    let value =
        text.trim().parse::<f64>().ok().filter(|value| value.fract() == 0.0 && (1.0..=1e15).contains(value));
    value.map(|value| value as u64).ok_or_else(|| "it must be a whole number from 1 to 1e15".into())
}

/// A probability other than 0 and 1.
pub fn probability(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or_else(|| "it must be strictly between 0 and 1, such as 0.95".into())
}
