//! The Lyapunov equation X = L'XL + W of a Newton step.

use std::ops::Range;

use super::product::{add_symmetric_inline, by_size, multiply_inline};
use super::triangle::{add_congruent, copy_lower, is_fused};
use super::{Lanes, Mask, Shape};

/// The series stops at a power of L with a squared norm below this. The share of X that it leaves
/// out is no larger, and the last X of a solve is at most 1e-5 of P.
const NEGLIGIBLE: f64 = 1e-5;

/// A slower closed loop than 2¹⁶ steps is left to the reference solver.
const MAX_SQUARINGS: usize = 16;

/// The powers L², L⁴, ... that Smith's doubling needs. L itself stays with the caller.
#[derive(Clone)]
pub(super) struct Series<V: Lanes, S: Shape> {
    shape: S,
    powers: Vec<V>,
    squarings: usize,
    /// For two states and a brisk closed loop, the a, b, c of X = aW + b(L'W + WL) + cL'WL.
    closed_form: Option<[V; 3]>,
}

impl<V: Lanes, S: Shape> Series<V, S> {
    pub(super) fn new(shape: S, zero: V) -> Self {
        let powers = vec![zero; shape.states().pow(2) * MAX_SQUARINGS];
        Self { shape, powers, squarings: 0, closed_form: None }
    }

    /// Prepares for the closed loop L. Returns those of `lanes` in which L is proved stable.
    #[inline(always)]
    pub(super) fn prepare(&mut self, closed_loop: &[V], lanes: Mask) -> Mask {
        let n = self.shape.states();
        self.squarings = 0;
        if n == 2 {
            self.closed_form = closed_form(closed_loop, lanes);
            if self.closed_form.is_some() {
                return lanes;
            }
        }
        let powers = &mut self.powers[..];
        let squared =
            by_size!(closed_loop[0], n, square(closed_loop: &[V], powers: &mut [V], lanes: Mask) -> Squared);
        self.squarings = squared.doublings;
        squared.stable
    }

    /// Whether it took more work than an inverse would.
    #[inline(always)]
    pub(super) fn is_long(&self) -> bool {
        self.squarings > 2
    }

    /// Roughly the factor by which the equation can amplify its right-hand side, at least 1.
    #[inline(always)]
    pub(super) fn amplification(&self) -> f64 {
        f64::from(1 << self.squarings.saturating_sub(5))
    }

    /// The doublings of a solve. A rough X, from half the terms, is good to about 0.3%.
    #[inline(always)]
    pub(super) fn doublings(&self, roughly: bool) -> Range<usize> {
        0..self.squarings - usize::from(roughly && self.squarings > 1)
    }

    /// Replaces the symmetric W with X, for the L that was prepared. Only X's lower triangle is of use.
    #[inline(always)]
    pub(super) fn solve(&self, l: &[V], x: &mut [V], scratch: &mut [V], doublings: Range<usize>) {
        let n = self.shape.states();
        if let (2, Some([a, b, c])) = (n, self.closed_form) {
            multiply_inline(2, x, l, scratch);
            for [i, j] in [[0, 0], [1, 0], [1, 1]] {
                let once = b.mul_add(scratch[i * 2 + j] + scratch[j * 2 + i], a * x[i * 2 + j]);
                x[i * 2 + j] = c.mul_add(dot!(k < 2, l[k * 2 + i], scratch[k * 2 + j]), once);
            }
            return;
        }
        let powers = &self.powers[..];
        by_size!(l[0], n, double(l: &[V], powers: &[V], doublings: Range<usize>, x: &mut [V], scratch: &mut [V]) -> ());
    }
}

struct Squared {
    doublings: usize,
    stable: Mask,
}

#[inline(always)]
fn square<V: Lanes>(n: usize, l: &[V], powers: &mut [V], lanes: Mask) -> Squared {
    let mut doublings = 0;
    loop {
        let (done, rest) = powers.split_at_mut(doublings * n * n);
        let power = if doublings == 0 { &l[..n * n] } else { &done[(doublings - 1) * n * n..][..n * n] };
        // Row by row, so that the sums do not wait for each other.
        let mut size = dot!(k < n, power[k], power[k]);
        for i in 1..n {
            size = size + dot!(k < n, power[i * n + k], power[i * n + k]);
        }
        let stable = size.at_most(size.splat(NEGLIGIBLE)) & lanes;
        let bounded = size.at_most(size.splat(1e24)) & lanes;
        if stable == bounded || doublings == MAX_SQUARINGS {
            return Squared { doublings, stable };
        }
        // The last power is only measured, and ‖M²‖ ≤ ‖M‖² may do that without it.
        if (size * size).at_most(size.splat(NEGLIGIBLE)) & lanes == bounded {
            return Squared { doublings: doublings + 1, stable: bounded };
        }
        multiply_inline(n, power, power, rest);
        doublings += 1;
    }
}

#[inline(always)]
fn double<V: Lanes>(
    n: usize,
    l: &[V],
    powers: &[V],
    doublings: Range<usize>,
    x: &mut [V],
    scratch: &mut [V],
) {
    let (x, scratch) = (&mut x[..n * n], &mut scratch[..n * n]);
    let (mut old, mut new) = (&mut *x, &mut *scratch);
    for doubling in doublings.clone() {
        let power = if doubling == 0 { &l[..n * n] } else { &powers[(doubling - 1) * n * n..][..n * n] };
        if is_fused(n) {
            add_congruent(n, old, power, new);
            std::mem::swap(&mut old, &mut new);
        } else {
            multiply_inline(n, old, power, new);
            add_symmetric_inline(n, power, new, old);
        }
    }
    if is_fused(n) && doublings.len() % 2 == 1 {
        copy_lower(n, scratch, x);
    }
}

/// By Cayley-Hamilton, every power of a 2x2 matrix L is a combination of I and L, with weights that
/// follow an AR(2) recursion in its trace τ and determinant δ. Summing their squares gives
/// c = (1 + δ) / ((1 - δ)((1 + δ)² - τ²)), b = -δτc / (1 + δ) and a = 1 + δ²c.
///
/// Nothing unless, in all of `lanes`, L is stable by Jury's test and c is at most 32.
#[inline(always)]
fn closed_form<V: Lanes>(l: &[V], lanes: Mask) -> Option<[V; 3]> {
    let one = l[0].splat(1.0);
    let (trace, determinant) = (l[0] + l[3], l[1].mul_sub_from(l[2], l[0] * l[3]));
    let sum = one + determinant;
    let denominator = (one - determinant) * trace.mul_sub_from(trace, sum * sum);
    let brisk =
        (determinant * determinant).at_most(one.splat(0.99)) & sum.at_most(denominator * one.splat(32.0));
    if brisk & lanes != lanes {
        return None;
    }
    let inverse = one / denominator;
    let c = sum * inverse;
    Some([
        (determinant * determinant).mul_add(c, one),
        (determinant * trace).mul_sub_from(inverse, one.splat(0.0)),
        c,
    ])
}
