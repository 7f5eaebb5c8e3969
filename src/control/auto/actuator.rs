//! From the input that a law wants to the one that the actuator is given.

use serde::{Deserialize, Serialize};

use super::Design;
use crate::control::Trouble;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// An input counts as +1 at its upper limit and -1 at its lower one. That is averaged over the first number
/// of steps, and the input is reported as stuck once the average passes the second. This takes about 100
/// steps, which is longer than a move of the set point usually saturates it.
const AVERAGED_STEPS: f64 = 50.0;
const STUCK: f64 = 0.85;

/// When one input is at a limit, the others make up for it by coordinate descent. This many sweeps are
/// enough, because the next step corrects whatever they leave.
const SWEEPS: usize = 8;

/// No input's noise has a deviation above this share of its range, so that turning it inwards once is
/// nearly always enough.
const LARGEST_NOISE: f64 = 1.0 / 3.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Actuator {
    /// For each input, a recent mean of +1 at the upper limit and -1 at the lower.
    sides: Vec<f64>,
    /// The same for the limit on its rate, over the last few steps.
    ramps: Vec<f64>,
    /// Whether some input wanted to be beyond a limit at the last step.
    is_limited: bool,
    /// The exploration noise before it is scaled. It has unit variance.
    dither: Vec<f64>,
}

/// The input that the law wants at this step, and the exploration noise to add to it.
pub(super) struct Demand<'a> {
    /// The input without noise or limits.
    pub(super) wanted: &'a [f64],
    /// The input that the loop would rest at.
    pub(super) rest: &'a [f64],
    /// The cost of departing from the wanted input.
    pub(super) curvature: Option<&'a Small>,
    /// The root of the noise's covariance, and its correlation from one step to the next.
    pub(super) spread: &'a Small,
    pub(super) colour: f64,
}

impl Actuator {
    pub(super) fn new(inputs: usize) -> Self {
        Self {
            sides: vec![0.0; inputs],
            ramps: vec![0.0; inputs],
            is_limited: false,
            dither: vec![0.0; inputs],
        }
    }

    pub(super) fn fits(&self, inputs: usize) -> bool {
        [&self.sides, &self.ramps, &self.dither].map(Vec::len) == [inputs; 3]
    }

    /// Replaces the last input with the next.
    pub(super) fn drive(
        &mut self,
        design: &Design,
        demand: &Demand<'_>,
        normals: &[f64],
        input: &mut [f64],
        last: &[f64],
    ) {
        let ([low, high], &Demand { wanted, colour, .. }) = (&design.limits, demand);
        // If the last input was outside its range, the range takes precedence over the rate limit.
        let bounds = |i: usize| {
            [-1.0, 1.0].map(|sign| (last[i] + sign * design.rate_limits[i]).clamp(low[i], high[i]))
        };
        let limited = |i: usize, value: f64| value.max(bounds(i)[0]).min(bounds(i)[1]);
        input.iter_mut().enumerate().for_each(|(i, input)| *input = limited(i, wanted[i]));
        if let Some(curvature) = demand.curvature.filter(|_| input.len() > 1 && input != wanted) {
            for i in (0..SWEEPS * input.len()).map(|k| k % wanted.len()) {
                let slope: f64 = (0..wanted.len()).map(|j| curvature[(i, j)] * (input[j] - wanted[j])).sum();
                input[i] = limited(i, input[i] - slope / curvature[(i, i)]);
            }
        }
        let fresh = (1.0 - colour * colour).sqrt();
        self.dither
            .iter_mut()
            .zip(normals)
            .for_each(|(dither, normal)| *dither = colour * *dither + fresh * normal);
        self.is_limited = false;
        for (i, input) in input.iter_mut().enumerate() {
            let side = |value: f64| f64::from(value >= high[i]) - f64::from(value <= low[i]);
            let at_limit = (side(wanted[i]) + side(demand.rest[i])).clamp(-1.0, 1.0);
            self.sides[i] += (at_limit - self.sides[i]) / AVERAGED_STEPS;
            let change = wanted[i].clamp(low[i], high[i]) - last[i];
            let ramp = if change.abs() > design.rate_limits[i] { change.signum() } else { 0.0 };
            self.ramps[i] += 0.25 * (ramp - self.ramps[i]);
            self.is_limited |= side(wanted[i]) != 0.0;

            let row = demand.spread.row(i);
            let excess = dot(row, row).sqrt() / (LARGEST_NOISE * (high[i] - low[i]));
            // Noise that would cross a limit is turned inwards, so that it still teaches something.
            let noisy = *input + dot(row, &self.dither) / excess.max(1.0);
            *input = limited(i, 2.0 * noisy.max(low[i]).min(high[i]) - noisy);
        }
    }

    /// Whether some input was at a limit at the last step.
    pub(super) fn is_limited(&self) -> bool {
        self.is_limited
    }

    /// Whether some input has been pressing against the same limit, on its value or on its rate. An
    /// oscillation between the limits does not count.
    pub(super) fn is_held_back(&self) -> bool {
        self.sides.iter().any(|side| side.abs() > 0.3) || self.ramps.iter().any(|ramp| ramp.abs() > 0.99)
    }

    pub(super) fn trouble(&self, design: &Design) -> Option<Trouble> {
        let input = self.sides.iter().position(|side| side.abs() > STUCK)?;
        Some(Trouble::StuckAtLimit {
            input,
            limit: design.limits[usize::from(self.sides[input] > 0.0)][input],
        })
    }
}
