//! The rules that every front end applies around a live controller.

use super::{Controller, Trouble};
use crate::error::{Error, Result};

/// A trouble that comes back within this many steps is the same one, and is not reported again.
const QUIET_STEPS: u64 = 1000;

/// After this many wild states in a row that differ but agree in size, the plant really is there. A
/// corrupted line seldom comes three times, and an error code repeats itself exactly.
const PATIENCE: u32 = 3;

/// No plant is beyond this: the noise's deviation itself may be at most 1e30.
const UNPHYSICAL: f64 = 1e30;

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
    wild_states: u32,
    last_wild: f64,
}

impl Supervisor {
    /// Takes over a controller. Events from before now are not reported again.
    pub fn new(controller: Controller) -> Self {
        let events = controller.troubles().into_iter().filter(Trouble::is_event);
        let reported = events.map(|trouble| (trouble, controller.time())).collect();
        Self { controller, reported, news: Vec::new(), wild_states: 0, last_wild: 0.0 }
    }

    /// The controller.
    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// The controller, for the calls that need no supervision.
    pub fn controller_mut(&mut self) -> &mut Controller {
        &mut self.controller
    }

    /// The input for this state, given the input that was really applied before it if that differed.
    /// On an error the controller is unchanged.
    pub fn step(&mut self, state: &[f64], applied: Option<&[f64]>) -> Result<&[f64]> {
        let proposed = applied.and(self.controller.last_input()).map(<[f64]>::to_vec);
        applied.map_or(Ok(()), |applied| self.controller.applied(applied))?;
        if let Err(error) = self.admit(state) {
            proposed.map_or(Ok(()), |proposed| self.controller.applied(&proposed))?;
            return Err(error);
        }
        self.controller.step(state)?;
        self.note_troubles();
        self.controller.last_input().ok_or(Error::NotStarted)
    }

    /// The same for a step whose sample was missed. See [`Controller::skip`].
    pub fn skip(&mut self, applied: Option<&[f64]>) -> Result<&[f64]> {
        applied.map_or(Ok(()), |applied| self.controller.applied(applied))?;
        self.controller.skip()?;
        self.note_troubles();
        self.controller.last_input().ok_or(Error::NotStarted)
    }

    /// Moves the set point. If that one is out of reach too, it is reported again.
    pub fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        self.controller.set_setpoint(setpoint)?;
        self.reported.retain(|(trouble, _)| !matches!(trouble, Trouble::Unreachable { .. }));
        Ok(())
    }

    /// The troubles that have begun since the last call.
    pub fn take_news(&mut self) -> Vec<Trouble> {
        std::mem::take(&mut self.news)
    }

    fn admit(&mut self, state: &[f64]) -> Result<()> {
        let checked = self.controller.check_plausible(state);
        let Err(Error::WildState { value, .. }) = checked else {
            self.wild_states = 0;
            return checked;
        };
        let ratio = value / std::mem::replace(&mut self.last_wild, value);
        let is_like_the_last = ratio != 1.0 && (0.1..10.0).contains(&ratio.abs());
        self.wild_states = if is_like_the_last { self.wild_states + 1 } else { 1 };
        if self.wild_states < PATIENCE || value.abs() > UNPHYSICAL {
            return checked;
        }
        self.news.push(Trouble::NewStart);
        self.controller.end_run();
        Ok(())
    }

    fn note_troubles(&mut self) {
        let now = self.controller.time();
        self.reported.retain(|(_, held)| now.saturating_sub(*held) < QUIET_STEPS);
        for trouble in self.controller.troubles() {
            let is_same = |old: &Trouble| {
                if trouble.is_event() { *old == trouble } else { old.name() == trouble.name() }
            };
            match self.reported.iter_mut().find(|(old, _)| is_same(old)) {
                Some((_, held)) => *held = now,
                None => {
                    self.news.push(trouble.clone());
                    self.reported.push((trouble, now));
                }
            }
        }
    }
}
