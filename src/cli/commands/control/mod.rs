//! `lqac control`.

mod request;
mod session;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Controller;
use crate::control::Resumed;
use crate::identify::{Start, start_from};
use crate::io::{FileError, Lines, Notice, RecordFile, RunningCheckpoint, load_checkpoint};
use crate::simulate::Algorithm;
use request::parse_limits;
use session::{Session, Terms};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{LogColumns, Overrides, check_distinct, open_logs, probability, steps};
use crate::cli::output::{Style, print, progress, tell};
use crate::cli::signals;

/// Control a live plant: read one state a line, answer one input a line
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Arguments {
    /// A built-in, or a file with at least K0. A and B are not needed
    scenario: PathBuf,
    /// Resume from this file if it exists, and save to it
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Flush the checkpoint to the disk after this many steps. A power cut can lose those since
    #[arg(long, value_name = "STEPS", default_value_t = 1, value_parser = steps, requires = "checkpoint")]
    save_every: u64,
    /// Append each step to this CSV log, which identify and monitor can read
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// A limit on the state for "? INPUT" to check, such as 1,0<=5. May be repeated
    #[arg(long, allow_hyphen_values = true)]
    limit: Vec<String>,
    /// The level of the regions in answers to "?"
    #[arg(long, default_value_t = 0.95, value_parser = probability)]
    level: f64,
    /// Answer a bad line with "error: ..." and go on, as also when the disk is full. The default is to save and stop
    #[arg(long)]
    keep_going: bool,
    /// Start from this log in place of the scenario's [experience], unless there is a checkpoint to resume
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
  skip             a sample was missed; the answer is the input all the same
  ?                the estimate, its error bars and the forecast of regret, as JSON
  ? 0.5            the prediction region for a candidate input, and whether it is safe, as JSON
  setpoint 50 40   moves the set point; the answer repeats it, as JSON
  freeze           stops learning and exploring, and keeps the law; unfreeze undoes it
  law              the law as a state-space model, with its margins, as JSON

Examples:
  echo 0.3 -1.2 | lqac control examples/auto.toml
  echo 0.3 -1.2 | lqac control examples/controller.toml --checkpoint state.json";

fn lock(session: &Mutex<Session>) -> MutexGuard<'_, Session> {
    session.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        check_distinct(self.log.iter().chain([&self.scenario]), self.checkpoint.iter().chain(&self.record))?;
        let mut file = self.overrides.file(&self.scenario)?;
        // A log takes the place of the scenario's own samples, which are most likely the same ones.
        self.log.iter().for_each(|_| file.forget_experience());
        let (fresh, horizon) = (file.controller()?, file.horizon()?);
        fresh.settings().auto().iter().for_each(|_| self.overrides.note_unused(Algorithm::Auto));
        if !file.has("policy") {
            tell(
                "notice",
                "no policy is given, so this is the paper's Algorithm 1, which needs tuning; --policy auto needs none",
            );
        }
        if file.has("samples") && fresh.settings().auto().is_some_and(|auto| auto.input_limits().is_none()) {
            tell("notice", Notice::NoInputLimits);
        }
        let labels = file.labels(fresh.cost().states(), fresh.cost().inputs())?;
        let terms = Terms {
            limits: parse_limits(&self.limit, fresh.cost().states())?,
            level: self.level,
            horizon,
            format: style.format,
        };
        let claim = |path: &PathBuf| RunningCheckpoint::claim(path, self.save_every);
        let checkpoint = self.checkpoint.as_ref().map(claim).transpose()?;
        let controller = self.start(fresh)?;
        let record = self.record.as_ref().map(|path| RecordFile::open(path, &labels)).transpose()?;
        let session = Arc::new(Mutex::new(Session::new(controller, checkpoint, record, self.keep_going)));
        let shared = session.clone();
        signals::on_signal(move || lock(&shared).close().unwrap_or_else(|failure| tell("error", failure)));
        let served = self.serve(&session, &terms);
        // Whatever ended the loop, the steps since the last save are kept.
        lock(&session).close().and(served)?;
        Ok(Outcome::Done)
    }

    fn start(&self, fresh: Controller) -> Result<Controller, Failure> {
        if let Some(path) = self.checkpoint.as_ref().filter(|path| !matches!(path.try_exists(), Ok(false))) {
            let resumed = fresh.resuming(&load_checkpoint(path)?);
            let Resumed { controller, changed, .. } =
                resumed.map_err(|error| FileError::new(path.display(), error))?;
            tell("notice", format!("resuming at step {}", controller.time()));
            if !changed.is_empty() {
                tell(
                    "notice",
                    format!("changed since the save: {}. What was learnt is kept", changed.join(", ")),
                );
            }
            let stated = controller.settings().auto().and_then(|auto| auto.setpoint());
            if let Some((moved, stated)) =
                controller.setpoint().zip(stated).filter(|(moved, stated)| moved != stated)
            {
                tell(
                    "notice",
                    format!("the set point stays at {moved:?}, where a line moved it from {stated:?}"),
                );
            }
            return Ok(controller);
        }
        match &self.log {
            Some(path) => self.with_log(fresh, path),
            None => Ok(fresh),
        }
    }

    fn with_log(&self, fresh: Controller, path: &PathBuf) -> Result<Controller, Failure> {
        let columns = self.columns.columns();
        let mut logs = open_logs(std::slice::from_ref(path), &columns)?;
        let Start { controller, warnings, .. } = start_from(fresh, &mut logs, &mut progress::rows)?;
        progress::clear();
        warnings.iter().for_each(|warning| tell("warning", warning));
        if controller.settings().auto().is_some_and(|auto| auto.input_limits().is_none()) {
            tell("notice", Notice::NoInputLimits);
        }
        Ok(controller)
    }

    fn serve(&self, session: &Mutex<Session>, terms: &Terms) -> Result<(), Failure> {
        // With no earlier file, a failure most likely means a wrong path.
        let saved = lock(session).save();
        saved.or_else(|error| {
            if self.checkpoint.iter().all(|path| path.exists()) {
                lock(session).tolerate(error)
            } else {
                Err(error.into())
            }
        })?;
        let (mut lines, mut line) =
            (Lines::new("standard input", std::io::stdin())?.keeping_nul(), String::new());
        while lines.read(&mut line)? {
            // The session is free while this waits to read or to write, so that a signal can save it.
            let answer = {
                let mut session = lock(session);
                if session.is_closed() {
                    // A signal has saved it, and is ending the process.
                    continue;
                }
                session.answer(&line, terms)
            };
            match answer {
                Ok(None) => {}
                Ok(Some(answer)) => print(&(answer + "\n"))?,
                Err(cause) if self.keep_going => print(&format!("error: {cause}\n"))?,
                Err(cause @ Failure::File(_)) => return Err(cause),
                Err(cause) => return Err(Failure::Line { line: lines.number(), cause: Box::new(cause) }),
            }
        }
        Ok(())
    }
}
