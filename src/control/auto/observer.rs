//! Screens the raw readings, and feeds those that it believes to the plain fit and to the bank.

use serde::{Deserialize, Serialize};

use super::Design;
use super::bank::{Bank, Estimate, LONG_MEMORY, MEMORY, Verdict};
use super::design::surprise_limit;
use super::filter::Filter;
use super::mean_choice::MeanChoice;
use super::sensor::{Expectation, Finding, Sensor};
use crate::numerics::estimate::{History, LeastSquares};

/// The readings in a row that are held back if they look like an error code. Any other suspect reading
/// is believed as soon as a second one follows.
const PATIENCE: usize = 3;

/// A surge is a run of large prediction errors. Each squared error, in units of its variance, adds what it
/// exceeds the first number by. A new plan is made once the sum reaches the second, which noise alone does
/// about once in 10,000 steps.
const USUAL_ERROR: f64 = 2.0;
const SURGE: f64 = 20.0;

/// New data call for an early plan only if their leverage is at least this, since a single row can have that
/// much by chance.
const SURPRISE_FLOOR: f64 = 1.0;

/// Old data fade at the faster rate only while each input's Wald statistic is this many times the one at
/// which it counts as known. Fading then cannot make an input unknown again.
const WELL_KNOWN: f64 = 2.0;

/// The steps after the start or a new set point in which large errors show what the model lacks. They
/// cover the longest delay and the lags that a model can have.
const EXCUSED: f64 = 100.0;

/// Readings that are being held back as suspect, with the earlier state that is needed to accept them after
/// all.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Held {
    /// The filters, the plain fit's history and the last sample, from before the first of them.
    filters: Vec<Filter>,
    history: History,
    last: Vec<f64>,
    /// Each reading, with the input that followed it once that is known.
    samples: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Observer {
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
    sensors: Vec<Sensor>,
    held: Option<Held>,
    /// Since the last review: the leverage of the new data, the surge of the errors, and the live rows.
    surprise: f64,
    surge: f64,
    live_rows: f64,
    /// The steps for which large errors are put down to the model, and not to a load.
    excused: f64,
    #[serde(skip)]
    expected: Vec<f64>,
}

/// What was done with a reading.
pub(super) struct Intake {
    /// Whether the fits have learnt from it.
    pub(super) is_learnt: bool,
    /// The leverage that it brought to the plain fit.
    pub(super) plain_leverage: f64,
}

impl Observer {
    pub(super) fn new(design: &Design) -> Self {
        let ([n, d], bank) = (design.sizes(), Bank::new(design));
        Self {
            mean_choice: MeanChoice::new(&bank),
            bank,
            history: design.empty_history(),
            sample: vec![0.0; n + d],
            is_running: false,
            measured: 0,
            sensors: vec![Sensor::default(); n],
            held: None,
            surprise: 0.0,
            surge: 0.0,
            live_rows: 0.0,
            excused: EXCUSED,
            expected: Vec::new(),
        }
    }

