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

/// A surge is a run of large prediction errors. Each squared error, in units of its variance, adds what it
/// exceeds the first number by. A new plan is made once the sum reaches the second, which noise alone does
/// about once in 10,000 steps.
const USUAL_ERROR: f64 = 2.0;
const SURGE: f64 = 20.0;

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
    /// The live rows so far.
    #[serde(default)]
    lived: f64,
    /// While it is frozen, it predicts but does not learn.
    #[serde(default)]
    pub(super) is_frozen: bool,
    /// Since the last review: the leverage of the new data, the surge of the errors, and the live rows.
    surprise: f64,
    surge: f64,
    live_rows: f64,
    /// The steps for which large errors are put down to the model, and not to a load.
    excused: f64,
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
            is_frozen: design.options.starts_frozen(),
            surprise: 0.0,
            surge: 0.0,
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
        (self.is_running, self.measured) = (true, 1);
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

    /// Moves the filters past the newest sample, and predicts the reading that follows it.
    pub(super) fn forecast(&mut self) -> &Forecast {
        let Self { bank, mean_choice, sample, forecast, .. } = self;
        let (n, estimate) = (bank.states(), mean_choice.estimate());
        bank.filters.iter_mut().for_each(|filter| filter.push(sample));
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
        let Forecast { values, variances, leverage } = &self.forecast;
        let square = |i: usize| (reading[i] - values[i]).powi(2) / (variances[i] + f64::MIN_POSITIVE);
        let error = (0..reading.len()).map(square).sum::<f64>() / reading.len() as f64;
        self.surge = (self.surge + error.min(1e100) - USUAL_ERROR).max(0.0);
        self.surprise += leverage;
        Some(plain_leverage)
    }

    fn believe(&mut self, design: &Design, data: &mut LeastSquares, reading: &[f64]) -> Option<f64> {
        // Rows whose lags hold stand-ins are left out, unless so many samples are missed that there would be no others.
        let is_learnt = self.measured > 0 || (self.gap <= MOMENT && self.missed > 0.5 / MOMENT);
        self.gap = 0.0;
        if is_learnt {
            self.mean_choice.observe(design, &self.bank, reading);
            let is_excused = self.excused > 0.0;
            self.bank.learn(design, &self.sample, reading, |mean| {
                if is_excused { 1.0 } else { self.mean_choice.weight(design, mean) }
            });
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

    /// The set point has moved, or the plant has changed. The errors that follow show what the model lacks, and are not a load's.
    pub(super) fn expect_large_errors(&mut self) {
        self.excused = LONG;
    }

    /// Counts the newest row as a live one, and returns the onset of a change in the plant if it shows one. The rows of a
    /// log are not counted, so the whole log keeps its full weight.
    pub(super) fn count_live_row(&mut self, time: u64) -> Option<u64> {
        (self.live_rows, self.excused) = (self.live_rows + 1.0, (self.excused - 1.0).max(0.0));
        self.lived += 1.0;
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

    /// Whether the errors since the last review are far larger than the model says.
    pub(super) fn has_surged(&self) -> bool {
        self.mean_choice.estimate().is_some() && self.surge > SURGE || self.mean_choice.is_too_slow()
    }

    /// Whether the last errors have called for a faster running mean, as those of a load do.
    pub(super) fn suggests_load(&self) -> bool {
        self.mean_choice.is_faster_than_preferred()
    }

    /// Whether the data since the last review are unlike those before.
    pub(super) fn is_surprised(&self) -> bool {
        self.mean_choice
            .estimate()
            .is_some_and(|estimate| self.surprise > surprise_limit(estimate.coefficients.columns()))
    }

    /// How well the least known input is known. From 1 on, it counts as known.
    pub(super) fn knowledge(&self, design: &Design) -> f64 {
        let least = |estimate: &Estimate| {
            (0..design.lags.inputs).map(|input| estimate.knowledge(input)).fold(f64::INFINITY, f64::min)
        };
        self.mean_choice.estimate().map_or(0.0, least)
    }

    /// Lets the old data fade, and chooses the model anew.
    pub(super) fn review(&mut self, design: &Design) -> Option<Verdict> {
        let memory = if self.knowledge(design) > WELL_KNOWN { MEMORY } else { LONG_MEMORY };
        self.bank.discount((-self.live_rows / memory).exp());
        (self.surprise, self.surge, self.live_rows) = (0.0, 0.0, 0.0);
        let verdict = self.bank.judge(design.options.most_lags().unwrap_or(usize::MAX));
        self.mean_choice.review(&self.bank, verdict.and_then(|verdict| self.bank.estimate(verdict.best)));
        verdict
    }
}
