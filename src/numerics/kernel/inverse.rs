//! The Lyapunov equation X = L'XL + W, by the inverse of its linear map at an earlier L.
//!
//! The map acts on the n(n + 1)/2 entries of a lower triangle. For a few states its inverse costs no
//! more to apply than one doubling of a series, however slow the loop. It serves for as long as
//! iterative refinement makes up for how far L has moved. Only lower triangles are read and written.

use super::product::by_size;
use super::triangle::{MOST_FUSED, Rows, add_stein, copy_lower, is_fused};
use super::{Lanes, Mask, Shape};

const MOST_ENTRIES: usize = MOST_FUSED * (MOST_FUSED + 1) / 2;

/// The row and the column of each entry of a lower triangle.
const ENTRIES: [[usize; 2]; MOST_ENTRIES] = {
    let mut entries = [[0; 2]; MOST_ENTRIES];
    let mut k = 1;
    while k < MOST_ENTRIES {
        let [i, j] = entries[k - 1];
        entries[k] = if j == i { [i + 1, 0] } else { [i, j + 1] };
        k += 1;
    }
    entries
};

/// The sums that fit in the registers.
const MOST_SUMS: usize = 11;

/// A solve applies the inverse once, and once more for each refinement.
pub(super) const LEAST_APPLICATIONS: usize = 2;
const MOST_APPLICATIONS: usize = 5;

/// The squared size, relative to P, of what the refinements may leave.
const NEGLIGIBLE: f64 = 1e-20;

#[derive(Clone)]
pub(super) struct Inverse<V: Lanes, S: Shape> {
    shape: S,
    /// Column after column.
    matrix: Vec<V>,
    /// 1 / Pᵢᵢ, which takes the units out of a size.
    weights: S::Small<V>,
    step: S::Small<V>,
}

/// The outcome of a solve.
pub(super) struct Refined<V> {
    /// The sum of Xᵢⱼ² / (Pᵢᵢ Pⱼⱼ).
    pub(super) size: V,
    pub(super) applications: usize,
}

impl<V: Lanes, S: Shape> Inverse<V, S> {
    pub(super) fn new(shape: S, zero: V) -> Self {
        let size = if is_fused(shape.states()) { entries(shape.states()) } else { 0 };
        Self { shape, matrix: vec![zero; size * size], weights: shape.small(zero), step: shape.small(zero) }
    }

    /// Inverts the map of the closed loop L. Nothing is checked: a poor inverse fails in [`Self::solve`].
    #[inline(always)]
    pub(super) fn prepare(&mut self, l: &[V], p: &[V]) {
        let (n, matrix) = (self.shape.states(), &mut self.matrix[..]);
        by_size!(l[0], n, invert(l: &[V], matrix: &mut [V]) -> ());
        for i in 0..n {
            self.weights[i] = p[0].splat(1.0) / p[i * n + i];
        }
    }

    /// Writes the X of the earlier L.
    #[inline(always)]
    pub(super) fn solve_roughly(&self, w: &[V], x: &mut [V]) {
        apply(self.shape.states(), &self.matrix, w, x);
    }

    /// Replaces W with the X of this L. Nothing unless it converges in all of `lanes`.
    ///
    /// Each refinement is smaller than the last by about the same factor, which tells what is left.
    #[inline(always)]
    pub(super) fn solve(
        &mut self,
        l: &[V],
        x: &mut [V],
        scratch: &mut [V],
        lanes: Mask,
    ) -> Option<Refined<V>> {
        let (n, w) = (self.shape.states(), scratch);
        copy_lower(n, x, w);
        apply(n, &self.matrix, w, x);
        let size = self.size_of(x);
        add_residual(n, l, x, w);
        let mut last = size;
        for applications in LEAST_APPLICATIONS..=MOST_APPLICATIONS {
            apply(n, &self.matrix, w, &mut self.step);
            for i in 0..n {
                for j in 0..i + 1 {
                    x[i * n + j] = x[i * n + j] + self.step[i * n + j];
                }
            }
            let square = self.size_of(&self.step);
            if square.at_most(last * last.splat(0.1)) & lanes != lanes {
                break;
            }
            if (square * square).at_most(last * last.splat(NEGLIGIBLE)) & lanes == lanes {
                return Some(Refined { size, applications });
            }
            last = square;
            let step = &self.step[..];
            by_size!(last, n, add_residual(l: &[V], step: &[V], w: &mut [V]) -> ());
        }
        None
    }

