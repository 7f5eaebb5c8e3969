//! The Lyapunov equation X = L'XL + W of a Newton step.

use super::{Lanes, Mask, Shape};

/// The series stops at a power of L with a squared norm below this. The share of X that it leaves
/// out is no larger, and the last X of a solve is at most 1e-5 of P.
const NEGLIGIBLE: f64 = 1e-5;

/// A slower closed loop than 2¹⁶ steps is left to the reference solver.
const MAX_SQUARINGS: usize = 16;

/// The powers L, L², L⁴, ... that Smith's doubling needs.
#[derive(Clone)]
pub(super) struct Series<V: Lanes, S: Shape> {
    shape: S,
    powers: Vec<S::Small<V>>,
    squarings: usize,
}

impl<V: Lanes, S: Shape> Series<V, S> {
    pub(super) fn new(shape: S, zero: V) -> Self {
        Self { shape, powers: vec![shape.small(zero); MAX_SQUARINGS + 1], squarings: 0 }
    }

    /// Prepares for the closed loop L. Returns those of `lanes` in which L is proved stable.
    #[inline(always)]
    pub(super) fn prepare(&mut self, closed_loop: &[V], lanes: Mask) -> Mask {
        let n = self.shape.states();
        self.powers[0][..n * n].copy_from_slice(&closed_loop[..n * n]);
        self.squarings = 0;
        loop {
            let (done, rest) = self.powers.split_at_mut(self.squarings + 1);
            let power = &done[self.squarings][..n * n];
            let size = dot!(k < n * n, power[k], power[k]);
            let settled = size.at_most(size.splat(NEGLIGIBLE)) & lanes;
            let bounded = size.at_most(size.splat(1e24)) & lanes;
            if settled == bounded || self.squarings == MAX_SQUARINGS {
                return settled;
            }
            let square = &mut rest[0][..n * n];
            for i in 0..n {
                for j in 0..n {
                    square[i * n + j] = dot!(k < n, power[i * n + k], power[k * n + j]);
                }
            }
            self.squarings += 1;
        }
    }

    /// Roughly the factor by which the equation can amplify its right-hand side, at least 1.
    #[inline(always)]
    pub(super) fn amplification(&self) -> f64 {
        f64::from(1 << self.squarings.saturating_sub(5))
    }

    /// Replaces the symmetric W with X.
    #[inline(always)]
    pub(super) fn solve(&self, x: &mut [V], scratch: &mut [V]) {
        let n = self.shape.states();
        for power in &self.powers[..self.squarings] {
            for i in 0..n {
                for j in 0..n {
                    scratch[i * n + j] = dot!(k < n, x[i * n + k], power[k * n + j]);
                }
            }
            for i in 0..n {
                for j in 0..=i {
                    x[i * n + j] = dot!(x[i * n + j]; k < n, power[k * n + i], scratch[k * n + j]);
                    x[j * n + i] = x[i * n + j];
                }
            }
        }
    }
}
