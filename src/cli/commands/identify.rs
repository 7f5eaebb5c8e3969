//! `lqac identify`.

use std::path::PathBuf;

use crate::identify::{Fitting, Identification, Logs};
use crate::io::{AtomicFile, parse_weight};
use crate::{Cost, report};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{
    LogColumns, Model, check_distinct, check_plot, open_logs, open_scenario, probability,
};
use crate::cli::output::{Show, Style, progress, tell};

/// Fit A and B to logged states and inputs, with their error bars
#[derive(clap::Args)]
#[command(
    mut_arg("states", |states| states.required(true)),
    after_help = "Examples:\n  lqac identify examples/log.csv --states x1,x2 --inputs u1\n  \
        lqac identify examples/log.csv --states x1 --inputs u1 --lags auto --hold-out 0.3\n  \
    lqac identify examples/log.csv --states 2,3 --inputs 4 --q 1,10 --r 0.5 --scenario fit.toml"
)]
pub struct Arguments {
    /// Logs with one row a step, each a separate run of the plant; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    model: Model,
    /// Score the fit on this other log. May be repeated
    #[arg(long, value_name = "LOG")]
    validate: Vec<PathBuf>,
    /// Leave this last share of the samples out of the fit, and score it on them
    #[arg(long, alias = "holdout", value_name = "SHARE", value_parser = probability, conflicts_with = "validate")]
    hold_out: Option<f64>,
    /// The level of the regions and intervals
    #[arg(long, default_value_t = 0.95, value_parser = probability)]
    level: f64,
    /// Report the optimal gain for this Q: a number (times I), a diagonal 1,10, or rows '[2 1; 1 2]'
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
        check_plot(self.plot.as_ref())?;
        let is_a_word = |path: &&PathBuf| {
            path.to_string_lossy().starts_with(char::is_alphanumeric) && path.extension().is_none()
        };
        if let Some(word) =
            self.logs.iter().filter(is_a_word).find(|path| self.logs.len() > 1 && !path.exists())
        {
            return Err(Failure::ColumnForLog(word.display().to_string()));
        }
        let columns = self.columns.columns();
        let mut logs = open_logs(&self.logs, &columns)?;
        let (states, inputs) = (logs.states().len(), logs.inputs().len());
        if inputs == 0
            && (self.scenario.is_some() || self.q.is_some() || self.r.is_some() || self.cost.is_some())
        {
            return Err(Failure::NoInputs("a gain or a scenario"));
        }
        let cost = self.cost(states, inputs)?;
        let mut fitted = self.fit(&mut logs)?;
        if !self.validate.is_empty() {
            let mut others = open_logs(&self.validate, &columns)?.like(&logs);
            fitted.validate(|sink| others.feed(sink, &mut progress::rows).map_err(Failure::from))?;
            fitted = fitted.with_source(None, others.warnings());
        }
        let report = report::identification(&fitted, cost.as_ref());
        let warnings =
            report.as_ref().map_or_else(|_| fitted.warnings(), |report| report.warnings().to_vec());
        warnings.iter().for_each(|warning| tell("warning", warning));

        let (report, mut files) = (report?, Vec::new());
        if let Some(path) = &self.scenario {
            let cost = cost.map_or_else(|| Cost::identity(states, inputs), Ok)?;
            files.push(AtomicFile::with_contents(path, report::scenario_text(&fitted, cost)?.as_bytes())?);
        }
        if let Some(path) = &self.plot {
            files.push(AtomicFile::with_contents(path, report::identification_chart(&fitted)?.as_bytes())?);
        }
        files.into_iter().try_for_each(AtomicFile::commit)?;
        report.show(style)?;
        Ok(Outcome::Done)
    }

    fn fit(&self, logs: &mut Logs<'_>) -> Result<Identification, Failure> {
        let mut options = self.model.options()?.with_level(self.level)?;
        options = self.hold_out.map_or(Ok(options), |share| options.with_hold_out(share))?;
        options = if self.scenario.is_some() { options.keeping_experience() } else { options };
        let mut fitting = Fitting::new(logs.states(), logs.inputs(), options)?;
        logs.feed(&mut fitting, &mut progress::rows)?;
        progress::working("fitting".into());
        // What was wrong with the rows may be why there is no fit.
        let fitted = fitting
            .finish()
            .inspect_err(|_| logs.warnings().iter().for_each(|warning| tell("warning", warning)))?;
        Ok(fitted.with_source(logs.sampling(), logs.warnings()))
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
