//! `auto` on a live plant. A step screens the reading, learns from it, judges the law in use, plans
//! anew if that is due, and hands the law's input to the actuator.

mod restore;
mod state;
mod troubles;

use serde_json::Value;
use state::{Change, State};

use super::actuator::Demand;
use super::adaptive::{Decision, Evidence, still_holds};
use super::bank::{Bank, MEMORY, Verdict};
use super::change::ChangeTest;
use super::law::Law;
use super::regulator::GAP;
use super::resample::resample;
use super::{Auto, Design, ModelInUse, OnChange};
use crate::control::strategy::{Mismatch, Past, Strategy};
use crate::control::{GainSource, Trouble};
use crate::error::{Error, MAX_MAGNITUDE, Result};
use crate::inference::{Fit, RegretForecast};
use crate::model::Cost;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::{Matrix, Problem, Small};

/// The plain model gives way once another's criterion is better by this much, which is odds of 400 to 1.
const CLEAR_EVIDENCE: f64 = 12.0;

/// The steps between plans are at least the share `GAP` of those since the last new set point or load. A large
/// model gets this share for each of its regressors, as its plans cost as much as some 50 steps. Data that
/// surprise the model call for a plan sooner in any case.
const GAP_PER_REGRESSOR: f64 = 0.01;

/// The share is at most this, so that even the largest model is planned anew some ten times while its data
/// grow tenfold.
const LONGEST_GAP: f64 = 0.25;

/// After a new set point or a load, plans come as often as they do this many steps after the start, which is
/// every third step. The large errors then teach the model quickly.
const FRESH_AGE: f64 = 25.0;

/// The correlation of the exploration noise from one step to the next, under a model of the bank. Slow
/// noise gets through a plant's lags, and so teaches its delay and its steady-state gain.
const COLOUR: f64 = 0.8;

/// When the plant has changed and `on_change` is only to warn, the bank keeps this share of its data's
/// weight. New data then soon outweigh the old, and the law stays trusted meanwhile.
const KEPT_AFTER_CHANGE: f64 = 0.25;

#[derive(Clone)]
pub(in crate::control) struct Live {
    design: Design,
    state: State,
    /// Room for the law's state, for the input that it wants, and for K₀'s.
    scratch: [Vec<f64>; 3],
    /// Room for the root of this step's exploration.
    spread: Small,
}

impl Live {
    pub(in crate::control) fn new(cost: &Cost, fallback: &Matrix, options: &Auto) -> Self {
        let design = Design::new(cost, fallback, options);
        Self { state: State::new(&design), design, scratch: Default::default(), spread: Small::default() }
    }

    /// Starts a run. If there is a model, the plant is taken to rest under the input that would hold it.
    fn begin(&mut self, data: &LeastSquares, reading: &[f64]) {
        let mut input = self.design.resting_input.clone();
        if self.state.observer.bank.rows() > 0.0 && !self.state.is_plain {
            self.state.trust_region = None;
            // The second plan counts the input from its final value, which the first cannot yet.
            (0..2).for_each(|_| self.plan(data));
        }
        let (State { observer, law, .. }, [low, high]) = (&mut self.state, &self.design.limits);
        if let Some(law) = law {
            law.fill_state(&observer.bank, observer.reading(), reading, &mut self.scratch[0]);
            for (i, input) in input.iter_mut().enumerate() {
                *input =
                    law.rest(&observer.bank, &self.scratch[0], reading.len() + i).max(low[i]).min(high[i]);
            }
        }
        observer.begin(reading, &input);
        self.state.wait = 0;
    }

    fn take_in(&mut self, data: &mut LeastSquares, reading: Option<&[f64]>) {
        let (State { observer, regulator, actuator, rest, setpoint, change_test, time, .. }, design) =
            (&mut self.state, &self.design);
        let is_pushing = |i: usize| design.state_weight[(i, i)] > 0.0 && !actuator.is_limited();
        // A model that has never seen a sensor move finds its set point out of reach, and is not to be believed.
        let aim = |i: usize, is_silent: bool| {
            is_pushing(i).then_some(if is_silent { setpoint[i] } else { rest[i] })
        };
        let intake = observer.take(design, data, reading, aim);
        regulator.iter_mut().for_each(|regulator| regulator.surprise += intake.plain_leverage);
        if intake.is_learnt {
            observer.age();
            let found = observer.mean_choice.estimate().and_then(|estimate| {
                change_test.observe(*time, &observer.bank, estimate, observer.reading())
            });
            if let Some(onset) = found {
                self.answer_change(data, onset);
            }
        }
    }

