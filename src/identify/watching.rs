//! Watching a log for a change in the plant, with a check on whether the alarms can be believed.

use super::delay::DelayLine;
use super::lattice::Lattice;
use super::response::Structure;
use super::wording::Names;
use super::{Fitting, Options};
use crate::error::Regressor;
use crate::inference::{Alarm, Caveat, Change, Monitor};
use crate::io::Problem;
use crate::numerics::estimate::{History, LeastSquares};

/// The lags are chosen from this many first samples. Nothing is tested until they are in.
const CHOOSING_SAMPLES: usize = 1000;

/// The model is checked on the samples before the first alarm, up to this many. They are enough to show a
/// fault that would raise alarms, and few enough to keep.
const CHECKED_SAMPLES: usize = 5000;

/// The transitions between looks at what cannot be tested.
const REVIEW: u64 = 8;

/// Something to tell at once.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A change was found at this line. The text says what it is most like.
    Alarm(u64, Alarm, String),
    /// A warning.
    Warning(String),
}

/// How the watch ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Watched {
    /// The transitions, and those of them that were tested.
    pub transitions: u64,
    /// See `transitions`.
    pub tested: u64,
    /// How many samples back the model reaches.
    pub lags: usize,
    /// The evidence at which the alarm sounds.
    pub threshold: f64,
    /// Why there is no guarantee against false alarms, if there is none.
    pub no_guarantee: Option<String>,
}

/// A [`Monitor`] on the rows of a log.
pub struct Watch {
    names: Names,
    options: Options,
    false_alarm: f64,
    window: u64,
    /// The first rows with their lines. An empty row ends a run.
    first_rows: Vec<(u64, Vec<f64>)>,
    /// Whether the model has been checked on them.
    is_checked: bool,
    running: Option<Running>,
    /// How each state's readings change, and whether a coarse sensor has been named.
    lattices: Vec<Lattice>,
    is_coarse: bool,
    untested: Vec<Regressor>,
    no_guarantee: Option<String>,
    events: Vec<Event>,
}

struct Running {
    structure: Structure,
    line: DelayLine,
    history: History,
    monitor: Monitor,
    rows: usize,
    transitions: u64,
}

impl Watch {
    /// The chance of a false alarm within `window` transitions is to be at most `false_alarm`. Of the options
    /// it uses the intercept, the noise and the lags.
    pub fn new<S: AsRef<str>>(
        states: &[S],
        inputs: &[S],
        options: Options,
        false_alarm: f64,
        window: u64,
    ) -> Result<Self, Problem> {
        let (names, options) = (Names::new(states, inputs), Options { hold_out: None, ..options });
        let (first_rows, untested, events) = Default::default();
        let mut watch = Self {
            names,
            options,
            false_alarm,
            window,
            first_rows,
            is_checked: false,
            running: None,
            lattices: vec![Lattice::default(); states.len()],
            is_coarse: false,
            untested,
            no_guarantee: None,
            events,
        };
        // Bad options are refused now, even if the model is chosen later.
        let running = watch.start(Structure {
            states: states.len(),
            order: options.lags.unwrap_or(1),
            delays: vec![0; inputs.len()],
        })?;
        watch.running = options.lags.and(Some(running));
        Ok(watch)
    }

    fn start(&self, structure: Structure) -> crate::Result<Running> {
        let history = History::new(structure.states, structure.delays.len(), structure.order)?;
        let data = LeastSquares::empty(structure.states, history.fitted_inputs(), self.options.intercept)?;
        let monitor = Monitor::new(data, self.options.noise, self.false_alarm, self.window)?;
        Ok(Running {
            line: DelayLine::new(&structure.delays),
            structure,
            history,
            monitor,
            rows: 0,
            transitions: 0,
        })
    }

    /// Takes a row. No transition uses a part that is missing.
    pub fn push(&mut self, line: u64, state: Option<&[f64]>, input: Option<&[f64]>) -> Result<(), Problem> {
        state.map_or(Ok(()), |state| {
            crate::error::check_vector("the state", state, self.names.states().len())
        })?;
        input.map_or(Ok(()), |input| {
            crate::error::check_vector("the input", input, self.names.inputs().len())
        })?;
        if !self.is_checked {
            self.first_rows
                .push((line, state.map_or(Vec::new(), |state| [state, input.unwrap_or_default()].concat())));
        }
        match self.running {
            Some(_) => self.test(line, state, input),
            None if self.first_rows.len() >= CHOOSING_SAMPLES => self.choose(),
            None => Ok(()),
        }
    }

    fn fit_first_rows(&self, count: usize, options: Options) -> Result<super::Identification, Problem> {
        let (mut fitting, n) =
            (Fitting::new(self.names.states(), self.names.inputs(), options)?, self.names.states().len());
        for (_, row) in self.first_rows.iter().take(count) {
            if row.len() == self.names.all().len() {
                fitting.push(&row[..n], &row[n..])?
            } else {
                fitting.end_run()?
            }
        }
        fitting.finish()
    }

