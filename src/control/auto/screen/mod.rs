//! The first stage of a step: what the sensors really said.

mod renewal;
mod sensor;

pub(super) use renewal::Arrival;
use renewal::Renewal;
use sensor::{Finding, Sensor};
use serde::{Deserialize, Serialize};

use super::learn::{Forecast, Intake};

/// The readings in a row that are held back if they look like an error code. Any other suspect reading
/// is believed as soon as a second one follows.
const PATIENCE: usize = 3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Screen {
    pub(super) sensors: Vec<Sensor>,
    /// The suspect readings in a row that have been held back. A missed sample does not break the row.
    suspects: usize,
    renewal: Renewal,
    has_restarted: bool,
    /// The last reading, with a prediction in place of each value that was not believed.
    #[serde(skip)]
    stand_in: Vec<f64>,
}

impl Screen {
    pub(super) fn new(sensors: usize) -> Self {
        Self { sensors: vec![Sensor::default(); sensors], ..Self::default() }
    }

    /// Takes the first reading of a run, which there is nothing to check against.
    pub(super) fn begin(&mut self, reading: &[f64]) {
        self.sensors.iter_mut().zip(reading).for_each(|(sensor, &reading)| sensor.accept(reading));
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
        let Some(reading) = reading else { return Intake::Replaced(&self.stand_in) };
        let (suspects, mut worst) = (std::mem::take(&mut self.suspects), Finding::Sound);
        for (i, (sensor, &value)) in self.sensors.iter_mut().zip(reading).enumerate() {
            let variance = forecast.variances[i];
            let finding = sensor.check(value, forecast.values[i], variance, aim(i, sensor.is_silent()));
            // With no model to go on, a frozen reading is still the best guess, and K₀ winds nothing up.
            if finding == Finding::Sound || (finding == Finding::Frozen && variance == 0.0) {
                self.stand_in[i] = value;
            } else if finding != Finding::Frozen {
                // The model may be the one that is wild, so its prediction goes no further out than some reading has.
                let [low, high] = sensor.range.unwrap_or([value; 2]);
                self.stand_in[i] = self.stand_in[i].max(low.min(value)).min(high.max(value));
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
        let changes =
            reading.into_iter().flatten().zip(&self.sensors).map(|(&new, sensor)| sensor.steps_to(new));
        self.renewal.observe(changes.fold(0.0, f64::max), is_frozen)
    }

    /// Whether the first readings have turned out to hold an error code, which there was nothing yet to check against.
    /// That is found only once, since a quiet plant that settles would seem to have one again and again.
    pub(super) fn had_false_start(&self) -> bool {
        !self.has_restarted && self.sensors.iter().any(Sensor::had_false_start)
    }

    /// Forgets what is usual for each sensor, and takes this reading as the first.
    pub(super) fn start_again(&mut self, reading: &[f64]) {
        self.sensors.fill(Sensor::default());
        self.has_restarted = true;
        self.begin(reading);
    }
}

/// Moves each angle by whole turns to be as near as it can to `near`. Inside the controller angles never wrap, so the
/// model sees no jumps.
pub(super) fn unwrap(periods: &[f64], values: &[f64], near: &[f64]) -> Vec<f64> {
    let turns = |i: usize| if periods[i] > 0.0 { ((near[i] - values[i]) / periods[i]).round() } else { 0.0 };
    (0..values.len()).map(|i| values[i] + periods[i] * turns(i)).collect()
}
