//! Tables of noise to replay.

use std::path::Path;

use super::{Columns, FileError, LogReader, Problem, Sample};
use crate::simulate::NoiseTable;

/// Reads a table of standard normals with the columns `eps1`, ... and `w1`, ... to replay.
pub fn read_noise(path: &Path, states: usize, inputs: usize) -> Result<NoiseTable, FileError> {
    let named = |prefix: &str, count: usize| (1..=count).map(|i| format!("{prefix}{i}")).collect::<Vec<_>>();
    let mut log = LogReader::open(path, &Columns::new(&named("eps", states), &named("w", inputs)))?;
    let mut values = Vec::new();
    while let Some(Sample { line, state, input }) = log.next_sample()? {
        let (state, input) = state
            .zip(input)
            .ok_or_else(|| FileError::new(path.display(), Problem::MissingValue).on_line(line))?;
        values.extend(state.iter().chain(input));
    }
    NoiseTable::new(states + inputs, values).map_err(|error| FileError::new(path.display(), error))
}
