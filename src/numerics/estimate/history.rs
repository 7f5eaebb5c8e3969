//! The last few samples of a run, for a model with lags.

use serde::{Deserialize, Serialize};

use crate::error::{Error, MAX_DIMENSION, Result, check_count, check_dimension};

/// The most lags that a model may have.
pub const MAX_LAGS: usize = 128;

/// The regressors of y⁺ = A₁yₜ + B₁uₜ + A₂yₜ₋₁ + B₂uₜ₋₁ + ..., with p lags.
///
/// A fit with lags is an ordinary fit whose "input" is uₜ followed by the earlier samples
/// (yₜ₋₁, uₜ₋₁, ...), so everything that takes a fit takes one with lags.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct History {
    states: usize,
    inputs: usize,
    /// From the newest sample.
    values: Vec<f64>,
    /// How many of the samples belong to the present run.
    known: usize,
}

impl History {
    /// An empty history. One lag is the plain model x⁺ = Ax + Bu.
    pub fn new(states: usize, inputs: usize, lags: usize) -> Result<Self> {
        check_dimension("the number of states", states)?;
        check_dimension("the number of inputs", inputs.max(1))?;
        check_count("lags", lags as u64, u64::MAX)?;
        let limit = Self::most_lags(states, inputs);
        if lags > limit {
            return Err(Error::TooLarge {
                name: "lags (whose limit falls as the states and inputs grow)",
                value: lags as u64,
                limit: limit as u64,
            });
        }
        Ok(Self::unchecked(states, inputs, lags))
    }

    pub(crate) fn unchecked(states: usize, inputs: usize, lags: usize) -> Self {
        Self { states, inputs, values: vec![0.0; lags * (states + inputs)], known: 0 }
    }

    /// The most lags that a plant of this size may have.
    pub fn most_lags(states: usize, inputs: usize) -> usize {
        ((MAX_DIMENSION + states) / (states + inputs).max(1)).clamp(1, MAX_LAGS)
    }

    pub(crate) fn inputs(&self) -> usize {
        self.inputs
    }

    /// p.
    pub fn lags(&self) -> usize {
        self.values.len() / (self.states + self.inputs)
    }

    /// The length of the fit's "input": d + (p - 1)(n + d).
    pub fn fitted_inputs(&self) -> usize {
        self.values.len() - self.states
    }

    /// The newest state and the fit's "input", once there are p samples.
    #[inline]
    pub fn regressors(&self) -> Option<[&[f64]; 2]> {
        (self.known * (self.states + self.inputs) == self.values.len())
            .then(|| self.values.split_at(self.states).into())
    }

    /// Adds a state and the input applied at it, which must have the right lengths.
    #[inline]
    pub(crate) fn push(&mut self, state: &[f64], input: &[f64]) {
        let (size, length) = (self.states + self.inputs, self.values.len());
        if length > size {
            self.values.copy_within(..length - size, size);
        }
        self.values[..self.states].copy_from_slice(state);
        self.set_input(input);
        self.known += usize::from(self.known * size < length);
    }

    /// Replaces the newest input.
    #[inline]
    pub(crate) fn set_input(&mut self, input: &[f64]) {
        self.values[self.states..][..self.inputs].copy_from_slice(input);
    }

    /// Ends the run.
    pub(crate) fn clear(&mut self) {
        self.known = 0;
    }

    /// The samples that belong to the present run.
    pub(crate) fn known(&self) -> usize {
        self.known
    }

    /// Every sample, from the newest. Those beyond [`Self::known`] are stale.
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    /// Whether it has the sizes of this one, as one that was read from a file may not.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        [self.states, self.inputs, self.values.len()] == [other.states, other.inputs, other.values.len()]
            && self.known <= other.lags()
    }
}
