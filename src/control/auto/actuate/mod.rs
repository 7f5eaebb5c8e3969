//! The last stage of a step: what the actuator can do, and what it really did.

mod channel;

pub(super) use channel::Channel;
use serde::{Deserialize, Serialize};

use super::Design;
use super::average::{LONG, follow};
use crate::control::Trouble;

/// An input counts as +1 at its upper limit and -1 at its lower one, and is reported as stuck once the mean passes this.
/// That takes about 100 steps, which is longer than a move of the set point usually saturates it.
const STUCK: f64 = 0.85;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Actuator {
    pub(super) channels: Vec<Channel>,
    /// Whether some input wanted to be beyond a limit at the last step.
    pub(super) is_limited: bool,
    /// Where the actuator was said to be before a run.
    pub(super) position: Option<Vec<f64>>,
}

impl Actuator {
    /// Takes the input that the plant got at the last step. The first input of a run moves from u₀, unless the actuator
    /// was said to be elsewhere.
    pub(super) fn review(&mut self, design: &Design, applied: Option<&[f64]>) {
        let position = self.position.take();
        for (i, channel) in self.channels.iter_mut().enumerate() {
            match applied {
                Some(applied) => channel.review(design, i, applied[i]),
                None => channel.applied = position.as_ref().unwrap_or(&design.resting_input)[i],
            }
        }
    }

    /// Replaces the input with the nearest that the actuator can reach. `rest` is the (y, u) at which the loop would rest.
    pub(super) fn fit(&mut self, design: &Design, rest: &[f64], input: &mut [f64]) {
        let ([low, high], rest) = (&design.limits, &rest[design.lags.measured..]);
        self.is_limited = false;
        for (i, channel) in self.channels.iter_mut().enumerate() {
            let side = |value: f64| f64::from(value >= high[i]) - f64::from(value <= low[i]);
            follow(&mut channel.side, (side(input[i]) + side(rest[i])).clamp(-1.0, 1.0), 0.5 * LONG);
            self.is_limited |= side(input[i]) != 0.0;
            input[i] = design.reachable(i, channel.applied, input[i]);
        }
    }

    pub(super) fn trouble(&self, design: &Design) -> Option<Trouble> {
        let input = self.channels.iter().position(|channel| channel.side.abs() > STUCK)?;
        let limit = design.limits[usize::from(self.channels[input].side > 0.0)][input];
        Some(Trouble::StuckAtLimit { input, limit })
    }
}
