//! Products of square matrices, in tiles whose sums stay in registers.

use super::Lanes;

/// `product` = `left` · `right`.
#[inline(always)]
pub(super) fn multiply<V: Lanes>(n: usize, left: &[V], right: &[V], product: &mut [V]) {
    by_size::<V, false>(n, left, right, product);
}

/// `sum` += `left`' · `right`, for a result that is known to be symmetric.
#[inline(always)]
pub(super) fn add_symmetric<V: Lanes>(n: usize, left: &[V], right: &[V], sum: &mut [V]) {
    by_size::<V, true>(n, left, right, sum);
}

#[inline(always)]
fn by_size<V: Lanes, const SYMMETRIC: bool>(n: usize, left: &[V], right: &[V], out: &mut [V]) {
    if n <= 3 {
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
        return;
    }
    match n {
        4 => sized::<V, SYMMETRIC, 4>(n, left, right, out),
        5 => sized::<V, SYMMETRIC, 5>(n, left, right, out),
        6 => sized::<V, SYMMETRIC, 6>(n, left, right, out),
        7 => sized::<V, SYMMETRIC, 7>(n, left, right, out),
        8 => sized::<V, SYMMETRIC, 8>(n, left, right, out),
        9 => sized::<V, SYMMETRIC, 9>(n, left, right, out),
        10 => sized::<V, SYMMETRIC, 10>(n, left, right, out),
        _ => sized::<V, SYMMETRIC, 0>(n, left, right, out),
    }
}

/// One unrolled copy for each `SIZE`, which all shapes share; 0 stands for any size.
#[inline(never)]
fn sized<V: Lanes, const SYMMETRIC: bool, const SIZE: usize>(
    n: usize,
    left: &[V],
    right: &[V],
    out: &mut [V],
) {
    left[0].vectorize(
        #[inline(always)]
        move || tiles::<V, SYMMETRIC>(if SIZE == 0 { n } else { SIZE }, left, right, out),
    );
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
    while j + 4 <= end && end - j != 5 {
        tile::<V, SYMMETRIC, ROWS, 4>(n, [i, j], left, right, out);
        j += 4;
    }
    if end - j == 5 {
        return tile::<V, SYMMETRIC, ROWS, 5>(n, [i, j], left, right, out);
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
    let mut sums = [[left[0].splat(0.0); COLUMNS]; ROWS];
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
        let slots = &mut out[(i + row) * n + j..][..COLUMNS];
        for column in 0..COLUMNS {
            slots[column] = if SYMMETRIC { slots[column] + sums[row][column] } else { sums[row][column] };
        }
    }
}
