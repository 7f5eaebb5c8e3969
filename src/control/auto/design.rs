//! The cost and the settings of `auto`, in the form that its planners need.

use super::Auto;
use crate::error::{MAX_MAGNITUDE, Result};
use crate::model::{Cost, Lags};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::{Matrix, Small};

/// What stays the same at every step.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(super) cost: Cost,
    /// Q and R.
    pub(super) state_weight: Small,
    pub(super) input_weight: Small,
    /// The sizes, and the lags of the plain fit.
    pub(super) lags: Lags,
    /// K₀, over the state and the earlier samples of the plain fit.
    pub(super) fallback: Small,
    pub(super) options: Auto,
    /// Whether the plant is known to be the plain model, as it is in a simulation.
    pub(super) is_linear: bool,
    /// u₀.
    pub(super) resting_input: Vec<f64>,
    /// The least and the greatest inputs, and the largest change of each in a step. All are finite.
    pub(super) limits: [Vec<f64>; 2],
    pub(super) rate_limits: Vec<f64>,
}

impl Design {
    pub(crate) fn new(cost: &Cost, fallback: &Matrix, options: &Auto, is_linear: bool) -> Self {
        let lags = Lags { measured: cost.states(), inputs: cost.inputs(), count: options.lags() };
        let finite_or = |values: Option<&[f64]>, otherwise: f64| match values {
            Some(values) => values.iter().map(|value| value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)).collect(),
            None => vec![otherwise; lags.inputs],
        };
        let [low, high] = options.input_limits().map_or([None; 2], |limits| limits.map(Some));
        Self {
            cost: cost.clone(),
            state_weight: Small::of(cost.q()),
            input_weight: Small::of(cost.r()),
            lags,
            fallback: Small::zeros(lags.inputs, lags.states()).with_block(0, 0, &Small::of(fallback)),
            options: options.clone(),
            is_linear,
            resting_input: finite_or(options.resting_input(), 0.0),
            limits: [finite_or(low, -MAX_MAGNITUDE), finite_or(high, MAX_MAGNITUDE)],
            rate_limits: finite_or(options.rate_limits(), 2.0 * MAX_MAGNITUDE),
        }
    }

    /// n and d.
    pub(super) fn sizes(&self) -> [usize; 2] {
        [self.lags.measured, self.lags.inputs]
    }

    /// The nearest value to `wanted` in the range of one input.
    pub(super) fn within_range(&self, input: usize, wanted: f64) -> f64 {
        wanted.max(self.limits[0][input]).min(self.limits[1][input])
    }

    /// The nearest value to `wanted` that one input can take after `last`. The range takes precedence over the rate limit.
    pub(super) fn reachable(&self, input: usize, last: f64, wanted: f64) -> f64 {
        let most = self.rate_limits[input];
        self.within_range(input, wanted.max(last - most).min(last + most))
    }

    /// Whether every input has both of its limits.
    pub(super) fn has_limits(&self) -> bool {
        self.limits.iter().flatten().all(|limit| limit.abs() < MAX_MAGNITUDE)
    }

    /// The plain fit, with no transitions yet.
    pub(crate) fn empty_fit(&self) -> Result<LeastSquares> {
        let inputs = self.lags.regressors() - self.lags.measured;
        LeastSquares::empty(self.lags.measured, inputs, self.options.has_offset())
    }
}
