//! The same scenario in other units.

use super::{Equipment, Scenario};
use crate::control::Settings;
use crate::error::Result;
use crate::model::{Cost, System};
use crate::numerics::linalg::Matrix;

/// diag(rows) M diag(columns).
fn scaled(matrix: &Matrix, rows: &[f64], columns: &[f64]) -> Matrix {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| rows[i] * matrix[(i, j)] * columns[j])
}

fn times(values: &[f64], factors: &[f64]) -> Vec<f64> {
    values.iter().zip(factors).map(|(value, factor)| value * factor).collect()
}

fn inverses(factors: &[f64]) -> Vec<f64> {
    factors.iter().map(|factor| factor.recip()).collect()
}

impl Scenario {
    /// The scenario in which each measurement and each input is a number this many times as large. Every step
    /// costs what it did. The constants of Algorithm 1 and of the rivals stay as they are. It does not serve a
    /// scenario with a log, or with a K₀ that has lags.
    pub(crate) fn in_units(&self, measurements: &[f64], inputs: &[f64]) -> Result<Self> {
        let hidden = vec![1.0; self.system.states()];
        let states = if self.environment.sensor.is_some() { &hidden[..] } else { measurements };
        let [per_state, per_measurement, per_input] = [states, measurements, inputs].map(inverses);
        let rescaled = |system: &System| {
            System::new(scaled(system.a(), states, &per_state), scaled(system.b(), states, &per_input))?
                .with_noise_covariance(&scaled(&system.noise_covariance(), states, states))?
                .with_initial_state(&times(system.initial_state(), states))
        };
        let own = self.own_cost();
        let mut cost = Cost::new(
            scaled(own.q(), &per_measurement, &per_measurement),
            scaled(own.r(), &per_input, &per_input),
        )?;
        if let Some(cross) = own.cross_term() {
            cost = cost.with_cross_term(&scaled(cross, &per_measurement, &per_input))?;
        }
        let mut settings =
            Settings::new(scaled(self.own_settings()?.fallback_gain(), inputs, &per_measurement))?;
        if let Some(auto) = self.settings.auto() {
            settings = settings.with_auto(auto.clone().in_units(measurements, inputs));
        }
        let mut built = match &self.environment.sensor {
            Some(sensor) => {
                let sensor = scaled(&sensor.matrix, measurements, &per_state);
                Self::with_sensor(rescaled(&self.system)?, sensor, cost, settings)?
            }
            None => Self::new(rescaled(&self.system)?, cost, settings)?,
        };
        if self.settings.auto().is_none() {
            built = built.with_choice(self.settings.choice().clone());
        }
        let offset = |offset: &Option<Vec<f64>>| offset.as_ref().map(|offset| times(offset, states));
        built.environment.offset = offset(&self.environment.offset);
        if let Some(change) = &self.environment.change {
            built = built.with_change(
                change.time,
                rescaled(&change.system)?,
                offset(&change.offset).as_deref(),
            )?;
        }
        let mut equipment: Equipment = self.equipment().clone();
        equipment.sensor_noise = equipment.sensor_noise.map(|noise| times(&noise, measurements));
        equipment.actuator_step = equipment.actuator_step.map(|steps| times(&steps, inputs));
        equipment.error_code.iter_mut().for_each(|code| code.value *= measurements[0]);
        Ok(Self {
            runs: self.runs,
            horizon: self.horizon,
            seed: self.seed,
            ..built.with_equipment(equipment)?
        })
    }
}
