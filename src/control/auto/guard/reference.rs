//! J₀, the guard's estimate of what a step costs under K₀.
//!
//! Nothing that the controller causes may raise it. So it rises only while the departure v from K₀'s input is
//! negligible, when the set point moves, when a load arrives, and when a model that can be believed says so.

use serde::{Deserialize, Serialize};

use crate::control::auto::average::{LONG, MEDIUM, MOMENT, SHORT, follow};
use crate::control::growth::Growth;

/// v is negligible if v'Rv is under this share of J₀. It then adds little to the cost unless an input is some fifty
/// times stronger than R suggests.
pub(super) const NEGLIGIBLE: f64 = 3e-4;

/// One step counts as at most this many times J₀. Normal noise is seldom cut, and one wild step does not decide.
const CLIP: f64 = 10.0;

/// J₀ sinks towards this multiple of the present cost. After a move of the set point it would otherwise stay far above
/// what K₀ costs at the new anchor.
const HEADROOM: f64 = 4.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Reference {
    /// J₀.
    pub(super) cost: f64,
    /// The steps since the first that cost anything.
    steps: f64,
    /// The mean cost of the last few steps under K₀'s input, and the slower mean of what they really cost.
    recent: f64,
    pub(super) slow: f64,
    /// The recent mean of v'Rv, and its fading peak.
    spent: f64,
    peak: f64,
    /// The steps for which J₀ follows any rise in the cost, and whether that includes the cost of v.
    excused: f64,
    covers_departure: bool,
    /// The most to which it may follow, if the rise is only thought to be a load's.
    ceiling: Option<f64>,
    growth: Growth,
}

impl Reference {
    pub(super) fn is_negligible(&self) -> bool {
        self.spent <= NEGLIGIBLE * self.cost
    }

    pub(super) fn has_begun(&self) -> bool {
        self.steps > 0.0
    }

    /// Whether J₀ rests on enough steps to be quoted. A coarse sensor may show no error at all for the first few.
    pub(super) fn is_settled(&self) -> bool {
        self.steps >= LONG
    }

    #[cfg(test)]
    pub(super) fn has_just_opened(&self) -> bool {
        self.excused == MEDIUM
    }

    /// Whether the cost is above this multiple of J₀, and of the most that v has cost lately.
    pub(super) fn has_surged(&self, factor: f64) -> bool {
        self.excused == 0.0 && self.recent > factor * self.cost.max(self.peak)
    }

    pub(super) fn excuse(&mut self, steps: f64, covers_departure: bool) {
        self.covers_departure = covers_departure || (self.covers_departure && self.excused > 0.0);
        (self.excused, self.ceiling, self.growth) = (self.excused.max(steps), None, Growth::default());
    }

    /// Keeps the present excuse from covering much more than the loop costs now.
    pub(super) fn doubt_excuse(&mut self) {
        self.ceiling = Some(CLIP * self.recent);
    }

    /// Whether the cost has outgrown a doubtful excuse, so that it was no load's.
    pub(super) fn has_outgrown_excuse(&self) -> bool {
        self.excused > 0.0 && self.ceiling.is_some_and(|ceiling| self.recent > ceiling)
    }

    /// Takes a model's word for J₀, as far as the steps bear it out.
    pub(super) fn vouch(&mut self, cost: f64) {
        self.cost = self.cost.max(cost.min(2.0 * self.recent.max(self.slow)));
    }

    /// Takes the cost of this step under K₀'s input, and v'Rv as it is proposed. Returns whether the cost is growing
    /// exponentially although v is negligible, so that K₀ does not stabilize the plant.
    #[inline]
    pub(super) fn update(&mut self, fallback_cost: f64, size: f64) -> bool {
        self.steps += f64::from(fallback_cost > 0.0 || self.has_begun());
        follow(&mut self.recent, fallback_cost, self.steps.clamp(1.0, MOMENT));
        let is_negligible = self.is_negligible();
        // A cost that is high but falling is the end of the controller's own harm.
        let is_fading = self.steps > SHORT && self.slow > self.recent.max(HEADROOM * self.cost);
        if self.excused > 0.0 {
            self.excused -= 1.0;
            let excused = fallback_cost + if self.covers_departure { size } else { 0.0 };
            self.cost = self.cost.max(excused.min(self.ceiling.unwrap_or(excused)));
        } else if self.steps <= MOMENT {
            follow(&mut self.cost, fallback_cost, self.steps.max(1.0));
        } else if is_negligible && !is_fading {
            let clipped = fallback_cost.min(CLIP * self.cost + f64::MIN_POSITIVE);
            follow(&mut self.cost, clipped, self.steps.min(LONG));
        } else if self.cost > HEADROOM * self.slow {
            follow(&mut self.cost, HEADROOM * self.slow, MOMENT * LONG);
        }
        if !is_negligible {
            self.growth = Growth::default();
        }
        is_negligible && self.growth.observe(fallback_cost.max(self.cost))
    }

    /// Takes what the step really costs, and v'Rv as it is applied.
    #[inline]
    pub(super) fn record(&mut self, cost: f64, spent: f64) {
        follow(&mut self.slow, cost, self.steps.clamp(1.0, MEDIUM));
        follow(&mut self.spent, spent, self.steps.clamp(1.0, 0.5 * MEDIUM));
        self.peak = self.spent.max(self.peak * (1.0 - 1.0 / MEDIUM));
    }
}
