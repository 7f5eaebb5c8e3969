//! The rules that every front end applies around a live controller.

use super::plausible::WildStates;
use super::{Controller, Trouble};
use crate::error::{Error, Result, check_vector};

/// A trouble that comes back within this many steps is the same one, and is not reported again.
const QUIET_STEPS: u64 = 1000;

/// A controller that refuses corrupted readings, and reports each trouble once.
///
/// ```
/// use lqac::control::Supervisor;
/// use lqac::{Controller, Cost, Settings, mat};
/// let mut loop_ = Supervisor::new(Controller::new(Cost::identity(1, 1)?, Settings::new(mat![[0.0]])?, 7)?);
/// loop_.step(&[0.3], None)?;
/// assert!(loop_.step(&[1e50], None).is_err() && loop_.controller().time() == 1);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Supervisor {
    controller: Controller,
    /// Each trouble that was reported, and the last step at which it held.
    reported: Vec<(Trouble, u64)>,
    news: Vec<Trouble>,
}

impl Supervisor {
    /// Takes over a controller. Events from before now are not reported again.
    pub fn new(controller: Controller) -> Self {
        let events = controller.troubles().into_iter().filter(Trouble::is_event);
        let reported = events.map(|trouble| (trouble, controller.time())).collect();
        Self { controller, reported, news: Vec::new() }
    }

    /// The controller.
    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// The controller, for the calls that need no supervision.
    pub fn controller_mut(&mut self) -> &mut Controller {
        &mut self.controller
    }

    pub(crate) fn into_controller(self) -> Controller {
        self.controller
    }

    /// The input for this state, given the input that was really applied before it if that differed.
    /// On an error the controller is unchanged.
    pub fn step(&mut self, state: &[f64], applied: Option<&[f64]>) -> Result<&[f64]> {
        applied.map_or(Ok(()), |applied| {
            check_vector("the applied input", applied, self.controller.cost().inputs())
        })?;
        let is_new_start = self.admit(state, applied)?;
        applied.map_or(Ok(()), |applied| self.controller.applied(applied))?;
        if is_new_start {
            self.news.push(Trouble::NewStart);
            self.controller.restart();
        }
        self.controller.step(state)?;
        self.note_troubles();
        self.controller.last_input().ok_or(Error::NotStarted)
    }

    /// The input for a step whose sample was missed. See [`Controller::skip`].
    pub fn skip(&mut self, applied: Option<&[f64]>) -> Result<&[f64]> {
        applied.map_or(Ok(()), |applied| self.controller.applied(applied))?;
        self.controller.skip()?;
        self.note_troubles();
        self.controller.last_input().ok_or(Error::NotStarted)
    }

    /// Moves the set point. If that one is out of reach too, it is reported again.
    pub fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        let has_moved = self.controller.setpoint() != Some(setpoint);
        self.controller.set_setpoint(setpoint)?;
        self.reported.retain(|(trouble, _)| !(has_moved && matches!(trouble, Trouble::Unreachable { .. })));
        Ok(())
    }

    /// The troubles that have begun since the last call.
    pub fn take_news(&mut self) -> Vec<Trouble> {
        std::mem::take(&mut self.news)
    }

    /// Refuses a state that cannot have followed from the data. Returns whether it starts a new run instead.
    fn admit(&mut self, state: &[f64], applied: Option<&[f64]>) -> Result<bool> {
        let checked = self.controller.check_plausible_after(state, applied);
        match checked {
            Err(Error::WildState { value, .. }) if self.controller.watch.wild.is_real(value) => {
                return Ok(true);
            }
            Ok(()) => self.controller.watch.wild = WildStates::default(),
            Err(_) => {}
        }
        checked.map(|()| false)
    }

    fn note_troubles(&mut self) {
        let now = self.controller.time();
        self.reported.retain(|(_, held)| now.saturating_sub(*held) < QUIET_STEPS);
        for trouble in self.controller.troubles() {
            match self.reported.iter_mut().find(|(old, _)| old.has_the_cause_of(&trouble)) {
                Some((_, held)) => *held = now,
                None => {
                    self.news.push(trouble.clone());
                    self.reported.push((trouble, now));
                }
            }
        }
    }
}
