//! The second stage of a step: feeding the readings that are believed to the plain fit and to the bank of models.

pub(super) mod bank;
mod change;
pub(super) mod filter;
mod mean_choice;
mod resample;

use bank::{Bank, Estimate, LONG_MEMORY, MEMORY, Verdict};
pub(super) use change::Change;
use change::ChangeTest;
use mean_choice::MeanChoice;
use serde::{Deserialize, Serialize};

use super::average::{LONG, MEDIUM, MOMENT, follow};
use super::design::surprise_limit;
use super::{Design, OnChange};
use crate::numerics::estimate::{History, LeastSquares};

/// Old data fade at the faster rate only while each input's Wald statistic is this many times the one at
/// which it counts as known. Fading then cannot make an input unknown again.
const WELL_KNOWN: f64 = 2.0;

/// When the plant has changed and `on_change` is only to warn, the bank keeps this share of its data's
/// weight. New data then soon outweigh the old, and the law stays trusted meanwhile.
const KEPT_AFTER_CHANGE: f64 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Learner {
    pub(super) bank: Bank,
    pub(super) mean_choice: MeanChoice,
    /// The last samples of the run, for the plain fit and for a K₀ with lags.
    pub(super) history: History,
    /// The newest (y, u). A reading that was missing or was not believed is replaced by its prediction.
    pub(super) sample: Vec<f64>,
    /// Whether the next reading follows from that sample.
    pub(super) is_running: bool,
    /// The measured samples in a row before the present one. The plain fit needs one for each lag.
    measured: usize,
    /// The readings in a row that were missing or not believed.
    #[serde(default)]
    gap: f64,
    /// The recent share of the readings that were missing.
    #[serde(default)]
    missed: f64,
    /// How well the least known input was known at the last review. From 1 on, it counts as known.
    #[serde(default)]
    pub(super) knowledge: f64,
    /// The steps since the last fresh reading, and their mean input.
    #[serde(default)]
    held_steps: f64,
    #[serde(default)]
    held_input: Vec<f64>,
    /// The live rows so far.
    #[serde(default)]
    lived: f64,
    /// While it is frozen, it predicts but does not learn.
    #[serde(default)]
    pub(super) is_frozen: bool,
    /// Since the last review: the leverage of the new data, and the live rows.
    surprise: f64,
    live_rows: f64,
    /// The rows for which large errors are still put down to the model, and not to a load.
    pub(super) excused: f64,
    change_test: ChangeTest,
    /// The last change in the plant.
    pub(super) change: Option<Change>,
    #[serde(skip)]
    forecast: Forecast,
}

/// What the model expects of the next reading. With no model, that is the last reading, with variances of zero.
#[derive(Clone, Debug, Default)]
pub(super) struct Forecast {
    pub(super) values: Vec<f64>,
    /// The variance of each error, with the fit's own.
    pub(super) variances: Vec<f64>,
    leverage: f64,
}

