//! A running controller: its answers, its warnings and its checkpoint.

use std::path::PathBuf;

use crate::control::Supervisor;
use crate::inference::StateLimits;
use crate::io::{FileLock, RecordFile, save_checkpoint};
use crate::{Controller, report};
use serde_json::json;

use super::request::Request;
use crate::cli::failure::Failure;
use crate::cli::output::{Format, tell};

pub struct Checkpoint {
    pub path: PathBuf,
    pub every: u64,
    pub _lock: FileLock,
}

pub struct Session {
    supervisor: Supervisor,
    checkpoint: Option<Checkpoint>,
    record: Option<RecordFile>,
    /// Whether something other than a step has changed since the last save.
    is_dirty: bool,
    is_closed: bool,
}

/// What the answers depend on, besides the controller.
pub struct Terms {
    pub limits: StateLimits,
    pub level: f64,
    pub horizon: u64,
    pub format: Format,
}

impl Session {
    pub fn new(controller: Controller, checkpoint: Option<Checkpoint>, record: Option<RecordFile>) -> Self {
        Self {
            supervisor: Supervisor::new(controller),
            checkpoint,
            record,
            is_dirty: false,
            is_closed: false,
        }
    }

    pub fn time(&self) -> u64 {
        self.supervisor.controller().time()
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn save(&mut self) -> Result<(), Failure> {
        self.is_dirty = false;
        Ok(self
            .checkpoint
            .as_ref()
            .map_or(Ok(()), |checkpoint| save_checkpoint(self.supervisor.controller(), &checkpoint.path))?)
    }

    /// Saves if that is due, now that the time has moved on from `before`.
    pub fn save_if_due(&mut self, before: u64) -> Result<(), Failure> {
        let is_due =
            |checkpoint: &Checkpoint| self.time() != before && self.time().is_multiple_of(checkpoint.every);
        if self.is_dirty || self.checkpoint.as_ref().is_some_and(is_due) { self.save() } else { Ok(()) }
    }

    /// Saves for the last time, and gives up the lock.
    pub fn close(&mut self) -> Result<(), Failure> {
        let saved = self.save();
        (self.checkpoint, self.is_closed) = (None, true);
        saved
    }

    pub fn answer(&mut self, line: &str, terms: &Terms) -> Result<Option<String>, Failure> {
        Ok(Some(match Request::parse(line)? {
            Request::Nothing => return Ok(None),
            Request::Step { state, applied } => self.step(Some(&state), applied.as_deref(), terms.format)?,
            Request::Skip { applied } => self.step(None, applied.as_deref(), terms.format)?,
            Request::Status => {
                report::status(self.supervisor.controller(), terms.level, terms.horizon).to_string()
            }
            Request::Candidate(input) => {
                report::candidate(self.supervisor.controller(), &input, &terms.limits, terms.level)?
                    .to_string()
            }
            Request::Setpoint(setpoint) => {
                self.supervisor.set_setpoint(&setpoint)?;
                self.is_dirty = true;
                json!({ "setpoint": setpoint }).to_string()
            }
        }))
    }

    /// A record that cannot be written, as on a full disk, is given up. The plant still needs its input.
    fn record(&mut self, state: Option<&[f64]>, applied: Option<&[f64]>, input: &[f64]) {
        let step = self.time() - 1;
        let Some(record) = &mut self.record else { return };
        let corrected = applied.map_or(Ok(()), |applied| record.correct(applied));
        if let Err(error) = corrected.and_then(|()| record.push(step, state, input)) {
            tell("warning", format!("step {step}: recording has stopped: {error}"));
            self.record = None;
        }
    }

    fn step(
        &mut self,
        state: Option<&[f64]>,
        applied: Option<&[f64]>,
        format: Format,
    ) -> Result<String, Failure> {
        let input = match state {
            Some(state) => self.supervisor.step(state, applied)?.to_vec(),
            None => self.supervisor.skip(applied)?.to_vec(),
        };
        self.record(state, applied, &input);
        for trouble in self.supervisor.take_news() {
            tell("warning", format!("step {}: {trouble}", self.time() - 1));
        }
        let joined = |separator: &str| {
            input.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(separator)
        };
        Ok(match format {
            Format::Table => joined(" "),
            Format::Csv => joined(","),
            Format::Json => json!({ "t": self.time() - 1, "input": input, "source": self.supervisor.controller().gain_source().name() }).to_string(),
        })
    }
}
