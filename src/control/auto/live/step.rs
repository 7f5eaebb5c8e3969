//! One step of a live controller: the stages in turn.

use super::Live;
use super::state::State;
use crate::control::GainSource;
use crate::control::auto::average::{LONG, MEDIUM};
use crate::control::auto::explore::Explorer;
use crate::control::auto::learn::Change;
use crate::control::auto::plan::{Planner, Situation};
use crate::control::auto::screen::{Arrival, unwrap};
use crate::control::auto::{Guard, OnChange, Pace};
use crate::control::strategy::Past;
use crate::numerics::estimate::LeastSquares;

impl Live {
    pub(super) fn advance(&mut self, past: &mut Past, reading: Option<&[f64]>, normals: &[f64]) {
        self.state.time = past.time;
        let mut unwrapped = std::mem::take(&mut self.reading);
        let reading = match reading.filter(|_| self.design.options.periods().is_some()) {
            Some(reading) => {
                reading.clone_into(&mut unwrapped);
                self.unwrap(&mut unwrapped);
                Some(&unwrapped[..])
            }
            None => reading,
        };

        // Screen and learn.
        let is_fresh = match reading.filter(|_| !self.state.learner.is_running) {
            Some(reading) => {
                self.begin(&past.data, reading);
                true
            }
            None => self.receive(&mut past.data, reading, |live, data| live.take_in(data, reading)),
        };
        self.reading = unwrapped;

        // Plan.
        let State { learner, planner, explorer, fallback, .. } = &mut self.state;
        explorer.observe(&self.design, learner.reading(), &planner.rest, &fallback.setpoint);
        if !learner.is_frozen && (is_fresh || planner.wait == 0) && planner.is_due(&self.design, learner) {
            self.plan(&past.data);
        }
        let Self {
            design,
            state: State { learner, planner, explorer, fallback, guard, actuator, .. },
            wanted,
            ..
        } = self;
        let (n, input, position) = (past.state.len(), &mut past.input, actuator.position.take());
        // The first input of a run moves from u₀, unless the actuator was said to be elsewhere.
        let last = if past.started {
            &learner.sample[n..]
        } else {
            position.as_ref().unwrap_or(&design.resting_input)
        };
        if past.started {
            actuator.review(design, last);
        }
        fallback.consult(design, &learner.history, wanted);
        planner.consult(learner, &fallback.setpoint, &fallback.anchor, wanted);
        actuator.fit(
            design,
            wanted,
            planner.law.as_ref().map(|law| &law.curvature),
            &planner.rest[n..],
            last,
            input,
        );

        // Explore and guard.
        if !learner.is_frozen {
            let pace = planner.pace(learner);
            if is_fresh {
                explorer.draw(planner, normals);
            }
            explorer.add_noise(design, planner, guard.status(), actuator.has_ignored_all(), input);
            if past.started && actuator.was_overridden(&fallback.input) {
                guard.excuse(design.cost.of_error(learner.reading(), Some(&fallback.setpoint)), pace);
            }
            // A load is answered only if a set point asks for that, and if known inputs or limits bound a mistake.
            let is_known = learner.knowledge >= 1.0;
            if design.options.has_offset()
                && learner.mean_choice.is_faster_than_preferred()
                && (is_known || design.has_limits())
            {
                guard.consider_load(pace, is_known);
            }
            fallback.confine(design, guard, pace, learner.reading(), input);
        }

        // Actuate.
        actuator.command(design, last, input);
        learner.set_input(input);
        if is_fresh {
            planner.count_step();
        }
        past.state.copy_from_slice(learner.reading());
        let has_retreated = planner.law.is_some() && guard.is_in_debt() && guard.status().passed < 0.5;
        past.source = if has_retreated { GainSource::Retreated } else { planner.source };
    }

    /// Starts a run. The plant is taken to rest under the input that was reported, or else under the one that the
    /// model says would hold it.
    fn begin(&mut self, data: &LeastSquares, reading: &[f64]) {
        let is_kept = self.state.learner.is_frozen && self.state.planner.law.is_some();
        if self.state.learner.bank.rows() > 0.0 && !is_kept {
            // The second plan counts the input from its final value, which the first cannot yet.
            (0..2).for_each(|_| self.plan(data));
        }
        let (State { screen, learner, planner, fallback, guard, actuator, .. }, design) =
            (&mut self.state, &self.design);
        let input = actuator.position.clone().unwrap_or_else(|| {
            let input = planner.holding_input(learner, reading).unwrap_or(fallback.anchor.clone());
            input
                .iter()
                .enumerate()
                .map(|(i, input)| input.max(design.limits[0][i]).min(design.limits[1][i]))
                .collect()
        });
        // A law that a log or an earlier run has earned is not held back.
        if planner.law.is_some() {
            guard.open()
        } else {
            guard.excuse(design.cost.of_error(reading, Some(&fallback.setpoint)), Pace::Blind)
        }
        screen.begin(reading);
        learner.begin(reading, &input);
        planner.reconsider();
    }