    fn answer_change(&mut self, data: &mut LeastSquares, onset: u64) {
        let (state, design) = (&mut self.state, &self.design);
        (state.change, state.change_test, state.wait) =
            (Some(Change { onset, time: state.time }), ChangeTest::default(), 0);
        state.observer.expect_large_errors();
        if let (OnChange::Relearn, Ok(empty)) = (design.options.on_change(), design.empty_fit()) {
            let fresh = State::new(design);
            state.observer.bank.forget(Bank::new(design));
            (*data, state.regulator, state.is_plain) = (empty, fresh.regulator, fresh.is_plain);
            (state.planner, state.law, state.guard) = (fresh.planner, None, fresh.guard);
            state.trust_region = fresh.trust_region;
        } else {
            // The plain fit keeps its old data, so it no longer describes the plant.
            (state.regulator, state.is_plain) = (None, false);
            state.observer.bank.discount(KEPT_AFTER_CHANGE);
        }
    }

    /// Judges the law in use by the present error, and answers a retreat.
    fn judge(&mut self, data: &mut LeastSquares) {
        let (State { observer, planner, guard, trust_region, law, actuator, rest, anchor, time, .. }, design) =
            (&mut self.state, &self.design);
        let cost = design.cost.of_error(observer.reading(), Some(rest));
        planner.observe(cost);
        let Some(law) = law else { return guard.observe_fallback(cost) };
        let had_proven = guard.proven.is_some();
        let has_retreated = guard.observe(*time, law, cost, actuator.is_held_back());
        trust_region.take_if(|_| guard.is_calm());
        if guard.has_just_proven() && design.options.has_offset() {
            anchor.copy_from_slice(&rest[design.lags.measured..]);
        }
        if has_retreated {
            self.state.wait = 0;
            if had_proven
                && design.options.on_change() == OnChange::Relearn
                && self.state.guard.has_exploded()
            {
                self.answer_change(data, self.state.time);
            }
        }
    }

    fn plan(&mut self, data: &LeastSquares) {
        let (state, design) = (&mut self.state, &self.design);
        if state.observer.has_surged() {
            state.age = 0.0;
        }
        let verdict = state.observer.review(design);
        let (bank, estimate) = (&state.observer.bank, state.observer.mean_choice.estimate());
        let regressors = estimate.map_or(0, |estimate| estimate.coefficients.columns());
        let gap = (GAP_PER_REGRESSOR * regressors as f64).clamp(GAP, LONGEST_GAP);
        state.wait = 1 + (gap * (state.age + FRESH_AGE).min(bank.rows()).min(MEMORY)) as u64;
        let against_plain = verdict.as_ref().map_or(0.0, |verdict| verdict.against_first);
        state.is_plain = state.regulator.is_some()
            && !state.observer.mean_choice.is_faster_than_preferred()
            && against_plain <= if state.is_plain { CLEAR_EVIDENCE } else { 0.0 };
        let misfit = verdict.map_or(0.0, |Verdict { misfit, .. }| misfit);
        state.misfit = 1.0 - (-misfit / (bank.rows() + FRESH_AGE)).exp();
        let is_waiting = state.guard.is_waiting(state.time);
        let mut decision = match state.regulator.as_mut().filter(|_| state.is_plain) {
            Some(regulator) => {
                if regulator.is_due(design) {
                    regulator.replan(design, data, state.observer.reading());
                    state.is_fallback_unstable = regulator.rejects_fallback(design, data);
                }
                let law = regulator.trusted().map(|gain| Law::plain(design, gain));
                Decision {
                    source: regulator.source,
                    law,
                    spread: regulator.spread.clone(),
                    realization: None,
                }
            }
            None => {
                // Too few lags bias the fit. The misfit measures that bias in units in which each
                // coefficient's variance counts as one, so the variance is inflated by their ratio.
                let coefficients = estimate.map_or(1, |estimate| estimate.coefficients.entries().len());
                let inflation = 1.0 + misfit / coefficients as f64;
                let evidence = Evidence { bank, estimate, inflation, steps: state.wait as f64 };
                let decision = state.planner.plan(design, &evidence, state.law.as_ref());
                if decision.is_none() {
                    state.wait = 1;
                    // The law in use stays for this step, unless the guard has rejected it.
                    if !is_waiting {
                        return;
                    }
                }
                decision.unwrap_or_else(|| Decision::without_law(design, GainSource::Retreated))
            }
        };
        if is_waiting || (decision.law.is_none() && !state.is_plain) {
            state.guard.proven.take_if(|law| !still_holds(design, bank, law));
            decision.law.clone_from(&state.guard.proven);
            decision.source = match (&decision.law, is_waiting) {
                (Some(_), _) => GainSource::Learned,
                (None, true) => GainSource::Retreated,
                (None, false) => decision.source,
            };
        }
        let Decision { source, law, spread, realization } = decision;
        if let Some((realization, law)) = realization
            .zip(law.as_ref())
            .filter(|(_, law)| Some(law.structure) == estimate.map(|estimate| estimate.structure))
        {
            let is_limited = state.limited_rest.is_some() || state.actuator.is_held_back();
            law.fill_state(bank, state.observer.reading(), &state.setpoint, &mut self.scratch[0]);
            let nearest = is_limited.then(|| {
                realization.nearest_within_limits(
                    design,
                    &bank.filters[law.structure.member],
                    &self.scratch[0],
                )
            });
            state.limited_rest = nearest.flatten();
        }
        (state.source, state.law, state.spread) = (source, law, spread);
    }

