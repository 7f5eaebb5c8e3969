//! Standard normal numbers in blocks: rand_distr's, with its common case inlined.
//!
//! `StandardNormal` is a 256-layer ziggurat that accepts 98.5% of its first words after one
//! multiplication. The call around that multiplication costs as much as the word does, so this
//! does the test in place and hands the other words to rand_distr.

use std::convert::Infallible;
use std::sync::LazyLock;

use rand::{Rng, RngExt, TryRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The right edges of the layers, with the constants of Marsaglia and Tsang (2000).
static EDGES: LazyLock<[f64; 257]> = LazyLock::new(|| {
    const TAIL_START: f64 = 3.654_152_885_361_009;
    const LAYER_AREA: f64 = 0.004_928_673_233_99;
    let density = |x: f64| (-0.5 * x * x).exp();
    let mut edges = [0.0; 257];
    edges[0] = LAYER_AREA / density(TAIL_START);
    edges[1] = TAIL_START;
    for layer in 2..256 {
        edges[layer] = (-2.0 * (LAYER_AREA / edges[layer - 1] + density(edges[layer - 1])).ln()).sqrt();
    }
    edges
});

/// Fills the slots with what `rng.sample(StandardNormal)` would give, to rounding.
#[inline]
pub(super) fn fill<'a>(rng: &mut ChaCha8Rng, slots: impl Iterator<Item = &'a mut f64>) {
    let edges = &*EDGES;
    for slot in slots {
        let word = rng.next_u64();
        let layer = (word & 0xff) as usize;
        // The top 52 bits as a number in [2, 4), moved to [-1, 1).
        let x = (f64::from_bits(word >> 12 | 2f64.to_bits()) - 3.0) * edges[layer];
        *slot = if x.abs() < edges[layer + 1] { x } else { finish(word, rng) };
    }
}

#[cold]
#[inline(never)]
fn finish(word: u64, rng: &mut ChaCha8Rng) -> f64 {
    PutBack { word: Some(word), rng }.sample(StandardNormal)
}

/// A generator with one word put back in front.
struct PutBack<'a> {
    word: Option<u64>,
    rng: &'a mut ChaCha8Rng,
}

impl TryRng for PutBack<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| word as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word.take().unwrap_or_else(|| self.rng.next_u64()))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.rng.try_fill_bytes(bytes)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn blocks_hold_the_numbers_of_rand_distr() {
        let [mut ours, mut theirs] = [5, 5].map(ChaCha8Rng::seed_from_u64);
        let mut block = vec![0.0; 1_000_000];
        fill(&mut ours, block.iter_mut());
        for value in block {
            assert!((value - theirs.sample::<f64, _>(StandardNormal)).abs() < 1e-13);
        }
    }
}
