//! Handing the samples of some logs to whatever learns from them.

use std::ops::ControlFlow;

use crate::error::Error;
use crate::io::{Columns, FileError, LogReader, LogWarning, Problem, Sampling};
use crate::numerics::estimate::Experience;

/// Two logs whose intervals differ by more than this share have different dynamics. Clocks agree far better.
const OTHER_INTERVAL: f64 = 0.03;

/// The rows between two reports of progress.
const REPORT: u64 = 1 << 14;

/// Something that takes the samples of runs.
pub trait Sink {
    /// Takes the next sample of the present run: a state, and the input applied at that state.
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem>;

    /// Ends the present run. Its last input has no state after it, and may have been made up.
    fn end_run(&mut self) -> Result<(), Problem>;
}

impl Sink for Experience {
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        Ok(Experience::push(self, state, input)?)
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        Experience::end_run(self);
        Ok(())
    }
}

type Opener<'a> = dyn Fn(usize, &Columns) -> Result<LogReader<'static>, FileError> + 'a;

/// Some logs of one plant. Each is a run of its own, and all must have one sampling interval.
pub struct Logs<'a> {
    count: usize,
    columns: &'a Columns,
    open: Box<Opener<'a>>,
    first: Option<LogReader<'static>>,
    /// The first log's name, and those of its columns.
    name: String,
    names: Vec<String>,
    states: usize,
    /// The first log that tells its sampling interval, by name.
    sampling: Option<(String, Sampling)>,
    warnings: Vec<(String, LogWarning)>,
}

impl<'a> Logs<'a> {
    /// Opens the first of `count` logs. `open` gets the number of a log, from 0.
    pub fn new(
        count: usize,
        columns: &'a Columns,
        open: impl Fn(usize, &Columns) -> Result<LogReader<'static>, FileError> + 'a,
    ) -> Result<Self, FileError> {
        let first = open(0, columns).map_err(|error| {
            let Problem::UnknownColumn { name, .. } = error.problem() else { return error };
            let holder = (1..count).find_map(|other| open(other, &columns.only(name)).ok());
            match holder {
                Some(other) => FileError::new(
                    error.file(),
                    Problem::SplitColumns { name: name.clone(), other: other.name().into() },
                ),
                None => error,
            }
        })?;
        let (name, names, states) = (first.name().into(), first.names(), first.states());
        Ok(Self {
            count,
            columns,
            open: Box::new(open),
            first: Some(first),
            name,
            names,
            states,
            sampling: None,
            warnings: Vec::new(),
        })
    }

    /// The name of the first.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of the states.
    pub fn states(&self) -> &[String] {
        &self.names[..self.states]
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> &[String] {
        &self.names[self.states..]
    }

    /// Holds these logs to the columns and the sampling interval of those that a model was fitted to.
    pub fn like(self, fitted: &Logs<'_>) -> Self {
        Self { names: fitted.names.clone(), states: fitted.states, sampling: fitted.sampling.clone(), ..self }
    }

    /// The interval between the rows, once they have been read.
    pub fn sampling(&self) -> Option<Sampling> {
        self.sampling.as_ref().map(|(_, sampling)| *sampling)
    }

    /// What was noticed about the rows that have been read, each with the name of its log.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(|(name, warning)| format!("{name}: {warning}")).collect()
    }

    pub(super) fn raw_warnings(&self) -> &[(String, LogWarning)] {
        &self.warnings
    }

    /// Hands every sample to `sink`. `progress` gets the number of rows now and then, and may cancel.
    pub fn feed(
        &mut self,
        sink: &mut (impl Sink + ?Sized),
        progress: &mut dyn FnMut(u64) -> ControlFlow<()>,
    ) -> Result<(), FileError> {
        let (mut rows, mut last_input) = (0_u64, vec![0.0; self.inputs().len()]);
        for index in 0..self.count {
            let mut log = self.first.take().map_or_else(|| (self.open)(index, self.columns), Ok)?;
            let name = log.name().to_string();
            let in_log = |problem: Problem| FileError::new(&name, problem);
            if [log.states(), log.inputs()] != [self.states, last_input.len()] {
                return Err(in_log(Problem::OtherShape { states: log.states(), inputs: log.inputs() }));
            }
            while let Some(sample) = log.next_sample()? {
                rows += 1;
                if rows.is_multiple_of(REPORT) && progress(rows).is_break() {
                    return Err(in_log(Error::Cancelled.into()));
                }
                sample.input.iter().for_each(|input| last_input.copy_from_slice(input));
                sample.state.map_or(Ok(()), |state| sink.push(state, &last_input)).map_err(in_log)?;
                if sample.state.is_none() || sample.input.is_none() {
                    sink.end_run().map_err(in_log)?;
                }
            }
            sink.end_run().map_err(in_log)?;
            self.warnings.extend(log.warnings().into_iter().map(|warning| (name.clone(), warning)));
            log.sampling().map_or(Ok(()), |sampling| self.check_sampling(&name, sampling)).map_err(in_log)?;
        }
        Ok(())
    }

    fn check_sampling(&mut self, name: &str, found: Sampling) -> Result<(), Problem> {
        let (other, expected) = self.sampling.get_or_insert_with(|| (name.into(), found));
        // A count of rows says nothing of the time, so it cannot be held against a clock.
        let differs = found.is_guess == expected.is_guess
            && (found.interval / expected.interval).ln().abs() > OTHER_INTERVAL;
        let [found, expected] = [found, *expected]
            .map(|sampling| format!("{:.3e}", sampling.interval).parse().unwrap_or(sampling.interval));
        if differs { Err(Problem::OtherInterval { found, expected, other: other.clone() }) } else { Ok(()) }
    }
}
