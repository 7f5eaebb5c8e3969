//! J₀, the guard's estimate of what a step costs under K₀.
//!
//! Nothing that the controller causes may raise it. So it rises only while the departure v from K₀'s input is
//! negligible, during an `Excuse`, and when a model that can be believed says so.

use serde::{Deserialize, Serialize};

use crate::control::auto::average::{LONG, MEDIUM, MOMENT, SHORT, follow};
use crate::control::growth::Growth;

/// v is negligible if v'Rv is under this share of J₀. It then adds little to the cost unless an input is some fifty
/// times stronger than R suggests.
pub(super) const NEGLIGIBLE: f64 = 3e-4;

/// One step counts as at most this many times J₀. Normal noise is seldom cut, and one wild step does not decide.
pub(super) const CLIP: f64 = 10.0;

/// J₀ sinks towards this multiple of the present cost. After a move of the set point it would otherwise stay far above
/// what K₀ costs at the new anchor.
const HEADROOM: f64 = 4.0;

/// For some steps J₀ follows any rise in the cost up to a ceiling, and perhaps in the cost of the proposed v too.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Excuse {
    pub(super) steps: f64,
    pub(super) ceiling: f64,
    pub(super) covers_departure: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Reference {
    /// J₀.
    pub(super) cost: f64,
    /// The steps since the first that cost anything.
    pub(super) steps: f64,
    /// The mean cost of the last few steps under K₀'s input, and the slower mean of what they really cost.
    pub(super) recent: f64,
    pub(super) slow: f64,
    /// The recent mean of v'Rv.
    spent: f64,
    pub(super) excuse: Excuse,
    /// Whether an excuse has ever set J₀, so that it is more than the cost of noise.
    pub(super) is_given: bool,
    /// J₀ until then. What is negligible goes by it, or a mistaken excuse would let v raise J₀ further and further.
    /// It counts as at least a thousandth of J₀, since a run that starts from a log has never measured it.
    noise_cost: f64,
    growth: Growth,
}

impl Reference {
    pub(super) fn is_negligible(&self) -> bool {
        self.spent <= NEGLIGIBLE * self.cost.min(self.noise_cost.max(self.cost / CLIP.powi(3)))
    }

    /// Whether a v that has brought the cost far below J₀ has little room for its bursts. Cutting one of them would
    /// bring back K₀'s cost, for which v would then be blamed.
    pub(super) fn wants_room(&self, share: f64) -> bool {
        CLIP * self.slow < self.cost && share * self.cost < HEADROOM * CLIP * self.spent
    }

    /// Takes the cost of this step under K₀'s input, and v'Rv as it is proposed. Returns whether the cost is growing
    /// exponentially although v is negligible, so that K₀ does not stabilize the plant.
    #[inline]
    pub(super) fn update(&mut self, fallback_cost: f64, size: f64, is_blind: bool) -> bool {
        self.steps += f64::from(fallback_cost > 0.0 || self.steps > 0.0);
        follow(&mut self.recent, fallback_cost, self.steps.clamp(1.0, MOMENT));
        // A cost that is high but falling is the end of the controller's own harm.
        let is_fading = self.steps > SHORT && self.slow > self.recent.max(HEADROOM * self.cost);
        if !self.is_negligible() || self.excuse.steps > 0.0 {
            self.growth = Growth::default();
        }
        if self.excuse.steps > 0.0 {
            self.excuse.steps -= 1.0;
            let excused = fallback_cost + if self.excuse.covers_departure { size } else { 0.0 };
            self.cost = self.cost.max(excused.min(self.excuse.ceiling));
        } else if self.steps <= MOMENT {
            // One of the first readings may be an error code, so J₀ starts within reach of the cheapest step.
            let cheapest = if self.steps > 1.0 { self.cost.min(fallback_cost) } else { fallback_cost };
            self.cost = self.recent.min(CLIP.powi(3) * cheapest + f64::MIN_POSITIVE);
        } else if self.is_negligible() && !is_fading {
            let clipped = fallback_cost.min(CLIP * self.cost + f64::MIN_POSITIVE);
            follow(&mut self.cost, clipped, self.steps.min(LONG));
        } else {
            // An input that has shown no effect has not earned a low cost, so J₀ was too high, as it is if a slow plant
            // starts far out. Otherwise J₀ does not sink so far that v would want room.
            let is_unearned = is_blind && !self.is_given;
            let least = if is_unearned { self.slow } else { HEADROOM * self.slow.max(CLIP * self.spent) };
            self.cost += (least - self.cost).min(0.0) / (MOMENT * LONG);
        }
        self.noise_cost = if self.is_given { self.noise_cost } else { self.cost };
        self.growth.observe(fallback_cost.max(self.cost)) && self.growth.is_beyond_doubt()
    }

    /// Takes what the step really costs, and v'Rv as it is applied.
    #[inline]
    pub(super) fn record(&mut self, cost: f64, spent: f64) {
        follow(&mut self.slow, cost, self.steps.clamp(1.0, MEDIUM));
        follow(&mut self.spent, spent, self.steps.clamp(1.0, 0.5 * MEDIUM));
    }
}
