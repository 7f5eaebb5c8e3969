//! A cold start for the Riccati equation: doubling, without pivoting.
//!
//! Nothing here has to be right. Newton's method checks the result, and a lane that it rejects
//! goes to the reference solver.

use super::product::{add_symmetric, multiply};
use super::{Dynamic, Lanes, Mask, Shape, symmetric};

const MAX_DOUBLINGS: usize = 24;

#[derive(Clone)]
pub(super) struct Doubling<V: Lanes> {
    shape: Dynamic,
    a: Vec<V>,
    g: Vec<V>,
    h: Vec<V>,
    w: Vec<V>,
    solved_a: Vec<V>,
    solved_g: Vec<V>,
}

impl<V: Lanes> Doubling<V> {
    pub(super) fn new(shape: Dynamic, zero: V) -> Self {
        let [a, g, h, w, solved_a, solved_g] = std::array::from_fn(|_| shape.small(zero));
        Self { shape, a, g, h, w, solved_a, solved_g }
    }

    /// Overwrites P in `lanes` with an approximate solution for the dynamics [A, B].
    ///
    /// It is rare, so all shapes share one copy of it.
    #[inline(never)]
    pub(super) fn restart(&mut self, dynamics: &[V], q: &[V], r: &[V], lanes: Mask, p: &mut [V]) {
        p[0].vectorize(
            #[inline(always)]
            || self.restart_inline(dynamics, q, r, lanes, p),
        );
    }

    #[inline(always)]
    fn restart_inline(&mut self, dynamics: &[V], q: &[V], r: &[V], lanes: Mask, p: &mut [V]) {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        let m = n + d;
        // G = B R⁻¹ B'.
        self.w[..d * d].copy_from_slice(&r[..d * d]);
        symmetric::factorize(d, &mut self.w, 0.0);
        for k in 0..d * n {
            self.solved_g[k] = dynamics[k % n * m + n + k / n];
        }
        symmetric::solve(d, n, &self.w, &mut self.solved_g);
        for i in 0..n {
            for j in 0..n {
                self.g[i * n + j] = dot!(k < d, dynamics[i * m + n + k], self.solved_g[k * n + j]);
                self.a[i * n + j] = dynamics[i * m + j];
                self.h[i * n + j] = q[i * n + j];
            }
        }
        for _ in 0..MAX_DOUBLINGS {
            match n {
                2 => self.double(2),
                3 => self.double(3),
                4 => self.double(4),
                _ => self.double(n),
            }
            let size = dot!(k < n * n, self.a[k], self.a[k]);
            if size.at_most(size.splat(1e-8)) & lanes == size.at_most(size.splat(1e100)) & lanes {
                break;
            }
        }
        for k in 0..n * n {
            p[k] = p[k].blend(lanes, self.h[k]);
        }
    }

    /// With W = I + GH:  H ← H + A'H W⁻¹A,  G ← G + A W⁻¹G A',  A ← A W⁻¹A.
    #[inline(always)]
    fn double(&mut self, n: usize) {
        let (a, g, h, w) =
            (&mut self.a[..n * n], &mut self.g[..n * n], &mut self.h[..n * n], &mut self.w[..n * n]);
        let (solved_a, solved_g) = (&mut self.solved_a[..n * n], &mut self.solved_g[..n * n]);
        let one = a[0].splat(1.0);
        solved_a[..n * n].copy_from_slice(&a[..n * n]);
        solved_g[..n * n].copy_from_slice(&g[..n * n]);
        multiply(n, g, h, w);
        for i in 0..n {
            w[i * n + i] = w[i * n + i] + one;
        }
        for pivot in 0..n {
            let inverse = one / w[pivot * n + pivot];
            for rows in [&mut *w, &mut *solved_a, &mut *solved_g] {
                for j in 0..n {
                    rows[pivot * n + j] = rows[pivot * n + j] * inverse;
                }
            }
            for i in (0..pivot).chain(pivot + 1..n) {
                let multiple = w[i * n + pivot];
                for rows in [&mut *w, &mut *solved_a, &mut *solved_g] {
                    for j in 0..n {
                        rows[i * n + j] = multiple.mul_sub_from(rows[pivot * n + j], rows[i * n + j]);
                    }
                }
            }
        }
        multiply(n, h, solved_a, w);
        add_symmetric(n, a, w, h);
        multiply(n, a, solved_g, w);
        for k in 0..n * n {
            g[k] = dot!(g[k]; l < n, w[k / n * n + l], a[k % n * n + l]);
        }
        multiply(n, a, solved_a, w);
        a[..n * n].copy_from_slice(&w[..n * n]);
    }
}
