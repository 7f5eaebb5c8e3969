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
        if V::IS_SIZED {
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
        } else {
            sized::<V, 0>($lanes, $n, $($argument),*)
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
