//! Standard normal numbers in blocks: rand_distr's, with its common case inlined.
//!
//! `StandardNormal` is a 256-layer ziggurat that accepts 98.5% of its first words after one
//! multiplication. The call around that multiplication costs as much as the word does, so this
//! does the test in place and hands the other words to rand_distr.

use std::convert::Infallible;
use std::sync::LazyLock;

use rand::{RngExt, TryRng};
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

/// Words that are generated at a time.
const WORDS: usize = 128;

/// The numbers that `rng.sample(StandardNormal)` would give, to rounding.
pub(super) struct Normals {
    rng: ChaCha8Rng,
    words: [u64; WORDS],
    used: usize,
}

impl Normals {
    pub(super) fn new(rng: ChaCha8Rng) -> Self {
        Self { rng, words: [0; WORDS], used: WORDS }
    }

    #[inline]
    pub(super) fn fill<'a>(&mut self, slots: impl Iterator<Item = &'a mut f64>) {
        let (edges, mut used) = (&*EDGES, self.used);
        for slot in slots {
            if let Some(&word) = self.words.get(used) {
                let layer = (word & 0xff) as usize;
                // The top 52 bits as a number in [2, 4), moved to [-1, 1).
                *slot = (f64::from_bits(word >> 12 | 2f64.to_bits()) - 3.0) * edges[layer];
                if slot.abs() < edges[layer + 1] {
                    used += 1;
                    continue;
                }
            }
            self.used = used;
            *slot = self.by_rand_distr();
            used = self.used;
        }
        self.used = used;
    }

    #[cold]
    #[inline(never)]
    fn by_rand_distr(&mut self) -> f64 {
        self.sample(StandardNormal)
    }
}

impl TryRng for Normals {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|word| word as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        if self.used == WORDS {
            self.rng.fill(&mut self.words);
            self.used = 0;
        }
        self.used += 1;
        Ok(self.words[self.used - 1])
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
        let mut theirs = ChaCha8Rng::seed_from_u64(5);
        let mut ours = Normals::new(theirs.clone());
        let mut block = vec![0.0; 1_000_000];
        block.chunks_mut(77).for_each(|chunk| ours.fill(chunk.iter_mut()));
        for value in block {
            assert!((value - theirs.sample::<f64, _>(StandardNormal)).abs() < 1e-13);
        }
    }
}
