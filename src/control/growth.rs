//! Noticing that a cost grows exponentially.

use serde::{Deserialize, Serialize};

/// The first costs only set the level to start from, since a state may begin near zero by chance.
const FIRST_COSTS: u64 = 3;

/// The deviation must double this many times. Its first three doublings are timed against its last three.
const DOUBLINGS: usize = 6;

/// Exponential growth takes as long for each doubling. Growth as tᵏ takes 8^(1/k) times as long for the
/// last three, which is more than this for k up to 5.
const SLOWING: f64 = 1.5;

/// The steps at which a quadratic cost has reached each new power of four.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Growth {
    steps: u64,
    /// The cost at the last doubling of the deviation.
    level: f64,
    /// The steps of the last doublings, from the newest, and how many there have been.
    reached: [u64; DOUBLINGS + 1],
    doublings: usize,
}

impl Growth {
    /// Whether the deviation has doubled twice as often as the test asks, which a slow loop that starts near zero does not.
    pub(super) fn is_beyond_doubt(&self) -> bool {
        self.doublings >= 2 * DOUBLINGS
    }

    /// Takes the next cost, and returns whether it completes six doublings at a steady pace.
    #[inline]
    pub(super) fn observe(&mut self, cost: f64) -> bool {
        if self.steps == 0 && cost <= 0.0 {
            return false;
        }
        self.steps += 1;
        if self.steps <= FIRST_COSTS {
            (self.level, self.reached[0]) = (self.level.max(cost), self.steps);
            return false;
        }
        if cost < 4.0 * self.level {
            return false;
        }
        // One jump is a load or a glitch however far it goes, so it counts for two doublings at most.
        let doublings = if cost < 16.0 * self.level { 1 } else { 2 };
        for _ in 0..doublings {
            self.reached.rotate_right(1);
            (self.reached[0], self.doublings) = (self.steps, self.doublings.saturating_add(1));
        }
        self.level = if doublings == 1 { 4.0 * self.level } else { cost };
        let span = |from: usize| self.reached[from].saturating_sub(self.reached[from + DOUBLINGS / 2]) as f64;
        self.doublings >= DOUBLINGS && span(0) <= SLOWING * span(DOUBLINGS / 2) + 1.0
    }
}
