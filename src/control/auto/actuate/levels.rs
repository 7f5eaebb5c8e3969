//! An input that takes only some levels, whether those were stated or only show in what is reported.
//!
//! What one step's level leaves undone is carried to the next, so the plant gets the wanted input in the mean.

use serde::{Deserialize, Serialize};

use crate::control::auto::Design;
use crate::control::auto::average::{MEDIUM, follow};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Levels {
    /// The last input with its carry, the one that was asked for, and the one that was applied.
    owed: f64,
    commanded: f64,
    applied: f64,
    carry: f64,
    /// The last change of a reported input, which is the distance between levels that were not stated.
    jump: f64,
    /// The recent share of the commands inside the range that were carried out exactly.
    obedience: f64,
    /// The steps for which it has been at its level, once it has switched.
    held: Option<u64>,
}

impl Levels {
    /// Takes what the plant got for the last command.
    pub(super) fn review(&mut self, design: &Design, input: usize, applied: f64) {
        let (step, is_obeyed) = (design.input_step(input), applied == self.commanded);
        if applied != self.applied {
            self.held = Some(0);
            self.jump = if is_obeyed { self.jump } else { (applied - self.applied).abs() };
        }
        if design.limits.iter().all(|side| side[input] != self.commanded) {
            follow(&mut self.obedience, f64::from(is_obeyed), MEDIUM);
        }
        // An actuator that mostly obeys has no levels. It has met a limit or been cut off, and that is not made up for.
        let most = if step > 0.0 {
            step * design.options.dwell() as f64
        } else {
            self.jump * f64::from(!self.mostly_obeys())
        };
        (self.carry, self.applied) = ((self.owed - applied).clamp(-most, most), applied);
        self.held = self.held.map(|steps| steps.saturating_add(1));
    }

    pub(super) fn command(&mut self, design: &Design, input: usize, last: f64, wanted: f64) -> f64 {
        (self.owed, self.applied) = (wanted + self.carry, last);
        let (step, low) = (design.input_step(input), design.limits[0][input]);
        self.commanded = design.reachable(input, last, self.owed);
        if step > 0.0 {
            let origin = if low > -crate::MAX_MAGNITUDE { low } else { 0.0 };
            let level = |value: f64| (value - origin) / step;
            // The slack keeps a limit that is a level but for rounding.
            let [least, most] = [f64::MIN, f64::MAX].map(|side| level(design.reachable(input, last, side)));
            let is_dwelling = self.held.is_some_and(|steps| steps < design.options.dwell());
            let nearest = level(if is_dwelling { last } else { self.commanded })
                .round()
                .max((least - 1e-9).ceil())
                .min((most + 1e-9).floor());
            self.commanded = (origin + step * nearest).clamp(low, design.limits[1][input]);
        }
        self.commanded
    }

    fn mostly_obeys(&self) -> bool {
        self.obedience >= 1.0 / MEDIUM
    }

    pub(super) fn has_obeyed(&self) -> bool {
        self.obedience > 0.0
    }

    pub(super) fn has_ignored_all(&self) -> bool {
        self.applied != self.commanded && !self.mostly_obeys() && self.held.is_none()
    }

    pub(super) fn was_overridden(&self, fallback: f64) -> bool {
        let is_on_the_way = (self.applied - fallback) * (self.commanded - self.applied) >= 0.0;
        !is_on_the_way && self.owed - self.applied != self.carry
    }
}
