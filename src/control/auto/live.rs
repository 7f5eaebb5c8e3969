//! `auto` on a live plant. A step screens the reading, learns from it, judges the law in use, plans
//! anew if that is due, and hands the law's input to the actuator.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::actuator::{Actuator, Demand};
use super::adaptive::{Decision, Evidence, Planner, still_holds};
use super::bank::{Bank, MEMORY, Verdict};
use super::change::ChangeTest;
use super::guard::Guard;
use super::imitate::imitate;
use super::law::Law;
use super::observer::Observer;
use super::regulator::GAP;
use super::trust::TrustRegion;
use super::{Auto, Design, ModelInUse, OnChange, Regulator};
use crate::control::strategy::{Misfit, Past, Strategy};
use crate::control::{GainSource, Trouble};
use crate::error::{Error, MAX_MAGNITUDE, Result};
use crate::estimate::{History, LeastSquares};
use crate::inference::{Fit, RegretForecast};
use crate::linalg::small::dot;
use crate::linalg::{Matrix, Problem, Small};
use crate::model::Cost;

/// The plain model gives way once another's criterion is better by this much, which is odds of 400 to 1.
const CLEAR_EVIDENCE: f64 = 12.0;

/// The steps between plans are at least the share `GAP` of those since the last new set point or load. A large
/// model gets this share for each of its regressors, as its plans cost as much as some 50 steps. Data that
/// surprise the model call for a plan sooner in any case.
const GAP_PER_REGRESSOR: f64 = 0.01;

/// That share at most.
const LONGEST_GAP: f64 = 0.25;

/// After a new set point or a load, plans come as often as they do this many steps after the start.
const FRESH_AGE: f64 = 25.0;

/// The correlation of the exploration noise from one step to the next, under a model of the bank. Slow
/// noise gets through a plant's lags, and so teaches its delay and its steady-state gain.
const COLOUR: f64 = 0.8;

/// The share of the bank's data that is kept when the plant has changed and the answer is only to warn.
const KEPT_AFTER_CHANGE: f64 = 0.25;

/// The stated lags are too few if more would cut the variance of the prediction errors by this share.
const TOO_FEW_LAGS: f64 = 0.1;

/// A retreat is reported for this many steps after its wait is over, so that a query cannot miss it.
const REMEMBERED: u64 = 1000;

#[derive(Clone)]
pub(in crate::control) struct Live {
    design: Design,
    state: State,
    /// Room for the law's state, for the input that it wants, and for K₀'s.
    scratch: [Vec<f64>; 3],
    /// Room for the root of this step's exploration.
    spread: Small,
}

/// All that one step hands to the next, besides the plain fit. Checkpoints store it.
#[derive(Clone, Serialize, Deserialize)]
struct State {
    observer: Observer,
    /// The planner of the plain model, for as long as that may still be the one to use.
    regulator: Option<Regulator>,
    is_plain: bool,
    planner: Planner,
    /// The law in use, unless that is K₀.
    law: Option<Law>,
    source: GainSource,
    /// The root of the exploration's covariance.
    spread: Small,
    /// The steps until the next plan, and those since the last new set point or load.
    wait: u64,
    age: f64,
    /// The set point, which is zero if there is none, and the (y, u) at which the loop would rest.
    setpoint: Vec<f64>,
    rest: Vec<f64>,
    /// The input that K₀ acts around: u₀, and later the one at which a law last held the loop calm.
    anchor: Vec<f64>,
    /// The nearest steady (y, u) within the limits, while those keep the loop from its set point.
    limited_rest: Option<Vec<f64>>,
    /// The share of the prediction errors' variance that more than the stated lags would remove.
    misfit: f64,
    guard: Guard,
    /// It lasts from a cold start until a law has run calmly.
    trust_region: Option<TrustRegion>,
    change_test: ChangeTest,
    change: Option<Change>,
    actuator: Actuator,
    time: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Change {
    onset: u64,
    time: u64,
}

/// The state in a checkpoint. Version 2 had no bank, so its bank is made from its plain fit.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stored {
    Whole(Box<State>),
    FitOnly { history: History, setpoint: Option<Vec<f64>>, rest: Vec<f64>, change: Option<[u64; 2]> },
}

