//! The first terms of P's derivative, when the dynamics have moved by a matrix of rank one.
//!
//! One new row changes a least-squares fit by that much. With dL = uv' and w = L'Pu, the series for dP
//! has the terms (L'ᵏv)(L'ᵏw)' and their transposes, which cost n² each where a doubling costs n³.

use super::product::{by_size, multiply_two_rows};
use super::triangle::add_transpose;
use super::{Lanes, MOST_UNROLLED};

/// Beyond so many doublings' terms, a doubling is the cheaper.
pub(super) const MOST_DOUBLINGS: usize = 3;

/// The new dynamics [A, B], and K, L and PL of the old ones.
#[derive(Clone, Copy)]
pub(super) struct Move<'a, V> {
    pub(super) inputs: usize,
    pub(super) dynamics: &'a [V],
    pub(super) gain: &'a [V],
    pub(super) closed_loop: &'a [V],
    pub(super) weighted_loop: &'a [V],
}

#[derive(Clone)]
pub(super) struct Trend<V> {
    /// The rows v'Lᵏ and w'Lᵏ in turn.
    rows: Vec<V>,
    /// u, and then a vector over the inputs.
    scratch: Vec<V>,
}

impl<V: Lanes> Trend<V> {
    pub(super) fn new(states: usize, inputs: usize, zero: V) -> Self {
        Self { rows: vec![zero; (2 * states) << MOST_DOUBLINGS], scratch: vec![zero; states + inputs] }
    }

    /// Writes the sum of as many terms as these doublings would give.
    #[inline(always)]
    pub(super) fn sum(&mut self, n: usize, moved: Move<'_, V>, doublings: usize, x: &mut [V]) {
        let (rows, scratch) = (&mut self.rows[..(2 * n) << doublings], &mut self.scratch[..]);
        by_size!(x[0], n, sum_terms(moved: Move<'_, V>, rows: &mut [V], scratch: &mut [V], x: &mut [V]) -> ());
    }
}

#[inline(always)]
fn sum_terms<V: Lanes>(n: usize, moved: Move<'_, V>, rows: &mut [V], scratch: &mut [V], x: &mut [V]) {
    let (zero, x, terms) = (x[0].zero(), &mut x[..n * n], rows.len() / (2 * n));
    factor(n, moved, &mut rows[..2 * n], scratch);
    for k in 1..terms {
        let (last, next) = rows[2 * (k - 1) * n..].split_at_mut(2 * n);
        multiply_two_rows(n, last, moved.closed_loop, next);
    }
    for i in 0..n {
        dots!(n <= MOST_UNROLLED; j < n, x[i * n + j] => zero;
            k < terms, rows[2 * k * n + i], rows[2 * k * n..][..2 * n][n + j]);
    }
    add_transpose(n, x);
}

/// Writes v and w. u is dL's row sums, and v' = u'dL / u'u, so that dL = A + BK - L is never formed.
#[inline(always)]
fn factor<V: Lanes>(n: usize, moved: Move<'_, V>, rows: &mut [V], scratch: &mut [V]) {
    let Move { inputs: d, dynamics, gain, closed_loop, weighted_loop } = moved;
    let (l, weighted, (u, pull)) = (&closed_loop[..n * n], &weighted_loop[..n * n], scratch.split_at_mut(n));
    let (zero, one) = (l[0].zero(), l[0].splat(1.0));
    for k in 0..d {
        pull[k] = dot!(j < n, gain[k * n..][..n][j], one);
    }
    for i in 0..n {
        let (a, b) = dynamics[i * (n + d)..].split_at(n);
        u[i] = dot!(dot!(j < n, a[j] - l[i * n + j], one); k < d, b[k], pull[k]);
    }
    for k in 0..d {
        pull[k] = dot!(i < n, u[i], dynamics[i * (n + d) + n + k]);
    }
    let scale = one / dot!(one.splat(f64::MIN_POSITIVE); i < n, u[i], u[i]);
    let unrolls = n <= MOST_UNROLLED;
    dots!(unrolls; j < n, rows[j] => zero; k < d, pull[k], gain[k * n..][..n][j]);
    dots!(unrolls; j < n, rows[j] => rows[j]; i < n, u[i], dynamics[i * (n + d)..][..n][j] - l[i * n + j]);
    dots!(unrolls; j < n, rows[n + j] => zero; i < n, u[i] * scale, weighted[i * n + j]);
}
