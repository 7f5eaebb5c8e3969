//! The random choices behind a plant.
//!
//! A family turns a fixed list of whole numbers, the knobs, into a plant. A knob at zero gives the simplest
//! value of whatever it sets. A family reads the same knobs in the same order whatever their values are, so
//! each can shrink without disturbing the others.

use proptest::strategy::{NewTree, Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::numerics::linalg::Matrix;

/// The knobs of the plant, and those of its conditions. Each number is a little more than any family reads.
const PLANT_KNOBS: usize = 250;
const CONDITION_KNOBS: usize = 32;

/// The number of positions of a knob.
const POSITIONS: f64 = 65_536.0;

/// The significant digits of a number that has not been shrunk.
const MOST_DIGITS: usize = 4;

/// Shrinking stops within this many positions of the boundary, which is 3% of a knob's range.
const RESOLUTION: u16 = 2048;

/// A nudge turns this share of the knobs, each by at most this many positions, which is 6% of its range.
const NUDGED_SHARE: f64 = 0.3;
const NUDGE: i16 = 4096;

/// The largest side of a drawn matrix.
pub(super) const SIDE: usize = 6;

/// Every knob. The last one sets the number of digits.
#[derive(Clone, Debug)]
pub(super) struct Tape(Vec<u16>);

impl Tape {
    pub(super) fn drawn(rng: &mut ChaCha8Rng) -> Self {
        Self((0..PLANT_KNOBS + CONDITION_KNOBS).map(|_| rng.random()).chain([u16::MAX]).collect())
    }

    pub(super) fn any() -> impl Strategy<Value = Self> {
        [vec![Knob(None); PLANT_KNOBS + CONDITION_KNOBS], vec![Knob(Some(u16::MAX))]].concat().prop_map(Self)
    }

    pub(super) fn shrinking(&self) -> impl Strategy<Value = Self> + use<> {
        self.0.iter().map(|&position| Knob(Some(position))).collect::<Vec<_>>().prop_map(Self)
    }

    pub(super) fn nudged(&self, rng: &mut ChaCha8Rng) -> Self {
        let mut other = self.clone();
        for position in &mut other.0[..PLANT_KNOBS + CONDITION_KNOBS] {
            if rng.random_bool(NUDGED_SHARE) {
                *position = position.saturating_add_signed(rng.random_range(-NUDGE..=NUDGE));
            }
        }
        other
    }

    pub(super) fn plant(&self) -> Knobs<'_> {
        self.read(&self.0[..PLANT_KNOBS])
    }

    pub(super) fn conditions(&self) -> Knobs<'_> {
        self.read(&self.0[PLANT_KNOBS..][..CONDITION_KNOBS])
    }

    fn read<'a>(&self, positions: &'a [u16]) -> Knobs<'a> {
        let precision = f64::from(self.0[PLANT_KNOBS + CONDITION_KNOBS]) / POSITIONS;
        Knobs { positions: positions.iter(), digits: 1 + (precision * MOST_DIGITS as f64) as usize }
    }
}

/// Reads knobs one after another, as numbers of each distribution.
pub(super) struct Knobs<'a> {
    positions: std::slice::Iter<'a, u16>,
    digits: usize,
}

impl Knobs<'_> {
    /// Uniform from 0 to 1.
    fn share(&mut self) -> f64 {
        f64::from(*self.positions.next().expect("the tape has a knob for every choice")) / POSITIONS
    }

    /// A number with as many digits as this plant has.
    pub(super) fn round(&self, value: f64) -> f64 {
        format!("{value:.*e}", self.digits - 1).parse().unwrap_or(value)
    }

    pub(super) fn rounded(&self, matrix: &Matrix) -> Matrix {
        Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| self.round(matrix[(i, j)]))
    }

    /// A whole number from `low` to `high`. It shrinks to `low`.
    pub(super) fn count(&mut self, low: usize, high: usize) -> usize {
        low + (self.share() * (high - low + 1) as f64) as usize
    }

    /// One of the options. It shrinks to the first.
    pub(super) fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.count(0, options.len() - 1)]
    }

    /// True with this probability. It shrinks to false.
    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.share() >= 1.0 - probability
    }

    /// Uniform between the ends. It shrinks to the point nearest to zero.
    pub(super) fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let value = self.around_zero(low, high);
        self.round(value).clamp(low, high)
    }

    /// Uniform in the logarithm. It shrinks to the point nearest to 1.
    pub(super) fn spread(&mut self, low: f64, high: f64) -> f64 {
        let value = self.around_zero(low.ln(), high.ln()).exp();
        self.round(value).clamp(low, high)
    }

    /// The knob moves up from the simplest value, and then covers what lies below it.
    fn around_zero(&mut self, low: f64, high: f64) -> f64 {
        let (simplest, distance) = (0f64.max(low).min(high), self.share() * (high - low));
        if simplest + distance <= high { simplest + distance } else { high - distance }
    }

    /// A standard normal number. It shrinks to zero.
    pub(super) fn normal(&mut self) -> f64 {
        let value = Normal::standard().inverse_cdf(0.5 + self.around_zero(-0.4999, 0.4999));
        self.round(value)
    }

    /// A matrix of up to [`SIDE`] rows and columns. It reads a whole square, so that its size can shrink by itself.
    pub(super) fn matrix(
        &mut self,
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(&mut Self) -> f64,
    ) -> Matrix {
        let entries: Vec<f64> = (0..SIDE * SIDE).map(|_| entry(self)).collect();
        Matrix::from_fn(rows, columns, |i, j| entries[SIDE * i + j])
    }

    /// A list of up to `most` numbers. It reads that many.
    pub(super) fn list(
        &mut self,
        length: usize,
        most: usize,
        mut entry: impl FnMut(&mut Self) -> f64,
    ) -> Vec<f64> {
        let mut entries: Vec<f64> = (0..most).map(|_| entry(self)).collect();
        entries.truncate(length);
        entries
    }
}

/// The strategy of one knob, which starts at the given position or else at a random one.
#[derive(Clone, Copy, Debug)]
struct Knob(Option<u16>);

/// Tries zero, and then bisects. proptest's own integers bisect from the start, which takes 16 runs for each
/// knob that does not matter.
struct Turning {
    current: u16,
    /// The least position that is known to fail, and the greatest that is known to pass.
    failing: u16,
    passing: Option<u16>,
}

impl Strategy for Knob {
    type Tree = Turning;
    type Value = u16;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let current = match self.0 {
            Some(position) => position,
            None => proptest::num::u16::ANY.new_tree(runner)?.current(),
        };
        Ok(Turning { current, failing: current, passing: None })
    }
}

impl Turning {
    fn turn(&mut self) -> bool {
        let next = match self.passing {
            None => 0,
            Some(passing) if self.failing.saturating_sub(passing) > RESOLUTION => {
                passing.midpoint(self.failing)
            }
            Some(_) => self.failing,
        };
        std::mem::replace(&mut self.current, next) != next
    }
}

impl ValueTree for Turning {
    type Value = u16;

    fn current(&self) -> u16 {
        self.current
    }

    fn simplify(&mut self) -> bool {
        self.failing = self.current;
        self.turn()
    }

    fn complicate(&mut self) -> bool {
        self.passing = Some(self.current);
        self.turn()
    }
}
