//! `auto` on a live plant: the pilot, and the watch over it.

use serde::{Deserialize, Serialize};

use super::{Auto, Design, OnChange, Pilot};
use crate::control::Trouble;
use crate::control::strategy::{Misfit, Past, Purpose, Strategy};
use crate::control::watch::{Costs, Saturation};
use crate::error::Result;
use crate::estimate::LeastSquares;
use crate::inference::{Caveat, Fit, Monitor, MonitorState, Noise, RegretForecast};
use crate::linalg::Matrix;
use crate::model::Cost;
use serde_json::Value;

/// The chance of a false alarm, and the steps that it is for.
const FALSE_ALARM: f64 = 0.01;
const WINDOW: u64 = 10_000;

#[derive(Clone)]
pub(crate) struct Live {
    cost: Cost,
    pub(crate) design: Design,
    pub(crate) pilot: Pilot,
    on_change: OnChange,
    /// Absent in a simulation that would not act on it.
    monitor: Option<Monitor>,
    records: Records,
    deviation: Vec<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Records {
    costs: Costs,
    saturation: Saturation,
    /// The onset of the last change, and the step that found it.
    change: Option<[u64; 2]>,
}

/// What a checkpoint stores of it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Stored {
    pilot: Pilot,
    monitor: Option<MonitorState>,
    records: Records,
}

impl Live {
    pub(crate) fn new(cost: &Cost, fallback: &Matrix, auto: &Auto, purpose: Purpose) -> Result<Self> {
        let design = Design::new(cost, fallback, auto);
        let (pilot, saturation) = (Pilot::new(&design, auto), Saturation { sides: vec![0.0; cost.inputs()] });
        let monitor = Some(Monitor::new(pilot.empty_fit(&design)?, Noise::Estimated, FALSE_ALARM, WINDOW)?)
            .filter(|_| purpose == Purpose::Live || auto.on_change() == OnChange::Relearn);
        let records = Records { costs: Costs::default(), saturation, change: None };
        Ok(Self {
            cost: cost.clone(),
            deviation: pilot.rest.clone(),
            design,
            pilot,
            on_change: auto.on_change(),
            monitor,
            records,
        })
    }
}

impl Strategy for Live {
    fn empty_fit(&self) -> Result<LeastSquares> {
        self.pilot.empty_fit(&self.design)
    }

    fn step(&mut self, past: &mut Past, state: &[f64], normals: &[f64]) {
        past.state.copy_from_slice(state);
        let (time, data, input) = (past.time, &mut past.data, &mut past.input);
        let Self { cost, design, pilot, records, .. } = self;
        pilot.learn(data, state);
        if let (Some(monitor), Some([last_state, last_input])) =
            (&mut self.monitor, pilot.history.regressors())
            && let Ok(Some(alarm)) = monitor.observe(last_state, last_input, state)
        {
            records.change = Some([time.saturating_sub(alarm.transition - alarm.onset + 1), time]);
            if let (OnChange::Relearn, Ok(empty)) = (self.on_change, pilot.empty_fit(design)) {
                pilot.forget();
                (*data, records.costs) = (empty, Costs::default());
            }
        }
        pilot.act(design, data, state, normals, input);
        past.source = pilot.source;
        if self.monitor.is_some() {
            let n = state.len();
            self.deviation
                .iter_mut()
                .zip(state.iter().chain(&*input))
                .zip(&pilot.rest)
                .for_each(|((slot, z), rest)| *slot = z - rest);
            let paid = cost.of(&self.deviation[..n], &self.deviation[n..]);
            records.costs.observe(paid, pilot.source, || Pilot::fallback_cost(design, data));
            records.saturation.observe(&pilot.wanted, &pilot.rest[n..], design.limits());
        }
    }

    fn applied(&mut self, input: &[f64]) {
        self.pilot.history.set_input(input);
    }

    fn end_run(&mut self) {
        self.pilot.history.clear();
        self.pilot.wait = 0;
    }

    fn start_from(&mut self, data: &LeastSquares) {
        self.pilot.start_from(data);
    }

    fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        if self.setpoint().ok_or(crate::Error::NoSetpoint)? != setpoint {
            self.pilot.aim_at(setpoint);
            self.records.costs.excuse_a_move();
        }
        Ok(())
    }

    fn setpoint(&self) -> Option<&[f64]> {
        self.pilot.setpoint.as_deref()
    }

    fn target(&self) -> Option<[&[f64]; 2]> {
        self.setpoint().map(|setpoint| self.pilot.rest.split_at(setpoint.len()).into())
    }

    fn troubles(&self) -> Vec<Trouble> {
        let Self { design, pilot, records, .. } = self;
        let correlated = match self.monitor.as_ref().and_then(Monitor::caveat) {
            Some(Caveat::CorrelatedResiduals { state, correlation }) => {
                Some(Trouble::CorrelatedResiduals { state, correlation })
            }
            _ => None,
        };
        let unreachable = pilot
            .falls_short
            .then(|| Trouble::Unreachable { nearest: pilot.rest[..design.lags.measured].to_vec() });
        let changed = records.change.map(|[onset, time]| Trouble::Changed {
            onset,
            time,
            relearnt: self.on_change == OnChange::Relearn,
        });
        [
            records.costs.trouble(),
            correlated,
            records.saturation.trouble(design.limits()),
            unreachable,
            changed,
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    fn earlier_samples(&self) -> Option<&[f64]> {
        Some(&self.pilot.history.regressors()?[1][self.cost.inputs()..])
    }

    fn learned_gain(&self, _: &Past) -> Matrix {
        self.pilot.learned_gain(&self.design).matrix()
    }

    fn fallback_gain(&self) -> Matrix {
        self.design.fallback.matrix()
    }

    fn allow_for_steering(&self, fit: Fit) -> Fit {
        fit.steered(&self.cost)
    }

    fn forecast_regret(
        &self,
        _: &Past,
        fit: &dyn Fn() -> Result<Fit>,
        horizon: f64,
    ) -> Result<RegretForecast> {
        fit()?.forecast_best_regret(&self.cost, horizon)
    }

    fn save(&self) -> serde_json::Result<Value> {
        let monitor = self.monitor.as_ref().map(|monitor| monitor.state.clone());
        serde_json::to_value(Stored { pilot: self.pilot.clone(), monitor, records: self.records.clone() })
    }

    fn restore(&mut self, state: Value) -> Result<(), Misfit> {
        let Stored { pilot, monitor, records } = serde_json::from_value(state)?;
        let (Some(own), Some(stored)) = (&mut self.monitor, monitor) else { return Err(Misfit) };
        let fits = pilot.is_like(&self.pilot, &self.design)
            && stored.is_like(&own.state)
            && records.saturation.sides.len() == pilot.wanted.len();
        (self.pilot, self.records, own.state) = (pilot, records, stored);
        Misfit::unless(fits)
    }

    fn reconsider(&mut self) {
        self.pilot.wait = 0;
    }

    fn boxed(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}
