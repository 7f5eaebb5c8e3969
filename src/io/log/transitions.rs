//! Samples joined into transitions.

use super::LogReader;
use crate::io::FileError;
use crate::numerics::estimate::History;

/// One step of a logged run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition<'a> {
    /// The line of the next state.
    pub line: u64,
    /// The state.
    pub state: &'a [f64],
    /// The input. With lags, the earlier states and inputs follow it, from the newest.
    pub input: &'a [f64],
    /// The state that followed.
    pub next_state: &'a [f64],
    /// Whether the transition before this one ended in its state.
    pub continues: bool,
}

impl LogReader<'_> {
    /// Hands `visit` every transition that has `lags` whole rows behind it; 1 is the plain model.
    pub fn for_each_transition<E: From<FileError>>(
        &mut self,
        lags: usize,
        mut visit: impl FnMut(Transition<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let history = History::new(self.states(), self.inputs(), lags);
        let (mut history, mut continues) =
            (history.map_err(|error| FileError::new(self.name(), error))?, false);
        while let Some(sample) = self.next_sample()? {
            match (history.regressors(), sample.state) {
                (Some([state, input]), Some(next_state)) => {
                    visit(Transition { line: sample.line, state, input, next_state, continues })?;
                    continues = true;
                }
                _ => continues = false,
            }
            match sample.state.zip(sample.input) {
                Some((state, input)) => history.push(state, input),
                None => history.clear(),
            }
        }
        Ok(())
    }
}
