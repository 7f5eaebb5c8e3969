//! Positive definite systems, by an LDL' factorization.

use super::triangle::copy_lower;
use super::{Lanes, Mask};

/// Factors the lower triangle in place: L below the diagonal, 1/D on it. Returns the lanes in
/// which every pivot is positive and keeps at least the share `floor` of its diagonal entry.
#[inline(always)]
pub(crate) fn factorize<V: Lanes>(size: usize, matrix: &mut [V], floor: f64) -> Mask {
    let one = matrix[0].splat(1.0);
    let mut definite = Mask::MAX;
    for i in 0..size {
        let diagonal = matrix[i * size + i];
        let mut pivot = diagonal;
        for j in 0..i {
            // The upper triangle keeps L D, for the rest of this row.
            let mut entry = matrix[i * size + j];
            for k in 0..j {
                entry = matrix[k * size + i].mul_sub_from(matrix[j * size + k], entry);
            }
            matrix[j * size + i] = entry;
            matrix[i * size + j] = entry * matrix[j * size + j];
            pivot = entry.mul_sub_from(matrix[i * size + j], pivot);
        }
        definite &= (diagonal * one.splat(floor)).at_most(pivot);
        if floor == 0.0 {
            definite &= !pivot.at_most(one.splat(0.0));
        }
        matrix[i * size + i] = one / pivot;
    }
    definite
}

/// The lanes that [`factorize`] returns, for a matrix that must stay as it is.
#[inline(always)]
pub(super) fn is_definite<V: Lanes>(size: usize, matrix: &[V], floor: f64, scratch: &mut [V]) -> Mask {
    copy_lower(size, matrix, scratch);
    factorize(size, scratch, floor)
}

/// Replaces the `size` by `columns` matrix Y with L⁻¹Y.
#[inline(always)]
pub(crate) fn eliminate<V: Lanes>(size: usize, columns: usize, factors: &[V], right: &mut [V]) {
    for i in 1..size {
        for k in 0..i {
            subtract_row(columns, [i, k], factors[i * size + k], right);
        }
    }
}

/// Takes a multiple of row k from row i.
#[inline(always)]
fn subtract_row<V: Lanes>(columns: usize, [i, k]: [usize; 2], multiple: V, rows: &mut [V]) {
    for j in 0..columns {
        rows[i * columns + j] = multiple.mul_sub_from(rows[k * columns + j], rows[i * columns + j]);
    }
}

/// Replaces Y with M⁻¹Y, given M's factorization.
#[inline(always)]
pub(crate) fn solve<V: Lanes>(size: usize, columns: usize, factors: &[V], right: &mut [V]) {
    eliminate(size, columns, factors, right);
    for back in 0..size {
        let i = size - 1 - back;
        for j in 0..columns {
            right[i * columns + j] = right[i * columns + j] * factors[i * size + i];
        }
        for k in i + 1..size {
            subtract_row(columns, [i, k], factors[k * size + i], right);
        }
    }
}

/// The lanes in which the `rows` by `columns` matrix K has a spectral norm of at most `limit`.
#[inline(always)]
pub(crate) fn norm_at_most<V: Lanes>(
    rows: usize,
    columns: usize,
    gain: &[V],
    limit: f64,
    lanes: Mask,
    scratch: &mut [V],
) -> Mask {
    let square = gain[0].splat(limit * limit);
    // The Frobenius norm is an upper bound, and nearly always settles it.
    let small = dot!(k < rows * columns, gain[k], gain[k]).at_most(square) & lanes;
    if small == lanes || rows == 1 {
        return small;
    }
    // ‖K‖ < c exactly when c²I - KK' is positive definite.
    for i in 0..rows {
        for j in 0..i + 1 {
            let diagonal = if i == j { square } else { square.splat(0.0) };
            scratch[i * rows + j] =
                diagonal - dot!(k < columns, gain[i * columns + k], gain[j * columns + k]);
        }
    }
    small | factorize(rows, scratch, 0.0) & lanes
}
