//! Hands samples to a sink on another thread, so that reading a log and fitting it run side by side.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use lqac::identify::Sink;
use lqac::io::Problem;

/// The numbers in a batch. Passing one on then costs little beside its samples, and it stays in the cache.
const BATCH: usize = 1 << 14;

/// Samples one after another, and whether their run ends with them.
pub struct Batch {
    values: Vec<f64>,
    ends_run: bool,
}

pub struct Relay {
    values: Vec<f64>,
    sender: SyncSender<Batch>,
}

impl Relay {
    pub fn new() -> (Self, Receiver<Batch>) {
        let (sender, receiver) = sync_channel(2);
        (Self { values: Vec::new(), sender }, receiver)
    }

    /// It fails only if the receiver has, and the receiver's error is then the one to report.
    fn send(&mut self, ends_run: bool) -> Result<(), Problem> {
        let values =
            std::mem::replace(&mut self.values, Vec::with_capacity(if ends_run { 0 } else { 2 * BATCH }));
        Ok(self.sender.send(Batch { values, ends_run }).map_err(|_| lqac::Error::Cancelled)?)
    }
}

impl Sink for Relay {
    #[inline]
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        state.iter().chain(input).for_each(|&value| self.values.push(value));
        if self.values.len() < BATCH { Ok(()) } else { self.send(false) }
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        self.send(true)
    }
}

/// Feeds the sink until the relay is dropped, or `check` fails.
pub fn deliver(
    batches: Receiver<Batch>,
    [states, inputs]: [usize; 2],
    sink: &mut impl Sink,
    check: impl Fn() -> Result<(), Problem>,
) -> Result<(), Problem> {
    for Batch { values, ends_run } in batches {
        for sample in values.chunks_exact(states + inputs) {
            check()?;
            sink.push(&sample[..states], &sample[states..])?;
        }
        if ends_run {
            sink.end_run()?;
        }
    }
    Ok(())
}
