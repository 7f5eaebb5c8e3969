//! The keys of [system], [cost], [equipment] and [change].

use super::ScenarioFile;
use super::value::{Flat, unrounded, weight};
use crate::error::Error;
use crate::io::Problem;
use crate::model::{Cost, System};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{entries, identity};
use crate::numerics::linalg::validate::check_matrix;
use crate::simulate::{Equipment, Scenario};

impl ScenarioFile {
    pub(super) fn system(&self) -> Result<System, Problem> {
        self.system_with(["A", "B"])
    }

    /// The plant, with its matrices from these keys where they are given.
    fn system_with(&self, [a_key, b_key]: [&'static str; 2]) -> Result<System, Problem> {
        let required = |own, key, flat| {
            self.matrix(own, flat)?
                .or(self.matrix(key, flat)?)
                .ok_or(Problem::MissingKey { key, why: " from [system]" })
        };
        let a = required(a_key, "A", Flat::Column)?;
        let b = required(b_key, "B", if a.nrows() == 1 { Flat::Row } else { Flat::Column })?;
        let is_continuous = match self.values.get("continuous") {
            Some(value) => {
                value.as_bool().ok_or(Problem::WrongType { key: "continuous", expected: "true or false" })?
            }
            None if self.has("dt") => {
                return Err(Problem::MissingKey {
                    key: "continuous",
                    why: ": with dt, say whether A and B are those of dx/dt",
                });
            }
            None => false,
        };
        let mut system = match (is_continuous, self.number("dt")?) {
            (true, Some(dt)) => System::from_continuous(&a, &b, dt)?,
            (true, None) => {
                return Err(Problem::MissingKey {
                    key: "dt",
                    why: ": a continuous plant needs its sampling interval",
                });
            }
            (false, _) => System::new(a, b)?,
        };
        system = match (self.number("sigma")?, self.semidefinite("noise_covariance", system.states())?) {
            (Some(_), Some(_)) => {
                return Err(Error::Unsupported { what: "sigma", with: "noise_covariance" }.into());
            }
            (sigma, None) => system.with_sigma(sigma.unwrap_or(1.0))?,
            (None, Some(covariance)) => system.with_noise_covariance(&covariance)?,
        };
        if let Some(start) = self.matrix("x0", Flat::Column)? {
            if start.nrows() > 1 {
                check_matrix("x0", &start, system.states(), 1)?;
            }
            system = system.with_initial_state(&entries(&start))?;
        }
        Ok(system)
    }

    fn semidefinite(&self, key: &'static str, size: usize) -> Result<Option<Matrix>, Problem> {
        let given = self.values.get(key).map(|value| weight(key, value, size)).transpose()?;
        Ok(given.map(|given| unrounded(&given).unwrap_or(given)))
    }

    pub(super) fn weights(&self, states: usize, inputs: usize) -> Result<Cost, Problem> {
        let usual = Cost::identity(states, inputs)?;
        let r = self.values.get("R").map(|value| weight("R", value, inputs)).transpose()?;
        let cost = Cost::new(
            self.semidefinite("Q", states)?.unwrap_or_else(|| identity(states)),
            r.unwrap_or_else(|| usual.r().clone()),
        )?;
        match self.matrix("N", if states == 1 { Flat::Row } else { Flat::Column })? {
            Some(cross) => Ok(cost.with_cross_term(&cross)?),
            None => Ok(cost),
        }
    }

    /// The scenario with the offset, the change and the flaws of the equipment, if there are any.
    pub(super) fn with_disturbances(&self, mut scenario: Scenario) -> Result<Scenario, Problem> {
        let n = scenario.system().states();
        if let Some(offset) = self.vector("offset", n)? {
            scenario = scenario.with_offset(&offset)?;
        }
        if self.values.keys().any(|key| key.starts_with("change.")) {
            let time =
                self.count("change.at")?.ok_or(Problem::MissingKey { key: "at", why: " from [change]" })?;
            scenario = scenario.with_change(
                time,
                self.system_with(["change.A", "change.B"])?,
                self.vector("change.offset", n)?.as_deref(),
            )?;
        }
        let equipment = self.equipment(scenario.measurements(), scenario.system().inputs())?;
        Ok(scenario.with_equipment(equipment)?)
    }

    fn equipment(&self, measurements: usize, inputs: usize) -> Result<Equipment, Problem> {
        let missing = |key| Problem::MissingKey { key, why: " from [equipment]" };
        let mut equipment = Equipment::default();
        if let Some(deviations) = self.vector("sensor_noise", measurements)? {
            equipment = equipment.with_sensor_noise(&deviations)?;
        }
        if let Some(steps) = self.count("hold")? {
            equipment = equipment.with_hold(steps)?;
        }
        if let Some(every) = self.count("miss_every")? {
            equipment = equipment.with_missed_samples(every)?;
        }
        if self.has("error_at") || self.has("error_code") {
            let time = self.count("error_at")?.ok_or(missing("error_at"))?;
            equipment =
                equipment.with_error_code(time, self.number("error_code")?.ok_or(missing("error_code"))?)?;
        }
        if let Some(steps) = self.vector("actuator_step", inputs)? {
            equipment = equipment.with_actuator_step(&steps)?;
        }
        if self.has("cut_off_at") || self.has("cut_off_until") {
            let [from, until] =
                ["cut_off_at", "cut_off_until"].map(|key| self.count(key)?.ok_or(missing(key)));
            equipment = equipment.with_cut_off(from?, until?)?;
        }
        Ok(equipment)
    }
}
