//! A running controller: its answers, its warnings and its checkpoint.

use std::path::PathBuf;

use lqac::control::Trouble;
use lqac::inference::StateLimits;
use lqac::io::{FileLock, save_checkpoint};
use lqac::{Controller, Error};
use serde_json::json;

use super::request::Request;
use super::status;
use crate::failure::Failure;
use crate::output::{Format, tell};

/// A trouble that comes back within this many steps is not reported again.
const QUIET_STEPS: u64 = 1000;

/// After this many wild states in a row that differ but agree in size, the plant really is there.
const PATIENCE: u32 = 3;

pub struct Checkpoint {
    pub path: PathBuf,
    pub every: u64,
    pub _lock: FileLock,
}

pub struct Session {
    controller: Controller,
    checkpoint: Option<Checkpoint>,
    /// Whether something other than a step has changed since the last save.
    is_dirty: bool,
    is_closed: bool,
    /// Each trouble that was reported, and the last step at which it held.
    reported: Vec<(Trouble, u64)>,
    wild_states: u32,
    last_wild: f64,
}

/// What the answers depend on, besides the controller.
pub struct Terms {
    pub limits: StateLimits,
    pub level: f64,
    pub horizon: u64,
    pub format: Format,
}

impl Session {
    pub fn new(controller: Controller, checkpoint: Option<Checkpoint>) -> Self {
        let old_changes =
            controller.troubles().into_iter().filter(|trouble| matches!(trouble, Trouble::Changed { .. }));
        let reported = old_changes.map(|trouble| (trouble, controller.time())).collect();
        Self {
            controller,
            checkpoint,
            is_dirty: false,
            is_closed: false,
            reported,
            wild_states: 0,
            last_wild: 0.0,
        }
    }

    pub fn time(&self) -> u64 {
        self.controller.time()
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn save(&mut self) -> Result<(), Failure> {
        self.is_dirty = false;
        Ok(self
            .checkpoint
            .as_ref()
            .map_or(Ok(()), |checkpoint| save_checkpoint(&self.controller, &checkpoint.path))?)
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
            Request::Step { state, applied } => self.step(&state, applied.as_deref(), terms.format)?,
            Request::Status => {
                status::of_controller(&self.controller, terms.level, terms.horizon).to_string()
            }
            Request::Candidate(input) => {
                status::of_candidate(&self.controller, &input, &terms.limits, terms.level)?.to_string()
            }
            Request::Setpoint(setpoint) => {
                self.controller.set_setpoint(&setpoint)?;
                self.is_dirty = true;
                self.reported.retain(|(trouble, _)| !matches!(trouble, Trouble::Unreachable { .. }));
                json!({ "setpoint": setpoint }).to_string()
            }
        }))
    }

    fn step(&mut self, state: &[f64], applied: Option<&[f64]>, format: Format) -> Result<String, Failure> {
        let proposed = self.controller.last_input().map(<[f64]>::to_vec);
        applied.map_or(Ok(()), |applied| self.controller.applied(applied))?;
        if let Err(error) = self.admit(state) {
            // A bad state must not leave the first half of its line in force.
            proposed.map_or(Ok(()), |proposed| self.controller.applied(&proposed))?;
            return Err(error.into());
        }
        let input = self.controller.step(state)?.to_vec();
        self.report_troubles();
        let joined = |separator: &str| {
            input.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(separator)
        };
        Ok(match format {
            Format::Table => joined(" "),
            Format::Csv => joined(","),
            Format::Json => json!({ "t": self.time() - 1, "input": input, "source": self.controller.gain_source().name() }).to_string(),
        })
    }

    fn admit(&mut self, state: &[f64]) -> lqac::Result<()> {
        let checked = self.controller.check_plausible(state);
        let Err(Error::WildState { value, .. }) = checked else {
            self.wild_states = 0;
            return checked;
        };
        let ratio = value / std::mem::replace(&mut self.last_wild, value);
        self.wild_states =
            if ratio != 1.0 && (0.1..10.0).contains(&ratio.abs()) { self.wild_states + 1 } else { 1 };
        if self.wild_states < PATIENCE || value.abs() > 1e30 {
            return checked;
        }
        tell(
            "warning",
            format!("step {}: the state has stayed far out, so it is taken as a new start", self.time()),
        );
        self.controller.end_run();
        Ok(())
    }

    fn report_troubles(&mut self) {
        let now = self.time();
        self.reported.retain(|(_, held)| now - held < QUIET_STEPS);
        for trouble in self.controller.troubles() {
            let is_same = |old: &Trouble| {
                if let Trouble::Changed { .. } = trouble {
                    *old == trouble
                } else {
                    old.name() == trouble.name()
                }
            };
            match self.reported.iter_mut().find(|(old, _)| is_same(old)) {
                Some((_, held)) => *held = now,
                None => {
                    tell("warning", format!("step {}: {trouble}", now - 1));
                    self.reported.push((trouble, now));
                }
            }
        }
    }
}
