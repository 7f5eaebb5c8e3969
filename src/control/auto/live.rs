//! `auto` on a live plant: the pilot, and the watch over it.

use serde::{Deserialize, Serialize};

use super::{Auto, Design, OnChange, Pilot};
use crate::control::watch::{Costs, Saturation};
use crate::control::{Settings, Trouble};
use crate::error::Result;
use crate::estimate::LeastSquares;
use crate::inference::{Caveat, Monitor, MonitorState, Noise};
use crate::model::Cost;

/// The chance of a false alarm, and the steps that it is for.
const FALSE_ALARM: f64 = 0.01;
const WINDOW: u64 = 10_000;

#[derive(Clone)]
pub(crate) struct Live {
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
    pub(crate) fn new(cost: &Cost, settings: &Settings, auto: &Auto) -> Result<Self> {
        let design = Design::new(cost, settings, auto);
        let (pilot, saturation) = (Pilot::new(&design, auto), Saturation { sides: vec![0.0; cost.inputs()] });
        let monitor = Some(Monitor::new(pilot.empty_fit(&design)?, Noise::Estimated, FALSE_ALARM, WINDOW)?);
        let records = Records { costs: Costs::default(), saturation, change: None };
        Ok(Self {
            deviation: pilot.rest.clone(),
            design,
            pilot,
            on_change: auto.on_change(),
            monitor,
            records,
        })
    }

    pub(crate) fn stop_watching(&mut self) {
        self.monitor.take_if(|_| self.on_change == OnChange::Warn);
    }

    /// Writes the input of step `time`.
    pub(crate) fn step(
        &mut self,
        time: u64,
        cost: &Cost,
        data: &mut LeastSquares,
        state: &[f64],
        normals: &[f64],
        input: &mut [f64],
    ) {
        let Self { design, pilot, records, .. } = self;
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

    pub(crate) fn aim_at(&mut self, setpoint: &[f64]) {
        if self.pilot.setpoint.as_deref() != Some(setpoint) {
            self.pilot.aim_at(setpoint);
            self.records.costs.excuse_a_move();
        }
    }

    pub(crate) fn troubles(&self) -> impl Iterator<Item = Trouble> {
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
    }

    pub(crate) fn stored(&self) -> Stored {
        Stored {
            pilot: self.pilot.clone(),
            monitor: self.monitor.as_ref().map(|monitor| monitor.state.clone()),
            records: self.records.clone(),
        }
    }

    /// Takes over a stored state. Returns false if that is of another size.
    pub(crate) fn restore(&mut self, Stored { pilot, monitor, records }: Stored) -> bool {
        let (Some(own), Some(stored)) = (&mut self.monitor, monitor) else { return false };
        let fits = pilot.is_like(&self.pilot, &self.design)
            && stored.is_like(&own.state)
            && records.saturation.sides.len() == pilot.wanted.len();
        (self.pilot, self.records, own.state) = (pilot, records, stored);
        fits
    }
}
