//! `lqac identify`.

mod export;
mod reading;

use std::path::PathBuf;

use lqac::inference::{Fit, Region};
use lqac::io::{AtomicFile, parse_weight};
use lqac::{Cost, Lqr, Matrix};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::options::{LogColumns, Model, check_distinct, open_scenario, probability};
use crate::output::{CONVENTION, Report, Style, rows};
use reading::Reading;

/// Fit A and B to logged states and inputs, with their error bars
#[derive(clap::Args)]
#[command(
    mut_arg("states", |states| states.required(true)),
    mut_arg("inputs", |inputs| inputs.required(true)),
    after_help = "Examples:\n  lqac identify examples/log.csv --states x1,x2 --inputs u1\n  \
        lqac identify examples/log.csv --states 2,3 --inputs 4 --q 1,10 --r 0.5 --scenario fit.toml --plot fit.svg"
)]
pub struct Arguments {
    /// Logs with one row a step, each a separate run of the plant; - is standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    model: Model,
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
    /// Write the fit as a scenario for simulate, predict, verify and tune
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Write an SVG of the last 200 one-step predictions, with their bands
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    columns: LogColumns,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        check_distinct(self.logs.iter().chain(&self.cost), self.scenario.iter().chain(&self.plot))?;
        let (states, inputs) = (self.columns.states.len(), self.columns.inputs.len());
        let cost = self.cost(states, inputs)?;
        let mut reading = Reading::new(&self.logs, &self.columns, self.model.intercept, self.plot.is_some())?;
        // What was wrong with the rows may be why there is no fit.
        let fit = reading.fit(self.model.noise()).inspect_err(|_| reading.warn())?;
        let mut record = json!({
            "states": reading.names[..states],
            "inputs": reading.names[states..],
            "transitions": reading.identifier.data().transitions(),
            "A": rows(&fit.a()),
            "B": rows(&fit.b()),
            "intercept": fit.intercept(),
            "noise_covariance": rows(fit.noise_covariance()),
            "residual_correlation": reading.identifier.residual_correlations(),
        });
        match fit.dynamics_region(self.level) {
            Ok(region) => {
                let errors = region.standard_errors();
                record["A_se"] = rows(&errors.subcols(0, states).to_owned());
                record["B_se"] = rows(&errors.subcols(states, inputs).to_owned());
                record["region_ab"] = describe(
                    &region,
                    "tr(D' noise_covariance^-1 D gram) <= threshold, for D = [A, B] less its estimate",
                );
                record["region_ab"]["gram"] = rows(&reading.identifier.data().gram());
            }
            Err(error) => reading.warnings.push(format!("no regions: {error}")),
        }
        if let Some(cost) = &cost {
            self.add_gain(&fit, cost, &mut record, &mut reading.warnings)?;
        }
        let mut files = Vec::new();
        if let Some(path) = &self.scenario {
            let cost = cost.map_or_else(|| Cost::identity(states, inputs), Ok)?;
            files.push(AtomicFile::with_contents(path, export::scenario(&reading, &fit, cost)?.as_bytes())?);
        }
        if let Some(path) = &self.plot {
            files
                .push(AtomicFile::with_contents(path, export::plot(&reading, &fit, self.level)?.as_bytes())?);
        }
        files.into_iter().try_for_each(AtomicFile::commit)?;
        reading.warn();
        {
            record["warnings"] = json!(reading.warnings);
        }
        Report::new("", record).print(style)?;
        Ok(Outcome::Done)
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

    fn add_gain(
        &self,
        fit: &Fit,
        cost: &Cost,
        record: &mut Value,
        warnings: &mut Vec<String>,
    ) -> Result<(), Failure> {
        record["K"] = rows(Lqr::of_dynamics(&fit.dynamics(), cost)?.gain());
        record["convention"] = json!(CONVENTION);
        match fit.gain_region(cost, self.level) {
            Ok(region) => {
                record["K_se"] = rows(&region.standard_errors());
                record["region_k"] = describe(
                    &region,
                    "v' covariance^-1 v <= threshold, for v = the stacked columns of K less its estimate",
                );
                record["region_k"]["covariance"] = rows(&region.covariance());
            }
            Err(error) => warnings.push(format!("no region for K: {error}")),
        }
        Ok(())
    }
}

/// The joint region, and each entry's own interval.
fn describe(region: &Region, form: &str) -> Value {
    let reach: Matrix = region.interval_half_widths();
    json!({
        "level": region.level(),
        "form": form,
        "threshold": region.threshold(),
        "interval_low": rows(&(region.center() - &reach)),
        "interval_high": rows(&(region.center() + &reach)),
    })
}
