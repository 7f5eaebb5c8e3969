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

use super::Design;
use super::average::{LONG, MEDIUM, MOMENT, follow};
use crate::numerics::estimate::{History, LeastSquares};

/// A plan comes before its time once the new data have this much leverage for each regressor. Plans
/// that are 8% apart gather 0.08, so this is about twice the usual.
pub(crate) const SURPRISE: f64 = 0.15;

/// Old data fade at the faster rate only while each input's Wald statistic is this many times the one at
/// which it counts as known. Fading then cannot make an input unknown again.
const WELL_KNOWN: f64 = 2.0;

/// When the plant has changed and `on_change` is only to warn, the bank keeps this share of its data's
/// weight. New data then soon outweigh the old, and the law stays trusted meanwhile.
const KEPT_AFTER_CHANGE: f64 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Learner {
    pub(super) bank: Bank,
    pub(super) mean_choice: MeanChoice,
    /// The last samples of the run, for the plain fit and for a K₀ with lags.
    pub(super) history: History,
    /// The newest reading, or its stand-in, and the mean of the inputs since.
    pub(super) sample: Vec<f64>,
    /// Whether the next reading follows from that sample.
    pub(super) is_running: bool,
    /// While it is frozen, it predicts but does not learn.
    pub(super) is_frozen: bool,
    pub(super) tally: Tally,
    change_test: ChangeTest,
    /// The last change in the plant.
    pub(super) change: Option<Change>,
    #[serde(skip)]
    forecast: Forecast,
}

