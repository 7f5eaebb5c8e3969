//! What `auto` remembers from one step to the next.

use serde::{Deserialize, Serialize};

use crate::control::auto::actuate::Actuator;
use crate::control::auto::explore::Explorer;
use crate::control::auto::guard::Fallback;
use crate::control::auto::learn::Learner;
use crate::control::auto::plan::Planner;
use crate::control::auto::screen::Screen;
use crate::control::auto::{Design, Guard};

/// The state of each stage. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct State {
    pub(super) screen: Screen,
    pub(super) learner: Learner,
    pub(super) planner: Planner,
    pub(super) explorer: Explorer,
    pub(super) fallback: Fallback,
    pub(super) guard: Guard,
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
            guard: Guard::default(),
            actuator: Actuator::new(d),
            time: 0,
        }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(super) fn fits(&self, design: &Design) -> bool {
        let [n, d] = design.sizes();
        self.screen.fits(n)
            && self.learner.is_like(&Learner::new(design))
            && self.planner.fits(design, &self.learner.bank)
            && self.explorer.fits(design)
            && [self.fallback.setpoint.len(), self.fallback.anchor.len()] == [n, d]
            && self.fallback.stated.as_ref().is_none_or(|stated| stated.len() == n)
            && self.actuator.fits(d)
    }
}