impl State {
    fn new(design: &Design) -> Self {
        let [n, d] = design.sizes();
        let setpoint = design.options.setpoint().map_or(vec![0.0; n], <[f64]>::to_vec);
        let is_plain = design.lags.count == 1 && !design.options.has_offset();
        Self {
            observer: Observer::new(design),
            regulator: is_plain.then(|| Regulator::new(design)),
            is_plain,
            planner: Planner::new(design),
            law: None,
            source: GainSource::Start,
            spread: Small::zeros(d, d),
            wait: 0,
            age: 0.0,
            rest: [&setpoint[..], &design.resting_input].concat(),
            setpoint,
            anchor: design.resting_input.clone(),
            limited_rest: None,
            misfit: 0.0,
            guard: Guard::default(),
            trust_region: Some(TrustRegion::new(d)),
            change_test: ChangeTest::default(),
            change: None,
            actuator: Actuator::new(d),
            time: 0,
        }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    fn fits(&self, design: &Design) -> bool {
        let ([n, d], bank, fresh) = (design.sizes(), &self.observer.bank, Self::new(design));
        self.observer.is_like(&fresh.observer)
            && self
                .regulator
                .as_ref()
                .map_or(!self.is_plain, |regulator| fresh.is_plain && regulator.fits(design))
            && self.law.iter().chain(&self.guard.proven).all(|law| law.fits(design, bank))
            && self.spread.is_shaped(d, d)
            && [self.setpoint.len(), self.anchor.len()] == [n, d]
            && self.limited_rest.iter().chain([&self.rest]).all(|rest| rest.len() == n + d)
            && self.change_test.fits(bank)
            && self.actuator.fits(d)
            && self.trust_region.as_ref().is_none_or(|region| region.fits(d))
            && self.planner.fits(design)
    }

    /// Writes K₀'s input. K₀ acts on the reading and then on the earlier samples, as deviations from the set
    /// point and the anchor. Samples before the run count as at rest.
    fn fallback_input(&self, design: &Design, deviations: &mut Vec<f64>, input: &mut Vec<f64>) {
        let ([n, d], history) = (design.sizes(), &self.observer.history);
        let known = history.values()[..history.known() * (n + d)].iter();
        let all =
            known.zip(self.setpoint.iter().chain(&self.anchor).cycle()).map(|(value, rest)| value - rest);
        deviations.clear();
        deviations.extend(all.enumerate().filter(|(k, _)| !(n..n + d).contains(k)).map(|(_, value)| value));
        input.clear();
        input.extend((0..d).map(|i| self.anchor[i] + dot(design.fallback.row(i), deviations)));
    }

    /// The reading that the law steers to. One input alone needs no other aim than the set point, as it
    /// does best by staying at its limit.
    fn aim(&self) -> &[f64] {
        let n = self.setpoint.len();
        self.limited_rest.as_ref().filter(|rest| rest.len() > n + 1).map_or(&self.setpoint, |rest| &rest[..n])
    }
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
            let found = observer.pace.estimate().and_then(|estimate| {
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

    /// Holds the present error against the law that led to it.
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
        let (bank, estimate) = (&state.observer.bank, state.observer.pace.estimate());
        let regressors = estimate.map_or(0, |estimate| estimate.coefficients.columns());
        let gap = (GAP_PER_REGRESSOR * regressors as f64).clamp(GAP, LONGEST_GAP);
        state.wait = 1 + (gap * (state.age + FRESH_AGE).min(bank.rows()).min(MEMORY)) as u64;
        let against_plain = verdict.as_ref().map_or(0.0, |verdict| verdict.against_first);
        state.is_plain = state.regulator.is_some()
            && !state.observer.pace.is_hurried()
            && against_plain <= if state.is_plain { CLEAR_EVIDENCE } else { 0.0 };
        let misfit = verdict.map_or(0.0, |Verdict { misfit, .. }| misfit);
        state.misfit = 1.0 - (-misfit / (bank.rows() + FRESH_AGE)).exp();
        let mut decision = match state.regulator.as_mut().filter(|_| state.is_plain) {
            Some(regulator) => {
                if regulator.is_due(design) {
                    regulator.replan(design, data, state.observer.reading());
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
                // The misfit is what the bias adds to the errors, in the units in which the variance adds
                // one for each coefficient.
                let coefficients = estimate.map_or(1, |estimate| estimate.coefficients.entries().len());
                let inflation = 1.0 + misfit / coefficients as f64;
                let evidence = Evidence { bank, estimate, inflation, steps: state.wait as f64 };
                state.planner.plan(design, &evidence, state.law.as_ref())
            }
        };
        let is_waiting = state.guard.is_waiting(state.time);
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
            state.planner.add_survey(design, state.observer.reading(), spread);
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
        if let Some(last) = imitate(&self.design, data, &mut observer.bank) {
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
        let (Self { design, state, .. }, mut troubles) = (self, Vec::new());
        troubles
            .extend(state.observer.frozen().map(|(state, reading)| Trouble::FrozenSensor { state, reading }));
        if let Some(retreat) =
            state.guard.retreat.filter(|retreat| state.time < retreat.until.saturating_add(REMEMBERED))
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
        if let Some((state, correlation)) =
            state.observer.correlation().filter(|_| state.misfit > TOO_FEW_LAGS)
        {
            troubles.push(Trouble::CorrelatedResiduals { state, correlation });
        }
        let stuck = state.actuator.trouble(design);
        let falls_short =
            |law: &Law| design.cost.of_error(&state.rest, Some(&state.setpoint)) > law.gain.cost;
        let has_settled = stuck.is_some() || (state.limited_rest.is_none() && state.guard.is_calm());
        let unreachable = state.law.as_ref().is_some_and(falls_short) && has_settled;
        troubles.extend(stuck);
        troubles.extend(
            unreachable
                .then(|| Trouble::Unreachable { nearest: state.rest[..design.lags.measured].to_vec() }),
        );
        let relearnt = design.options.on_change() == OnChange::Relearn;
        troubles.extend(state.change.map(|Change { onset, time }| Trouble::Changed {
            onset,
            time,
            relearnt,
        }));
        troubles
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
            .or(observer.pace.estimate().map(|estimate| estimate.structure))?;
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
            doubt: law.as_ref().map(|law| law.gain.doubt),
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

    fn restore(&mut self, state: Value, past: &Past) -> Result<(), Misfit> {
        match serde_json::from_value(state)? {
            Stored::Whole(state) => self.state = *state,
            Stored::FitOnly { history, setpoint, rest, change } => {
                let State { observer, .. } = &self.state;
                Misfit::unless(history.is_like(&observer.history) && rest.len() == observer.sample.len())?;
                self.start_from(&past.data);
                self.state.trust_region = None;
                if past.started {
                    self.state.observer.resume(history, &rest);
                }
                self.state.anchor = rest[past.state.len()..].to_vec();
                self.state.setpoint = setpoint.unwrap_or(vec![0.0; past.state.len()]);
                (self.state.rest, self.state.change) =
                    (rest, change.map(|[onset, time]| Change { onset, time }));
            }
        }
        Misfit::unless(self.state.fits(&self.design))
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
