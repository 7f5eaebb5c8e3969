//! The settings of a search.

use std::panic::RefUnwindSafe;

use super::subject::Subject;
use super::{Bounds, Falsification};
use crate::control::{Algorithm, Policy};
use crate::error::{Error, Result, check_count};
use crate::io::PolicyChoice;
use crate::simulate::duel::LONGEST_DUEL;
use crate::simulate::generate::{Condition, Family, Generator, Neighbourhood};
use crate::simulate::{Cancellation, Scenario, Task};
use crate::verify::Progress;

/// The results of this many plants take some hundred megabytes.
const MOST_PLANTS: u64 = 1_000_000;

/// The steps of a run near a scenario whose own run is longer. It is that of the drawn families.
const USUAL_STEPS: u64 = 2000;

/// A search that is ready to run, on rayon's current thread pool. Its result does not depend on the threads.
#[derive(Clone)]
pub struct Falsifier<'a> {
    families: Vec<Family>,
    conditions: Vec<Condition>,
    near: Option<(&'a Scenario, Neighbourhood)>,
    pub(super) plants: usize,
    pub(super) horizon: Option<u64>,
    pub(super) seed: u64,
    pub(super) bounds: Bounds,
    claims_units: bool,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync + RefUnwindSafe),
    pub(super) cancellation: Cancellation,
}

impl Default for Falsifier<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Falsifier<'a> {
    /// 1000 plants from seed 0. `auto` gets the families `measured`, `process`, `coupled` and `integrator` in turn, with and
    /// without set points, loads and limits. Any other policy gets `measured`.
    pub fn new() -> Self {
        Self {
            families: Vec::new(),
            conditions: Condition::USUAL.to_vec(),
            near: None,
            plants: 1000,
            horizon: None,
            seed: 0,
            bounds: Bounds::default(),
            claims_units: false,
            progress: &|_| (),
            cancellation: Cancellation::new(),
        }
    }

    /// Draws from these families in turn.
    pub fn families(self, families: &[Family]) -> Self {
        Self { families: families.to_vec(), ..self }
    }

    /// Gives each of these conditions to a third of the loops, and no others.
    pub fn conditions(self, conditions: &[Condition]) -> Self {
        Self { conditions: conditions.to_vec(), ..self }
    }

    /// Draws plants near that of this scenario, in place of any family. A built-in policy other than `auto` needs the
    /// whole state, and so gets no added dead time.
    pub fn near(self, scenario: &'a Scenario, neighbourhood: Neighbourhood) -> Self {
        Self { near: Some((scenario, neighbourhood)), ..self }
    }

    /// Sets the number of random plants. A fifth as many again are then sought near the worst.
    ///
    /// # Errors
    /// If it is zero or above a million.
    pub fn plants(self, count: u64) -> Result<Self> {
        check_count("plants", count, MOST_PLANTS)?;
        Ok(Self { plants: count as usize, ..self })
    }

    /// Sets the number of steps in a run. It is 2000 otherwise, or a nearby scenario's own if that is shorter.
    ///
    /// # Errors
    /// If it is under 2 or above a million.
    pub fn steps(self, count: u64) -> Result<Self> {
        check_count("steps", count, LONGEST_DUEL)?;
        check_count("steps less one", count - 1, LONGEST_DUEL)?;
        Ok(Self { horizon: Some(count - 1), ..self })
    }

    /// Sets the seed of the plants and of their noise.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the multiples of K₀'s figures that pass.
    pub fn bounds(self, bounds: Bounds) -> Self {
        Self { bounds, ..self }
    }

    /// Also tests that the plant's units do not matter, on every fifth drawn plant. `auto` and `fixed` always claim that.
    pub fn claiming_units(self) -> Self {
        Self { claims_units: true, ..self }
    }

    /// Calls `progress`, from any thread, with the plants that are planned and those that are finished.
    pub fn on_progress(self, progress: &'a (dyn Fn(Progress) + Sync + RefUnwindSafe)) -> Self {
        Self { progress, ..self }
    }

    /// Ends with [`Error::Cancelled`] soon after this is cancelled.
    pub fn cancellable(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// Tests a built-in policy.
    ///
    /// # Errors
    /// If the policy cannot run on one of the families, or the work is cancelled.
    pub fn run(&self, policy: &PolicyChoice) -> Result<Falsification> {
        self.search(Subject::BuiltIn(policy))
    }

    /// Tests a policy of your own. `make` is called for each run. A panic or an error in it is a counterexample.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn run_policy<P: Policy>(&self, make: impl Fn(&Task) -> Result<P> + Sync) -> Result<Falsification> {
        self.search(Subject::Shared(&|task| Ok(Box::new(make(task)?) as Box<dyn Policy>)))
    }

    /// As [`run_policy`](Self::run_policy), with the same result, but on the calling thread alone.
    ///
    /// # Errors
    /// If the work is cancelled.
    pub fn run_local_policy<P: Policy>(&self, make: impl Fn(&Task) -> Result<P>) -> Result<Falsification> {
        self.search(Subject::Local(&|task| Ok(Box::new(make(task)?) as Box<dyn Policy>)))
    }

    /// Whether units are tested at all. A scenario's log and its K₀ with lags have no other units.
    pub(super) fn tests_units(&self, algorithm: Option<Algorithm>) -> bool {
        self.near.is_none()
            && (self.claims_units || matches!(algorithm, Some(Algorithm::Auto | Algorithm::Fixed)))
    }

    /// Whether the neighbourhood has a dead time that this policy cannot be given.
    pub(super) fn lacks_dead_time(&self, algorithm: Option<Algorithm>) -> bool {
        self.near.is_some_and(|(_, around)| around.dead_time() > 0)
            && algorithm.is_some_and(|own| own != Algorithm::Auto)
    }

    pub(super) fn generators(&self, algorithm: Option<Algorithm>) -> Result<Vec<Generator>> {
        if let Some((scenario, mut neighbourhood)) = self.near {
            if self.lacks_dead_time(algorithm) {
                neighbourhood = neighbourhood.with_dead_time(0)?;
            }
            let scenario = scenario.clone().with_horizon(scenario.horizon().min(USUAL_STEPS - 1))?;
            return Ok(vec![Generator::near(&scenario, neighbourhood)]);
        }
        let families = match algorithm {
            _ if !self.families.is_empty() => &self.families[..],
            Some(Algorithm::Auto) => {
                &[Family::Measured, Family::Process, Family::Coupled, Family::Integrator]
            }
            _ => &[Family::Measured],
        };
        if let Some(policy) = algorithm
            .filter(|&own| own != Algorithm::Auto && families.iter().any(|family| !family.is_measured()))
        {
            return Err(Error::NeedsAuto {
                policy: policy.name(),
                key: "a family whose state is not measured",
            });
        }
        Ok(families.iter().map(|&family| Generator::of(family).with_conditions(&self.conditions)).collect())
    }
}
