//! `lqac predict`.

use std::f64::consts::LN_10;
use std::path::PathBuf;

use lqac::theory::{Limit, Theory};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::options::Overrides;
use crate::output::{CONVENTION, Format, Table, print, print_record, rows, significant, tell};

/// Evaluate the theory, with no simulation, and say how far away its limits are
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac predict stable --at 1000\n  lqac predict unstable --at 1e30 --format json"
)]
pub struct Arguments {
    /// A built-in or a file
    scenario: PathBuf,
    /// The time, from 2 to 1e100 [default: the horizon]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    at: Option<f64>,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub fn run(self, format: Format) -> Result<Outcome, Failure> {
        let scenario = self.overrides.scenario(&self.scenario)?;
        let (theory, t) = (scenario.theory()?, self.at.unwrap_or(scenario.horizon() as f64).round());
        let (limit, finite) = (theory.limit(t)?, theory.finite(t)?);
        let mut record = json!({
            "t": t,
            "K": rows(theory.lqr().gain()),
            "convention": CONVENTION,
            "C": rows(&theory.state_scale(t)?),
            "D": rows(limit.normalizer()),
            "expected_gram": rows(&finite.gram()),
            "gain_jacobian": rows(&theory.lqr().gain_jacobian()?),
            "gain_covariance": rows(&finite.gain_covariance()?),
            "regret_leading": limit.regret(),
            "regret_exploration": finite.regret(),
            "regret_estimation": theory.estimation_regret(t)?,
        });
        let mut table =
            Table::new(&["limit", "gap at t", "coverage of its 95% region", "within 10% from t ="]);
        for &limit in Limit::ALL {
            match distance(&theory, limit, t) {
                Ok(distance) => {
                    table.push(json!([
                        limit.id(),
                        distance["gap"],
                        distance["coverage"],
                        horizon_text(distance["log10_horizon"].as_f64())
                    ]));
                    if format != Format::Table {
                        record["limits"][limit.id()] = distance;
                    }
                }
                Err(error) => tell("notice", format!("{} is left out: {error}", limit.id())),
            }
        }
        print_record(&record, format)?;
        if format == Format::Table {
            print(&format!(
                "\nThe gap is the distance from 1 of the finite-horizon form over the limit.\n{}",
                table.text()
            ))?;
        }
        Ok(Outcome::Done)
    }
}

fn distance(theory: &Theory, limit: Limit, t: f64) -> lqac::Result<Value> {
    let log_horizon = theory.log_horizon(limit, 0.1)?;
    Ok(json!({
        "gap": theory.gap(limit, t.ln())?,
        "coverage": theory.expected_coverage(limit, t, 0.95).ok().flatten(),
        "horizon": log_horizon.map(|log_t| log_t.exp().ceil()),
        "log10_horizon": log_horizon.map(|log_t| log_t / LN_10),
    }))
}

fn horizon_text(log10: Option<f64>) -> String {
    match log10 {
        Some(log10 @ ..300.0) => significant(10f64.powf(log10).ceil(), 2),
        Some(log10) => format!("10^{log10:.0}"),
        None => "never".into(),
    }
}
