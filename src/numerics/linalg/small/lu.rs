//! Linear systems with some tens of rows, by LU factors with partial pivoting.
//!
//! Gauss-Jordan elimination rewrites every row of the right-hand side at every pivot, and at these sizes the writes are what
//! takes the time. Substitution sums each row in registers, and writes it twice in all.

use super::rows::{pivot_row, subtract, swap_rows};

/// Replaces each Y with M⁻¹Y. All are row-major with `size` rows, and M is used up.
#[inline(always)]
pub(super) fn solve<const COUNT: usize>(size: usize, matrix: &mut [f64], mut rights: [&mut [f64]; COUNT]) {
    for pivot in 0..size {
        let best = pivot_row(matrix, size, size, pivot);
        swap_rows(matrix, size, pivot, best);
        for right in &mut rights {
            swap_rows(right, right.len() / size, pivot, best);
        }
        let (row, below) = matrix[pivot * size..].split_at_mut(size);
        // The diagonal keeps the inverse of each pivot.
        row[pivot] = 1.0 / row[pivot];
        for other in below.chunks_exact_mut(size) {
            let multiple = other[pivot] * row[pivot];
            other[pivot] = multiple;
            subtract(&mut other[pivot + 1..], multiple, &row[pivot + 1..]);
        }
    }
    for right in rights {
        let width = right.len() / size;
        for i in 1..size {
            let (above, rest) = right.split_at_mut(i * width);
            combine(&mut rest[..width], &matrix[i * size..][..i], above, 1.0);
        }
        for i in (0..size).rev() {
            let ((row, below), factors) =
                (right[i * width..].split_at_mut(width), &matrix[i * size..][i..size]);
            combine(row, &factors[1..], below, factors[0]);
        }
    }
}

/// Takes a multiple of each of the `others` from `row`, and multiplies it by `scale`.
#[inline(always)]
fn combine(row: &mut [f64], multiples: &[f64], others: &[f64], scale: f64) {
    /// Does so for whole strips of columns from `done` on, and returns where they end.
    #[inline(always)]
    fn strips<const STRIP: usize>(
        row: &mut [f64],
        multiples: &[f64],
        others: &[f64],
        scale: f64,
        mut done: usize,
    ) -> usize {
        let width = row.len();
        while let Some(strip) = row[done..].first_chunk_mut::<STRIP>() {
            let mut sums = *strip;
            for (k, &multiple) in multiples.iter().enumerate() {
                subtract(&mut sums, multiple, &others[k * width + done..][..STRIP]);
            }
            for j in 0..STRIP {
                strip[j] = scale * sums[j];
            }
            done += STRIP;
        }
        done
    }
    let done = strips::<24>(row, multiples, others, scale, 0);
    let done = strips::<12>(row, multiples, others, scale, done);
    let done = strips::<8>(row, multiples, others, scale, done);
    let done = strips::<4>(row, multiples, others, scale, done);
    let done = strips::<2>(row, multiples, others, scale, done);
    strips::<1>(row, multiples, others, scale, done);
}
