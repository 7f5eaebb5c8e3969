//! What a real plant has beyond the paper's: a sensor, an offset, a set point, and a change.

use super::{Equipment, Scenario};
use crate::control::{Auto, Controller, Method, Settings};
use crate::error::{Error, Result, check_count, check_dimension, check_vector};
use crate::model::steady::{Objective, SteadyStates};
use crate::model::{Cost, Lqr, System};
use crate::numerics::estimate::Experience;
use crate::numerics::linalg::dense::{add_scaled, apply, column, identity, side_by_side, solve, transposed};
use crate::numerics::linalg::validate::{check_matrix, joint_weight};
use crate::numerics::linalg::{Matrix, Small};

#[derive(Clone, Debug, Default)]
pub(crate) struct Environment {
    pub(crate) sensor: Option<Sensor>,
    pub(crate) offset: Option<Vec<f64>>,
    pub(crate) change: Option<Change>,
    pub(crate) equipment: Equipment,
    experience: Option<Experience>,
}

/// C, with the cost and the K₀ of y = Cx.
#[derive(Clone, Debug)]
pub(crate) struct Sensor {
    pub(crate) matrix: Matrix,
    cost: Cost,
    fallback: Matrix,
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub(crate) time: u64,
    pub(crate) system: System,
    pub(crate) offset: Option<Vec<f64>>,
    lqr: Lqr,
}

/// The plant from some step on, with its best regulator.
pub(crate) struct Phase<'a> {
    pub(crate) start: u64,
    pub(crate) system: &'a System,
    pub(crate) lqr: &'a Lqr,
    pub(crate) offset: Vec<f64>,
    /// The (x, u) at rest that is nearest to the set point. Costs count from there.
    pub(crate) rest: Vec<f64>,
}

impl Scenario {
    /// A scenario whose controller sees only y = Cx. The cost and the settings are those of y; with
    /// lags, K₀ may instead be one for x, if x is y followed by the earlier samples.
    ///
    /// [`Self::cost`], [`Self::lqr`] and the baseline of regret are those of the whole state.
    pub fn with_sensor(system: System, sensor: Matrix, cost: Cost, settings: Settings) -> Result<Self> {
        check_dimension("the number of measurements (rows of C)", sensor.nrows())?;
        check_matrix("C", &sensor, cost.states(), system.states())?;
        settings.check_against(&cost)?;
        let fallback = settings.fallback_gain().clone();
        let whole = match fallback.ncols() {
            columns if columns == sensor.nrows() => &fallback * &sensor,
            // Any states after the earlier samples are hidden ones.
            columns => side_by_side(
                &fallback,
                &Matrix::zeros(fallback.nrows(), sensor.ncols().saturating_sub(columns)),
            ),
        };
        let settings = settings.with_fallback(whole)?;
        let mut scenario =
            Self::new(system, cost.through(&sensor)?, settings.clone().with_method(Method::Algorithm1))?;
        scenario.environment.sensor = Some(Sensor { matrix: sensor, cost, fallback });
        scenario.with_settings(settings)
    }

    /// Adds a constant c to the plant: x⁺ = Ax + Bu + c + ε.
    pub fn with_offset(mut self, offset: &[f64]) -> Result<Self> {
        check_vector("offset", offset, self.system.states())?;
        self.environment.offset = Some(offset.to_vec());
        Ok(self)
    }

    /// Replaces the plant, and its offset, from this step on. The baseline of regret is told; the
    /// policy is not. The metrics of the fit and of the gain go on measuring against the first plant.
    pub fn with_change(mut self, time: u64, system: System, offset: Option<&[f64]>) -> Result<Self> {
        check_count("the step of the change", time, super::MAX_HORIZON)?;
        offset.map_or(Ok(()), |offset| check_vector("offset", offset, self.system.states()))?;
        self.environment.change = Some(Change {
            time,
            lqr: Lqr::new(&system, &self.cost)?,
            system,
            offset: offset.map(<[f64]>::to_vec),
        });
        Ok(self)
    }