    /// The sum of Xᵢⱼ² / (Pᵢᵢ Pⱼⱼ) over the triangle.
    #[inline(always)]
    fn size_of(&self, x: &[V]) -> V {
        let n = self.shape.states();
        dot!(i < n, self.weights[i], dot!(j < i + 1, x[i * n + j] * x[i * n + j], self.weights[j]))
    }
}

#[inline(always)]
pub(super) fn entries(n: usize) -> usize {
    n * (n + 1) / 2
}

/// W += L'XL - X.
#[inline(always)]
fn add_residual<V: Lanes>(n: usize, l: &[V], x: &[V], w: &mut [V]) {
    if is_fused(n) {
        add_stein(n, Rows { entries: l, stride: n }, x, l, None, w);
    }
}

/// Where the k-th entry of the triangle stands in the square.
#[inline(always)]
fn place(n: usize, k: usize) -> usize {
    ENTRIES[k][0] * n + ENTRIES[k][1]
}

/// Gauss-Jordan elimination in place, without pivoting.
#[inline(always)]
fn invert<V: Lanes>(n: usize, l: &[V], matrix: &mut [V]) {
    if n > MOST_FUSED {
        return;
    }
    let (size, one, zero) = (entries(n), l[0].splat(1.0), l[0].splat(0.0));
    let (l, matrix) = (&l[..n * n], &mut matrix[..size * size]);
    for column in 0..size {
        let [a, b] = ENTRIES[column];
        for row in 0..size {
            let [i, j] = ENTRIES[row];
            let mirrored = if a == b { zero } else { zero - l[b * n + i] * l[a * n + j] };
            matrix[column * size + row] = l[a * n + i].mul_sub_from(l[b * n + j], mirrored);
        }
        matrix[column * size + column] = matrix[column * size + column] + one;
    }
    for pivot in 0..size {
        let (inverse, mut scaled) = (one / matrix[pivot * size + pivot], [zero; MOST_ENTRIES]);
        matrix[pivot * size + pivot] = one;
        for k in 0..size {
            scaled[k] = matrix[pivot * size + k] * inverse;
        }
        for line in matrix.chunks_exact_mut(size) {
            let multiple = std::mem::replace(&mut line[pivot], zero);
            for k in 0..size {
                line[k] = multiple.mul_sub_from(scaled[k], line[k]);
            }
        }
        matrix[pivot * size..][..size].copy_from_slice(&scaled[..size]);
    }
}

/// One copy serves all the calls of a step, whose code would otherwise outgrow the processor's caches.
#[inline(always)]
fn apply<V: Lanes>(n: usize, matrix: &[V], w: &[V], x: &mut [V]) {
    by_size!(w[0], n, apply_inline(matrix: &[V], w: &[V], x: &mut [V]) -> ());
}

#[inline(always)]
fn apply_inline<V: Lanes>(n: usize, matrix: &[V], w: &[V], x: &mut [V]) {
    match entries(n) {
        size @ ..=MOST_SUMS => apply_rows(n, [0, size], matrix, w, x),
        size @ ..=MOST_ENTRIES => {
            apply_rows(n, [0, size / 2], matrix, w, x);
            apply_rows(n, [size / 2, size], matrix, w, x);
        }
        _ => {}
    }
}

#[inline(always)]
fn apply_rows<V: Lanes>(n: usize, [first, end]: [usize; 2], matrix: &[V], w: &[V], x: &mut [V]) {
    let size = entries(n);
    let (matrix, w, x) = (&matrix[..size * size], &w[..n * n], &mut x[..n * n]);
    let mut sums = [w[0]; MOST_SUMS];
    for row in first..end {
        sums[row - first] = matrix[row] * w[0];
    }
    for i in 1..n {
        for j in 0..i + 1 {
            let (column, entry) = (&matrix[(entries(i) + j) * size..][..size], w[i * n + j]);
            for row in first..end {
                sums[row - first] = column[row].mul_add(entry, sums[row - first]);
            }
        }
    }
    for row in first..end {
        x[place(n, row)] = sums[row - first];
    }
}
