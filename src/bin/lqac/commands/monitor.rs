//! `lqac monitor`.

use std::path::PathBuf;

use lqac::LeastSquares;
use lqac::Regressor;
use lqac::inference::{Alarm, Change, Monitor};
use serde_json::{Value, json};

use super::logs::each_transition;
use crate::failure::{Failure, Outcome};
use crate::options::{LogColumns, Model, probability, steps};
use crate::output::{Format, Report, Style, Table, csv_lines, print, tell};

/// Watch a log or a stream for a change in the plant; exit with 1 if there was one
#[derive(clap::Args)]
#[command(
    mut_arg("states", |states| states.required(true)),
    mut_arg("inputs", |inputs| inputs.required(true)),
    after_help = "Examples:\n  lqac monitor examples/log.csv --states x1,x2 --inputs u1\n  \
        lqac monitor examples/log.csv --states 2,3 --inputs 4 --false-alarm 0.001 --window 1e6"
)]
pub struct Arguments {
    /// A log with one row a step; - is standard input
    #[arg(default_value = "-")]
    log: PathBuf,
    #[command(flatten)]
    model: Model,
    /// The chance of any false alarm within the window is at most this
    #[arg(long, value_name = "P", default_value_t = 0.01, value_parser = probability)]
    false_alarm: f64,
    /// The number of steps that --false-alarm is for
    #[arg(long, value_name = "STEPS", default_value_t = 10_000, value_parser = steps)]
    window: u64,
    #[command(flatten)]
    columns: LogColumns,
}

const COLUMNS: [&str; 5] = ["line", "transition", "onset", "evidence", "change"];

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let format = style.format;
        let (states, inputs) = (self.columns.states.len(), self.columns.inputs.len());
        let data = if self.model.intercept {
            LeastSquares::with_intercept(states, inputs)
        } else {
            LeastSquares::new(states, inputs)
        };
        let mut monitor = Monitor::new(data?, self.model.noise(), self.false_alarm, self.window)?;
        let mut log = self.columns.open(&self.log)?;
        let (names, mut alarms, mut transitions, mut count) =
            (log.names(), Table::new(&COLUMNS), 0_u64, 0_u64);
        if format == Format::Csv {
            print(&alarms.csv()?)?;
        }
        each_transition(&mut log, |step| {
            transitions += 1;
            let Some(Alarm { transition, onset, evidence, change, .. }) =
                monitor.observe(step.state, step.input, step.next_state)?
            else {
                return Ok(());
            };
            count += 1;
            let change = describe(change, &names[..states], &names[states..]);
            let message = format!(
                "line {}: a change since about transition {onset}, found at {transition}; most like {change}",
                step.line
            );
            let row: Vec<Value> =
                vec![step.line.into(), transition.into(), onset.into(), evidence.into(), change.into()];
            match format {
                Format::Table => print(&format!("alarm: {message}\n"))?,
                Format::Csv => print(&csv_lines([&row].into_iter())?)?,
                Format::Json => {
                    tell("alarm", message);
                    alarms.push(row.into());
                }
            }
            Ok::<_, Failure>(())
        })?;
        log.warnings().iter().for_each(|warning| tell("warning", warning));
        let (tested, Self { false_alarm, window, .. }) = (monitor.tested(), self);
        if tested == 0 {
            return Err(Failure::NothingTested { transitions });
        }
        match format {
            Format::Table => print(&format!(
                "alarms: {count}, in {transitions} transitions ({tested} tested). The chance of a false one in {window} steps is at most {false_alarm}.\n"
            ))?,
            Format::Csv => {}
            Format::Json => Report::new(
                "",
                json!({
                    "alarms": alarms.json(), "transitions": transitions, "tested": tested,
                    "false_alarm": false_alarm, "window": window, "threshold": monitor.threshold(),
                }),
            )
            .print(style)?,
        }
        Ok(if count == 0 { Outcome::Done } else { Outcome::Rejected })
    }
}

fn describe(change: Change, states: &[String], inputs: &[String]) -> String {
    match change {
        Change::Coefficient { state, regressor: Regressor::State(i) } => {
            format!("the effect of {:?} on {:?}", states[i], states[state])
        }
        Change::Coefficient { state, regressor: Regressor::Input(i) } => {
            format!("the effect of {:?} on {:?}", inputs[i], states[state])
        }
        Change::Coefficient { state, regressor: Regressor::Intercept } => {
            format!("an offset in {:?}", states[state])
        }
        other => other.to_string(),
    }
}
