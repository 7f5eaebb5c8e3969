//! The last stage of a step: what the actuator can do, and what it really did.

mod levels;

use levels::Levels;
use serde::{Deserialize, Serialize};

use crate::control::Trouble;
use crate::control::auto::Design;
use crate::control::auto::average::{LONG, follow};
use crate::numerics::linalg::Small;

/// An input counts as +1 at its upper limit and -1 at its lower one, and is reported as stuck once the mean passes this.
/// That takes about 100 steps, which is longer than a move of the set point usually saturates it.
const STUCK: f64 = 0.85;

/// When one input is at a limit, the others make up for it by coordinate descent. This many sweeps are
/// enough, because the next step corrects whatever they leave.
const SWEEPS: usize = 8;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Actuator {
    /// For each input, a recent mean of +1 at the upper limit and -1 at the lower.
    sides: Vec<f64>,
    /// The same for the limit on its rate, over the last few steps.
    ramps: Vec<f64>,
    /// Whether some input wanted to be beyond a limit at the last step.
    is_limited: bool,
    #[serde(default)]
    levels: Vec<Levels>,
    /// Where the actuator was said to be before a run.
    #[serde(default)]
    pub(super) position: Option<Vec<f64>>,
}

impl Actuator {
    pub(super) fn new(inputs: usize) -> Self {
        Self {
            sides: vec![0.0; inputs],
            ramps: vec![0.0; inputs],
            is_limited: false,
            levels: Vec::new(),
            position: None,
        }
    }

    pub(super) fn fits(&self, inputs: usize) -> bool {
        [self.sides.len(), self.ramps.len()] == [inputs; 2]
            && [0, inputs].contains(&self.levels.len())
            && self.position.as_ref().is_none_or(|position| position.len() == inputs)
    }

    /// Writes the input nearest to `wanted` that the actuator can reach from `last`. `curvature` is the cost of
    /// departing from it, and `rest` the input that the loop would rest at.
    pub(super) fn fit(
        &mut self,
        design: &Design,
        wanted: &[f64],
        curvature: Option<&Small>,
        rest: &[f64],
        last: &[f64],
        input: &mut [f64],
    ) {
        input.copy_from_slice(wanted);
        input.iter_mut().enumerate().for_each(|(i, input)| *input = design.reachable(i, last[i], *input));
        if let Some(curvature) = curvature.filter(|_| input.len() > 1 && input != wanted) {
            for i in (0..SWEEPS * input.len()).map(|k| k % wanted.len()) {
                let slope: f64 = (0..wanted.len()).map(|j| curvature[(i, j)] * (input[j] - wanted[j])).sum();
                input[i] = design.reachable(i, last[i], input[i] - slope / curvature[(i, i)]);
            }
        }
        let [low, high] = &design.limits;
        self.is_limited = false;
        for i in 0..wanted.len() {
            let side = |value: f64| f64::from(value >= high[i]) - f64::from(value <= low[i]);
            let at_limit = (side(wanted[i]) + side(rest[i])).clamp(-1.0, 1.0);
            follow(&mut self.sides[i], at_limit, 0.5 * LONG);
            let change = wanted[i].clamp(low[i], high[i]) - last[i];
            let ramp = if change.abs() > design.rate_limits[i] { change.signum() } else { 0.0 };
            self.ramps[i] += 0.25 * (ramp - self.ramps[i]);
            self.is_limited |= side(wanted[i]) != 0.0;
        }
    }

    /// Takes the input that the plant got at the last step.
    pub(super) fn review(&mut self, design: &Design, applied: &[f64]) {
        self.levels.iter_mut().enumerate().for_each(|(i, levels)| levels.review(design, i, applied[i]));
    }

    /// Turns the input that the plant should get into the one to ask for.
    pub(super) fn command(&mut self, design: &Design, last: &[f64], input: &mut [f64]) {
        self.levels.resize(input.len(), Levels::default());
        input
            .iter_mut()
            .enumerate()
            .for_each(|(i, input)| *input = self.levels[i].command(design, i, last[i], *input));
    }

    /// Whether the actuator has ever done as it was asked.
    pub(super) fn has_obeyed(&self) -> bool {
        self.levels.iter().any(Levels::has_obeyed)
    }

    /// Whether some input has not moved for any command so far, as one with coarse levels does not for a small one.
    pub(super) fn has_ignored_all(&self) -> bool {
        self.levels.iter().any(Levels::has_ignored_all)
    }

    /// Whether the last input was neither the one asked for, nor on the way to it from K₀'s, nor a level near it.
    pub(super) fn was_overridden(&self, fallback: &[f64]) -> bool {
        self.levels.iter().zip(fallback).any(|(levels, &fallback)| levels.was_overridden(fallback))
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
