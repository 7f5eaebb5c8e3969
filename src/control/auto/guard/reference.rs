//! J₀, the guard's estimate of what a step costs under K₀.
//!
//! The controller's own doing must not raise it. So it rises only while the departure v from K₀'s input is
//! negligible, during an `Excuse`, and when a model that can be believed says so.

use serde::{Deserialize, Serialize};

use super::Proposal;
use crate::control::auto::average::{LONG, MEDIUM, MOMENT, follow};
use crate::control::growth::Growth;

/// v is negligible if v'Rv is under this share of J₀. It then adds little to the cost unless an input is some fifty
/// times stronger than R suggests.
pub(super) const NEGLIGIBLE: f64 = 3e-4;

/// One step counts as at most this many times J₀. Normal noise is seldom cut, and one wild step does not decide.
pub(super) const CLIP: f64 = 10.0;

/// J₀ sinks towards this multiple of the present cost. After a move of the set point it would otherwise stay far above
/// what K₀ costs at the new anchor.
pub(super) const HEADROOM: f64 = 4.0;

/// The steps over which an allowance for an old error fades. A slow loop takes about that long to remove one.
pub(super) const FADING: f64 = 300.0;

/// J₀ is owed to an offset once it is this many times the cost of the error's swings, which puts the error four of
/// their deviations out. A drift seldom gets so far.
pub(super) const OFFSET: f64 = 16.0;

/// For some steps J₀ follows any rise in the cost up to a ceiling, and perhaps in the cost of the proposed v too.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Excuse {
    pub(super) steps: f64,
    pub(super) ceiling: f64,
    pub(super) covers_departure: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Reference {
    /// J₀, and the part of it that swings, which no excuse raises.
    pub(super) cost: f64,
    swing: f64,
    /// The steps since the first that cost anything.
    pub(super) steps: f64,
    /// The mean cost of the last few steps under K₀'s input, and the slower mean of what they really cost.
    pub(super) recent: f64,
    pub(super) slow: f64,
    /// The recent mean of v'Rv.
    spent: f64,
    pub(super) excuse: Excuse,
    growth: Growth,
}

impl Reference {
    pub(super) fn is_negligible(&self) -> bool {
        self.spent <= NEGLIGIBLE * self.cost
    }

    /// How far J₀ is the cost of noise that no law has mastered. It is 1 for such noise, and tends to 0 as an offset
    /// outgrows the noise.
    pub(super) fn noisiness(&self) -> f64 {
        let is_mastered = CLIP * self.slow < self.swing;
        if is_mastered { 0.0 } else { (OFFSET * self.swing / (self.cost + f64::MIN_POSITIVE)).min(1.0) }
    }

    /// Whether a v that has brought the cost far below J₀ has little room for its bursts. Cutting one of them would
    /// bring back K₀'s cost, for which v would then be blamed.
    pub(super) fn wants_room(&self, share: f64) -> bool {
        CLIP * self.slow < self.cost && share * self.cost < HEADROOM * CLIP * self.spent
    }

    /// Takes the next step before the guard has cut it. Returns whether the cost is growing exponentially although v is
    /// negligible, so that K₀ does not stabilize the plant.
    #[inline]
    pub(super) fn update(&mut self, proposal: &Proposal, is_blind: bool) -> bool {
        let Proposal { fallback_cost, swing, size, .. } = *proposal;
        self.steps += f64::from(fallback_cost > 0.0 || self.steps > 0.0);
        follow(&mut self.recent, fallback_cost, self.steps.clamp(1.0, MOMENT));
        // The cost of an offset that the anchor has removed only fades, which leaves room to answer the next load.
        let is_removed = self.noisiness() < 1.0 && HEADROOM * self.slow < self.cost;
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
            self.cost = self.recent.min(CLIP * CLIP * cheapest + f64::MIN_POSITIVE);
        } else if self.is_negligible() && !is_removed {
            let (most, steps) = (CLIP * self.cost + f64::MIN_POSITIVE, self.steps.min(LONG));
            follow(&mut self.cost, fallback_cost.min(most), steps);
            follow(&mut self.swing, swing.min(most), steps);
        } else {
            // An input that has shown no effect has not earned a low cost, so J₀ was too high, as it is if a slow plant
            // starts far out. Otherwise J₀ keeps room for the bursts of the law that has brought the cost down.
            let least = if is_blind { self.slow } else { HEADROOM * self.slow.max(CLIP * self.spent) };
            self.cost -= (self.cost - least).max(0.0) / FADING;
        }
        self.growth.observe(fallback_cost.max(self.cost)) && self.growth.is_beyond_doubt()
    }

    /// Takes what the step really costs, and v'Rv as it is applied.
    #[inline]
    pub(super) fn record(&mut self, cost: f64, spent: f64) {
        follow(&mut self.slow, cost, self.steps.clamp(1.0, MEDIUM));
        follow(&mut self.spent, spent, self.steps.clamp(1.0, 0.5 * MEDIUM));
    }
}
