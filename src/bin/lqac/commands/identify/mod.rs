//! `lqac identify`.

mod check;
mod plot;
mod reading;
mod results;
mod sink;

use std::path::PathBuf;

use check::Check;
use lqac::Cost;
use lqac::inference::Fit;
use lqac::io::{AtomicFile, parse_weight};
use reading::{Lags, Logs, Reading};
use results::Results;
use sink::Part;
pub use sink::feed;

use crate::failure::{Failure, Outcome};
use crate::options::{LogColumns, Model, check_distinct, open_scenario, probability};
use crate::output::{Style, progress, tell};

/// Fit A and B to logged states and inputs, with their error bars
#[derive(clap::Args)]
#[command(
    mut_arg("states", |states| states.required(true)),
    after_help = "Examples:\n  lqac identify examples/log.csv --states x1,x2 --inputs u1\n  \
        lqac identify examples/log.csv --states x1 --inputs u1 --lags auto --hold-out 0.3\n  \
    lqac identify examples/log.csv --states 2,3 --inputs 4 --q 1,10 --r 0.5 --scenario fit.toml --plot fit.svg"
)]
pub struct Arguments {
    /// Logs with one row a step, each a separate run of the plant; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    model: Model,
    /// The past samples in the model, for a hidden state, a delay or sensor noise; auto chooses by BIC
    #[arg(long, value_name = "P|auto", default_value = "1", value_parser = lags)]
    lags: Lags,
    /// Score the fit on this other log. May be repeated
    #[arg(long, value_name = "LOG")]
    validate: Vec<PathBuf>,
    /// Leave this last share of the samples out of the fit, and score it on them
    #[arg(long, alias = "holdout", value_name = "SHARE", value_parser = probability, conflicts_with = "validate")]
    hold_out: Option<f64>,
    /// The level of the regions and intervals
    #[arg(long, default_value_t = 0.95, value_parser = probability)]
    level: f64,
    /// Report the optimal gain for this Q: a number (times I), a diagonal 1,10, or rows [[2,1],[1,2]]
    #[arg(long, alias = "Q", allow_hyphen_values = true)]
    q: Option<String>,
    /// The same for R. Either defaults to I if the other is given
    #[arg(long, alias = "R", allow_hyphen_values = true)]
    r: Option<String>,
    /// Take Q and R from a scenario
    #[arg(long, value_name = "SCENARIO", conflicts_with_all = ["q", "r"])]
    cost: Option<PathBuf>,
    /// Write the fit as a scenario for control, simulate, predict, verify and tune
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Write an SVG of the free run and the one-step errors: on the validation, or else the last 200 rows
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    columns: LogColumns,
}

fn lags(text: &str) -> Result<Lags, String> {
    match text.trim() {
        word if word.eq_ignore_ascii_case("auto") => Ok(Lags::Auto),
        number => number.parse().map(Lags::Fixed).map_err(|_| "it must be a whole number, or auto".into()),
    }
}

impl Arguments {
    pub fn run(mut self, style: Style) -> Result<Outcome, Failure> {
        if let [path] = &self.validate[..]
            && let Some(share) =
                path.to_str().and_then(|text| probability(text).ok()).filter(|_| !path.exists())
        {
            (self.hold_out, self.validate) = (Some(share), Vec::new());
        }
        check_distinct(
            self.logs.iter().chain(&self.cost).chain(&self.validate),
            self.scenario.iter().chain(&self.plot),
        )?;
        let fitted = self.fitted_samples()?;
        let logs = Logs::open(&self.logs, &self.columns)?;
        let (states, inputs) = (logs.first.states(), logs.first.inputs());
        if inputs == 0
            && (self.scenario.is_some() || self.q.is_some() || self.r.is_some() || self.cost.is_some())
        {
            return Err(Failure::NoInputs("a gain or a scenario"));
        }
        let cost = self.cost(states, inputs)?;
        let mut reading =
            Reading::new(logs, 0..fitted, self.model.intercept, self.lags, self.plot.is_some())?;
        progress::working("fitting".into());
        // What was wrong with the rows may be why there is no fit.
        let fit = reading.fit(self.model.noise()).inspect_err(|_| reading.warn())?;
        let check = self.validation(&mut reading, &fit, fitted)?;
        reading.warn();
        let results = Results::new(&reading, &fit, cost.as_ref(), self.level)?;
        results.warnings.iter().for_each(|warning| tell("warning", warning));

        let mut files = Vec::new();
        if let Some(path) = &self.scenario {
            let cost = cost.map_or_else(|| Cost::identity(states, inputs), Ok)?;
            files.push(AtomicFile::with_contents(
                path,
                results::scenario(&reading, self.model.noise(), cost)?.as_bytes(),
            )?);
        }
        if let Some(path) = &self.plot {
            let draw = |check: &Check, title: &str| {
                plot::svg(check, &reading.names[..states], &fit, self.level, title)
            };
            let svg = match &check {
                Some(check) => draw(check, "The fit on data that it has not seen")?,
                None => draw(
                    &Check::of_recent(&reading, &fit, self.level)?,
                    "The fit on the last of its own data",
                )?,
            };
            files.push(AtomicFile::with_contents(path, svg.as_bytes())?);
        }
        files.into_iter().try_for_each(AtomicFile::commit)?;
        results.report(check.as_ref()).print(style)?;
        Ok(Outcome::Done)
    }

    /// How many samples to fit. Holding some out takes a pass to count them.
    fn fitted_samples(&self) -> Result<u64, Failure> {
        let Some(share) = self.hold_out else { return Ok(u64::MAX) };
        if self.logs.iter().any(|path| path.as_os_str() == "-" || (path.exists() && !path.is_file())) {
            return Err(Failure::CannotReread);
        }
        let mut counter = Part { sink: (), range: 0..0, count: 0 };
        Logs::open(&self.logs, &self.columns)?.feed(&mut counter)?;
        Ok((counter.count as f64 * (1.0 - share)).round() as u64)
    }

    fn validation(&self, reading: &mut Reading, fit: &Fit, fitted: u64) -> Result<Option<Check>, Failure> {
        let (paths, first) = match (self.hold_out, &self.validate[..]) {
            (None, []) => return Ok(None),
            (None, paths) => (paths, 0),
            (Some(_), _) => (&self.logs[..], fitted),
        };
        let mut part = Part { sink: Check::new(reading, fit, self.level)?, range: first..u64::MAX, count: 0 };
        let warnings = Logs::open(paths, &self.columns)?.feed(&mut part)?;
        reading.warnings.extend(warnings.into_iter().filter(|_| self.hold_out.is_none()));
        if part.sink.validation.transitions() == 0 {
            Err(Failure::NothingToValidate)
        } else {
            Ok(Some(part.sink))
        }
    }

    fn cost(&self, states: usize, inputs: usize) -> Result<Option<Cost>, Failure> {
        if let Some(source) = &self.cost {
            return Ok(Some(open_scenario(source)?.cost(states, inputs)?));
        }
        if self.q.is_none() && self.r.is_none() {
            return Ok(None);
        }
        let weight =
            |key, text: &Option<String>, size| parse_weight(key, text.as_deref().unwrap_or("1"), size);
        Ok(Some(Cost::new(weight("Q", &self.q, states)?, weight("R", &self.r, inputs)?)?))
    }
}
