//! The formulas of a step: the gain, the residual, and their changes.

use super::Tracker;
use crate::numerics::kernel::product::{add_symmetric, multiply};
use crate::numerics::kernel::triangle::{Rows, add_stein, add_transpose, copy_lower, is_fused};
use crate::numerics::kernel::{Lanes, Mask, Shape, symmetric};

/// A pivot of R + B'PB below this share of its diagonal entry would cost the gain its accuracy.
const PIVOT_FLOOR: f64 = 1e-5;

impl<V: Lanes, S: Shape> Tracker<V, S> {
    /// Writes dL'PL + L'P dL to `correction`.
    #[inline(always)]
    pub(super) fn differentiate(&mut self, dynamics: &[V]) {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        let m = n + d;
        let Self { scratch: change, weighted_loop: weighted, correction, closed_loop, step_gain, .. } = self;
        let zero = change[0].zero();
        for i in 0..n {
            dots!(S::UNROLLS; j < n, change[i * n + j] => dynamics[i * m + j] - closed_loop[i * n + j];
                k < d, dynamics[i * m + n + k], step_gain[k * n + j]);
        }
        for i in 0..n {
            dots!(S::UNROLLS; j < n, correction[i * n + j] => zero; k < n, change[k * n + i], weighted[k * n + j]);
        }
        add_transpose(n, correction);
    }

    /// Computes K, L and the residual at the present P. Returns the lanes with sound pivots.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, dynamics: &[V]) -> Mask {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        let m = n + d;
        let Self { cost_to_go: p, step_gain: gain, closed_loop, weighted_loop, curvature, scratch, .. } =
            self;
        let zero = p[0].zero();
        // S = R + (B'P)B and K = -S⁻¹((B'P)A + N').
        for i in 0..d {
            dots!(S::UNROLLS; j < n, scratch[i * n + j] => zero; k < n, dynamics[k * m + n + i], p[k * n + j]);
        }
        for i in 0..d {
            for j in 0..i + 1 {
                curvature[i * d + j] =
                    dot!(self.r[i * d + j]; k < n, scratch[i * n + k], dynamics[k * m + n + j]);
            }
        }
        let sound = symmetric::factorize(d, curvature, PIVOT_FLOOR);
        for i in 0..d {
            dots!(S::UNROLLS; j < n, gain[i * n + j] => zero; k < n, zero - scratch[i * n + k], dynamics[k * m + j]);
        }
        if let Some(cross) = &self.cross {
            for k in 0..d * n {
                gain[k] = gain[k] - cross[k % n * d + k / n];
            }
        }
        symmetric::solve(d, n, curvature, gain);
        // L = A + BK, and the residual Q + A'PL + NK - P.
        for i in 0..n {
            dots!(S::UNROLLS; j < n, closed_loop[i * n + j] => dynamics[i * m + j];
                k < d, dynamics[i * m + n + k], gain[k * n + j]);
        }
        if is_fused(n) {
            copy_lower(n, &self.q, &mut self.correction);
            add_stein(
                n,
                Rows { entries: dynamics, stride: m },
                p,
                closed_loop,
                Some(weighted_loop),
                &mut self.correction,
            );
        } else {
            multiply(n, p, closed_loop, weighted_loop);
            for i in 0..n {
                for j in 0..n {
                    scratch[i * n + j] = dynamics[i * m + j];
                    self.correction[i * n + j] = self.q[i * n + j] - p[i * n + j];
                }
            }
            add_symmetric(n, scratch, weighted_loop, &mut self.correction);
        }
        if let Some(cross) = &self.cross {
            for i in 0..n {
                for j in 0..i + 1 {
                    let residual = dot!(self.correction[i * n + j]; k < d, cross[i * d + k], gain[k * n + j]);
                    self.correction[i * n + j] = residual;
                    self.correction[j * n + i] = residual;
                }
            }
        }
        sound
    }

    /// The lanes in which every Xᵢⱼ² is at most this share of Pᵢᵢ Pⱼⱼ.
    #[inline(always)]
    pub(super) fn converged(&self, share: f64) -> Mask {
        let n = self.shape.states();
        let (p, x) = (&self.cost_to_go, &self.correction);
        let tolerance = p[0].splat(share / self.series.amplification());
        let mut lanes = Mask::MAX;
        for i in 0..n {
            let allowed = tolerance * p[i * n + i];
            for j in 0..i + 1 {
                lanes &= (x[i * n + j] * x[i * n + j]).at_most(allowed * p[j * n + j]);
            }
        }
        lanes
    }

    /// The gain of the corrected P, to first order in X: K - S⁻¹B'XL.
    #[inline(always)]
    pub(super) fn correct_gain(&mut self, dynamics: &[V]) {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        let m = n + d;
        let Self { scratch, correction, gain, step_gain, closed_loop, .. } = self;
        let zero = scratch[0].zero();
        for i in 0..d {
            dots!(S::UNROLLS; j < n, scratch[i * n + j] => zero;
                k < n, dynamics[k * m + n + i], correction[k.max(j) * n + k.min(j)]);
        }
        symmetric::solve(d, n, &self.curvature, scratch);
        for i in 0..d {
            dots!(S::UNROLLS; j < n, gain[i * n + j] => step_gain[i * n + j];
                k < n, zero - scratch[i * n + k], closed_loop[k * n + j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::kernel::Dynamic;
    use crate::numerics::linalg::Matrix;

    #[test]
    fn a_correction_is_judged_beside_the_diagonal_of_the_cost_to_go() {
        let (shape, unit) = (Dynamic { states: 2, inputs: 1 }, |size| Matrix::identity(size, size));
        let mut tracker = Tracker::new(shape, 0.0, &unit(2), &unit(1), None);
        tracker.cost_to_go[..4].copy_from_slice(&[400.0, 0.0, 0.0, 9.0]);
        let share = 1e-6 * tracker.series.amplification();
        // The limits are a thousandth of 400, of √(400 · 9) and of 9.
        for (entry, limit) in [(0, 0.4), (2, 0.06), (3, 0.009)] {
            let is_converged = [0.9, 1.1].map(|factor| {
                tracker.correction.fill(0.0);
                tracker.correction[entry] = factor * limit;
                tracker.converged(share) & 1
            });
            assert_eq!(is_converged, [1, 0], "entry {entry}");
        }
    }
}