    /// Whether it has the sizes of this one, as one that was read from a file may not.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let is_sample = |sample: &Vec<f64>| sample.len() == other.sample.len();
        let is_sound = |held: &Held| {
            other.bank.has_filters_like(&held.filters)
                && held.history.is_like(&other.history)
                && !held.samples.is_empty()
                && held.samples.iter().chain([&held.last]).all(is_sample)
        };
        self.bank.is_like(&other.bank)
            && self.mean_choice.fits(&self.bank)
            && self.history.is_like(&other.history)
            && is_sample(&self.sample)
            && self.sensors.len() == other.sensors.len()
            && self.held.as_ref().is_none_or(is_sound)
    }

    /// The newest reading, as it is believed.
    pub(super) fn reading(&self) -> &[f64] {
        &self.sample[..self.sensors.len()]
    }

    pub(super) fn set_input(&mut self, input: &[f64]) {
        let n = self.sensors.len();
        self.sample[n..].copy_from_slice(input);
        self.history.set_input(input);
    }

    /// Starts a run at this reading, as if the plant had been at rest there under this input.
    pub(super) fn begin(&mut self, reading: &[f64], input: &[f64]) {
        self.sample = [reading, input].concat();
        self.bank.filters.iter_mut().for_each(|filter| filter.rest_at(&self.sample));
        self.sensors.iter_mut().zip(reading).for_each(|(sensor, &reading)| sensor.believe(reading, None));
        self.history.clear();
        self.history.push(reading, input);
        (self.is_running, self.measured, self.held) = (true, 1, None);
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

    /// Takes the next reading, which may be missing. `aim` gives the value that the controller is pushing a
    /// state towards, if it is pushing. Its arguments are the state's index, and whether that state's sensor
    /// has hardly ever moved.
    pub(super) fn take(
        &mut self,
        design: &Design,
        data: &mut LeastSquares,
        reading: Option<&[f64]>,
        aim: impl Fn(usize, bool) -> Option<f64>,
    ) -> Intake {
        let n = self.sensors.len();
        if let Some(sample) = self.held.as_mut().and_then(|held| held.samples.last_mut()) {
            sample[n..].copy_from_slice(&self.sample[n..]);
        }
        self.bank.filters.iter_mut().for_each(|filter| filter.push(&self.sample));
        let leverage = self.mean_choice.estimate().map_or(0.0, |estimate| estimate.leverage(&self.bank));
        let mut expected = std::mem::take(&mut self.expected);
        expected.clear();
        expected.extend((0..n).map(|i| self.prediction(i)));
        let (mut worst, mut surge) = (Finding::Sound, -USUAL_ERROR);
        for (i, &value) in reading.unwrap_or_default().iter().enumerate() {
            let variance = self.mean_choice.estimate().map_or(0.0, |estimate| estimate.noise[(i, i)]);
            let expectation = Expectation { value: expected[i], variance, widening: 1.0 + leverage };
            let aim = aim(i, self.sensors[i].is_silent());
            let finding = self.sensors[i].check(value, expectation, aim);
            let has_stalled = finding != Finding::Sound && self.sensors[i].has_stalled();
            let finding = if has_stalled { Finding::Frozen } else { finding };
            surge +=
                (value - expected[i]).powi(2) / (n as f64 * variance * (1.0 + leverage) + f64::MIN_POSITIVE);
            // With no model to go on, a frozen reading is still the best guess, and K₀ winds nothing up.
            if finding == Finding::Sound
                || (finding == Finding::Frozen && self.mean_choice.estimate().is_none())
            {
                expected[i] = value;
            }
            worst = worst.max(finding);
        }
        let held_back = self.held.as_ref().map_or(0, |held| held.samples.len());
        let intake = match (reading, worst) {
            (Some(reading), Finding::Sound) => {
                self.held = None;
                self.believe(design, data, reading)
            }
            (Some(reading), Finding::Suspect | Finding::FarOut) => {
                if held_back < if worst == Finding::FarOut { PATIENCE } else { 1 } {
                    self.hold(reading);
                    self.substitute(&expected)
                } else {
                    self.believe_the_held(design, data);
                    self.believe(design, data, reading)
                }
            }
            (None, _) | (_, Finding::Frozen) => {
                self.held = None;
                self.substitute(&expected)
            }
        };
        if intake.is_learnt {
            (self.surprise, self.surge) =
                (self.surprise + leverage.min(1e100), (self.surge + surge.min(1e100)).max(0.0));
        }
        self.expected = expected;
        intake
    }

    /// What one state should read next. With no model, that is what it read last.
    fn prediction(&self, state: usize) -> f64 {
        let predicted = self.mean_choice.estimate().map(|estimate| estimate.predict(&self.bank, state));
        predicted.filter(|value| value.abs() <= crate::MAX_MAGNITUDE).unwrap_or(self.sample[state])
    }

    fn believe(&mut self, design: &Design, data: &mut LeastSquares, reading: &[f64]) -> Intake {
        for (i, &value) in reading.iter().enumerate() {
            let error = value - self.prediction(i);
            self.sensors[i].believe(value, Some(error));
        }
        let is_learnt = self.measured > 0;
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
        Intake { is_learnt, plain_leverage }
    }

    fn substitute(&mut self, expected: &[f64]) -> Intake {
        self.move_to(expected);
        self.measured = 0;
        Intake { is_learnt: false, plain_leverage: 0.0 }
    }

    fn move_to(&mut self, reading: &[f64]) {
        self.sample[..reading.len()].copy_from_slice(reading);
        self.history.push(reading, &self.sample[reading.len()..]);
    }

    fn hold(&mut self, reading: &[f64]) {
        let held = self.held.get_or_insert_with(|| Held {
            filters: self.bank.filters.clone(),
            history: self.history.clone(),
            last: self.sample.clone(),
            samples: Vec::new(),
        });
        held.samples.push([reading, &self.sample[reading.len()..]].concat());
    }

    /// Restores the state from before the suspect readings, and then accepts each of them in turn.
    fn believe_the_held(&mut self, design: &Design, data: &mut LeastSquares) {
        let Some(Held { filters, history, last, samples }) = self.held.take() else { return };
        (self.measured, self.bank.filters, self.history, self.sample) =
            (history.known(), filters, history, last);
        for sample in samples {
            let (reading, input) = sample.split_at(self.sensors.len());
            self.believe(design, data, reading);
            self.set_input(input);
            self.bank.filters.iter_mut().for_each(|filter| filter.push(&sample));
        }
    }

    /// The set point has moved, or the plant has changed. The errors that follow show what the model lacks, and are not a load's.
    pub(super) fn expect_large_errors(&mut self) {
        self.excused = EXCUSED;
    }

    /// Counts a live row towards the fading of old data. The rows of a log are not counted, so the whole log
    /// keeps its full weight.
    pub(super) fn age(&mut self) {
        (self.live_rows, self.excused) = (self.live_rows + 1.0, (self.excused - 1.0).max(0.0));
    }

    /// Whether the errors since the last review are far larger than the model says.
    pub(super) fn has_surged(&self) -> bool {
        self.mean_choice.estimate().is_some() && self.surge > SURGE || self.mean_choice.is_too_slow()
    }

    /// Whether the data since the last review are unlike those before.
    pub(super) fn is_surprised(&self) -> bool {
        self.mean_choice.estimate().is_some_and(|estimate| {
            self.surprise > surprise_limit(estimate.coefficients.columns()).max(SURPRISE_FLOOR)
        })
    }

    /// Lets the old data fade, and chooses the model anew.
    pub(super) fn review(&mut self, design: &Design) -> Option<Verdict> {
        let is_well_known =
            |estimate: &Estimate| (0..design.lags.inputs).all(|input| estimate.knowledge(input) > WELL_KNOWN);
        let memory =
            if self.mean_choice.estimate().is_some_and(is_well_known) { MEMORY } else { LONG_MEMORY };
        self.bank.discount((-self.live_rows / memory).exp());
        (self.surprise, self.surge, self.live_rows) = (0.0, 0.0, 0.0);
        let verdict = self.bank.judge(design.options.most_lags().unwrap_or(usize::MAX));
        self.mean_choice.review(&self.bank, verdict.and_then(|verdict| self.bank.estimate(verdict.best)));
        verdict
    }

    /// The state whose successive prediction errors are the most correlated, and that correlation.
    pub(super) fn correlation(&self) -> Option<(usize, f64)> {
        let correlations = self.sensors.iter().map(Sensor::correlation).enumerate();
        correlations.max_by(|(_, left), (_, right)| left.abs().total_cmp(&right.abs()))
    }

    /// Each state whose sensor is frozen, with its reading.
    pub(super) fn frozen(&self) -> impl Iterator<Item = (usize, f64)> {
        self.sensors.iter().enumerate().filter_map(|(state, sensor)| Some((state, sensor.frozen_reading()?)))
    }
}