    /// Writes the input that the law in use wants, and where it would come to rest.
    fn consult_law(&mut self) {
        let ([n, d], Self { design, state, scratch: [law_state, wanted, fallback], .. }) =
            (self.design.sizes(), self);
        let (observer, bank) = (&state.observer, &state.observer.bank);
        wanted.clear();
        if state.law.is_none() || state.trust_region.is_some() {
            state.fallback_input(design, law_state, fallback);
        }
        if let Some(law) = &state.law {
            law.fill_state(bank, observer.reading(), state.aim(), law_state);
            wanted.extend((0..d).map(|i| law.input(bank, law_state, i)));
            for (i, rest) in state.rest.iter_mut().enumerate() {
                let value =
                    state.limited_rest.as_ref().map_or_else(|| law.rest(bank, law_state, i), |rest| rest[i]);
                *rest = if value.abs() <= MAX_MAGNITUDE { value } else { *rest };
            }
            if let Some(region) = state.trust_region.as_mut().filter(|_| !state.is_plain) {
                region.confine(wanted, fallback);
            }
        } else {
            state.limited_rest = None;
            state.rest[..n].copy_from_slice(&state.setpoint);
            state.rest[n..].copy_from_slice(&state.anchor);
            wanted.extend(&*fallback);
        }
        wanted
            .iter_mut()
            .zip(&state.rest[n..])
            .filter(|(input, _)| input.is_nan())
            .for_each(|(input, rest)| *input = *rest);
    }
}

impl Strategy for Live {
    fn empty_fit(&self) -> Result<LeastSquares> {
        self.design.empty_fit()
    }

    fn step(&mut self, past: &mut Past, reading: Option<&[f64]>, normals: &[f64]) {
        self.state.time = past.time;
        match reading.filter(|_| !self.state.observer.is_running) {
            Some(reading) => self.begin(&past.data, reading),
            None => self.take_in(&mut past.data, reading),
        }
        self.judge(&mut past.data);
        let State { observer, regulator, is_plain, wait, .. } = &self.state;
        let is_plain_due =
            *is_plain && regulator.as_ref().is_some_and(|regulator| regulator.is_due(&self.design));
        if *wait == 0 || is_plain_due || observer.has_surged() || observer.is_surprised() {
            self.plan(&past.data);
        }
        self.consult_law();

        let (Self { design, state, scratch: [_, wanted, fallback], spread }, n) =
            (&mut *self, past.state.len());
        spread.clone_from(&state.spread);
        if !state.is_plain {
            state.planner.add_excitation(design, state.observer.reading(), spread);
        }
        let demand = Demand {
            wanted,
            rest: &state.rest[n..],
            curvature: state.law.as_ref().map(|law| &law.curvature),
            spread,
            colour: if state.is_plain { 0.0 } else { COLOUR },
        };
        // The first input of a run moves from u₀.
        let last = if past.started { &state.observer.sample[n..] } else { &design.resting_input };
        state.actuator.drive(design, &demand, normals, &mut past.input, last);
        state.observer.set_input(&past.input);
        if let Some(region) = state.trust_region.as_mut().filter(|_| state.law.is_none() || state.is_plain) {
            region.observe(&past.input, fallback);
        }
        (state.wait, state.age) = (state.wait - 1, state.age + 1.0);
        state.regulator.iter_mut().for_each(|regulator| regulator.wait = regulator.wait.saturating_sub(1));
        past.state.copy_from_slice(state.observer.reading());
        past.source = state.source;
    }

    fn replay(&mut self, past: &mut Past, reading: &[f64], input: &[f64]) {
        let State { observer, wait, .. } = &mut self.state;
        if observer.is_running {
            observer.take(&self.design, &mut past.data, Some(reading), |_, _| None);
            observer.set_input(input);
        } else {
            observer.begin(reading, input);
        }
        // The model is kept up to date only so that it can screen the readings.
        if *wait == 0 || observer.has_surged() || observer.is_surprised() {
            observer.review(&self.design);
            *wait = 1 + (LONGEST_GAP * observer.bank.rows()) as u64;
        }
        *wait -= 1;
    }

