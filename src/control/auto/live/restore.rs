//! Carrying on from a checkpoint, of this format or of an older one.

use serde::Deserialize;

use super::Live;
use super::state::State;
use crate::control::auto::learn::Change;
use crate::control::strategy::{Mismatch, Past, Strategy};
use crate::numerics::estimate::History;

/// The state in a checkpoint. Version 3 had no guard. Version 2 had no bank, so its bank is made from its plain fit.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stored {
    Whole(Box<State>),
    Unguarded(Box<State>),
    FitOnly { history: History, setpoint: Option<Vec<f64>>, rest: Vec<f64>, change: Option<[u64; 2]> },
}

impl Live {
    pub(super) fn restore_from(&mut self, stored: Stored, past: &Past) -> Result<(), Mismatch> {
        match stored {
            Stored::Whole(state) => self.state = *state,
            Stored::Unguarded(state) => {
                self.state = *state;
                // Under K₀ the input has nothing to jump from, and a first law is best held back.
                self.state.planner.law.iter().for_each(|_| self.state.guard.open());
            }
            Stored::FitOnly { history, setpoint, rest, change } => {
                self.start_from(&past.data);
                let (State { learner, planner, fallback, guard, .. }, n) =
                    (&mut self.state, past.state.len());
                Mismatch::unless(history.is_like(&learner.history) && rest.len() == learner.sample.len())?;
                guard.open();
                if past.started {
                    learner.resume(history, &rest);
                }
                (fallback.setpoint, fallback.anchor) = (setpoint.unwrap_or(vec![0.0; n]), rest[n..].to_vec());
                (planner.rest, learner.change) = (rest, change.map(|[onset, time]| Change { onset, time }));
            }
        }
        Mismatch::unless(self.state.fits(&self.design))
    }
}
