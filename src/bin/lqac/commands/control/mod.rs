//! `lqac control`.

mod request;
mod status;

use std::path::PathBuf;

use lqac::inference::StateLimits;
use lqac::io::{Lines, load_checkpoint, save_checkpoint};
use lqac::{Controller, LeastSquares};
use serde_json::json;

use super::logs::each_transition;
use crate::failure::{Failure, Outcome};
use crate::options::{LogColumns, Overrides, check_distinct, probability, steps};
use crate::output::{Format, Style, print, tell};
use request::{Request, parse_limits};

/// Control a live plant: read one state a line, answer one input a line
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// A built-in, or a file with at least K0. A and B are not needed
    scenario: PathBuf,
    /// Resume from this file if it exists, and save to it
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Save after this many steps, and at the end
    #[arg(long, value_name = "STEPS", default_value_t = 1, value_parser = steps, requires = "checkpoint")]
    save_every: u64,
    /// A limit on the state for "? INPUT" to check, such as 1,0<=5. May be repeated
    #[arg(long, allow_hyphen_values = true)]
    limit: Vec<String>,
    /// The level of the regions in answers to "?"
    #[arg(long, default_value_t = 0.95, value_parser = probability)]
    level: f64,
    /// Answer a bad line with "error: ..." and go on. The default is to save and stop
    #[arg(long)]
    keep_going: bool,
    /// Start from the transitions of this log, unless there is a checkpoint to resume
    #[arg(long, value_name = "FILE", requires_all = ["states", "inputs"])]
    log: Option<PathBuf>,
    #[command(flatten)]
    columns: LogColumns,
    #[command(flatten)]
    overrides: Overrides,
}

const HELP: &str = "\
Lines (numbers are separated by spaces or commas):
  0.3 -1.2         a state; the answer is the input
  0.3 -1.2 | 0.5   a state, and the input that was really applied before it
  ?                the estimate, its error bars and the forecast of regret at --horizon, as JSON
  ? 0.5            the prediction region for a candidate input, and whether it is safe, as JSON

Examples:
  echo 0.3 -1.2 | lqac control examples/controller.toml
  echo 0.3 -1.2 | lqac control examples/controller.toml --checkpoint state.json";

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        check_distinct(self.log.iter().chain([&self.scenario]), &self.checkpoint)?;
        let file = self.overrides.file(&self.scenario)?;
        let (fresh, horizon) = (file.controller()?, file.horizon()?);
        let limits = parse_limits(&self.limit, fresh.cost().states())?;
        let mut controller = self.start(fresh)?;
        self.save(&controller)?;
        let served = self.serve(&mut controller, &limits, horizon, style.format);
        // Whatever ended the loop, the steps since the last save are kept.
        self.save(&controller).and(served)?;
        Ok(Outcome::Done)
    }

    fn start(&self, fresh: Controller) -> Result<Controller, Failure> {
        if let Some(path) = self.checkpoint.as_ref().filter(|path| !matches!(path.try_exists(), Ok(false))) {
            let saved = load_checkpoint(path)?;
            if saved.cost() != fresh.cost()
                || saved.settings() != fresh.settings()
                || saved.seed() != fresh.seed()
            {
                return Err(Failure::OtherController(path.display().to_string()));
            }
            tell("notice", format!("resuming at step {}", saved.time()));
            return Ok(saved.with_noise(fresh.noise())?);
        }
        let Some(path) = &self.log else { return Ok(fresh) };
        let (mut log, mut data) = (
            self.columns.open(path)?,
            LeastSquares::new(self.columns.states.len(), self.columns.inputs.len())?,
        );
        each_transition(&mut log, |step| {
            Ok::<_, Failure>(data.push(step.state, step.input, step.next_state)?)
        })?;
        log.warnings().iter().for_each(|warning| tell("warning", warning));
        Ok(fresh.with_history(data)?)
    }

    fn save(&self, controller: &Controller) -> Result<(), Failure> {
        Ok(self.checkpoint.as_ref().map_or(Ok(()), |path| save_checkpoint(controller, path))?)
    }

    fn serve(
        &self,
        controller: &mut Controller,
        limits: &StateLimits,
        horizon: u64,
        format: Format,
    ) -> Result<(), Failure> {
        let (mut lines, mut line) = (Lines::new("standard input", std::io::stdin())?, String::new());
        while lines.read(&mut line)? {
            let before = controller.time();
            let answer = Request::parse(&line).and_then(|request| match request {
                Request::Nothing => Ok(None),
                Request::Step { state, applied } => {
                    step(controller, &state, applied.as_deref(), format).map(Some)
                }
                Request::Status => {
                    Ok(Some(status::of_controller(controller, self.level, horizon).to_string()))
                }
                Request::Candidate(input) => {
                    Ok(Some(status::of_candidate(controller, &input, limits, self.level)?.to_string()))
                }
            });
            // An input goes out only once the step behind it is saved.
            if controller.time() != before && controller.time().is_multiple_of(self.save_every) {
                self.save(controller)?;
            }
            match answer {
                Ok(None) => {}
                Ok(Some(answer)) => print(&(answer + "\n"))?,
                Err(cause) if self.keep_going => print(&format!("error: {cause}\n"))?,
                Err(cause) => return Err(Failure::Line { line: lines.number(), cause: Box::new(cause) }),
            }
        }
        Ok(())
    }
}

fn step(
    controller: &mut Controller,
    state: &[f64],
    applied: Option<&[f64]>,
    format: Format,
) -> Result<String, Failure> {
    let proposed = controller.last_input().map(<[f64]>::to_vec);
    applied.map_or(Ok(()), |applied| controller.applied(applied))?;
    let input = match controller.step(state) {
        Ok(input) => input.to_vec(),
        Err(error) => {
            // A bad state must not leave the first half of its line in force.
            proposed.map_or(Ok(()), |proposed| controller.applied(&proposed))?;
            return Err(error.into());
        }
    };
    let joined =
        |separator: &str| input.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(separator);
    Ok(match format {
        Format::Table => joined(" "),
        Format::Csv => joined(","),
        Format::Json => {
            json!({ "t": controller.time() - 1, "input": input, "source": controller.gain_source().name() })
                .to_string()
        }
    })
}
