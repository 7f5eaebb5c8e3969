//! The first stage of a step: what the sensors really said.

mod renewal;
mod sensor;
mod turns;

use sensor::{Expectation, Finding, Sensor};
use serde::{Deserialize, Serialize};

pub(super) use turns::unwrap;

use super::learn::{Forecast, Intake};

/// The readings in a row that are held back if they look like an error code. Any other suspect reading
/// is believed as soon as a second one follows.
const PATIENCE: usize = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Screen {
    sensors: Vec<Sensor>,
    /// The suspect readings in a row that have been held back.
    suspects: usize,
    /// The last reading, with a prediction in place of each value that was not believed.
    #[serde(skip)]
    stand_in: Vec<f64>,
}

impl Screen {
    pub(super) fn new(sensors: usize) -> Self {
        Self { sensors: vec![Sensor::default(); sensors], suspects: 0, stand_in: Vec::new() }
    }

    pub(super) fn fits(&self, sensors: usize) -> bool {
        self.sensors.len() == sensors
    }

    /// Takes the first reading of a run, which there is nothing to check against.
    pub(super) fn begin(&mut self, reading: &[f64]) {
        self.sensors.iter_mut().zip(reading).for_each(|(sensor, &reading)| sensor.begin(reading));
        self.suspects = 0;
    }

    /// Judges the next reading, which may be missing. `aim` gives the value that the controller is pushing a
    /// state towards, if it is pushing. Its arguments are the state's index, and whether that state's sensor
    /// has hardly ever moved.
    pub(super) fn check<'a>(
        &'a mut self,
        reading: Option<&'a [f64]>,
        forecast: &Forecast,
        aim: impl Fn(usize, bool) -> Option<f64>,
    ) -> Intake<'a> {
        self.stand_in.clone_from(&forecast.values);
        let suspects = std::mem::take(&mut self.suspects);
        let Some(reading) = reading else { return Intake::Replaced(&self.stand_in) };
        let mut worst = Finding::Sound;
        for (i, (sensor, &value)) in self.sensors.iter_mut().zip(reading).enumerate() {
            let expected = Expectation { value: forecast.values[i], variance: forecast.variances[i] };
            let finding = sensor.check(value, expected, aim(i, sensor.is_silent()));
            // With no model to go on, a frozen reading is still the best guess, and K₀ winds nothing up.
            if finding == Finding::Sound || (finding == Finding::Frozen && expected.variance == 0.0) {
                self.stand_in[i] = sensor.value();
            }
            worst = worst.max(finding);
        }
        let patience = match worst {
            Finding::Frozen => return Intake::Replaced(&self.stand_in),
            Finding::FarOut => PATIENCE,
            Finding::Suspect => 1,
            Finding::Sound => 0,
        };
        if suspects < patience {
            self.suspects = suspects + 1;
            return Intake::Replaced(&self.stand_in);
        }
        for (i, sensor) in self.sensors.iter_mut().enumerate() {
            self.stand_in[i] = sensor.value();
            sensor.believe(self.stand_in[i], self.stand_in[i] - forecast.values[i]);
        }
        Intake::Believed(&self.stand_in)
    }

    /// Whether the first readings have turned out to hold an error code, which there was nothing yet to check against.
    /// The sensors then start afresh.
    pub(super) fn finds_false_start(&mut self) -> bool {
        let is_false = self.sensors.iter().any(Sensor::had_false_start);
        if is_false {
            self.sensors.fill(Sensor::default());
            self.sensors.iter_mut().for_each(Sensor::end_start);
        }
        is_false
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
