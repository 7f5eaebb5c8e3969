//! Plants drawn at random, as proptest strategies that shrink towards small plants with round numbers.
//!
//! ```
//! use lqac::simulate::generate::{Family, Generator};
//! let scenario = Generator::of(Family::Process).draw(7, 0).scenario()?;
//! assert_eq!(scenario.measurements(), 1);
//! # Ok::<(), lqac::Error>(())
//! ```

mod conditions;
mod knobs;
mod loops;
mod near;
mod regulation;

use std::fmt;
use std::sync::Arc;

pub use conditions::Condition;
use knobs::Tape;
pub use near::Neighbourhood;
use proptest::strategy::Strategy;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
pub use regulation::of_size;

use super::Scenario;
use crate::error::Result;

/// The last step of a drawn run, unless its family chooses one. It is long enough for a slow loop to be learnt.
const HORIZON: u64 = 1999;

/// A kind of plant. K₀ stabilizes every one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// The paper's setting in arbitrary units: up to 6 measured states and 3 inputs, under the laziest K₀.
    Measured,
    /// One stable loop, with up to three lags or resonances, and perhaps a zero and a dead time.
    Process,
    /// Two loops that disturb each other, each path with its own lags and dead time.
    Coupled,
    /// One loop with an integrator, under a slack K₀.
    Integrator,
    /// A dense stable plant with fewer sensors than states.
    Hidden,
    /// The test batch of Åström and Hägglund (J. Process Control 14, 2004), in percent of range.
    TestBatch,
    /// Up to 6 measured states and 4 inputs: stable, unstable, non-normal, defective or uncontrollable. The weights
    /// are dense, and neither σ nor τ is 1.
    Structured,
    /// The same structures with up to 3 inputs and unit noise. K₀ is either merely stabilizing, or optimal for a Q
    /// that is up to a thousand times too small.
    Regulation,
    /// A plant of `Regulation` under any constants that the paper's theory covers.
    Scheduled,
}

impl Family {
    /// All of them.
    pub const ALL: &[Self] = &[
        Self::Measured,
        Self::Process,
        Self::Coupled,
        Self::Integrator,
        Self::Hidden,
        Self::TestBatch,
        Self::Structured,
        Self::Regulation,
        Self::Scheduled,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Measured => "measured",
            Self::Process => "process",
            Self::Coupled => "coupled",
            Self::Integrator => "integrator",
            Self::Hidden => "hidden",
            Self::TestBatch => "test-batch",
            Self::Structured => "structured",
            Self::Regulation => "regulation",
            Self::Scheduled => "scheduled",
        }
    }

    /// Whether the whole state is measured. Of the built-in policies, only `auto` runs on any other family.
    pub fn is_measured(self) -> bool {
        matches!(self, Self::Measured | Self::Structured | Self::Regulation | Self::Scheduled)
    }
}

#[derive(Debug)]
enum Source {
    Family(Family),
    Near(Box<Scenario>, Neighbourhood),
}

/// A distribution of plants.
#[derive(Clone, Debug)]
pub struct Generator {
    source: Arc<Source>,
    conditions: Arc<[Condition]>,
}

impl Generator {
    /// The plants of a family. Those with a measured state are under Algorithm 1, and the loops under `auto`.
    pub fn of(family: Family) -> Self {
        Self { source: Arc::new(Source::Family(family)), conditions: Arc::new([]) }
    }

    /// Plants near that of this scenario, under its cost and its policy.
    pub fn near(scenario: &Scenario, neighbourhood: Neighbourhood) -> Self {
        Self {
            source: Arc::new(Source::Near(Box::new(scenario.clone()), neighbourhood)),
            conditions: Arc::new([]),
        }
    }

    /// Gives each of these conditions to a third of the loops. The test batch has its own, and gets none.
    pub fn with_conditions(self, conditions: &[Condition]) -> Self {
        Self { conditions: conditions.into(), ..self }
    }

    /// The family, unless it draws near a scenario.
    pub fn family(&self) -> Option<Family> {
        if let Source::Family(family) = *self.source { Some(family) } else { None }
    }

    /// The distribution as a strategy.
    pub fn strategy(&self) -> impl Strategy<Value = Plant> + use<> {
        self.plants(Tape::any())
    }

    /// One plant. It depends only on the seed and its number.
    pub fn draw(&self, seed: u64, number: u64) -> Plant {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(number);
        Plant { generator: self.clone(), tape: Tape::drawn(&mut rng) }
    }

    fn plants<S: Strategy<Value = Tape>>(&self, tapes: S) -> impl Strategy<Value = Plant> + use<S> {
        let generator = self.clone();
        tapes.prop_map(move |tape| Plant { generator: generator.clone(), tape })
    }
}

/// A drawn plant, as the choices that made it.
#[derive(Clone)]
pub struct Plant {
    generator: Generator,
    tape: Tape,
}

impl Plant {
    /// The plant with its cost and its K₀. Near a scenario it fails if K₀ no longer stabilizes the plant.
    pub fn scenario(&self) -> Result<Scenario> {
        let knobs = &mut self.tape.plant();
        let drawn = match &*self.generator.source {
            Source::Near(scenario, neighbourhood) => return neighbourhood.draw(scenario, knobs),
            Source::Family(Family::Measured) => return regulation::measured(knobs)?.with_horizon(HORIZON),
            Source::Family(Family::Structured) => return regulation::structured(knobs),
            Source::Family(Family::Regulation) => {
                return regulation::regulation(knobs)?.with_horizon(HORIZON);
            }
            Source::Family(Family::Scheduled) => return regulation::scheduled(knobs),
            Source::Family(Family::TestBatch) => return loops::test_batch(knobs)?.0.with_horizon(HORIZON),
            Source::Family(Family::Process) => loops::process(knobs),
            Source::Family(Family::Coupled) => loops::coupled(knobs),
            Source::Family(Family::Integrator) => loops::integrator(knobs),
            Source::Family(Family::Hidden) => loops::hidden(knobs),
        };
        conditions::scenario(drawn?, &self.generator.conditions, &mut self.tape.conditions())?
            .with_horizon(HORIZON)
    }

    /// For a plant of the test batch, the steps that it takes to respond: the sum of its lags and its dead time.
    pub fn response_time(&self) -> Option<f64> {
        self.generator.family().filter(|&family| family == Family::TestBatch)?;
        Some(loops::test_batch(&mut self.tape.plant()).ok()?.1)
    }

    /// A strategy whose one value is this plant, from which it shrinks.
    pub fn shrinking(&self) -> impl Strategy<Value = Self> + use<> {
        self.generator.plants(self.tape.shrinking())
    }

    /// A plant that differs from this one by a little in some of its numbers.
    pub(crate) fn nudged(&self, rng: &mut ChaCha8Rng) -> Self {
        Self { generator: self.generator.clone(), tape: self.tape.nudged(rng) }
    }
}

impl fmt::Debug for Plant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.scenario().fmt(f)
    }
}
