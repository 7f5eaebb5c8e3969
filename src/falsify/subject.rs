//! The policy under test, and one trial of it.

use rayon::prelude::*;

use super::Trial;
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::io::PolicyChoice;
use crate::numerics::linalg::dense::identity;
use crate::simulate::duel::Course;
use crate::simulate::generate::{Family, Plant};
use crate::simulate::{Duel, Scenario, Simulation, Task};

/// The factors on the measurements and on the inputs in the test of units, each in turn. They are powers of
/// four, so that they and their roots add no rounding.
const MEASUREMENT_UNITS: [f64; 3] = [1024.0, 1.0 / 16.0, 64.0];
const INPUT_UNITS: [f64; 2] = [1.0 / 256.0, 16.0];

/// The cost depends on the units if they move it the same way, by more than this factor, on so many noise seeds in a
/// row. Chance does that on at most one plant in half a million.
const DIFFERENT: f64 = 1.05;
const SEEDS_IN_A_ROW: u64 = 20;

pub(super) type Maker<'a> = dyn Fn(&Task) -> Result<Box<dyn Policy + 'a>> + 'a;

#[derive(Clone, Copy)]
pub(super) enum Subject<'m, 'a> {
    BuiltIn(&'m PolicyChoice),
    Shared(&'m (dyn Fn(&Task) -> Result<Box<dyn Policy + 'a>> + Sync + 'a)),
    /// A policy that must stay on the calling thread.
    Local(&'m Maker<'a>),
}

impl<'m, 'a> Subject<'m, 'a> {
    pub(super) fn algorithm(self) -> Option<Algorithm> {
        if let Self::BuiltIn(choice) = self { Some(choice.algorithm()) } else { None }
    }

    /// Does some work for each index, on every thread that the policy allows. The results are in order.
    pub(super) fn map<T: Send>(
        self,
        count: usize,
        work: impl Fn(Self, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let indices = (0..count).into_par_iter().with_max_len(1);
        match self {
            Self::BuiltIn(choice) => indices.map(|index| work(Self::BuiltIn(choice), index)).collect(),
            Self::Shared(make) => indices.map(|index| work(Self::Shared(make), index)).collect(),
            Self::Local(_) => (0..count).map(|index| work(self, index)).collect(),
        }
    }

    /// A drawn plant under this policy, as one run.
    pub(super) fn scenario(self, plant: &Plant, seed: u64, horizon: Option<u64>) -> Result<Scenario> {
        let mut scenario = plant.scenario()?;
        let horizon = horizon.unwrap_or(scenario.horizon());
        if let Self::BuiltIn(choice) = self {
            scenario = choice.apply(scenario);
        }
        // A simulation of the paper's kind of plant tells `auto` that its plain model is exact. With a sensor it is
        // told nothing, and runs as it does live.
        if scenario.settings().auto().is_some() && scenario.is_regulation() {
            let (system, cost, settings) =
                (scenario.system().clone(), scenario.cost().clone(), scenario.settings().clone());
            let live = Scenario::with_sensor(system, identity(cost.states()), cost, settings)?;
            scenario =
                scenario.experience().cloned().into_iter().try_fold(live, Scenario::with_experience)?;
        }
        scenario.with_seed(seed).with_runs(1)?.with_horizon(horizon)
    }

    pub(super) fn courses(self, scenario: &Scenario) -> Result<[Course; 2]> {
        match self {
            Self::BuiltIn(_) => {
                scenario.check_environment()?;
                Course::both(scenario, &|scenario| Simulation::new(scenario).own_policy(0))
            }
            Self::Shared(make) => Self::Local(make).courses(scenario),
            Self::Local(make) => {
                Course::both(scenario, &|scenario| make(&Task::of(scenario, scenario.seed() as usize)?))
            }
        }
    }

    pub(super) fn trial(
        self,
        family: Option<Family>,
        scenario: &Scenario,
        tests_units: bool,
    ) -> Result<Trial> {
        let duel = Duel::of(&self.courses(scenario)?);
        let depends_on_units = tests_units.then(|| self.depends_on_units(scenario, duel.cost)).transpose()?;
        Ok(Trial { family: family.map_or("near", Family::name), duel, depends_on_units })
    }

    /// `cost` is the ratio on the scenario's own seed.
    fn depends_on_units(self, scenario: &Scenario, cost: f64) -> Result<bool> {
        let factors =
            |units: &[f64], count: usize| units.iter().copied().cycle().take(count).collect::<Vec<_>>();
        let (measurements, inputs) = (scenario.measurements(), scenario.system().inputs());
        let other =
            scenario.in_units(&factors(&MEASUREMENT_UNITS, measurements), &factors(&INPUT_UNITS, inputs))?;
        let mut direction = 0.0;
        for offset in 0..SEEDS_IN_A_ROW {
            let on = |plant: &Scenario| {
                self.courses(&plant.clone().with_seed(scenario.seed().wrapping_add(offset)))
                    .map(|run| Duel::of(&run).cost)
            };
            let change = (on(&other)? / if offset == 0 { cost } else { on(scenario)? }).ln();
            if change.is_nan() || change.abs() < DIFFERENT.ln() || change * direction < 0.0 {
                return Ok(false);
            }
            direction = change;
        }
        Ok(true)
    }
}