/// A reading as the screen hands it on.
#[derive(Clone, Copy)]
pub(super) enum Intake<'a> {
    Believed(&'a [f64]),
    /// It was missing or was not believed, and the controller acts on these values in its place.
    Replaced(&'a [f64]),
}

impl Learner {
    pub(super) fn new(design: &Design) -> Self {
        let ([n, d], bank) = (design.sizes(), Bank::new(design));
        Self {
            mean_choice: MeanChoice::new(&bank),
            bank,
            history: design.empty_history(),
            sample: vec![0.0; n + d],
            is_running: false,
            measured: 0,
            gap: 0.0,
            missed: 0.0,
            lived: 0.0,
            held_steps: 0.0,
            held_input: Vec::new(),
            knowledge: 0.0,
            is_frozen: design.options.starts_frozen(),
            surprise: 0.0,
            live_rows: 0.0,
            excused: LONG,
            change_test: ChangeTest::default(),
            change: None,
            forecast: Forecast::default(),
        }
    }

    /// Whether it has the sizes of this one, as one that was read from a file may not.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.bank.is_like(&other.bank)
            && self.mean_choice.fits(&self.bank)
            && self.history.is_like(&other.history)
            && self.sample.len() == other.sample.len()
            && self.change_test.fits(&self.bank)
    }

    /// The newest reading, as it is believed.
    pub(super) fn reading(&self) -> &[f64] {
        &self.sample[..self.bank.states()]
    }

    pub(super) fn set_input(&mut self, input: &[f64]) {
        let n = self.bank.states();
        self.sample[n..].copy_from_slice(input);
        self.history.set_input(input);
    }

    /// Starts a run at this reading, as if the plant had been at rest there under this input.
    pub(super) fn begin(&mut self, reading: &[f64], input: &[f64]) {
        self.sample = [reading, input].concat();
        self.bank.filters.iter_mut().for_each(|filter| filter.rest_at(&self.sample));
        self.history.clear();
        self.history.push(reading, input);
        (self.is_running, self.measured, self.held_steps) = (true, 1, 0.0);
    }

    /// Carries on a run of which only these last samples are known. Before them it was at `rest`.
    pub(super) fn resume(&mut self, history: History, rest: &[f64]) {
        self.bank.filters.iter_mut().for_each(|filter| filter.rest_at(rest));
        let mut samples = history.values().chunks_exact(rest.len()).take(history.known());
        let Some(newest) = samples.next() else { return };
        samples.rev().for_each(|sample| self.bank.filters.iter_mut().for_each(|filter| filter.push(sample)));
        (self.sample, self.measured, self.is_running) = (newest.to_vec(), history.known(), true);
        self.history = history;
    }

    /// Replaces the bank with one that is drawn from this plain fit.
    pub(super) fn start_from(&mut self, design: &Design, data: &LeastSquares) {
        self.bank = Bank::new(design);
        if let Some(last) = resample::resample(design, data, &mut self.bank) {
            self.sample = last;
        }
    }

    /// A step has passed with only a stale reading. The next row gets the mean of the inputs since the last.
    pub(super) fn hold(&mut self) {
        let input = &self.sample[self.bank.states()..];
        self.held_input.resize(input.len(), 0.0);
        self.held_steps += 1.0;
        self.held_input.iter_mut().zip(input).for_each(|(mean, &input)| follow(mean, input, self.held_steps));
    }

    /// Moves the filters past the newest sample, and predicts the reading that follows it.
    pub(super) fn forecast(&mut self) -> &Forecast {
        let mean = (self.held_steps > 0.0).then(|| {
            self.hold();
            self.history.set_input(&self.held_input);
            [self.reading(), &self.held_input].concat()
        });
        self.held_steps = 0.0;
        self.bank.filters.iter_mut().for_each(|filter| filter.push(mean.as_ref().unwrap_or(&self.sample)));
        let Self { bank, mean_choice, sample, forecast, .. } = self;
        let (n, estimate) = (bank.states(), mean_choice.estimate());
        forecast.leverage = estimate.map_or(0.0, |estimate| estimate.leverage(bank).min(1e100));
        forecast.values.clear();
        forecast.variances.clear();
        for (i, &last) in sample[..n].iter().enumerate() {
            let predicted = estimate.map(|estimate| estimate.predict(bank, i));
            forecast
                .values
                .push(predicted.filter(|value| value.abs() <= crate::MAX_MAGNITUDE).unwrap_or(last));
            forecast
                .variances
                .push(estimate.map_or(0.0, |estimate| estimate.noise[(i, i)] * (1.0 + forecast.leverage)));
        }
        forecast
    }

    /// Takes the reading that followed the forecast. If the fits learn from it, the result is the leverage that it
    /// brought to the plain fit.
    pub(super) fn take(
        &mut self,
        design: &Design,
        data: &mut LeastSquares,
        intake: Intake<'_>,
        is_live: bool,
    ) -> Option<f64> {
        let (Intake::Believed(reading) | Intake::Replaced(reading)) = intake;
        let is_replaced = matches!(intake, Intake::Replaced(_));
        follow(&mut self.missed, f64::from(is_replaced), MEDIUM);
        if is_replaced || (self.is_frozen && is_live) {
            self.move_to(reading);
            (self.measured, self.gap) = (0, self.gap + 1.0);
            return None;
        }
        let plain_leverage = self.believe(design, data, reading)?;
        self.surprise += self.forecast.leverage;
        Some(plain_leverage)
    }

    fn believe(&mut self, design: &Design, data: &mut LeastSquares, reading: &[f64]) -> Option<f64> {
        // Rows whose lags hold stand-ins are left out, unless so many samples are missed that there would be no others.
        let is_learnt = self.measured > 0 || (self.gap <= MOMENT && self.missed > 0.5 / MOMENT);
        self.gap = 0.0;
        if is_learnt {
            self.mean_choice.observe(design, &self.bank, reading);
            let weight = |mean| if self.excused > 0.0 { 1.0 } else { self.mean_choice.weight(design, mean) };
            self.bank.learn(design, &self.sample, reading, weight);
        }
        let plain_leverage = match self.history.regressors().filter(|_| self.measured >= self.history.lags())
        {
            Some([state, input]) => 1.0 - data.absorb(state, input, reading),
            None => 0.0,
        };
        self.move_to(reading);
        self.measured = self.measured.saturating_add(1);
        is_learnt.then_some(plain_leverage)
    }

    fn move_to(&mut self, reading: &[f64]) {
        self.sample[..reading.len()].copy_from_slice(reading);
        self.history.push(reading, &self.sample[reading.len()..]);
    }

    /// Counts the newest row as a live one, and returns the onset of a change in the plant if it shows one. The rows of a
    /// log are not counted, so the whole log keeps its full weight.
    pub(super) fn count_live_row(&mut self, time: u64) -> Option<u64> {
        (self.live_rows, self.lived) = (self.live_rows + 1.0, self.lived + 1.0);
        self.excused = (self.excused - 1.0).max(0.0);
        let reading = &self.sample[..self.bank.states()];
        // A model is worth testing once it has seen the closed loop for long enough to settle its order.
        let estimate = self.mean_choice.estimate().filter(|_| self.lived >= 3.0 * LONG)?;
        self.change_test.observe(time, &self.bank, estimate, reading, self.bank.rows() > self.lived + MEDIUM)
    }

    pub(super) fn answer_change(&mut self, design: &Design, data: &mut LeastSquares, change: Change) {
        (self.change, self.change_test, self.excused) = (Some(change), ChangeTest::default(), LONG);
        if let (OnChange::Relearn, Ok(empty)) = (design.options.on_change(), design.empty_fit()) {
            self.bank.forget(Bank::new(design));
            (*data, self.lived) = (empty, 0.0);
        } else {
            self.bank.discount(KEPT_AFTER_CHANGE);
        }
    }

    /// Whether the data since the last review are unlike those before, or call for a faster running mean.
    pub(super) fn is_surprised(&self) -> bool {
        let limit = |estimate: &Estimate| surprise_limit(estimate.coefficients.columns());
        self.mean_choice
            .estimate()
            .is_some_and(|estimate| self.surprise > limit(estimate) || self.mean_choice.is_too_slow())
    }

    /// Lets the old data fade, and chooses the model anew.
    pub(super) fn review(&mut self, design: &Design) -> Option<Verdict> {
        let memory = if self.knowledge > WELL_KNOWN { MEMORY } else { LONG_MEMORY };
        self.bank.discount((-self.live_rows / memory).exp());
        (self.surprise, self.live_rows) = (0.0, 0.0);
        let verdict = self.bank.judge(design.options.most_lags().unwrap_or(usize::MAX));
        self.mean_choice.review(&self.bank, verdict.and_then(|verdict| self.bank.estimate(verdict.best)));
        let each =
            |estimate: &Estimate| (0..design.lags.inputs).map(|i| estimate.knowledge(i)).reduce(f64::min);
        self.knowledge = self.mean_choice.estimate().and_then(each).map_or(0.0, |least| least.min(1e100));
        verdict
    }
}