    /// Puts a flawed sensor or actuator between the plant and the policy. The baseline of regret has none.
    pub fn with_equipment(mut self, equipment: Equipment) -> Result<Self> {
        equipment.check_against(self.measurements(), self.cost.inputs())?;
        self.environment.equipment = equipment;
        Ok(self)
    }

    /// The flaws of its sensor and its actuator.
    pub fn equipment(&self) -> &Equipment {
        &self.environment.equipment
    }

    /// C, which is the identity if the whole state is measured.
    pub fn sensor(&self) -> Matrix {
        self.environment
            .sensor
            .as_ref()
            .map_or_else(|| identity(self.system.states()), |sensor| sensor.matrix.clone())
    }

    /// Gives `auto` these logged runs to start each of its own from. Other policies ignore them.
    pub fn with_experience(mut self, experience: Experience) -> Result<Self> {
        check_vector("a state of the log", &vec![0.0; experience.states()], self.own_cost().states())?;
        check_vector("an input of the log", &vec![0.0; experience.inputs()], self.cost.inputs())?;
        self.environment.experience = Some(experience);
        Ok(self)
    }

    /// The same plant under the cost and the settings of this controller, with its present set point.
    pub fn under(&self, controller: &Controller) -> Result<Self> {
        let (system, cost, mut settings) =
            (self.system.clone(), controller.cost().clone(), controller.settings().clone());
        if let Some((auto, setpoint)) = settings.auto().cloned().zip(controller.setpoint()) {
            settings = settings.with_auto(auto.with_setpoint(setpoint)?);
        }
        let mut built = match &self.environment.sensor {
            Some(sensor) => Self::with_sensor(system, sensor.matrix.clone(), cost, settings)?,
            None => Self::new(system, cost, settings)?,
        };
        built.environment.offset.clone_from(&self.environment.offset);
        built.environment.equipment.clone_from(&self.environment.equipment);
        if let Some(Change { time, system, offset, .. }) = &self.environment.change {
            built = built.with_change(*time, system.clone(), offset.as_deref())?;
        }
        Ok(Self { runs: self.runs, horizon: self.horizon, seed: self.seed, ..built })
    }

    /// Starts each run at this measurement. Any hidden states start as near to rest as that allows.
    pub fn starting_at(self, measurement: &[f64]) -> Result<Self> {
        check_vector("x0", measurement, self.own_cost().states())?;
        let mut start = measurement.to_vec();
        if let Some(Sensor { matrix: sensor, .. }) = &self.environment.sensor {
            let offset = self.environment.offset.clone().unwrap_or_else(|| vec![0.0; sensor.ncols()]);
            let rest = self.nearest_rest(&self.system, &self.lqr, &offset, Some(measurement), None)?;
            let miss = add_scaled(measurement, -1.0, &apply(sensor, &rest[..sensor.ncols()]));
            let weights = solve(&(sensor * sensor.transpose()), &column(&miss))
                .ok_or(Error::IllConditioned { name: "C" })?;
            start = add_scaled(
                &rest[..sensor.ncols()],
                1.0,
                &apply(&transposed(sensor), weights.col_as_slice(0)),
            );
        }
        Ok(Self { system: self.system.clone().with_initial_state(&start)?, ..self })
    }

    /// The number of measurements that the controller is given.
    pub fn measurements(&self) -> usize {
        self.own_cost().states()
    }

    /// The logged runs that `auto` starts from.
    pub fn experience(&self) -> Option<&Experience> {
        self.environment.experience.as_ref()
    }

    /// Whether it is regulation of a fully measured state about the origin, as in the paper.
    pub fn is_regulation(&self) -> bool {
        let Environment { sensor, offset, change, equipment, .. } = &self.environment;
        sensor.is_none()
            && equipment.is_flawless()
            && offset.is_none()
            && change.is_none()
            && self.settings.auto().is_none_or(Auto::is_plain)
    }

    /// Refuses `what`, which works only on such a problem, on any other.
    pub(crate) fn check_regulation(&self, what: &'static str) -> Result<()> {
        let with = "a set point, limits, lags, a sensor or a change";
        if self.is_regulation() { Ok(()) } else { Err(Error::Unsupported { what, with }) }
    }

