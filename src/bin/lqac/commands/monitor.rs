//! `lqac monitor`.

use std::path::PathBuf;

use lqac::inference::{Alarm, Caveat, Change, Monitor};
use lqac::{History, LeastSquares, Regressor};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::options::{LogColumns, Model, probability, regressor_name, steps};
use crate::output::{Format, Report, Style, Table, csv_lines, print, progress, tell};

/// Watch a log or a stream for a change in the plant; exit with 1 if there was one
#[derive(clap::Args)]
#[command(
    mut_arg("states", |states| states.required(true)),
    after_help = "Examples:\n  lqac monitor examples/log.csv --states x1,x2 --inputs u1\n  \
        lqac monitor examples/log.csv --states 2,3 --inputs 4 --false-alarm 0.001 --window 1e6"
)]
pub struct Arguments {
    /// A log with one row a step; - is standard input
    #[arg(default_value = "-")]
    log: PathBuf,
    #[command(flatten)]
    model: Model,
    /// The past samples in the model, for a hidden state, a delay or sensor noise
    #[arg(long, value_name = "P", default_value_t = 1)]
    lags: usize,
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

/// The transitions between looks at what cannot be tested.
const REVIEW: u64 = 8;

/// What has been said so far.
struct Account {
    names: Vec<String>,
    states: usize,
    transitions: u64,
    alarm_count: u64,
    /// Only for JSON, which is printed at the end.
    alarms: Table,
    untested: Vec<Regressor>,
    is_correlated: bool,
    warnings: Vec<String>,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let mut log = self.columns.open(&self.log)?;
        let (states, inputs) =
            (log.states(), History::new(log.states(), log.inputs(), self.lags)?.fitted_inputs());
        let data = if self.model.intercept {
            LeastSquares::with_intercept(states, inputs)
        } else {
            LeastSquares::new(states, inputs)
        };
        let mut monitor = Monitor::new(data?, self.model.noise(), self.false_alarm, self.window)?;
        let mut account = Account::new(log.names(), states);
        if style.format == Format::Csv {
            print(&account.alarms.csv()?)?;
        }
        log.for_each_transition(self.lags, |step| {
            account.transitions += 1;
            if account.transitions.is_multiple_of(REVIEW) {
                account.review(&monitor, step.line);
            }
            progress::rows(account.transitions);
            let alarm = monitor.observe(step.state, step.input, step.next_state)?;
            alarm.map_or(Ok(()), |alarm| account.raise(alarm, step.line, style.format))
        })?;
        log.warnings().iter().for_each(|warning| account.warn(warning.to_string()));
        let (Account { transitions, alarm_count, .. }, Self { false_alarm, window, .. }) = (&account, self);
        let tested = monitor.tested();
        if tested == 0 {
            return Err(Failure::NothingTested { transitions: *transitions });
        }
        let guarantee = match account.is_correlated {
            true => "The residuals are correlated, so there is no guarantee against false alarms.".into(),
            false => format!("The chance of a false one in {window} steps is at most {false_alarm}."),
        };
        let record = json!({
            "alarms": account.alarms.json(), "transitions": transitions, "tested": tested, "false_alarm": false_alarm,
            "window": window, "threshold": monitor.threshold(), "warnings": account.warnings,
        });
        // The CSV is the alarms, which are out already.
        if style.format != Format::Csv {
            let conclusion =
                format!("alarms: {alarm_count}, in {transitions} transitions ({tested} tested). {guarantee}");
            Report::new(conclusion, record).with_details(String::new()).print(style)?;
        }
        Ok(if *alarm_count == 0 { Outcome::Done } else { Outcome::Rejected })
    }
}

impl Account {
    fn new(names: Vec<String>, states: usize) -> Self {
        let (alarms, untested, warnings) = (Table::new(&COLUMNS), Vec::new(), Vec::new());
        Self {
            names,
            states,
            transitions: 0,
            alarm_count: 0,
            alarms,
            untested,
            is_correlated: false,
            warnings,
        }
    }

    fn warn(&mut self, warning: String) {
        tell("warning", &warning);
        self.warnings.push(warning);
    }

    fn review(&mut self, monitor: &Monitor, line: u64) {
        for regressor in monitor.untested() {
            if !self.untested.contains(&regressor) {
                let name = regressor_name(regressor, &self.names, self.states);
                self.warn(format!("line {line}: {name:?} is constant or collinear with the other columns, so a change in its effect cannot be seen while that lasts; the rest is still tested"));
                self.untested.push(regressor);
            }
        }
        if let (Some(Caveat::CorrelatedResiduals { state, correlation }), false) =
            (monitor.caveat(), self.is_correlated)
        {
            let name = &self.names[state];
            self.warn(format!("line {line}: correlated residuals: those of {name:?} have autocorrelation {correlation:.2}, which voids the guarantee against false alarms; try --lags, as identify --lags auto chooses"));
            self.is_correlated = true;
        }
    }

    fn raise(
        &mut self,
        Alarm { transition, onset, evidence, change, .. }: Alarm,
        line: u64,
        format: Format,
    ) -> Result<(), Failure> {
        self.alarm_count += 1;
        let change = match change {
            Change::Coefficient { state, regressor: Regressor::Intercept } => {
                format!("an offset in {:?}", self.names[state])
            }
            Change::Coefficient { state, regressor } => {
                format!(
                    "the effect of {:?} on {:?}",
                    regressor_name(regressor, &self.names, self.states),
                    self.names[state]
                )
            }
            other => other.to_string(),
        };
        let message = format!(
            "line {line}: a change since about transition {onset}, found at {transition}; most like {change}"
        );
        let row: Vec<Value> =
            vec![line.into(), transition.into(), onset.into(), evidence.into(), change.into()];
        match format {
            Format::Table => print(&format!("alarm: {message}\n"))?,
            Format::Csv => print(&csv_lines([&row].into_iter())?)?,
            Format::Json => {
                tell("alarm", message);
                self.alarms.push(row.into());
            }
        }
        Ok(())
    }
}