    /// A slow plant with a noisy sensor takes some hundred steps to show its order.
    fn learning_steps(&self) -> u64 {
        600
    }

    fn applied(&mut self, input: &[f64]) {
        self.state.observer.set_input(input);
    }

    fn end_run(&mut self) {
        self.state.observer.is_running = false;
        self.state.guard.excuse();
        self.state.regulator.iter_mut().for_each(|regulator| regulator.wait = 0);
    }

    fn start_from(&mut self, data: &LeastSquares) {
        let State { observer, .. } = &mut self.state;
        observer.bank = Bank::new(&self.design);
        if let Some(last) = resample(&self.design, data, &mut observer.bank) {
            observer.sample = last;
        }
    }

    fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        if self.setpoint().ok_or(Error::NoSetpoint)? != setpoint {
            let state = &mut self.state;
            state.setpoint.copy_from_slice(setpoint);
            state.rest[..setpoint.len()].copy_from_slice(setpoint);
            (state.limited_rest, state.wait, state.age) = (None, 0, 0.0);
            state.planner.forget_errors();
            state.observer.expect_large_errors();
            state.guard.excuse();
        }
        Ok(())
    }

    fn setpoint(&self) -> Option<&[f64]> {
        self.design.options.has_offset().then_some(&self.state.setpoint)
    }

    fn target(&self) -> Option<[&[f64]; 2]> {
        self.setpoint().map(|setpoint| self.state.rest.split_at(setpoint.len()).into())
    }

    fn troubles(&self) -> Vec<Trouble> {
        self.state.troubles(&self.design)
    }

    fn earlier_samples(&self) -> Option<&[f64]> {
        Some(&self.state.observer.history.regressors()?[1][self.design.lags.inputs..])
    }

    /// Under a model of the bank, it is the optimal gain of the plain fit.
    fn learned_gain(&self, past: &Past) -> Matrix {
        let (Self { design, state, .. }, first) = (self, past.data.offset());
        if let Some(regulator) = state.regulator.as_ref().filter(|_| state.is_plain) {
            return regulator.learned_gain(design).matrix();
        }
        let optimal = past.data.determined_part(0..0).and_then(|[coefficients, _]| {
            let fitted = coefficients.block(0, first, coefficients.rows(), coefficients.columns() - first);
            Problem::joint(&design.lags.dynamics(&fitted), &design.lags.reordered(design.weight()))
                .try_solve()
        });
        optimal.as_ref().map_or(&design.fallback, |solution| &solution.gain).matrix()
    }

    fn fallback_gain(&self) -> Matrix {
        self.design.fallback.matrix()
    }

    fn model(&self, past: &Past) -> Option<ModelInUse> {
        let State { observer, law, is_plain, .. } = &self.state;
        let structure = law
            .as_ref()
            .map(|law| law.structure)
            .or(observer.mean_choice.estimate().map(|estimate| estimate.structure))?;
        let estimate =
            observer.bank.estimate(if *is_plain { super::bank::Structure::PLAIN } else { structure })?;
        let poles = observer.bank.filters[estimate.structure.member].poles;
        let plain = is_plain.then(|| past.data.determined_part(0..0)).flatten();
        Some(ModelInUse {
            is_plain: *is_plain,
            order: estimate.structure.order,
            filter_pole: poles.filter,
            mean_pole: poles.mean,
            coefficients: plain
                .as_ref()
                .map_or(&estimate.coefficients, |[coefficients, _]| coefficients)
                .matrix(),
            noise: (0..estimate.noise.rows()).map(|i| estimate.noise[(i, i)].sqrt()).collect(),
            uncertainty: law.as_ref().map(|law| law.gain.uncertainty),
        })
    }

    fn allow_for_steering(&self, fit: Fit) -> Fit {
        fit.steered(&self.design.cost)
    }

    fn forecast_regret(
        &self,
        _: &Past,
        fit: &dyn Fn() -> Result<Fit>,
        horizon: f64,
    ) -> Result<RegretForecast> {
        fit()?.forecast_best_regret(&self.design.cost, horizon)
    }

    fn save(&self) -> serde_json::Result<Value> {
        Ok(Value::from_iter([("whole", serde_json::to_value(&self.state)?)]))
    }

    fn restore(&mut self, state: Value, past: &Past) -> Result<(), Mismatch> {
        self.restore_from(serde_json::from_value(state)?, past)
    }

    fn reconsider(&mut self) {
        let State { regulator, guard, wait, limited_rest, anchor, .. } = &mut self.state;
        if guard.proven.is_none() {
            anchor.clone_from(&self.design.resting_input);
        }
        (*wait, *limited_rest) = (0, None);
        regulator.iter_mut().for_each(|regulator| regulator.wait = 0);
        guard.forget_costs();
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
