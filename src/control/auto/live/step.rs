//! One step of a live controller: the stages in turn.

use std::borrow::Cow;

use super::Live;
use super::state::State;
use crate::control::GainSource;
use crate::control::auto::actuate::Channel;
use crate::control::auto::explore::Explorer;
use crate::control::auto::learn::Change;
use crate::control::auto::plan::{Planner, SIGNIFICANT, Situation};
use crate::control::auto::screen::{Arrival, unwrap};
use crate::control::auto::{Audit, Guard, OnChange, Pace, average::MEDIUM};
use crate::control::strategy::Past;
use crate::numerics::linalg::small::dot;

impl Live {
    pub(super) fn advance(&mut self, past: &mut Past, reading: Option<&[f64]>, normals: &[f64]) {
        // Screen and learn.
        let first = reading.filter(|_| !self.state.learner.is_running);
        first.into_iter().for_each(|reading| self.begin(past, reading));
        let is_fresh = first.is_some() || self.receive(past, reading, true);
        self.state.actuator.review(&self.design, past.started.then_some(&past.input));

        // Plan.
        let State { learner, planner, explorer, fallback, .. } = &mut self.state;
        let error_cost = self.design.cost.of_error(learner.reading(), Some(&fallback.setpoint));
        explorer.observe(error_cost, learner.tally.settled);
        if !learner.is_frozen && (is_fresh || planner.wait == 0) && planner.is_due(&self.design, learner) {
            self.plan(past);
        }
        let State { learner, planner, explorer, fallback, guard, audit, actuator, .. } = &mut self.state;
        let (design, input) = (&self.design, &mut past.input);
        fallback.consult(design, &learner.history, reading.is_none());
        input.copy_from_slice(&fallback.input);
        planner.consult(learner, &fallback.setpoint, &fallback.anchor, input);
        actuator.fit(design, &planner.rest, input);
        if is_fresh {
            planner.count_step();
        }

        // Explore and guard.
        if !learner.is_frozen {
            let (pace, channels) = (planner.pace(learner), &actuator.channels);
            explorer.draw(planner, if is_fresh { normals } else { &[] });
            let is_ignored = channels.iter().any(Channel::has_ignored_all);
            explorer.add_noise(design, planner, guard.status(), is_ignored, input);
            if past.started && channels.iter().zip(&fallback.input).any(|(own, &u)| own.was_overridden(u)) {
                guard.excuse(error_cost, pace);
                *audit = Audit::default();
            }
            // A load is answered only if a set point asks for that. It takes known inputs to tell one, unless limits bound a mistake.
            let is_known = learner.tally.knowledge >= 1.0;
            let is_offset = design.options.has_offset() && learner.mean_choice.is_faster_than_preferred();
            if is_offset && (is_known || design.has_limits()) {
                guard.consider_load(pace, is_known, || audit.blames_inputs(design, &learner.bank));
            }
            guard.consider_second_try(learner.tally.knowledge.max(SIGNIFICANT));
            fallback.bound(design, guard, pace, input);
        }

        // Actuate.
        (0..input.len()).for_each(|i| input[i] = actuator.channels[i].command(design, i, input[i]));
        past.state.copy_from_slice(learner.reading());
        let has_retreated = planner.law.is_some() && guard.is_in_debt() && guard.status().passed < 0.5;
        past.source = if has_retreated { GainSource::Retreated } else { planner.source };
    }

    /// The step in a simulation of the paper's own model, which needs only the plain planner and the guard.
    pub(super) fn advance_exactly(&mut self, past: &mut Past, state: &[f64], normals: &[f64]) {
        let State { learner, planner, fallback, guard, .. } = &mut self.state;
        let (design, Some(regulator)) = (&self.design, &mut planner.regulator) else { return };
        if past.started {
            regulator.surprise += 1.0 - past.data.absorb(&past.state, &past.input, state);
        }
        if regulator.is_due(design) {
            regulator.plan(design, &past.data, state, Some(guard));
        }
        // A law that a warm-up has earned is not held back.
        if !past.started && regulator.trusted.is_some() {
            guard.open();
        }
        for (i, input) in past.input.iter_mut().enumerate() {
            let wanted = dot(regulator.gain(design).row(i), state) + dot(regulator.spread.row(i), normals);
            *input = design.within_range(i, wanted);
        }
        learner.history.push(state, &past.input);
        fallback.consult(design, &learner.history, false);
        fallback.bound(design, guard, Pace::Immediate, &mut past.input);
        past.state.copy_from_slice(state);
        (past.source, regulator.wait) = (regulator.source, regulator.wait - 1);
    }

    /// Starts a run. The plant is taken to rest under the input that was reported, or
    /// else under the one that the model says would hold it.
    fn begin(&mut self, past: &Past, reading: &[f64]) {
        let reading = &self.unwrapped(reading, true);
        let is_kept = self.state.learner.is_frozen && self.state.planner.law.is_some();
        if self.state.learner.bank.rows > 0.0 && !is_kept {
            // The second plan counts the input from its final value, which the first cannot yet.
            (0..2).for_each(|_| self.plan(past));
        }
        let State { screen, learner, planner, fallback, guard, audit, actuator, .. } = &mut self.state;
        let holding = planner.holding_input(learner, reading).unwrap_or(fallback.anchor.clone());
        let holding =
            holding.iter().enumerate().map(|(i, &input)| self.design.within_range(i, input)).collect();
        // A law that a log or an earlier run has earned is not held back.
        match planner.law {
            Some(_) => guard.open(),
            None => guard.excuse(self.design.cost.of_error(reading, Some(&fallback.setpoint)), Pace::Blind),
        }
        *audit = Audit::default();
        screen.begin(reading);
        learner.begin(reading, &actuator.position.clone().unwrap_or(holding));
        planner.reconsider();
    }

