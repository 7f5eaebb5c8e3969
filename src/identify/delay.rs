//! Dead time: finding each input's, and taking it out of a stream of samples.

use std::collections::VecDeque;

use super::order::MOST_LAGS_TRIED;
use crate::numerics::estimate::Experience;
use crate::numerics::linalg::{Matrix, Small};

/// The longest dead time that is looked for, in samples.
pub(crate) const LONGEST_DELAY: usize = 100;

/// The most columns whose products are formed. Their number squared times the rows is the search's cost.
const MOST_COLUMNS: usize = 900;

/// A run loses as many rows as the longest delay, so that may be at most this share of its length.
const SHARE_OF_A_RUN: usize = 4;

/// The search takes the inputs in turn, and goes through all of them this often. The second time, each is
/// judged with the others' delays in place.
const SWEEPS: usize = 2;

/// A sum of squares below this share of its column's own is rounding, for these normal equations.
const ROUNDING: f64 = 1e-11;

/// Delays each input by its own number of samples.
#[derive(Clone, Debug)]
pub(crate) struct DelayLine {
    delays: Vec<usize>,
    queues: Vec<VecDeque<f64>>,
    delayed: Vec<f64>,
}

impl DelayLine {
    pub(crate) fn new(delays: &[usize]) -> Self {
        Self {
            delays: delays.to_vec(),
            queues: vec![VecDeque::new(); delays.len()],
            delayed: vec![0.0; delays.len()],
        }
    }

    /// The inputs that act now, once the run is long enough to have them all.
    #[inline]
    pub(crate) fn push(&mut self, input: &[f64]) -> Option<&[f64]> {
        let mut is_ready = true;
        for (i, (queue, &delay)) in self.queues.iter_mut().zip(&self.delays).enumerate() {
            queue.push_back(input[i]);
            match (queue.len() > delay).then(|| queue.pop_front()).flatten() {
                Some(value) => self.delayed[i] = value,
                None => is_ready = false,
            }
        }
        is_ready.then_some(&self.delayed)
    }

    pub(crate) fn end_run(&mut self) {
        self.queues.iter_mut().for_each(VecDeque::clear);
    }
}

/// The sums of products of y⁺, of its recent samples, and of every sample of the inputs that may matter.
struct Search {
    products: Matrix,
    states: usize,
    inputs: usize,
    most_lags: usize,
    longest: usize,
    rows: f64,
}

/// The best model for some delays.
#[derive(Clone, Copy)]
struct Best {
    lags: usize,
    /// Minus twice the log-likelihood, and Schwarz's criterion.
    deviance: f64,
    criterion: f64,
}

impl Search {
    fn new(log: &Experience, intercept: bool) -> Option<Self> {
        let (n, d) = (log.states(), log.inputs());
        let lengths = || log.runs().map(|run| run.len() / (n + d));
        // The length of the run that a typical row is in.
        let typical =
            lengths().map(|length| length * length).sum::<usize>() / lengths().sum::<usize>().max(1);
        let most_lags =
            MOST_LAGS_TRIED.min(lengths().sum::<usize>() / (8 * (n + d))).min(typical / SHARE_OF_A_RUN);
        let room = (MOST_COLUMNS.checked_sub(n * (most_lags + 1))? / d).checked_sub(most_lags)?;
        let longest = LONGEST_DELAY.min(typical / SHARE_OF_A_RUN).min(room);
        let reach = longest + most_lags;
        let nexts: Vec<(&[f64], usize)> =
            log.runs().flat_map(|run| (reach..run.len() / (n + d)).map(move |t| (run, t))).collect();
        if most_lags == 0 || nexts.len() < 3 * most_lags * (n + d) {
            return None;
        }
        let of_states = n * (most_lags + 1);
        let mut columns = Matrix::from_fn(nexts.len(), of_states + d * reach, |row, j| {
            let (run, t) = nexts[row];
            match j.checked_sub(of_states) {
                None => run[(t - j / n) * (n + d) + j % n],
                Some(j) => run[(t - 1 - j / d) * (n + d) + n + j % d],
            }
        });
        for j in 0..columns.ncols() {
            let column = columns.col_as_slice_mut(j);
            let mean = f64::from(intercept) * column.iter().sum::<f64>() / nexts.len() as f64;
            let scale =
                column.iter().fold(f64::MIN_POSITIVE, |largest, value| (value - mean).abs().max(largest));
            column.iter_mut().for_each(|value| *value = (*value - mean) / scale);
        }
        Some(Self {
            products: columns.transpose() * &columns,
            states: n,
            inputs: d,
            most_lags,
            longest,
            rows: nexts.len() as f64,
        })
    }

    /// One Cholesky factor holds the fits of every number of lags.
    fn best(&self, delays: &[usize]) -> Option<Best> {
        let (n, d, of_states) = (self.states, self.inputs, self.states * (self.most_lags + 1));
        let of_lag = |lag: usize| {
            (0..n)
                .map(move |i| (lag + 1) * n + i)
                .chain((0..d).map(move |j| of_states + (lag + delays[j]) * d + j))
        };
        let chosen: Vec<usize> = (0..self.most_lags).flat_map(of_lag).chain(0..n).collect();
        let products =
            Small::from_fn(chosen.len(), chosen.len(), |i, j| self.products[(chosen[i], chosen[j])]);
        let (root, first) = (products.semidefinite_root(|i| ROUNDING * products[(i, i)]), chosen.len() - n);
        let fit = |lags: usize| {
            let left = root.block(first, lags * (n + d), n, chosen.len() - lags * (n + d));
            let mut squares = left.times_transpose(&left);
            (0..n).for_each(|i| {
                squares[(i, i)] += 100.0 * ROUNDING * products[(first + i, first + i)] + f64::MIN_POSITIVE
            });
            let deviance = self.rows * squares.log_determinant()?;
            // The best of many delays fits somewhat better by chance alone, so the criterion charges for the
            // number of choices.
            let choices =
                2.0 * delays.iter().filter(|&&delay| delay > 0).count() as f64 * (self.longest as f64).ln();
            Some(Best {
                lags,
                deviance,
                criterion: deviance + choices + (n * lags * (n + d)) as f64 * self.rows.ln(),
            })
        };
        (1..=self.most_lags).filter_map(fit).min_by(|left, right| left.criterion.total_cmp(&right.criterion))
    }
}

/// The dead time of each input by Schwarz's criterion, or zeros if plain lags describe the log as well.
pub(crate) fn search(log: &Experience, intercept: bool) -> Vec<usize> {
    let none = vec![0; log.inputs()];
    let found = Search::new(log, intercept).and_then(|search| {
        let (plain, mut delays) = (search.best(&none)?, none.clone());
        let mut best = plain;
        for input in (0..SWEEPS.min(none.len()) * none.len()).map(|k| k % none.len()) {
            let mut trial = delays.clone();
            for delay in 0..=search.longest {
                trial[input] = delay;
                if let Some(better) = search.best(&trial).filter(|found| found.criterion < best.criterion) {
                    (best, delays[input]) = (better, delay);
                }
            }
        }
        // If plain lags reach as far and fit as well, they give the same model, and are the simpler form.
        let is_covered = delays.iter().all(|&delay| delay < plain.lags)
            && plain.deviance < best.deviance + search.rows.ln();
        (!is_covered || plain.lags > best.lags + SHORT_DELAY).then_some(delays)
    });
    found.unwrap_or(none)
}

/// Plain lags may stand in for a delay of up to this many samples. Beyond it they waste too many
/// coefficients.
const SHORT_DELAY: usize = 4;
