//! From a plant that breaks a property to the simplest one that still does.

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use super::search::Case;
use super::subject::Subject;
use super::{Counterexample, Falsifier, Property, Trial};
use crate::error::Result;
use crate::io::ScenarioFile;
use crate::simulate::Scenario;
use crate::simulate::generate::{Family, Plant};

/// A simpler plant meets its noise in another way, and may fail only on another seed. It gets as many seeds as fit into
/// this many steps, up to the second number.
const STEPS_FOR_SEEDS: u64 = 2000;
const MOST_SEEDS: u64 = 20;

/// The steps that shrinking may simulate in all. That is some ten seconds under `auto`.
const BUDGET: u64 = 600_000;

/// One knob's shrinking can let an earlier one shrink further, but seldom more than twice.
const PASSES: usize = 3;

/// The noise seeds on which the shrunk plant is tried again.
const FRESH_SEEDS: usize = 100;

/// The simplest failing run so far.
struct Shrinker<'s, 'm, 'a> {
    falsifier: &'s Falsifier<'s>,
    subject: Subject<'m, 'a>,
    family: Option<Family>,
    property: Property,
    plant: Plant,
    scenario: Scenario,
    trial: Trial,
    spent: u64,
}

impl Falsifier<'_> {
    pub(super) fn shrink(
        &self,
        subject: Subject<'_, '_>,
        Case { family, plant, seed, trial }: Case,
    ) -> Result<Counterexample> {
        let (property, scenario) =
            (self.bounds.worst(&trial).0, subject.scenario(&plant, seed, self.horizon)?);
        let mut shrinker = Shrinker {
            falsifier: self,
            subject,
            family,
            property,
            plant,
            scenario,
            trial: trial.clone(),
            spent: 0,
        };
        for _ in 0..PASSES {
            shrinker.shorten()?;
            if !shrinker.simplify()? {
                break;
            }
        }
        let Shrinker { scenario, trial: shrunk, .. } = shrinker;
        let fresh = subject.map(FRESH_SEEDS, |subject, index| {
            self.cancellation.check()?;
            let other = scenario.clone().with_seed(!seed ^ (index as u64) << 32);
            Ok(self.bounds.is_broken(property, &subject.trial(family, &other, property == Property::Units)?))
        })?;
        Ok(Counterexample {
            property,
            found: trial,
            trial: shrunk,
            fresh_seeds: FRESH_SEEDS,
            fresh_failures: fresh.into_iter().filter(|&fails| fails).count(),
            courses: subject.courses(&scenario)?,
            scenario,
        })
    }
}

impl Shrinker<'_, '_, '_> {
    /// Takes this scenario if it fails, on its own seed or on a small one.
    fn accepts(&mut self, scenario: Scenario) -> Result<bool> {
        let others = 0..(STEPS_FOR_SEEDS / (scenario.horizon() + 1)).min(MOST_SEEDS);
        for seed in [scenario.seed()].into_iter().chain(others) {
            self.falsifier.cancellation.check()?;
            self.spent += scenario.horizon() + 1;
            let scenario = scenario.clone().with_seed(seed);
            let trial = self.subject.trial(self.family, &scenario, self.property == Property::Units)?;
            if self.falsifier.bounds.is_broken(self.property, &trial) {
                (self.scenario, self.trial) = (scenario, trial);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Doubles a short horizon until the run fails, and then bisects for the shortest that does.
    fn shorten(&mut self) -> Result<()> {
        let mut passing = 0;
        while passing + 1 < self.scenario.horizon() {
            let horizon = (2 * passing + 1).min(passing.midpoint(self.scenario.horizon()));
            if !self.accepts(self.scenario.clone().with_horizon(horizon)?)? {
                passing = horizon;
            }
        }
        Ok(())
    }

    /// One pass of proptest's shrinking. Returns whether the plant changed.
    fn simplify(&mut self) -> Result<bool> {
        let Ok(mut tree) = self.plant.shrinking().new_tree(&mut TestRunner::deterministic()) else {
            return Ok(false);
        };
        let (mut has_changed, mut has_moved, mut passing) = (false, tree.simplify(), String::new());
        while has_moved && self.spent < BUDGET {
            let plant = tree.current();
            // Many turns of a knob change nothing, and those need no run.
            let fails =
                match self.subject.scenario(&plant, self.scenario.seed(), Some(self.scenario.horizon())) {
                    Ok(scenario) => match ScenarioFile::format(&scenario) {
                        text if text == ScenarioFile::format(&self.scenario) => true,
                        text if text == passing => false,
                        text => {
                            let fails = self.accepts(scenario)?;
                            (has_changed, passing) =
                                (has_changed || fails, if fails { passing } else { text });
                            fails
                        }
                    },
                    Err(_) => false,
                };
            if fails {
                self.plant = plant;
            }
            has_moved = if fails { tree.simplify() } else { tree.complicate() };
        }
        Ok(has_changed)
    }
}
