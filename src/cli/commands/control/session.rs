//! A running controller: its answers, its warnings and its checkpoint.

use serde_json::json;

use super::request::Request;
use crate::cli::failure::Failure;
use crate::cli::output::{Format, tell};
use crate::control::Supervisor;
use crate::error::Error;
use crate::inference::StateLimits;
use crate::io::{Entry, FileError, RecordFile, RunningCheckpoint};
use crate::{Controller, report};

pub struct Session {
    supervisor: Supervisor,
    checkpoint: Option<RunningCheckpoint>,
    record: Option<RecordFile>,
    /// Whether the loop goes on when its checkpoint cannot be written.
    keeps_going: bool,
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
    pub fn new(
        controller: Controller,
        checkpoint: Option<RunningCheckpoint>,
        record: Option<RecordFile>,
        keeps_going: bool,
    ) -> Self {
        Self { supervisor: Supervisor::new(controller), checkpoint, record, keeps_going, is_closed: false }
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn save(&mut self) -> Result<(), FileError> {
        self.checkpoint.as_mut().map_or(Ok(()), |checkpoint| checkpoint.save(self.supervisor.controller()))
    }

    /// Saves for the last time, and gives up the lock.
    pub fn close(&mut self) -> Result<(), Failure> {
        let saved = self.save();
        (self.checkpoint, self.is_closed) = (None, true);
        Ok(saved?)
    }

    /// Turns a failure to save into a warning, if the loop is to go on.
    pub fn tolerate(&self, error: FileError) -> Result<(), Failure> {
        if !self.keeps_going {
            return Err(error.into());
        }
        tell("warning", format!("saving has stopped until it can be done again: {error}"));
        Ok(())
    }

    pub fn answer(&mut self, line: &str, terms: &Terms) -> Result<Option<String>, Failure> {
        let controller = self.supervisor.controller();
        let mut entry = match Request::parse(line)? {
            Request::Nothing => return Ok(None),
            Request::Status => {
                return Ok(Some(report::status(controller, terms.level, terms.horizon).to_string()));
            }
            Request::Candidate(input) => {
                return Ok(Some(
                    report::candidate(controller, &input, &terms.limits, terms.level)?.to_string(),
                ));
            }
            Request::Law => return Ok(Some(report::linear_law(&controller.linear_law()?).to_string())),
            Request::Change(entry) => entry,
        };
        let outcome = entry.apply(&mut self.supervisor);
        // An input goes out only once the step behind it is saved. A wild state is refused, but it is counted.
        if matches!(outcome, Ok(()) | Err(Error::WildState { .. })) {
            self.note(&entry)?;
        }
        outcome?;
        Ok(Some(match entry {
            Entry::Step { state, applied, input } => {
                self.step(state.as_deref(), applied.as_deref(), &input.unwrap_or_default(), terms.format)
            }
            Entry::Setpoint(setpoint) => json!({ "setpoint": setpoint }).to_string(),
            Entry::Frozen(is_frozen) => json!({ "frozen": is_frozen }).to_string(),
        }))
    }

    fn note(&mut self, entry: &Entry) -> Result<(), Failure> {
        let Some(checkpoint) = &mut self.checkpoint else { return Ok(()) };
        let was_sound = checkpoint.is_sound();
        match checkpoint.note(entry, self.supervisor.controller()) {
            Err(error) if was_sound => return self.tolerate(error),
            Ok(()) if !was_sound && checkpoint.is_sound() => tell("notice", "saving has started again"),
            _ => {}
        }
        Ok(())
    }

    /// Records a step that has been taken, gives its warnings, and words its answer.
    fn step(
        &mut self,
        state: Option<&[f64]>,
        applied: Option<&[f64]>,
        input: &[f64],
        format: Format,
    ) -> String {
        let step = self.supervisor.controller().time() - 1;
        if let Some(record) = &mut self.record {
            let corrected = applied.map_or(Ok(()), |applied| record.correct(applied));
            // A record that cannot be written, as on a full disk, is given up. The plant still needs its input.
            if let Err(error) = corrected.and_then(|()| record.push(step, state, input)) {
                tell("warning", format!("step {step}: recording has stopped: {error}"));
                self.record = None;
            }
        }
        for trouble in self.supervisor.take_news() {
            tell("warning", format!("step {step}: {trouble}"));
        }
        let joined = |separator: &str| {
            input.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(separator)
        };
        match format {
            Format::Table => joined(" "),
            Format::Csv => joined(","),
            Format::Json => json!({ "t": step, "input": input, "source": self.supervisor.controller().gain_source().name() }).to_string(),
        }
    }
}
