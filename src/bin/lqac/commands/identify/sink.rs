//! Handing a log's samples to whatever learns from them.

use lqac::inference::{Identifier, LagSearch};
use lqac::io::LogReader;

use crate::failure::Failure;
use crate::output::progress;

pub trait Sink {
    /// A state, and the input applied at it. A run's last input may be missing.
    fn push(&mut self, state: &[f64], input: &[f64], has_input: bool) -> lqac::Result<()>;
    fn end_run(&mut self);
}

macro_rules! sink {
    ($($learner:ty),*) => {$(
        impl Sink for $learner {
            fn push(&mut self, state: &[f64], input: &[f64], _: bool) -> lqac::Result<()> {
                <$learner>::push(self, state, input)
            }

            fn end_run(&mut self) {
                <$learner>::end_run(self);
            }
        }
    )*};
}
sink!(Identifier, LagSearch);

/// Feeds a whole log, as runs of its own.
pub fn feed(log: &mut LogReader<'_>, sink: &mut impl Sink) -> Result<(), Failure> {
    let (unused, mut count) = (vec![0.0; log.inputs()], 0);
    while let Some(sample) = log.next_sample()? {
        count += 1;
        progress::rows(count);
        if let Some(state) = sample.state {
            sink.push(state, sample.input.unwrap_or(&unused), sample.input.is_some())?;
        }
        if sample.state.is_none() || sample.input.is_none() {
            sink.end_run();
        }
    }
    sink.end_run();
    Ok(())
}

/// Passes on only the samples whose numbers are in a range, and counts them all.
pub struct Part<S> {
    pub sink: S,
    pub range: std::ops::Range<u64>,
    pub count: u64,
}

impl<S: Sink> Sink for Part<S> {
    #[inline]
    fn push(&mut self, state: &[f64], input: &[f64], has_input: bool) -> lqac::Result<()> {
        self.count += 1;
        if self.range.contains(&(self.count - 1)) { self.sink.push(state, input, has_input) } else { Ok(()) }
    }

    fn end_run(&mut self) {
        self.sink.end_run();
    }
}

impl Sink for () {
    fn push(&mut self, _: &[f64], _: &[f64], _: bool) -> lqac::Result<()> {
        Ok(())
    }

    fn end_run(&mut self) {}
}
