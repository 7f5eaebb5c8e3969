//! The row operations that the eliminations share, on row-major entries.

/// The row from `pivot` to `size` whose entry in that column is the largest.
#[inline(always)]
pub(super) fn pivot_row(matrix: &[f64], size: usize, stride: usize, pivot: usize) -> usize {
    let mut best = pivot;
    for i in pivot + 1..size {
        if matrix[i * stride + pivot].abs() > matrix[best * stride + pivot].abs() {
            best = i;
        }
    }
    best
}

/// `first` must be at most `second`.
#[inline(always)]
pub(super) fn swap_rows(rows: &mut [f64], width: usize, first: usize, second: usize) {
    if first != second {
        let (above, rest) = rows.split_at_mut(second * width);
        above[first * width..][..width].swap_with_slice(&mut rest[..width]);
    }
}

#[inline(always)]
pub(super) fn subtract(row: &mut [f64], multiple: f64, other: &[f64]) {
    for (entry, other) in row.iter_mut().zip(other) {
        *entry -= multiple * other;
    }
}
