//! What a policy is told of its problem.

use super::Scenario;
use crate::control::Auto;
use crate::error::Result;
use crate::model::Cost;
use crate::numerics::linalg::Matrix;

/// All that a policy may know at the start of a run. It never holds A or B.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// The cost of the measurements and the inputs.
    pub cost: Cost,
    /// K₀, for u = u₀ + K₀ (y - set point).
    pub fallback_gain: Matrix,
    /// The measurement to hold. It is zero if there is no set point.
    pub setpoint: Vec<f64>,
    /// u₀.
    pub resting_input: Vec<f64>,
    /// The least and the greatest inputs, which may be infinite.
    pub limits: [Vec<f64>; 2],
    /// The most by which each input may change in a step, which may be infinite. The first input moves from u₀.
    pub rate_limits: Vec<f64>,
    /// The last step of the run.
    pub horizon: u64,
    /// The number of the run, which can seed any randomness of the policy's own.
    pub run: usize,
}

impl Task {
    /// The task of one run of a scenario.
    pub fn of(scenario: &Scenario, run: usize) -> Result<Self> {
        let (settings, cost) = (scenario.own_settings()?, scenario.own_cost().clone());
        let (auto, inputs) = (settings.auto().cloned().unwrap_or_else(Auto::default), cost.inputs());
        let or = |given: Option<&[f64]>, value: f64, length: usize| {
            given.map_or(vec![value; length], <[f64]>::to_vec)
        };
        let [low, high] = auto.input_limits().map_or([None; 2], |limits| limits.map(Some));
        Ok(Self {
            fallback_gain: settings.fallback_gain().clone(),
            setpoint: or(auto.setpoint(), 0.0, cost.states()),
            resting_input: or(auto.resting_input(), 0.0, inputs),
            limits: [or(low, f64::NEG_INFINITY, inputs), or(high, f64::INFINITY, inputs)],
            rate_limits: or(auto.rate_limits(), f64::INFINITY, inputs),
            horizon: scenario.horizon(),
            run,
            cost,
        })
    }

    /// The range of one input, given its last value. The limits take precedence over the rate limit.
    pub(crate) fn range(&self, input: usize, last: f64) -> [f64; 2] {
        [-1.0, 1.0].map(|sign| {
            (last + sign * self.rate_limits[input]).clamp(self.limits[0][input], self.limits[1][input])
        })
    }
}
