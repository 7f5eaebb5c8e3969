//! One pass over the samples that are fitted: the fit itself, and what else is kept of them.

use super::LagSearch;
use super::Sink;
use super::delay::DelayLine;
use super::excerpt::Excerpt;
use crate::inference::Identifier;
use crate::io::Problem;
use crate::numerics::estimate::{Block, Experience};

pub(super) enum Estimator {
    Fixed(Box<Identifier>, Block),
    /// It holds the inputs back by their dead times, and chooses the lags.
    Searching(Box<LagSearch>, DelayLine),
}

/// What is kept of the samples, besides the fit.
#[derive(Clone, Debug)]
pub(super) struct Kept {
    pub(super) excerpt: Excerpt,
    pub(super) experience: Option<Experience>,
    /// The least and the greatest value of each column.
    pub(super) ranges: Vec<[f64; 2]>,
    /// The first sample of all.
    pub(super) first: Vec<f64>,
}

pub(super) struct Learner {
    pub(super) estimator: Estimator,
    pub(super) kept: Kept,
    /// The sample before this one in its run. It counts for the ranges once a state has followed it.
    last: Vec<f64>,
}

impl Learner {
    pub(super) fn new(estimator: Estimator, size: usize, experience: Option<Experience>) -> Self {
        let ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; size];
        Self {
            estimator,
            kept: Kept { excerpt: Excerpt::new(size), experience, ranges, first: Vec::new() },
            last: Vec::new(),
        }
    }
}

impl Sink for Learner {
    #[inline]
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        match &mut self.estimator {
            Estimator::Fixed(identifier, block) => identifier.push_through(Some(block), state, input)?,
            Estimator::Searching(search, line) => {
                line.push(input).map_or(Ok(()), |delayed| search.push(state, delayed))?
            }
        }
        let Kept { excerpt, experience, ranges, first } = &mut self.kept;
        for (range, &value) in ranges.iter_mut().zip(&self.last) {
            *range = [range[0].min(value), range[1].max(value)];
        }
        self.last.clear();
        self.last.extend(state.iter().chain(input));
        if first.is_empty() {
            first.clone_from(&self.last);
        }
        excerpt.push(state, input);
        Ok(experience.as_mut().map_or(Ok(()), |experience| experience.push(state, input))?)
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        match &mut self.estimator {
            Estimator::Fixed(identifier, _) => identifier.end_run(),
            Estimator::Searching(search, line) => {
                search.end_run();
                line.end_run();
            }
        }
        self.last.clear();
        self.kept.excerpt.end_run();
        self.kept.experience.iter_mut().for_each(Experience::end_run);
        Ok(())
    }
}
