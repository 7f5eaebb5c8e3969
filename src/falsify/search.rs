//! The random draws, and the search near the worst of them.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::subject::Subject;
use super::{Falsification, Falsifier, Trial};
use crate::error::{Error, Result};
use crate::simulate::generate::{Family, Plant};
use crate::verify::Progress;

/// One plant is sought near the worst for every so many that are drawn.
const DRAWN_PER_SOUGHT: usize = 5;

/// The units are tested on one plant in this many, since the test takes another run or more. The number shares no
/// factor with the usual counts of families, so that each family gets its part.
const UNITS_EVERY: usize = 5;

/// Each round of the search nudges the worst few plants so far. Its size is fixed, so that it does not depend on the threads.
const LEADERS: usize = 4;
const ROUND: usize = 8;

/// A plant with its noise, and how it went.
#[derive(Clone)]
pub(super) struct Case {
    pub(super) family: Option<Family>,
    pub(super) plant: Plant,
    pub(super) seed: u64,
    pub(super) trial: Trial,
}

impl Falsifier<'_> {
    pub(super) fn search(&self, subject: Subject<'_, '_>) -> Result<Falsification> {
        let (generators, tests_units) =
            (self.generators(subject.algorithm())?, self.tests_units(subject.algorithm()));
        let rounds = (self.plants / DRAWN_PER_SOUGHT).div_ceil(ROUND);
        (self.progress)(Progress::Planned((self.plants + rounds * ROUND) as u64));
        let generator = |number: usize| &generators[number % generators.len()];
        let drawn =
            |number: usize| (generator(number).family(), generator(number).draw(self.seed, number as u64));
        // The factor is above the most plants, so that searches from different seeds share no noise.
        let noise = |number: usize| self.seed.wrapping_mul(10_000_000).wrapping_add(number as u64);
        let trials = subject.map(self.plants, |subject, number| {
            let (family, plant) = drawn(number);
            self.attempt(subject, family, &plant, noise(number), tests_units && number % UNITS_EVERY == 0)
        })?;

        let severity = |trial: &Trial| self.bounds.worst(trial).1;
        let mut ranked: Vec<(usize, &Trial)> =
            trials.iter().enumerate().filter_map(|(number, trial)| Some((number, trial.as_ref()?))).collect();
        ranked.sort_by(|left, right| severity(right.1).total_cmp(&severity(left.1)));
        let case = |&(number, trial): &(usize, &Trial)| {
            let (family, plant) = drawn(number);
            Case { family, plant, seed: noise(number), trial: trial.clone() }
        };
        let mut leaders: Vec<Case> = ranked.iter().take(LEADERS).map(case).collect();
        let (mut rng, mut searched) = (ChaCha8Rng::seed_from_u64(!self.seed), Vec::new());
        for _ in 0..rounds {
            let nudged = |leader: &Case| Case { plant: leader.plant.nudged(&mut rng), ..leader.clone() };
            let round: Vec<Case> = leaders.iter().cycle().take(ROUND).map(nudged).collect();
            let found = subject.map(round.len(), |subject, index| {
                let Case { family, plant, seed, .. } = &round[index];
                self.attempt(subject, *family, plant, *seed, false)
            })?;
            searched.extend(found.iter().flatten().cloned());
            leaders.extend(
                round.into_iter().zip(found).filter_map(|(case, trial)| Some(Case { trial: trial?, ..case })),
            );
            leaders.sort_by(|left, right| severity(&right.trial).total_cmp(&severity(&left.trial)));
            leaders.truncate(LEADERS);
        }

        let worst = leaders.into_iter().next().filter(|case| severity(&case.trial) > 1.0);
        Ok(Falsification {
            bounds: self.bounds,
            seed: self.seed,
            unstable: trials.len() - ranked.len(),
            trials: trials.into_iter().flatten().collect(),
            searched,
            counterexample: worst.map(|case| self.shrink(subject, case)).transpose()?,
            lacks_dead_time: self.lacks_dead_time(subject.algorithm()),
        })
    }

    /// Nothing if the plant is no valid scenario, which means that K₀ does not stabilize it.
    fn attempt(
        &self,
        subject: Subject<'_, '_>,
        family: Option<Family>,
        plant: &Plant,
        seed: u64,
        tests_units: bool,
    ) -> Result<Option<Trial>> {
        self.cancellation.check()?;
        let trial = match subject.scenario(plant, seed, self.horizon) {
            Ok(scenario) => Some(subject.trial(family, &scenario, tests_units)?),
            Err(
                Error::NotStabilizing { .. }
                | Error::Unstable { .. }
                | Error::Unstabilizable { .. }
                | Error::IllConditioned { .. },
            ) => None,
            Err(error) => return Err(error),
        };
        (self.progress)(Progress::Finished(1));
        Ok(trial)
    }
}
