//! The part of a log that a controller starts from.

use crate::error::{Result, check_dimension, check_vector};

/// The most numbers that are kept. A scenario file holds them in a few hundred kilobytes, and a
/// controller learns from them in a fraction of a second.
const MOST_VALUES: usize = 20_000;

/// A longer log is cut into pieces, each of which holds one part in this many of those numbers. A piece is
/// then long compared with most plants' lags.
const PIECES: usize = 5;

/// Samples of a plant's runs, in bounded memory. Of a long log it keeps the stretches in which the
/// inputs vary most, because those teach the most.
///
/// ```
/// let mut experience = lqac::Experience::new(1, 1)?;
/// experience.push(&[20.0], &[5.0])?;
/// experience.push(&[20.4], &[0.0])?;
/// assert_eq!(experience.runs().next(), Some(&[20.0, 5.0, 20.4, 0.0][..]));
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Experience {
    states: usize,
    inputs: usize,
    runs: Vec<Vec<f64>>,
    /// Whether the next sample continues the last run.
    is_running: bool,
    values: usize,
}

impl Experience {
    /// No samples yet.
    pub fn new(states: usize, inputs: usize) -> Result<Self> {
        check_dimension("the number of states", states)?;
        check_dimension("the number of inputs", inputs)?;
        Ok(Self { states, inputs, runs: Vec::new(), is_running: false, values: 0 })
    }

    /// n, the length of a state.
    pub fn states(&self) -> usize {
        self.states
    }

    /// d, the length of an input.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// Adds the next sample of the present run: a state, and the input applied at that state.
    pub fn push(&mut self, state: &[f64], input: &[f64]) -> Result<()> {
        check_vector("the state", state, self.states)?;
        check_vector("the input", input, self.inputs)?;
        let size = self.states + self.inputs;
        // A large plant needs some rows for each coefficient, however many numbers that makes.
        if self.values + size > MOST_VALUES.max(4 * size * size).min(25 * MOST_VALUES) {
            self.drop_the_quietest();
        }
        if !std::mem::replace(&mut self.is_running, true) || self.runs.is_empty() {
            self.runs.push(Vec::new());
        }
        self.runs.last_mut().into_iter().for_each(|run| run.extend(state.iter().chain(input)));
        self.values += size;
        Ok(())
    }

    /// Ends the present run.
    pub fn end_run(&mut self) {
        self.is_running = false;
    }

    /// Each run, as its samples one after another. A sample is a state followed by an input.
    pub fn runs(&self) -> impl Iterator<Item = &[f64]> {
        self.runs.iter().map(Vec::as_slice)
    }

    /// Drops a fifth of the samples: the pieces whose inputs vary least, each input counting alike.
    fn drop_the_quietest(&mut self) {
        let (n, size) = (self.states, self.states + self.inputs);
        let length = (self.values / size / PIECES).max(1) * size;
        let pieces: Vec<&[f64]> = self.runs.iter().flat_map(|run| run.chunks(length)).collect();
        let variance = |piece: &[f64], input: usize| {
            let (values, count) = (|| piece[n + input..].iter().step_by(size), (piece.len() / size) as f64);
            let mean = values().sum::<f64>() / count;
            values().map(|value| (value - mean).powi(2)).sum::<f64>() / count
        };
        let mut shares = vec![0.0; pieces.len()];
        for input in 0..self.inputs {
            let variances: Vec<f64> = pieces.iter().map(|piece| variance(piece, input)).collect();
            let total = variances.iter().sum::<f64>() + f64::MIN_POSITIVE;
            shares.iter_mut().zip(variances).for_each(|(share, variance)| *share += variance / total);
        }
        let mut order: Vec<usize> = (0..pieces.len()).collect();
        order.sort_by(|&left, &right| shares[left].total_cmp(&shares[right]));
        let (mut is_kept, mut dropped) = (vec![true; pieces.len()], 0);
        for index in order {
            if dropped < length {
                (is_kept[index], dropped) = (false, dropped + pieces[index].len());
            }
        }
        let (mut kept, mut is_kept): (Vec<Vec<f64>>, _) = (Vec::new(), is_kept.into_iter());
        let mut continues = false;
        for run in &self.runs {
            continues = false;
            for (piece, is_kept) in run.chunks(length).zip(&mut is_kept) {
                match kept.last_mut().filter(|_| continues && is_kept) {
                    Some(last) => last.extend(piece),
                    None => kept.extend(is_kept.then(|| piece.to_vec())),
                }
                continues = is_kept;
            }
        }
        (self.runs, self.values, self.is_running) =
            (kept, self.values - dropped, self.is_running && continues);
    }
}