    /// The same plant as such a problem, in deviations from its rest point: with its whole state
    /// measured, and no limits, lags or change.
    pub fn regulation(&self) -> Result<Self> {
        let rest = &self.phases()?[0].rest;
        let start: Vec<f64> =
            self.system.initial_state().iter().zip(rest).map(|(state, rest)| state - rest).collect();
        let settings = match self.settings.auto() {
            Some(auto) => self.settings.clone().with_auto(auto.plain()),
            None => self.settings.clone(),
        };
        Ok(Self {
            system: self.system.clone().with_initial_state(&start)?,
            settings,
            environment: Environment::default(),
            ..self.clone()
        })
    }

    /// The cost that the controller is given.
    pub(crate) fn own_cost(&self) -> &Cost {
        self.environment.sensor.as_ref().map_or(&self.cost, |sensor| &sensor.cost)
    }

    /// The settings that it is given.
    pub(crate) fn own_settings(&self) -> Result<Settings> {
        let settings = self.settings.clone();
        self.environment
            .sensor
            .as_ref()
            .map_or(Ok(settings.clone()), |sensor| settings.with_fallback(sensor.fallback.clone()))
    }

    /// Refuses what its policy cannot honour.
    pub(crate) fn check_environment(&self) -> Result<()> {
        let (policy, auto) = (self.algorithm().name(), self.settings.auto());
        let has_offset = self.environment.offset.is_some()
            || self.environment.change.as_ref().is_some_and(|change| change.offset.is_some());
        match auto {
            None if self.environment.sensor.is_some() => Err(Error::NeedsAuto { policy, key: "C" }),
            None if has_offset => Err(Error::NeedsAuto { policy, key: "offset" }),
            Some(auto) if has_offset && !auto.has_offset() => {
                Err(Error::Unsupported { what: "offset", with: "a controller that has no setpoint" })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn phases(&self) -> Result<Vec<Phase<'_>>> {
        let first = self.phase(0, &self.system, &self.lqr, self.environment.offset.as_deref());
        let later = self.environment.change.as_ref().map(|change| {
            self.phase(
                change.time,
                &change.system,
                &change.lqr,
                change.offset.as_deref().or(self.environment.offset.as_deref()),
            )
        });
        std::iter::once(first).chain(later).collect()
    }

    fn phase<'a>(
        &self,
        start: u64,
        system: &'a System,
        lqr: &'a Lqr,
        offset: Option<&[f64]>,
    ) -> Result<Phase<'a>> {
        let (n, d) = (system.states(), system.inputs());
        let offset = offset.map_or(vec![0.0; n], <[f64]>::to_vec);
        let Some(auto) = self.settings.auto().filter(|auto| auto.has_offset()) else {
            return Ok(Phase { start, system, lqr, offset, rest: vec![0.0; n + d] });
        };
        let rest = self.nearest_rest(system, lqr, &offset, auto.setpoint(), auto.input_limits())?;
        Ok(Phase { start, system, lqr, offset, rest })
    }

    /// The steady (x, u) within the limits whose measurement is nearest to the aim, or else to zero.
    fn nearest_rest(
        &self,
        system: &System,
        lqr: &Lqr,
        offset: &[f64],
        aim: Option<&[f64]>,
        limits: Option<[&[f64]; 2]>,
    ) -> Result<Vec<f64>> {
        let (n, d) = (system.states(), system.inputs());
        let sensor = Small::of(&self.sensor());
        let pull = aim
            .map_or(vec![0.0; n], |aim| sensor.transpose_times(&Small::of(self.own_cost().q())).apply(aim));
        // Where several steady states are as near, a trace of R picks the one with the least input.
        let weight = joint_weight(&Small::of(self.cost.q()), &(Small::of(self.cost.r()) * 1e-10), None);
        let objective = Objective { weight, pull: [pull, vec![0.0; d]].concat() };
        SteadyStates::new(&Small::of(&system.dynamics()), offset, &Small::of(lqr.gain()))
            .and_then(|states| states.best(&objective, limits))
            .ok_or(Error::IllConditioned { name: "the steady state" })
    }
}
