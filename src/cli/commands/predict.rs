//! `lqac predict`.

use std::f64::consts::LN_10;
use std::path::PathBuf;

use crate::Scenario;
use crate::simulate::Algorithm;
use crate::theory::{Limit, Theory};
use serde_json::{Value, json};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{Overrides, regulation};
use crate::cli::output::{CONVENTION, Names, Report, Show, Style, Table, progress, rows, tell};
use crate::error::significant;

/// A larger Jacobian is left out of the output.
const MOST_ENTRIES: usize = 1_000_000;

/// Evaluate the theory, with no simulation, and say how far away its limits are
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac predict stable --at 1000\n  lqac predict unstable --at 1e30 --format json"
)]
pub struct Arguments {
    /// A built-in or a file
    scenario: PathBuf,
    /// The time, from 2 to 1e100 [default: the horizon]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: Option<f64>,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let scenario = regulation(self.overrides.scenario(&self.scenario)?)?;
        scenario.lqr().check_jacobian_size()?;
        let (theory, t) = (scenario.theory()?, self.at.unwrap_or(scenario.horizon() as f64).round());
        progress::working("evaluating the theory".into());
        let mut record = json!({ "t": t, "K": rows(theory.lqr().gain()), "convention": CONVENTION });
        let mut table =
            Table::new(&["limit", "gap at t", "coverage of its 95% region", "within 10% from t ="]);
        add_expressions(&scenario, &theory, t, &mut record)?;
        for &limit in Limit::ALL.iter().filter(|_| scenario.system().has_definite_noise()) {
            if let Some(distance) = unless_refused(limit.id(), distance(&theory, limit, t)) {
                let horizon = horizon_text(distance["log10_horizon"].as_f64());
                table.push(json!([limit.id(), distance["gap"], distance["coverage"], horizon]));
                record["limits"][limit.id()] = distance;
            }
        }
        let (system, conclusion) = (scenario.system(), conclusion(&scenario, &record));
        let names = [&Names::numbered('u', system.inputs()), &Names::numbered('x', system.states())];
        let mut report = Report::new(conclusion, record).matrix(
            &format!("K, for {CONVENTION}"),
            names,
            theory.lqr().gain(),
            None,
        );
        if system.has_definite_noise() {
            let heading = "How far each of the paper's limits is at this time. The gap is its relative error against the finite-horizon form.";
            report = report.text(format!("{heading}\n{}", table.text()));
        }
        report.show(style)?;
        Ok(Outcome::Done)
    }
}

/// A result, or a notice that says why there is none.
fn unless_refused<T>(name: &str, result: crate::Result<T>) -> Option<T> {
    result.inspect_err(|error| tell("notice", format!("{name} is left out: {error}"))).ok()
}

fn add_expressions(scenario: &Scenario, theory: &Theory, t: f64, record: &mut Value) -> crate::Result<()> {
    let (system, schedule) = (scenario.system(), scenario.settings().schedule());
    let (n, d) = (system.states(), system.inputs());
    let jacobian = match n * d * n * (n + d) {
        ..=MOST_ENTRIES => theory.lqr().gain_jacobian(),
        size => Err(crate::Error::TooLarge {
            name: "its number of entries",
            value: size as u64,
            limit: MOST_ENTRIES as u64,
        }),
    };
    let forms = system
        .has_definite_noise()
        .then(|| crate::Result::Ok([theory.limit(t)?, theory.finite(t)?]))
        .transpose()?;
    let (limit, finite) = forms.as_ref().map(|[limit, finite]| (limit, finite)).unzip();
    let covariance = finite.and_then(|finite| unless_refused("gain_covariance", finite.gain_covariance()));
    record["C"] = rows(&theory.state_scale(t)?);
    record["D"] = json!(limit.map(|limit| rows(limit.normalizer())));
    record["expected_gram"] = json!(finite.map(|finite| rows(&finite.gram())));
    record["gain_jacobian"] = json!(unless_refused("gain_jacobian", jacobian).as_ref().map(rows));
    record["gain_covariance"] = json!(covariance.as_ref().map(rows));
    record["regret_leading"] = json!(limit.map(|limit| limit.regret()));
    record["regret_exploration"] = json!(theory.exploration_regret(t)?);
    record["regret_estimation"] = json!(covariance.map(|_| theory.estimation_regret(t)).transpose()?);
    record["regret_auto"] = json!(theory.best_regret(t)?);
    if schedule.beta() == 0.5 && schedule.alpha() == 0.0 {
        let regret = theory.root_regret(t)?;
        record["regret_beta_half"] = json!({
            "exploration": regret.exploration,
            "estimation": regret.estimation,
            "estimation_with_wandering": regret.estimation_with_wandering,
        });
    }
    Ok(())
}

fn conclusion(scenario: &Scenario, record: &Value) -> String {
    let number = |value: &Value| {
        value.as_f64().map_or_else(|| "too large to compute".into(), |value| significant(value, 4))
    };
    let t = number(&record["t"]);
    let auto =
        format!("Under auto, the regret by t = {t} tends to 2d √(2mT) = {}.", number(&record["regret_auto"]));
    let estimation = match &record["regret_estimation"] {
        Value::Null => "The theory does not give the regret of the gain's error for this plant.".into(),
        known => format!("The gain's error adds up to about {}.", number(known)),
    };
    let exploration = number(&record["regret_exploration"]);
    let mut paper =
        format!("Under Algorithm 1, exploring costs a regret of {exploration} by t = {t}. {estimation}");
    if let Some(half) = record.get("regret_beta_half") {
        paper += &format!(
            "\nAt beta 1/2 and alpha 0 that error's leading term is {}, or {} as the wandering gain explores too.",
            number(&half["estimation"]),
            number(&half["estimation_with_wandering"])
        );
    }
    if scenario.algorithm() == Algorithm::Auto { [auto, paper] } else { [paper, auto] }.join("\n")
}

fn distance(theory: &Theory, limit: Limit, t: f64) -> crate::Result<Value> {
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
