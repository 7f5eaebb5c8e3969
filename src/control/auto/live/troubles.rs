//! The warnings that follow from `auto`'s state.

use super::state::State;
use crate::control::Trouble;
use crate::control::auto::learn::Change;
use crate::control::auto::plan::law::Law;
use crate::control::auto::{Design, OnChange};

impl State {
    pub(super) fn troubles(&self, design: &Design) -> Vec<Trouble> {
        let mut troubles = self.guard.troubles(self.time);
        troubles
            .extend(self.screen.frozen().map(|(state, reading)| Trouble::FrozenSensor { state, reading }));
        if let Some((state, correlation)) =
            self.screen.correlation().filter(|_| self.planner.has_too_few_lags())
        {
            troubles.push(Trouble::CorrelatedResiduals { state, correlation });
        }
        troubles.extend(
            ((self.planner.is_plain && self.planner.is_fallback_unstable) || self.guard.rejects_fallback())
                .then_some(Trouble::GrowingUnderFallback),
        );
        let stuck = self.actuator.trouble(design);
        let falls_short = |law: &Law| {
            design.cost.of_error(&self.planner.rest, Some(&self.fallback.setpoint)) > law.gain.cost
        };
        let has_settled = stuck.is_some() || (self.planner.limited_rest.is_none() && self.guard.is_calm());
        // About the origin, a model with a running mean may rest off it for a while, and that is no set point missed.
        let has_aim = design.options.has_offset() || stuck.is_some();
        let unreachable = has_aim && self.planner.law.as_ref().is_some_and(falls_short) && has_settled;
        troubles.extend(stuck);
        troubles.extend(
            unreachable.then(|| Trouble::Unreachable {
                nearest: self.planner.rest[..design.lags.measured].to_vec(),
            }),
        );
        let relearnt = design.options.on_change() == OnChange::Relearn;
        troubles.extend(self.learner.change.map(|Change { onset, time }| Trouble::Changed {
            onset,
            time,
            relearnt,
        }));
        troubles
    }
}
