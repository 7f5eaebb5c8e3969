//! The warnings that follow from `auto`'s state.

use super::state::{Change, State};
use crate::control::Trouble;
use crate::control::auto::law::Law;
use crate::control::auto::{Design, OnChange};

/// The stated lags are reported as too few if more would cut the variance of the prediction errors by this
/// share. A smaller gain would hardly improve the control.
const TOO_FEW_LAGS: f64 = 0.1;

/// A retreat is reported for this many steps after its wait is over, so that a query cannot miss it.
const REMEMBERED: u64 = 1000;

impl State {
    pub(super) fn troubles(&self, design: &Design) -> Vec<Trouble> {
        let mut troubles = Vec::new();
        troubles
            .extend(self.observer.frozen().map(|(state, reading)| Trouble::FrozenSensor { state, reading }));
        if let Some(retreat) =
            self.guard.retreat.filter(|retreat| self.time < retreat.until.saturating_add(REMEMBERED))
        {
            let (time, cost) = (retreat.time, retreat.cost);
            troubles.push(Trouble::Retreated {
                time,
                until: retreat.until,
                to_fallback: retreat.to_fallback,
            });
            let fallback_cost = retreat.fallback_cost.filter(|&fallback_cost| fallback_cost < cost);
            troubles.extend(
                fallback_cost.map(|fallback_cost| Trouble::CostlierThanFallback { cost, fallback_cost }),
            );
        }
        if let Some((state, correlation)) = self.observer.correlation().filter(|_| self.misfit > TOO_FEW_LAGS)
        {
            troubles.push(Trouble::CorrelatedResiduals { state, correlation });
        }
        troubles
            .extend((self.is_plain && self.is_fallback_unstable).then_some(Trouble::GrowingUnderFallback));
        let stuck = self.actuator.trouble(design);
        let falls_short = |law: &Law| design.cost.of_error(&self.rest, Some(&self.setpoint)) > law.gain.cost;
        let has_settled = stuck.is_some() || (self.limited_rest.is_none() && self.guard.is_calm());
        // About the origin, a model with a running mean may rest off it for a while, and that is no set point missed.
        let has_aim = design.options.has_offset() || stuck.is_some();
        let unreachable = has_aim && self.law.as_ref().is_some_and(falls_short) && has_settled;
        troubles.extend(stuck);
        troubles.extend(
            unreachable.then(|| Trouble::Unreachable { nearest: self.rest[..design.lags.measured].to_vec() }),
        );
        let relearnt = design.options.on_change() == OnChange::Relearn;
        troubles.extend(self.change.map(|Change { onset, time }| Trouble::Changed { onset, time, relearnt }));
        troubles
    }
}