/// What the learner counts beside its fits.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Tally {
    /// The measured samples in a row before the present one. The plain fit needs one for each lag.
    measured: usize,
    /// The readings in a row that were missing or not believed, and the recent share of such readings.
    gap: f64,
    missed: f64,
    /// The steps since the last fresh reading.
    pub(super) held: f64,
    /// How well the least known input was known at the last review. From 1 on, it counts as known.
    pub(super) knowledge: f64,
    /// The live rows so far, and those since the last new set point or change.
    lived: f64,
    pub(super) settled: f64,
    /// Since the last review: the leverage of the new data, and the live rows.
    surprise: f64,
    live_rows: f64,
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
            history: History::unchecked(n, d, design.lags.count),
            sample: vec![0.0; n + d],
            is_running: false,
            is_frozen: design.options.starts_frozen(),
            tally: Tally::default(),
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

    /// Takes the input that the plant got at the last step. A row gets the mean of the inputs between its two readings.
    pub(super) fn hold(&mut self, input: &[f64]) {
        let (n, earlier) = (self.bank.states(), self.tally.held);
        self.tally.held += 1.0;
        for (mean, input) in self.sample[n..].iter_mut().zip(input) {
            *mean = (earlier * *mean + input) / self.tally.held;
        }
        self.history.set_input(&self.sample[n..]);
    }

    /// Starts a run at this reading, as if the plant had been at rest there under this input.
    pub(super) fn begin(&mut self, reading: &[f64], input: &[f64]) {
        self.sample = [reading, input].concat();
        self.bank.filters.iter_mut().for_each(|filter| filter.rest_at(&self.sample));
        self.history.clear();
        self.history.push(reading, input);
        (self.is_running, self.tally.measured, self.tally.held) = (true, 1, 0.0);
    }

    /// Carries on a run of which only these last samples are known. Before them it was at `rest`.
    pub(super) fn resume(&mut self, history: History, rest: &[f64]) {
        self.bank.filters.iter_mut().for_each(|filter| filter.rest_at(rest));
        let mut samples = history.values().chunks_exact(rest.len()).take(history.known());
        let Some(newest) = samples.next() else { return };
        samples.rev().for_each(|sample| self.bank.filters.iter_mut().for_each(|filter| filter.push(sample)));
        (self.sample, self.tally.measured, self.is_running) = (newest.to_vec(), history.known(), true);
        self.history = history;
    }

    /// Replaces the bank with one that is drawn from this plain fit.
    pub(super) fn start_from(&mut self, design: &Design, data: &LeastSquares) {
        self.bank = Bank::new(design);
        resample::resample(design, data, &mut self.bank).into_iter().for_each(|last| self.sample = last);
    }

    /// Drops what has been learnt. The filters and the last samples go on as they are.
    pub(super) fn forget(&mut self, design: &Design) {
        let filters = std::mem::replace(&mut self.bank, Bank::new(design)).filters;
        (self.bank.filters, self.mean_choice) = (filters, MeanChoice::new(&self.bank));
        self.tally = Tally { measured: self.tally.measured, ..Tally::default() };
        self.change_test = ChangeTest::default();
    }

    /// Moves the filters past the newest sample, and predicts the reading that follows it.
    pub(super) fn forecast(&mut self) -> &Forecast {
        let Self { bank, mean_choice, sample, tally, forecast, .. } = self;
        bank.filters.iter_mut().for_each(|filter| filter.push(sample));
        tally.held = 0.0;
        sample[..bank.states()].clone_into(&mut forecast.values);
        forecast.variances.clear();
        forecast.variances.resize(bank.states(), 0.0);
        forecast.leverage = 0.0;
        let Some(model) = &mean_choice.estimate else { return forecast };
        forecast.leverage = model.leverage(bank).min(1e100);
        for (i, value) in forecast.values.iter_mut().enumerate() {
            let predicted = model.predict(&bank.filters[model.structure.member], i);
            *value = if predicted.abs() <= crate::MAX_MAGNITUDE { predicted } else { *value };
            forecast.variances[i] = model.noise[(i, i)] * (1.0 + forecast.leverage);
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
        may_learn: bool,
    ) -> Option<f64> {
        let Self { bank, mean_choice, history, sample, tally, forecast, .. } = self;
        let (Intake::Believed(reading) | Intake::Replaced(reading)) = intake;
        follow(&mut tally.missed, f64::from(matches!(intake, Intake::Replaced(_))), MEDIUM);
        let is_used = may_learn && matches!(intake, Intake::Believed(_));
        // Rows whose lags hold stand-ins are left out, unless so many samples are missed that there would be no others.
        let is_learnt =
            is_used && (tally.measured > 0 || (tally.gap <= MOMENT && tally.missed > 0.5 / MOMENT));
        if is_learnt {
            mean_choice.observe(design, bank, reading);
            // Large errors soon after a new set point or a change are put down to the model, and not to a load.
            let weight = |mean| if tally.settled < LONG { 1.0 } else { mean_choice.weight(design, mean) };
            bank.learn(&design.cost, sample, reading, weight);
            tally.surprise += forecast.leverage;
        }
        let regressors = history.regressors().filter(|_| is_used && tally.measured >= history.lags());
        let leverage = regressors.map_or(0.0, |[state, input]| 1.0 - data.absorb(state, input, reading));
        (tally.measured, tally.gap) =
            if is_used { (tally.measured.saturating_add(1), 0.0) } else { (0, tally.gap + 1.0) };
        sample[..reading.len()].copy_from_slice(reading);
        history.push(reading, &sample[reading.len()..]);
        is_learnt.then_some(leverage)
    }

    /// Counts the newest row as a live one, and returns the onset of a change in the plant if it shows one. The rows of a
    /// log are not counted, so the whole log keeps its full weight.
    pub(super) fn count_live_row(&mut self, time: u64) -> Option<u64> {
        let Self { bank, mean_choice, sample, tally: Tally { lived, settled, live_rows, .. }, .. } = self;
        (*lived, *settled, *live_rows) = (*lived + 1.0, *settled + 1.0, *live_rows + 1.0);
        // A model is worth testing once it has seen the closed loop for long enough to settle its order.
        let estimate = mean_choice.estimate.as_ref().filter(|_| *lived >= 3.0 * LONG)?;
        self.change_test.observe(time, bank, estimate, &sample[..bank.states()], bank.rows > *lived + MEDIUM)
    }

    /// Notes a change in the plant, and lets the data from before it count for less.
    pub(super) fn follow_change(&mut self, change: Change) {
        (self.change, self.change_test, self.tally.settled) = (Some(change), ChangeTest::default(), 0.0);
        self.bank.discount(KEPT_AFTER_CHANGE);
    }

    /// Whether the data since the last review are unlike those before, or call for a faster running mean.
    pub(super) fn is_surprised(&self) -> bool {
        let Some(model) = &self.mean_choice.estimate else { return false };
        self.tally.surprise > SURPRISE * model.coefficients.columns() as f64 || self.mean_choice.is_too_slow()
    }

    /// Lets the old data fade, and chooses the model anew.
    pub(super) fn review(&mut self, design: &Design) -> Option<Verdict> {
        let Self { bank, mean_choice, tally, .. } = self;
        let memory = if tally.knowledge > WELL_KNOWN { MEMORY } else { LONG_MEMORY };
        bank.discount((-tally.live_rows / memory).exp());
        (tally.surprise, tally.live_rows) = (0.0, 0.0);
        let verdict = bank.judge(design.options.most_lags().unwrap_or(usize::MAX));
        mean_choice.review(bank, verdict.and_then(|verdict| bank.estimate(verdict.best)));
        let least =
            |model: &Estimate| (0..design.lags.inputs).map(|i| model.knowledge(i)).fold(1e100, f64::min);
        tally.knowledge = mean_choice.estimate.as_ref().map_or(0.0, least);
        verdict
    }
}
