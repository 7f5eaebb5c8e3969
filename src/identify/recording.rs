//! Samples that can be read again, whatever they came from. A long log goes to a temporary file.

use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use super::Sink;
use crate::io::Problem;
use crate::simulate::Cancellation;

/// The bytes that stay in memory. Most logs are smaller, and never touch the disk.
const IN_MEMORY: usize = 4 << 20;

pub(super) struct Recording {
    /// Each sample's numbers in turn. A sample of NaNs ends a run.
    file: BufWriter<SpooledTempFile>,
    states: usize,
    size: usize,
    /// The samples, and the same with the ends of the runs.
    pub(super) samples: u64,
    records: u64,
    is_running: bool,
    pub(super) cancellation: Cancellation,
}

impl Recording {
    pub(super) fn new(states: usize, inputs: usize) -> Self {
        let file = BufWriter::with_capacity(1 << 16, SpooledTempFile::new(IN_MEMORY));
        Self {
            file,
            states,
            size: states + inputs,
            samples: 0,
            records: 0,
            is_running: false,
            cancellation: Cancellation::new(),
        }
    }

    fn write<'a>(&mut self, mut values: impl Iterator<Item = &'a f64>) -> Result<(), Problem> {
        self.records += 1;
        Ok(values.try_for_each(|value| self.file.write_all(&value.to_ne_bytes()))?)
    }

    /// Hands on the samples whose numbers are in this range.
    pub(super) fn play(&mut self, range: Range<u64>, sink: &mut impl Sink) -> Result<(), Problem> {
        self.file.rewind()?;
        let mut reader = BufReader::with_capacity(1 << 16, self.file.get_mut());
        let (mut bytes, mut sample, mut number) = (vec![0; 8 * self.size], vec![0.0; self.size], 0);
        for _ in 0..self.records {
            self.cancellation.check()?;
            reader.read_exact(&mut bytes)?;
            sample
                .iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(value, bytes)| *value = f64::from_ne_bytes(*bytes));
            if sample[0].is_nan() {
                sink.end_run()?;
                continue;
            }
            if range.contains(&number) {
                sink.push(&sample[..self.states], &sample[self.states..])?;
            }
            number += 1;
        }
        sink.end_run()
    }
}

impl Sink for Recording {
    #[inline]
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        (self.samples, self.is_running) = (self.samples + 1, true);
        self.write(state.iter().chain(input))
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        if std::mem::take(&mut self.is_running) {
            self.write(std::iter::repeat_n(&f64::NAN, self.size))
        } else {
            Ok(())
        }
    }
}
