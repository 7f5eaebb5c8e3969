//! What `auto` remembers from one step to the next, and the warnings that follow from it.

use serde::{Deserialize, Serialize};

use crate::control::Trouble;
use crate::control::auto::actuate::{Actuator, Channel};
use crate::control::auto::explore::Explorer;
use crate::control::auto::guard::Fallback;
use crate::control::auto::learn::{Change, Learner};
use crate::control::auto::plan::Planner;
use crate::control::auto::screen::Screen;
use crate::control::auto::{Audit, Design, Guard, OnChange};

/// The state of each stage. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct State {
    pub(super) screen: Screen,
    pub(super) learner: Learner,
    pub(super) planner: Planner,
    pub(super) explorer: Explorer,
    pub(super) fallback: Fallback,
    #[serde(default = "Guard::new")]
    pub(super) guard: Guard,
    #[serde(default)]
    pub(super) audit: Audit,
    pub(super) actuator: Actuator,
    pub(super) time: u64,
}

impl State {
    pub(super) fn new(design: &Design) -> Self {
        let ([n, d], fallback) = (design.sizes(), Fallback::new(design));
        Self {
            screen: Screen::new(n),
            learner: Learner::new(design),
            planner: Planner::new(design, [&fallback.setpoint[..], &fallback.anchor].concat()),
            explorer: Explorer::new(design),
            fallback,
            guard: Guard::new(),
            audit: Audit::default(),
            actuator: Actuator { channels: vec![Channel::default(); d], ..Actuator::default() },
            time: 0,
        }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(super) fn fits(&self, design: &Design) -> bool {
        let ([n, d], Self { screen, learner, fallback, actuator, .. }) = (design.sizes(), self);
        let (stated, position) = (fallback.stated.as_ref(), actuator.position.as_ref());
        [screen.sensors.len(), fallback.setpoint.len(), stated.map_or(n, Vec::len)] == [n; 3]
            && [actuator.channels.len(), fallback.anchor.len(), position.map_or(d, Vec::len)] == [d; 3]
            && learner.is_like(&Learner::new(design))
            && self.planner.fits(design, &learner.bank)
            && self.explorer.fits(design)
    }

    /// The warnings that follow from it.
    pub(super) fn troubles(&self, design: &Design) -> Vec<Trouble> {
        let Self { screen, learner, planner, fallback, guard, actuator, .. } = self;
        let (mut troubles, sensors) = (guard.troubles(self.time), screen.sensors.iter().enumerate());
        for (state, sensor) in sensors.clone() {
            troubles.extend(sensor.frozen_reading().map(|reading| Trouble::FrozenSensor { state, reading }));
        }
        let correlations = sensors.map(|(state, sensor)| (state, sensor.correlation()));
        let worst = correlations.max_by(|(_, left), (_, right)| left.abs().total_cmp(&right.abs()));
        if let Some((state, correlation)) = worst.filter(|_| planner.has_too_few_lags()) {
            troubles.push(Trouble::CorrelatedResiduals { state, correlation });
        }
        if (planner.is_plain && planner.is_fallback_unstable) || guard.grown_cost.is_some() {
            troubles.push(Trouble::GrowingUnderFallback);
        }
        let (stuck, shortfall) =
            (actuator.trouble(design), design.cost.of_error(&planner.rest, Some(&fallback.setpoint)));
        // About the origin, a model with a running mean may rest off it for a while, and that is no set point missed.
        let has_settled = stuck.is_some()
            || (design.options.has_offset() && planner.limited_rest.is_none() && guard.is_calm());
        troubles.extend(stuck);
        if has_settled && planner.law.as_ref().is_some_and(|law| shortfall > law.gain.cost) {
            troubles.push(Trouble::Unreachable { nearest: planner.rest[..design.lags.measured].to_vec() });
        }
        let relearnt = design.options.on_change() == OnChange::Relearn;
        troubles.extend(learner.change.map(|Change { onset, time }| Trouble::Changed {
            onset,
            time,
            relearnt,
        }));
        troubles
    }
}
