//! What a controller watches for under every policy.

use serde::{Deserialize, Serialize};

use super::growth::Growth;
use super::plausible::WildStates;
use super::{GainSource, Trouble};

/// The share of steps under K₀ is judged over blocks of this many steps, which is enough for a share to
/// mean something.
const BLOCK: u64 = 100;

/// Missed samples are reported once they are this share of a block. Fewer hardly slow the learning down.
const MANY_MISSED: f64 = 0.2;

/// A state that has grown under K₀ is reported until its cost is back under this share of its peak,
/// which undoes the growth that raised the warning.
const RECOVERED: f64 = 1.0 / 4096.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Watch {
    overrides: Overrides,
    growth: Growth,
    /// The largest cost since the state was found to be growing.
    peak: Option<f64>,
    pub(super) wild: WildStates,
    /// The recent share of the samples that were missed.
    missed: f64,
}

/// How often K₀ has overridden lately.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Overrides {
    steps: u64,
    count: u64,
    last_cause: Option<GainSource>,
    /// The share in the last whole block, and the blocks in a row in which it was over half.
    share: f64,
    blocks: u64,
}

impl Watch {
    /// Takes the cost of a state's error, and the source of the gain that answered it.
    #[inline]
    pub(super) fn observe(&mut self, cost: f64, source: GainSource, is_missed: bool) {
        self.missed += (f64::from(is_missed) - self.missed) / BLOCK as f64;
        let own = &mut self.overrides;
        if source == GainSource::Learned {
            self.growth = Growth::default();
        } else {
            // With no error at all there is nothing to learn, and nothing is lost.
            (own.count, own.last_cause) = (own.count + u64::from(cost > 0.0), Some(source));
            if self.growth.observe(cost) {
                self.peak = Some(cost);
            }
        }
        self.peak = self.peak.map(|peak| peak.max(cost)).filter(|peak| cost > RECOVERED * peak);
        own.steps += 1;
        if own.steps >= BLOCK {
            own.share = own.count as f64 / BLOCK as f64;
            (own.blocks, own.steps, own.count) = (if own.share > 0.5 { own.blocks + 1 } else { 0 }, 0, 0);
        }
    }

    /// The error has jumped for a known reason.
    pub(super) fn excuse(&mut self) {
        self.growth = Growth::default();
    }

    /// `learning_steps` is how long the policy may need K₀ when all is well.
    pub(super) fn troubles(&self, learning_steps: u64) -> impl Iterator<Item = Trouble> {
        let Overrides { last_cause, share, blocks, .. } = self.overrides;
        let cause = last_cause.filter(|_| blocks.saturating_mul(BLOCK) >= learning_steps);
        let growing = self.peak.map(|_| Trouble::GrowingUnderFallback);
        let missed = (self.missed > MANY_MISSED).then_some(Trouble::MissedSamples { share: self.missed });
        growing.into_iter().chain(missed).chain(cause.map(|cause| Trouble::Overridden { share, cause }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_under_k0_is_reported_until_it_is_undone() {
        let mut watch = Watch::default();
        let mut is_reported = |cost: f64| {
            watch.observe(cost, GainSource::Start, false);
            watch.troubles(u64::MAX).any(|trouble| trouble == Trouble::GrowingUnderFallback)
        };
        let growing: Vec<bool> = (0..12).map(|step| is_reported(4f64.powi(step))).collect();
        assert_eq!([growing[5], growing[11]], [false, true]);
        assert_eq!([4f64.powi(6), 4f64.powi(4)].map(is_reported), [true, false]);
    }
}
