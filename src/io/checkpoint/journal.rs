//! The lines that a running controller appends to its checkpoint, so that it need not write all its state at each step.
//!
//! A line is a checksum, a space, and one request in JSON. Loading replays them. A kill can leave only the last line
//! unfinished, and that line's answer was never sent.

use serde::{Deserialize, Serialize};

use super::damaged;
use crate::control::{Controller, Supervisor};
use crate::error::Result;
use crate::io::Problem;

/// A request that changes a controller.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Entry {
    /// A sample that was missed has no state, and one that was refused has no input.
    Step {
        state: Option<Vec<f64>>,
        applied: Option<Vec<f64>>,
        input: Option<Vec<f64>>,
    },
    Setpoint(Vec<f64>),
    Frozen(bool),
}

impl Entry {
    /// Carries out the request, and notes the input that answers it.
    pub(crate) fn apply(&mut self, supervisor: &mut Supervisor) -> Result<()> {
        match self {
            Self::Step { state, applied, input } => {
                let answer = match state {
                    Some(state) => supervisor.step(state, applied.as_deref())?.to_vec(),
                    None => supervisor.skip(applied.as_deref())?.to_vec(),
                };
                // Another version may answer otherwise than the one that wrote the line, whose input the plant got.
                match input.get_or_insert_with(|| answer.clone()) {
                    sent if *sent != answer => supervisor.controller_mut().applied(sent),
                    _ => Ok(()),
                }
            }
            Self::Setpoint(setpoint) => supervisor.set_setpoint(setpoint),
            Self::Frozen(true) => supervisor.controller_mut().freeze(),
            Self::Frozen(false) => supervisor.controller_mut().unfreeze(),
        }
    }

    pub(super) fn line(&self) -> serde_json::Result<String> {
        let text = serde_json::to_string(self)?;
        Ok(format!("{:08x} {text}\n", crc32fast::hash(text.as_bytes())))
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let (checksum, text) = std::str::from_utf8(line).ok()?.trim_end().split_once(' ')?;
        let is_whole = u32::from_str_radix(checksum, 16).ok()? == crc32fast::hash(text.as_bytes());
        serde_json::from_slice(text.as_bytes()).ok().filter(|_| is_whole)
    }
}

pub(super) fn replay(controller: Controller, journal: &[u8]) -> Result<Controller, Problem> {
    let mut supervisor = Supervisor::new(controller);
    for line in journal.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n")) {
        let mut entry =
            Entry::parse(line).ok_or_else(|| damaged("a line of its journal does not match its checksum"))?;
        let was_refused = matches!(entry, Entry::Step { input: None, .. });
        entry
            .apply(&mut supervisor)
            .or_else(|error| if was_refused { Ok(()) } else { Err(damaged(error)) })?;
    }
    Ok(supervisor.into_controller())
}
