//! Symmetric matrices, of which only the lower triangle is kept up.

use super::Lanes;

/// The most rows for which two columns of a product fit in the registers.
pub(super) const MOST_FUSED: usize = 6;

/// Whether X ↦ M'XM is one pass over lower triangles at this size, and not two products.
#[inline(always)]
pub(super) fn is_fused(n: usize) -> bool {
    (3..=MOST_FUSED).contains(&n)
}

/// Runs `$columns` on the columns of an n by n product, two at a time. It is written out, since a loop
/// of this size is not unrolled.
macro_rules! by_columns {
    ($n:expr, $columns:ident($($argument:expr),*)) => {{
        if $n >= 2 { $columns::<V, 2>($n, 0, $($argument),*) }
        if $n >= 4 { $columns::<V, 2>($n, 2, $($argument),*) }
        if $n >= 6 { $columns::<V, 2>($n, 4, $($argument),*) }
        if $n % 2 == 1 { $columns::<V, 1>($n, $n - 1, $($argument),*) }
    }};
}

/// `sum` = X + M'XM, for a symmetric X. Only lower triangles are read and written.
#[inline(always)]
pub(super) fn add_congruent<V: Lanes>(n: usize, x: &[V], m: &[V], sum: &mut [V]) {
    #[inline(always)]
    fn columns<V: Lanes, const COLUMNS: usize>(n: usize, j: usize, x: &[V], m: &[V], sum: &mut [V]) {
        let half = symmetric_times::<V, COLUMNS>(n, j, x, m);
        for i in j..n {
            for column in 0..COLUMNS.min(i + 1 - j) {
                sum[i * n + j + column] = dot!(x[i * n + j + column]; k < n, m[k * n + i], half[k][column]);
            }
        }
    }
    by_columns!(n, columns(&x[..n * n], &m[..n * n], &mut sum[..n * n]));
}

/// `sum` += N'XM - X in the same way, for a result that is known to be symmetric. `half` gets XM.
#[inline(always)]
pub(super) fn add_stein<V: Lanes>(
    n: usize,
    left: Rows<'_, V>,
    x: &[V],
    m: &[V],
    mut half: Option<&mut [V]>,
    sum: &mut [V],
) {
    #[inline(always)]
    fn columns<V: Lanes, const COLUMNS: usize>(
        n: usize,
        j: usize,
        left: Rows<'_, V>,
        x: &[V],
        m: &[V],
        half: &mut Option<&mut [V]>,
        sum: &mut [V],
    ) {
        let columns = symmetric_times::<V, COLUMNS>(n, j, x, m);
        if let Some(half) = half {
            for i in 0..n {
                for column in 0..COLUMNS {
                    half[i * n + j + column] = columns[i][column];
                }
            }
        }
        for i in j..n {
            for column in 0..COLUMNS.min(i + 1 - j) {
                let at = i * n + j + column;
                sum[at] = dot!(sum[at] - x[at]; k < n, left.entries[k * left.stride + i], columns[k][column]);
            }
        }
    }
    by_columns!(n, columns(left, &x[..n * n], &m[..n * n], &mut half, &mut sum[..n * n]));
}

/// A square matrix whose rows are `stride` apart.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, V> {
    pub(super) entries: &'a [V],
    pub(super) stride: usize,
}

/// `COLUMNS` columns of XM from column j, which need never leave the registers.
#[inline(always)]
fn symmetric_times<V: Lanes, const COLUMNS: usize>(
    n: usize,
    j: usize,
    x: &[V],
    m: &[V],
) -> [[V; COLUMNS]; MOST_FUSED] {
    let mut half = [[x[0]; COLUMNS]; MOST_FUSED];
    for k in 0..n {
        for i in 0..n {
            for column in 0..COLUMNS {
                let (left, right) = (x[i.max(k) * n + i.min(k)], m[k * n + j + column]);
                half[i][column] = if k == 0 { left * right } else { left.mul_add(right, half[i][column]) };
            }
        }
    }
    half
}

/// P += X, from X's lower triangle.
#[inline(always)]
pub(super) fn add_lower<V: Lanes>(n: usize, x: &[V], p: &mut [V]) {
    for i in 0..n {
        for j in 0..i + 1 {
            let sum = p[i * n + j] + x[i * n + j];
            (p[i * n + j], p[j * n + i]) = (sum, sum);
        }
    }
}

#[inline(always)]
pub(super) fn copy_lower<V: Lanes>(n: usize, from: &[V], to: &mut [V]) {
    for i in 0..n {
        for j in 0..i + 1 {
            to[i * n + j] = from[i * n + j];
        }
    }
}

/// X becomes X + X'.
#[inline(always)]
pub(super) fn add_transpose<V: Lanes>(n: usize, x: &mut [V]) {
    for i in 0..n {
        for j in 0..i + 1 {
            let whole = x[i * n + j] + x[j * n + i];
            (x[i * n + j], x[j * n + i]) = (whole, whole);
        }
    }
}
