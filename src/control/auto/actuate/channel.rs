//! One input: how it presses against its limits, and the levels that it takes, whether those were stated or only show in
//! what is reported. What one step's level leaves undone is carried to the next, so the plant gets the wanted input in the mean.

use serde::{Deserialize, Serialize};

use crate::control::auto::Design;
use crate::control::auto::average::{MEDIUM, follow};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Channel {
    /// The recent mean of +1 at the upper limit and -1 at the lower.
    pub(super) side: f64,
    /// The last input with its carry, the one that was asked for, and the one that was applied.
    owed: f64,
    commanded: Option<f64>,
    pub(super) applied: f64,
    carry: f64,
    /// The last change of a reported input, which is the distance between levels that were not stated.
    jump: f64,
    /// The recent share of the commands inside the range that were carried out exactly.
    obedience: f64,
    /// The steps for which it has been at its level, once it has switched.
    held: Option<u64>,
    has_obeyed: bool,
}

impl Channel {
    /// Takes what the plant got for the last command.
    pub(super) fn review(&mut self, design: &Design, input: usize, applied: f64) {
        self.has_obeyed = self.has_obeyed(applied);
        let (before, step) = (std::mem::replace(&mut self.applied, applied), level_step(design, input));
        let Some(commanded) = self.commanded else { return };
        if applied != before {
            self.held = Some(0);
            self.jump = if applied == commanded { self.jump } else { (applied - before).abs() };
        }
        if design.limits.iter().all(|side| side[input] != commanded) {
            follow(&mut self.obedience, f64::from(applied == commanded), MEDIUM);
        }
        // An actuator that mostly obeys has no levels. It has met a limit or been cut off, and that is not made up for.
        let unstated = if self.mostly_obeys() { 0.0 } else { self.jump };
        let most = if step > 0.0 { step * design.options.dwell() as f64 } else { unstated };
        self.carry = (self.owed - applied).clamp(-most, most);
        self.held = self.held.map(|steps| steps.saturating_add(1));
    }

    /// Turns the input that the plant should get into the one to ask for.
    pub(crate) fn command(&mut self, design: &Design, input: usize, wanted: f64) -> f64 {
        self.owed = wanted + self.carry;
        let (step, low) = (level_step(design, input), design.limits[0][input]);
        let mut command = design.reachable(input, self.applied, self.owed);
        if step > 0.0 {
            let origin = if low > -crate::MAX_MAGNITUDE { low } else { 0.0 };
            let level = |value: f64| (design.reachable(input, self.applied, value) - origin) / step;
            let is_dwelling = self.held.is_some_and(|steps| steps < design.options.dwell());
            let nearest = level(if is_dwelling { self.applied } else { command }).round();
            // The slack keeps a limit that is a level but for rounding.
            let [least, most] = [(level(f64::MIN) - 1e-9).ceil(), (level(f64::MAX) + 1e-9).floor()];
            command = design.within_range(input, origin + step * nearest.max(least).min(most));
        }
        *self.commanded.insert(command)
    }

    fn mostly_obeys(&self) -> bool {
        self.obedience >= 1.0 / MEDIUM
    }

    /// Whether it has ever moved to a command, or to the level that is nearest to one. `applied` is its newest input.
    pub(crate) fn has_obeyed(&self, applied: f64) -> bool {
        let is_met = |commanded: f64| 2.0 * (applied - commanded).abs() < (applied - self.applied).abs();
        self.has_obeyed || self.commanded.is_some_and(is_met)
    }

    /// Whether it has not moved for any command so far, as one with coarse levels does not for a small one.
    pub(crate) fn has_ignored_all(&self) -> bool {
        self.commanded.is_some_and(|commanded| commanded != self.applied)
            && !self.mostly_obeys()
            && self.held.is_none()
    }

    /// Whether it has been obeying exactly, but its last input was not even on the way from K₀'s to the command.
    pub(crate) fn was_overridden(&self, fallback: f64) -> bool {
        let is_astray = |commanded: f64| (self.applied - fallback) * (commanded - self.applied) < 0.0;
        self.mostly_obeys() && self.commanded.is_some_and(is_astray)
    }

    /// Whether it has been pressing against the same limit. An oscillation does not count.
    pub(crate) fn is_held_back(&self) -> bool {
        self.side.abs() > 0.3
    }
}

/// The distance between an input's stated levels, or zero if it has none.
fn level_step(design: &Design, input: usize) -> f64 {
    design.options.input_steps().map_or(0.0, |steps| steps[input])
}
