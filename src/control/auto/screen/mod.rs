//! The first stage of a step: what the sensors really said.

mod renewal;
mod sensor;
mod turns;

pub(super) use renewal::Arrival;
use renewal::Renewal;
use sensor::{Expectation, Finding, Sensor};
use serde::{Deserialize, Serialize};

pub(super) use turns::unwrap;

use super::learn::{Forecast, Intake};

/// The readings in a row that are held back if they look like an error code. Any other suspect reading
/// is believed as soon as a second one follows.
const PATIENCE: usize = 3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Screen {
    sensors: Vec<Sensor>,
    /// The suspect readings in a row that have been held back.
    suspects: usize,
    #[serde(default)]
    renewal: Renewal,
    #[serde(default)]
    has_restarted: bool,
    /// The last reading, with a prediction in place of each value that was not believed.
    #[serde(skip)]
    stand_in: Vec<f64>,
}

impl Screen {
    pub(super) fn new(sensors: usize) -> Self {
        Self { sensors: vec![Sensor::default(); sensors], ..Self::default() }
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
                self.stand_in[i] = value;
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
            sensor.believe(reading[i], reading[i] - forecast.values[i]);
        }
        Intake::Believed(reading)
    }

    /// Says what the next reading is, before it is judged.
    pub(super) fn receive(&mut self, reading: Option<&[f64]>, is_frozen: bool) -> Arrival {
        let changes = self
            .sensors
            .iter()
            .zip(reading.unwrap_or_default())
            .map(|(sensor, &value)| sensor.steps_to(value));
        self.renewal.observe(changes.fold(0.0, f64::max), is_frozen)
    }

    /// Whether the first readings have turned out to hold an error code, which there was nothing yet to check against.
    /// That is found only once, since a quiet plant that settles would seem to have one again and again.
    pub(super) fn had_false_start(&self) -> bool {
        !self.has_restarted && self.sensors.iter().any(Sensor::had_false_start)
    }

    /// Forgets what is usual for each sensor.
    pub(super) fn start_again(&mut self) {
        self.sensors.fill(Sensor::default());
        self.has_restarted = true;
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
