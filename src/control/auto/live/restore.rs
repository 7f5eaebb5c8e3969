//! Carrying on from a checkpoint, of this format or of format 2.

use serde::Deserialize;

use super::Live;
use super::state::{Change, State};
use crate::control::strategy::{Mismatch, Past, Strategy};
use crate::numerics::estimate::History;

/// The state in a checkpoint. Version 2 had no bank, so its bank is made from its plain fit.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stored {
    Whole(Box<State>),
    FitOnly { history: History, setpoint: Option<Vec<f64>>, rest: Vec<f64>, change: Option<[u64; 2]> },
}

impl Live {
    pub(super) fn restore_from(&mut self, stored: Stored, past: &Past) -> Result<(), Mismatch> {
        match stored {
            Stored::Whole(state) => self.state = *state,
            Stored::FitOnly { history, setpoint, rest, change } => {
                let State { observer, .. } = &self.state;
                Mismatch::unless(history.is_like(&observer.history) && rest.len() == observer.sample.len())?;
                self.start_from(&past.data);
                self.state.trust_region = None;
                if past.started {
                    self.state.observer.resume(history, &rest);
                }
                self.state.anchor = rest[past.state.len()..].to_vec();
                self.state.setpoint = setpoint.unwrap_or(vec![0.0; past.state.len()]);
                (self.state.rest, self.state.change) =
                    (rest, change.map(|[onset, time]| Change { onset, time }));
            }
        }
        Mismatch::unless(self.state.fits(&self.design))
    }
}