    /// Chooses the model from the rows so far, and then tests them. If they determine none, it has one lag.
    fn choose(&mut self) -> Result<(), Problem> {
        let n = self.names.states().len();
        let plain = Structure { states: n, order: 1, delays: vec![0; self.names.inputs().len()] };
        let structure =
            self.fit_first_rows(usize::MAX, self.options).map_or(plain, |fitted| fitted.structure);
        self.running = Some(self.start(structure)?);
        for (line, row) in self.first_rows.clone() {
            self.test(line, row.get(..n), row.get(n..).filter(|_| row.len() == self.names.all().len()))?;
        }
        Ok(())
    }

    fn test(&mut self, line: u64, state: Option<&[f64]>, input: Option<&[f64]>) -> Result<(), Problem> {
        let Some(Running { line: delays, history, monitor, rows, transitions, .. }) = &mut self.running
        else {
            return Ok(());
        };
        let (mut alarm, before) = (None, *transitions);
        if let Some(([last_state, last_input], state)) = history.regressors().zip(state) {
            *transitions += 1;
            alarm = monitor.observe(last_state, last_input, state)?;
        }
        match state.zip(input) {
            Some((state, input)) => {
                delays.push(input).into_iter().for_each(|delayed| history.push(state, delayed))
            }
            None => {
                history.clear();
                delays.end_run();
            }
        }
        self.lattices
            .iter_mut()
            .zip(state.unwrap_or_default())
            .for_each(|(lattice, &reading)| lattice.observe(reading));
        *rows += 1;
        let (rows, is_due) = (*rows, *transitions > before && transitions.is_multiple_of(REVIEW));
        if is_due && alarm.is_none() {
            self.review(line);
        }
        if alarm.is_some() || rows >= CHECKED_SAMPLES {
            // The rows since a change began would fail any check.
            let since = alarm.map_or(0, |alarm| (alarm.transition - alarm.onset + 2) as usize);
            self.check(line, rows.saturating_sub(since));
        }
        let event = alarm.map(|alarm| Event::Alarm(line, alarm, self.describe(alarm.change)));
        self.events.extend(event);
        Ok(())
    }

    fn describe(&self, change: Change) -> String {
        match (change, &self.running) {
            (Change::Coefficient { state, regressor: Regressor::Intercept }, _) => {
                format!("an offset in {:?}", self.names.all()[state])
            }
            (Change::Coefficient { state, regressor }, Some(running)) => {
                format!(
                    "the effect of {:?} on {:?}",
                    self.names.regressor(regressor, &running.structure),
                    self.names.all()[state]
                )
            }
            (other, _) => other.to_string(),
        }
    }

    fn review(&mut self, line: u64) {
        let Some(Running { monitor, structure, .. }) = &self.running else { return };
        let known = self.untested.len();
        for regressor in monitor.untested() {
            self.untested.extend(Some(regressor).filter(|regressor| !self.untested.contains(regressor)));
        }
        let names: Vec<String> = self.untested[known..]
            .iter()
            .map(|&regressor| format!("{:?}", self.names.regressor(regressor, structure)))
            .collect();
        if !names.is_empty() {
            let (names, verb) = (names.join(", "), if names.len() == 1 { "is" } else { "are each" });
            self.events.push(Event::Warning(format!("line {line}: {names} {verb} constant or collinear with the other columns, so a change in its effect cannot be seen while that lasts; the rest is still tested")));
        }
        let coarse =
            |(state, lattice): (usize, &Lattice)| lattice.caveat(state, monitor.noise_variance(state)?);
        let coarse = self.lattices.iter().enumerate().filter(|_| !self.is_coarse).find_map(coarse);
        self.is_coarse |= coarse.is_some();
        if let Some(caveat) = coarse.or(monitor.caveat().filter(|_| self.no_guarantee.is_none())) {
            self.withdraw(line, caveat);
        }
    }

    /// Checks the model once, on the first `quiet` rows.
    fn check(&mut self, line: u64, quiet: usize) {
        if std::mem::replace(&mut self.is_checked, true) {
            return;
        }
        let voids = |caveat: &Caveat| {
            matches!(
                caveat,
                Caveat::DistantCorrelation { .. }
                    | Caveat::EarlierInput { .. }
                    | Caveat::LaterInput { .. }
                    | Caveat::Nonlinear { .. }
            )
        };
        let found = self
            .fit_first_rows(quiet, self.options)
            .ok()
            .and_then(|fitted| fitted.caveats().iter().copied().find(voids));
        if let Some(caveat) = found.filter(|_| self.no_guarantee.is_none()) {
            self.withdraw(line, caveat);
        }
    }

    fn withdraw(&mut self, line: u64, caveat: Caveat) {
        let finding = self.names.describe(caveat, self.options.lags.is_none());
        self.events.push(Event::Warning(format!(
            "line {line}: this voids the guarantee against false alarms: {finding}"
        )));
        self.no_guarantee = Some(finding.split([',', ';']).next().unwrap_or_default().into());
    }

    /// What has happened since the last call.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// Ends the log. There may be more events to take after it.
    pub fn finish(&mut self, last_line: u64) -> Result<Watched, Problem> {
        if self.running.is_none() {
            self.choose()?;
        }
        self.check(last_line, usize::MAX);
        let running = self.running.as_ref().ok_or(Problem::NoData)?;
        Ok(Watched {
            transitions: running.transitions,
            tested: running.monitor.tested(),
            lags: running.structure.lags(),
            threshold: running.monitor.threshold(),
            no_guarantee: self.no_guarantee.clone(),
        })
    }
}
