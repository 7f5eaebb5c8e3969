//! Products of square matrices, in tiles whose sums stay in registers.

use super::Lanes;

/// Runs `$work` with `$n` as a constant. From 4 up that is a call to one copy for each size, which
/// all shapes share.
macro_rules! by_size {
    ($lanes:expr, $n:ident, $work:ident($($argument:ident: $type:ty),*) -> $result:ty) => {{
        #[inline(never)]
        fn sized<V: Lanes, const SIZE: usize>(lanes: V, n: usize, $($argument: $type),*) -> $result {
            lanes.vectorize(
                #[inline(always)]
                move || $work(if SIZE == 0 { n } else { SIZE }, $($argument),*),
            )
        }
        match $n {
            ..=3 => $work($n, $($argument),*),
            4 => sized::<V, 4>($lanes, $n, $($argument),*),
            5 => sized::<V, 5>($lanes, $n, $($argument),*),
            6 => sized::<V, 6>($lanes, $n, $($argument),*),
            7 => sized::<V, 7>($lanes, $n, $($argument),*),
            8 => sized::<V, 8>($lanes, $n, $($argument),*),
            9 => sized::<V, 9>($lanes, $n, $($argument),*),
            10 => sized::<V, 10>($lanes, $n, $($argument),*),
            _ => sized::<V, 0>($lanes, $n, $($argument),*),
        }
    }};
}
pub(super) use by_size;

/// `product` = `left` · `right`.
#[inline(always)]
pub(super) fn multiply<V: Lanes>(n: usize, left: &[V], right: &[V], product: &mut [V]) {
    by_size!(left[0], n, multiply_inline(left: &[V], right: &[V], product: &mut [V]) -> ());
}

/// The same, for a caller that is itself under [`by_size!`].
#[inline(always)]
pub(super) fn multiply_inline<V: Lanes>(n: usize, left: &[V], right: &[V], product: &mut [V]) {
    any_product::<V, false>(n, left, right, product);
}

/// The same for a `left` of two rows.
#[inline(always)]
pub(super) fn multiply_two_rows<V: Lanes>(n: usize, left: &[V], right: &[V], product: &mut [V]) {
    band::<V, false, 2>(n, 0, &left[..2 * n], &right[..n * n], &mut product[..2 * n]);
}

/// `sum` += `left`' · `right`, for a result that is known to be symmetric.
#[inline(always)]
pub(super) fn add_symmetric<V: Lanes>(n: usize, left: &[V], right: &[V], sum: &mut [V]) {
    by_size!(left[0], n, add_symmetric_inline(left: &[V], right: &[V], sum: &mut [V]) -> ());
}

#[inline(always)]
pub(super) fn add_symmetric_inline<V: Lanes>(n: usize, left: &[V], right: &[V], sum: &mut [V]) {
    any_product::<V, true>(n, left, right, sum);
}

#[inline(always)]
fn any_product<V: Lanes, const SYMMETRIC: bool>(n: usize, left: &[V], right: &[V], out: &mut [V]) {
    if n > 3 {
        return tiles::<V, SYMMETRIC>(n, left, right, out);
    }
    for i in 0..n {
        for j in 0..if SYMMETRIC { i + 1 } else { n } {
            if SYMMETRIC {
                let sum = dot!(out[i * n + j]; k < n, left[k * n + i], right[k * n + j]);
                out[i * n + j] = sum;
                out[j * n + i] = sum;
            } else {
                out[i * n + j] = dot!(k < n, left[i * n + k], right[k * n + j]);
            }
        }
    }
}

#[inline(always)]
fn tiles<V: Lanes, const SYMMETRIC: bool>(n: usize, left: &[V], right: &[V], out: &mut [V]) {
    let (left, right, out) = (&left[..n * n], &right[..n * n], &mut out[..n * n]);
    for pair in 0..n / 2 {
        band::<V, SYMMETRIC, 2>(n, 2 * pair, left, right, out);
    }
    if n % 2 == 1 {
        band::<V, SYMMETRIC, 1>(n, n - 1, left, right, out);
    }
    if SYMMETRIC {
        for i in 1..n {
            for j in 0..i {
                out[j * n + i] = out[i * n + j];
            }
        }
    }
}

/// `ROWS` rows of the result, from row i.
#[inline(always)]
fn band<V: Lanes, const SYMMETRIC: bool, const ROWS: usize>(
    n: usize,
    i: usize,
    left: &[V],
    right: &[V],
    out: &mut [V],
) {
    let (mut j, end) = (0, if SYMMETRIC { i + ROWS } else { n });
    while j + 4 <= end && !(end - j).is_multiple_of(5) {
        tile::<V, SYMMETRIC, ROWS, 4>(n, [i, j], left, right, out);
        j += 4;
    }
    while j + 5 <= end {
        tile::<V, SYMMETRIC, ROWS, 5>(n, [i, j], left, right, out);
        j += 5;
    }
    if end - j == 3 {
        return tile::<V, SYMMETRIC, ROWS, 3>(n, [i, j], left, right, out);
    }
    if j + 2 <= end {
        tile::<V, SYMMETRIC, ROWS, 2>(n, [i, j], left, right, out);
        j += 2;
    }
    if j < end {
        tile::<V, SYMMETRIC, ROWS, 1>(n, [i, j], left, right, out);
    }
}

#[inline(always)]
fn tile<V: Lanes, const SYMMETRIC: bool, const ROWS: usize, const COLUMNS: usize>(
    n: usize,
    [i, j]: [usize; 2],
    left: &[V],
    right: &[V],
    out: &mut [V],
) {
    let mut sums = [[left[0].zero(); COLUMNS]; ROWS];
    if SYMMETRIC {
        for row in 0..ROWS {
            sums[row].copy_from_slice(&out[(i + row) * n + j..][..COLUMNS]);
        }
    }
    for k in 0..n {
        let entries = &right[k * n + j..k * n + j + COLUMNS];
        for row in 0..ROWS {
            let factor = left[if SYMMETRIC { k * n + i + row } else { (i + row) * n + k }];
            for column in 0..COLUMNS {
                sums[row][column] = factor.mul_add(entries[column], sums[row][column]);
            }
        }
    }
    for row in 0..ROWS {
        out[(i + row) * n + j..][..COLUMNS].copy_from_slice(&sums[row]);
    }
}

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
