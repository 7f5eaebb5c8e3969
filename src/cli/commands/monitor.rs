//! `lqac monitor`.

use std::path::PathBuf;

use crate::identify::{Event, Watch, Watched};
use crate::inference::Alarm;
use serde_json::{Value, json};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{LogColumns, Model, open_log, probability, steps};
use crate::cli::output::{Format, Report, Show, Style, Table, csv_lines, print, progress, tell};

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

/// The rows between two reports of progress.
const REPORT: u64 = 1 << 14;

/// What has been said so far.
struct Account {
    format: Format,
    alarm_count: u64,
    /// Only for JSON, which is printed at the end.
    alarms: Table,
    warnings: Vec<String>,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let Self { false_alarm, window, .. } = self;
        let mut log = open_log(&self.log, &self.columns.columns())?;
        let (names, mut line) = (log.names(), 0);
        let (states, inputs) = names.split_at(log.states());
        let mut watch = Watch::new(states, inputs, self.model.options()?, false_alarm, window)?;
        let mut account = Account {
            format: style.format,
            alarm_count: 0,
            alarms: Table::new(&COLUMNS),
            warnings: Vec::new(),
        };
        if style.format == Format::Csv {
            print(&account.alarms.csv()?)?;
        }
        while let Some(sample) = log.next_sample()? {
            line = sample.line;
            _ = line.is_multiple_of(REPORT).then(|| progress::rows(line));
            watch.push(line, sample.state, sample.input)?;
            watch.take_events().into_iter().try_for_each(|event| account.tell(event))?;
        }
        let Watched { transitions, tested, lags, threshold, no_guarantee, .. } = watch.finish(line)?;
        let of_the_log = log.warnings().into_iter().map(|warning| Event::Warning(warning.to_string()));
        watch.take_events().into_iter().chain(of_the_log).try_for_each(|event| account.tell(event))?;
        if tested == 0 {
            return Err(Failure::NothingTested { transitions });
        }
        let guarantee = match &no_guarantee {
            Some(cause) => format!("There is no guarantee against false alarms ({cause})."),
            None => format!("The chance of a false one in {window} steps is at most {false_alarm}."),
        };
        let record = json!({
            "alarms": account.alarms.json(), "transitions": transitions, "tested": tested, "false_alarm": false_alarm,
            "window": window, "threshold": threshold, "warnings": account.warnings, "lags": lags,
            "guaranteed": no_guarantee.is_none(),
        });
        // The CSV is the alarms, which are out already.
        if style.format != Format::Csv {
            let conclusion = format!(
                "alarms: {}, in {transitions} transitions ({tested} tested). {guarantee}",
                account.alarm_count
            );
            Report::new(conclusion, record).with_details(String::new()).show(style)?;
        }
        Ok(if account.alarm_count == 0 { Outcome::Done } else { Outcome::Rejected })
    }
}

impl Account {
    fn tell(&mut self, event: Event) -> Result<(), Failure> {
        match event {
            Event::Alarm(line, alarm, change) => self.raise(line, alarm, change)?,
            Event::Warning(warning) => {
                tell("warning", &warning);
                self.warnings.push(warning);
            }
        }
        Ok(())
    }

    fn raise(
        &mut self,
        line: u64,
        Alarm { transition, onset, evidence, .. }: Alarm,
        change: String,
    ) -> Result<(), Failure> {
        self.alarm_count += 1;
        let message = format!(
            "line {line}: a change since about transition {onset}, found at {transition}; most like {change}"
        );
        let row: Vec<Value> =
            vec![line.into(), transition.into(), onset.into(), evidence.into(), change.into()];
        match self.format {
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
