//! A controller's watch over itself.

use serde::{Deserialize, Serialize};

use super::{GainSource, Trouble};

/// Shares and mean costs are judged over blocks of this many steps.
const BLOCK: u64 = 100;

/// A cost is worse than K₀'s if it is this many times as large for three blocks, or the second
/// for one. A slow state's cost wanders too much for less.
const WORSE: f64 = 1.5;
const FAR_WORSE: f64 = 20.0;

/// What is watched under every policy.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Watch {
    overrides: Overrides,
}

impl Watch {
    pub(super) fn observe(&mut self, source: GainSource) {
        self.overrides.observe(source);
    }

    pub(super) fn troubles(&self) -> impl Iterator<Item = Trouble> {
        self.overrides.trouble().into_iter()
    }
}

/// How often K₀ has overridden lately. Checkpoints store it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Overrides {
    steps: u64,
    count: u64,
    last_cause: Option<GainSource>,
    /// The share in the last two whole blocks.
    shares: [f64; 2],
}

impl Overrides {
    #[inline]
    pub(super) fn observe(&mut self, source: GainSource) {
        if source != GainSource::Learned {
            (self.count, self.last_cause) = (self.count + 1, Some(source));
        }
        self.steps += 1;
        if self.steps >= BLOCK {
            (self.shares, self.steps, self.count) =
                ([self.shares[1], self.count as f64 / BLOCK as f64], 0, 0);
        }
    }

    /// Learning takes a while, so one block is not enough.
    pub(super) fn trouble(&self) -> Option<Trouble> {
        let cause = self.last_cause.filter(|_| self.shares.iter().all(|&share| share > 0.5))?;
        Some(Trouble::Overridden { share: self.shares[1], cause })
    }
}

/// What the steps cost, against what they did under K₀. Checkpoints store it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Costs {
    /// The mean of the steps under K₀ at the start, and their number.
    fallback_mean: f64,
    fallback_steps: u64,
    /// The larger of that and of what the first good fit predicts for K₀.
    reference: Option<f64>,
    steps: u64,
    sum: f64,
    /// The means of the last three blocks.
    means: [f64; 3],
    /// The blocks to leave out, while a set point is being approached.
    moving: u8,
}

impl Costs {
    pub(super) fn observe(&mut self, cost: f64, source: GainSource, predicted: impl FnOnce() -> Option<f64>) {
        let cost = cost.min(1e300);
        if source != GainSource::Learned && self.reference.is_none() {
            self.fallback_steps += 1;
            self.fallback_mean += (cost - self.fallback_mean) / self.fallback_steps as f64;
            return;
        }
        (self.steps, self.sum) = (self.steps + 1, self.sum + cost);
        if self.steps >= BLOCK {
            let mean =
                if self.moving > 0 || self.reference.is_none() { 0.0 } else { self.sum / BLOCK as f64 };
            self.reference = self.reference.or_else(|| {
                Some(predicted().unwrap_or(0.0).max(self.fallback_mean)).filter(|&cost| cost > 0.0)
            });
            (self.means, self.steps, self.sum) = ([self.means[1], self.means[2], mean], 0, 0.0);
            self.moving = self.moving.saturating_sub(1);
        }
    }

    pub(super) fn excuse_a_move(&mut self) {
        self.moving = 2;
    }

    pub(super) fn trouble(&self) -> Option<Trouble> {
        let (fallback_cost, cost) = (self.reference?, self.means[2]);
        let is_worse =
            self.means.iter().all(|&mean| mean > WORSE * fallback_cost) || cost > FAR_WORSE * fallback_cost;
        is_worse.then_some(Trouble::CostlierThanFallback { cost, fallback_cost })
    }
}

/// How long each input has been at a limit. Checkpoints store it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Saturation {
    /// A recent mean of +1 at the upper limit and -1 at the lower.
    pub(crate) sides: Vec<f64>,
}

impl Saturation {
    /// An input whose rest point is at a limit counts, though noise takes it off now and then.
    pub(super) fn observe(&mut self, wanted: &[f64], rest: &[f64], [low, high]: [&[f64]; 2]) {
        for (i, mean) in self.sides.iter_mut().enumerate() {
            let at = |limit: f64| {
                (rest[i] - limit).abs() <= 1e-9 * limit.abs().max((high[i] - low[i]).min(wanted[i].abs()))
            };
            let side =
                f64::from(wanted[i] >= high[i] || at(high[i])) - f64::from(wanted[i] <= low[i] || at(low[i]));
            *mean += 2.0 * (side - *mean) / BLOCK as f64;
        }
    }

    pub(super) fn trouble(&self, [low, high]: [&[f64]; 2]) -> Option<Trouble> {
        let input = self.sides.iter().position(|side| side.abs() > 0.85)?;
        Some(Trouble::StuckAtLimit {
            input,
            limit: if self.sides[input] > 0.0 { high[input] } else { low[input] },
        })
    }
}
