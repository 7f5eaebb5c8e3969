//! The random numbers of a run: at each step, n normals for the plant and then d to explore with.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::normal::Normals;
use crate::error::{Error, Result, check_vector};

/// Standard normal numbers to replay in place of the seed's: one row (ε, w) for each step from 0.
#[derive(Clone, Debug, PartialEq)]
pub struct NoiseTable {
    width: usize,
    values: Vec<f64>,
}

impl NoiseTable {
    /// A table of rows of n + d numbers, given one row after the other. It needs two rows or more.
    pub fn new(width: usize, values: Vec<f64>) -> Result<Self> {
        let width = width.max(1);
        check_vector("the noise table", &values, values.len().div_ceil(width).max(2) * width)?;
        Ok(Self { width, values })
    }

    /// The last step that it has a row for.
    pub fn horizon(&self) -> u64 {
        (self.values.len() / self.width - 1) as u64
    }

    pub(super) fn check_covers(&self, width: usize, horizon: u64) -> Result<()> {
        if self.width != width {
            return Err(Error::Length {
                name: "a row of the noise table",
                found: self.width,
                expected: width,
            });
        }
        match self.horizon() {
            limit if limit < horizon => {
                Err(Error::TooLarge { name: "the horizon of a replay", value: horizon, limit })
            }
            _ => Ok(()),
        }
    }
}

/// Where one run's normals come from.
pub(super) enum Stream<'a> {
    Seeded(Box<Normals>),
    Replayed(std::slice::Iter<'a, f64>),
}

impl<'a> Stream<'a> {
    pub(super) fn new(table: Option<&'a NoiseTable>, seed: u64, run: usize) -> Self {
        match table {
            Some(table) => Self::Replayed(table.values.iter()),
            None => Self::Seeded(Box::new(Normals::new(generator(seed, run as u64)))),
        }
    }

    /// The noise of a run's warm-up, which is apart from that of the run itself.
    pub(super) fn of_warm_up(seed: u64, run: usize) -> Self {
        Self::Seeded(Box::new(Normals::new(generator(seed, run as u64 | 1 << 62))))
    }

    /// The noise on a run's sensor, which is apart from that of the plant.
    pub(super) fn of_sensor(seed: u64, run: usize) -> Self {
        Self::Seeded(Box::new(Normals::new(generator(seed, run as u64 | 1 << 61))))
    }

    #[inline]
    pub(super) fn fill<'b>(&mut self, slots: impl Iterator<Item = &'b mut f64>) {
        match self {
            Self::Seeded(normals) => normals.fill(slots),
            Self::Replayed(values) => slots.zip(values).for_each(|(slot, value)| *slot = *value),
        }
    }
}

/// The stream of a run's posterior draws. It is apart from the run's noise, which therefore does
/// not depend on the policy.
pub(super) fn posterior_generator(seed: u64, run: usize) -> ChaCha8Rng {
    generator(seed, run as u64 | 1 << 63)
}

fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}
