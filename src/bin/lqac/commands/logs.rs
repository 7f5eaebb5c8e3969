//! Logs as a stream of transitions.

use lqac::io::{FileError, LogReader};

pub struct Transition<'a> {
    /// The line of the next state.
    pub line: u64,
    pub state: &'a [f64],
    pub input: &'a [f64],
    pub next_state: &'a [f64],
}

/// Joins each complete row to the state of the row after it.
#[derive(Default)]
pub struct Joiner {
    state: Vec<f64>,
    input: Vec<f64>,
    complete: bool,
}

impl Joiner {
    /// Takes a row, and hands `visit` the transition that ends there, if there is one.
    pub fn join<E>(
        &mut self,
        sample: lqac::io::Sample<'_>,
        visit: impl FnOnce(Transition<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        if let (true, Some(next_state)) = (self.complete, sample.state) {
            visit(Transition { line: sample.line, state: &self.state, input: &self.input, next_state })?;
        }
        self.complete = false;
        if let (Some(state), Some(input)) = (sample.state, sample.input) {
            state.clone_into(&mut self.state);
            input.clone_into(&mut self.input);
            self.complete = true;
        }
        Ok(())
    }
}

/// Hands `visit` every transition of a log.
pub fn each_transition<E: From<FileError>>(
    log: &mut LogReader<'_>,
    mut visit: impl FnMut(Transition<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let mut joiner = Joiner::default();
    while let Some(sample) = log.next_sample()? {
        joiner.join(sample, &mut visit)?;
    }
    Ok(())
}