    /// Puts each angle of a reading in the turn of the last one, and the set point in the turn that is nearest to that.
    fn unwrap(&mut self, reading: &mut [f64]) {
        let (State { learner, fallback, .. }, design) = (&mut self.state, &self.design);
        let follows_last = learner.is_running && design.options.has_offset();
        unwrap(design, reading, if follows_last { learner.reading() } else { &fallback.setpoint });
        let mut aim = fallback.stated.get_or_insert_with(|| fallback.setpoint.clone()).clone();
        unwrap(design, &mut aim, reading);
        self.aim_at(&aim);
    }

    pub(super) fn aim_at(&mut self, setpoint: &[f64]) {
        let State { learner, planner, explorer, fallback, guard, .. } = &mut self.state;
        if fallback.setpoint != setpoint {
            fallback.setpoint.copy_from_slice(setpoint);

            learner.excused = LONG;
            planner.move_setpoint(setpoint);
            explorer.forget_errors();
            guard.excuse(self.design.cost.of_error(learner.reading(), Some(setpoint)), planner.pace(learner));
        }
    }

    /// Has `take` learn from a reading, if that is fresh and at the usual rate. Returns whether it is fresh.
    pub(super) fn receive(
        &mut self,
        data: &mut LeastSquares,
        reading: Option<&[f64]>,
        take: impl FnOnce(&mut Self, &mut LeastSquares),
    ) -> bool {
        let arrival = self.state.screen.receive(reading, self.state.learner.is_frozen);
        match (arrival, reading) {
            (Arrival::Stale, _) => self.state.learner.hold(),
            (Arrival::FirstAtNewRate, Some(reading)) => self.start_again(data, reading),
            _ => take(self, data),
        }
        arrival != Arrival::Stale
    }

    /// Screens a reading, and learns from it.
    fn take_in(&mut self, data: &mut LeastSquares, reading: Option<&[f64]>) {
        let (State { screen, learner, planner, explorer, fallback, guard, actuator, time }, design) =
            (&mut self.state, &self.design);
        let is_pushing = |i: usize| design.state_weight[(i, i)] > 0.0 && !actuator.is_limited();
        // A model that has never seen a sensor move finds its set point out of reach, and is not to be believed.
        let aim = |i: usize, is_silent: bool| {
            is_pushing(i).then_some(if is_silent { fallback.setpoint[i] } else { planner.rest[i] })
        };
        let intake = screen.check(reading, learner.forecast(), aim);
        let leverage = learner.take(design, data, intake, true);
        if let Some(reading) = reading.filter(|_| learner.bank.rows() < MEDIUM && screen.had_false_start()) {
            *guard = Guard::default();
            return self.start_again(data, reading);
        }
        let Some(leverage) = leverage else { return };
        planner.regulator.iter_mut().for_each(|regulator| regulator.surprise += leverage);
        // A change that upsets the loop at once is not left to the slow test, if the data are to be dropped anyway.
        let is_upset = design.options.on_change() == OnChange::Relearn && guard.is_upset;
        let onset = learner.count_live_row(*time).or(is_upset.then_some(*time));
        let Some(change) = onset.map(|onset| Change { onset, time: *time }) else { return };
        learner.answer_change(design, data, change);
        match design.options.on_change() {
            OnChange::Relearn => {
                (*planner, *explorer) = (Planner::new(design, planner.rest.clone()), Explorer::new(design));
                guard.start_again();
            }
            // The plain fit keeps its old data, so it no longer describes the plant.
            OnChange::Warn => (planner.regulator, planner.is_plain, planner.wait) = (None, false, 0),
        }
    }

    /// Forgets what has been learnt. The set point, the guard and the actuator stay as they are.
    fn start_again(&mut self, data: &mut LeastSquares, reading: &[f64]) {
        let (old, design) = (&self.state, &self.design);
        let (input, is_frozen) = (old.learner.sample[reading.len()..].to_vec(), old.learner.is_frozen);
        let State { screen, fallback, guard, actuator, time, .. } = old.clone();
        self.state = State { screen, fallback, actuator, time, ..State::new(design) };
        self.state.learner.is_frozen = is_frozen;
        self.state.screen.start_again();
        design.empty_fit().into_iter().for_each(|empty| *data = empty);
        self.begin(data, reading);
        self.state.learner.set_input(&input);
        // Unlike a new run, this is no excuse for the present error.
        self.state.guard = guard;
    }

    fn plan(&mut self, data: &LeastSquares) {
        let State { learner, planner, explorer, fallback, guard, actuator, .. } = &mut self.state;
        let situation = Situation {
            setpoint: &fallback.setpoint,
            error_cost: explorer.recent.min(guard.status().fallback_cost),
            is_held_back: actuator.is_held_back(),
        };
        planner.plan(&self.design, learner, data, guard, &situation);
        explorer.review(&self.design, learner, planner.law.is_some());
    }
}