    /// Puts each angle of a reading in the turn of the last one, and a live set point in the turn that is nearest to that.
    fn unwrapped<'a>(&mut self, reading: &'a [f64], is_live: bool) -> Cow<'a, [f64]> {
        let (State { learner, fallback, .. }, design) = (&mut self.state, &self.design);
        let Some(periods) = design.options.periods() else { return reading.into() };
        let follows_last = !is_live || (learner.is_running && design.options.has_offset());
        let unwrapped =
            unwrap(periods, reading, if follows_last { learner.reading() } else { &fallback.setpoint });
        if is_live {
            let stated = fallback.stated.get_or_insert_with(|| fallback.setpoint.clone());
            let aim = unwrap(periods, stated, &unwrapped);
            self.aim_at(&aim);
        }
        unwrapped.into()
    }

    pub(super) fn aim_at(&mut self, setpoint: &[f64]) {
        let State { learner, planner, fallback, guard, .. } = &mut self.state;
        if fallback.setpoint != setpoint {
            (fallback.setpoint, fallback.means) = (setpoint.to_vec(), Vec::new());
            learner.tally.settled = 0.0;
            planner.move_setpoint(setpoint);
            guard.excuse(self.design.cost.of_error(learner.reading(), Some(setpoint)), planner.pace(learner));
        }
    }

    /// Takes a reading of a live run or of a log, which may be missing. Returns whether it is fresh.
    pub(super) fn receive(&mut self, past: &mut Past, reading: Option<&[f64]>, is_live: bool) -> bool {
        let reading = reading.map(|reading| self.unwrapped(reading, is_live));
        self.state.learner.hold(&past.input);
        let arrival = self.state.screen.receive(reading.as_deref(), self.state.learner.is_frozen);
        if arrival == Arrival::Fresh {
            self.take_in(past, reading.as_deref(), is_live);
        }
        let is_false_start =
            is_live && self.state.learner.bank.rows < MEDIUM && self.state.screen.had_false_start();
        if let Some(reading) =
            reading.as_deref().filter(|_| is_false_start || arrival == Arrival::FirstAtNewRate)
        {
            self.forget(past);
            self.state.screen.start_again(reading);
            self.state.learner.begin(reading, &past.input);
        }
        // An error code among the first readings has spoilt J₀ too.
        if is_false_start && reading.is_some() {
            self.state.guard = Guard::new();
        }
        arrival != Arrival::Stale
    }

    /// Screens a fresh reading, and learns from it.
    fn take_in(&mut self, past: &mut Past, reading: Option<&[f64]>, is_live: bool) {
        let State { screen, learner, planner, fallback, guard, audit, actuator, time, .. } = &mut self.state;
        let (design, is_pushing) = (&self.design, is_live && !actuator.is_limited);
        if is_live {
            audit.take(design, learner, fallback, guard);
        }
        // A model that has never seen a sensor move finds its set point out of reach, and is not to be believed.
        let aim = |i: usize, is_silent: bool| {
            let aim = if is_silent { fallback.setpoint[i] } else { planner.rest[i] };
            (is_pushing && design.state_weight[(i, i)] > 0.0).then_some(aim)
        };
        let intake = screen.check(reading, learner.forecast(), aim);
        let leverage = learner.take(design, &mut past.data, intake, !(is_live && learner.is_frozen));
        let Some(leverage) = leverage.filter(|_| is_live) else { return };
        planner.regulator.iter_mut().for_each(|regulator| regulator.surprise += leverage);
        // A change that upsets the loop at once is not left to the slow test, if the data are to be dropped anyway. Chance
        // leaves the prediction errors their size, and a model that hardly knows the inputs does harm without any change.
        let relearns = design.options.on_change() == OnChange::Relearn;
        let is_upset = relearns && guard.is_upset(design) && learner.tally.knowledge > 10.0 * SIGNIFICANT;
        let is_refuted = is_upset && learner.mean_choice.misfit(design, 0) > 2.5;
        let Some(onset) = learner.count_live_row(*time).or(is_refuted.then_some(*time)) else { return };
        learner.follow_change(Change { onset, time: *time });
        // The plain fit no longer describes the plant, unless it too starts again.
        (planner.regulator, planner.is_plain, planner.wait) = (None, false, 0);
        if relearns {
            guard.start_again();
            self.forget(past);
        }
    }

    /// Drops the data and the law. The set point, the guard and the actuator stay as they are.
    fn forget(&mut self, past: &mut Past) {
        let (State { learner, planner, explorer, audit, .. }, design) = (&mut self.state, &self.design);
        learner.forget(design);
        (*planner, *explorer) = (Planner::new(design, planner.rest.clone()), Explorer::new(design));
        *audit = Audit::default();
        design.empty_fit().into_iter().for_each(|empty| past.data = empty);
    }

    fn plan(&mut self, past: &Past) {
        let State { learner, planner, explorer, fallback, guard, actuator, .. } = &mut self.state;
        let situation = Situation {
            setpoint: &fallback.setpoint,
            error_cost: explorer.recent.min(guard.status().fallback_cost),
            is_held_back: actuator.channels.iter().any(Channel::is_held_back),
        };
        planner.plan(&self.design, learner, &past.data, guard, &situation);
        explorer.review(&self.design, learner, planner.law.is_some());
    }
}
