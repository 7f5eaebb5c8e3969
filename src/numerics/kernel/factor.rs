//! Least squares by Givens rotations without square roots (Gentleman, 1973).
//!
//! For regressors z and responses y, a factor holds Σ zz' = U'DU and Σ zy' = U'DC, with U unit
//! upper triangular. Row i stores Dᵢ on the diagonal, then the rest of row i of U and of C. The
//! Gram matrix is never formed, so the fit is as accurate as a QR factorization.

use super::{Lanes, Mask, Shape, Slot};
use crate::numerics::linalg::Matrix;

/// The pivots of an empty factor. It is far below rounding, so it changes no fit of full rank.
/// Before that it keeps the rotations free of branches, and [`solve`] gives the minimum-norm fit,
/// which is the limit of a vanishing ridge.
pub(crate) const EMPTY: f64 = 1e-200;

/// A pivot above this has been reached by data.
const REACHED: f64 = 1e-150;

/// A pivot below this share of its column's sum of squares is rounding error.
pub(crate) const DEPENDENT: f64 = 1e-24;

#[inline(always)]
pub(crate) fn clear<V: Lanes>(regressors: usize, width: usize, factor: &mut [V]) {
    let zero = factor[0].splat(0.0);
    factor.fill(zero);
    for i in 0..regressors {
        factor[i * width + i] = zero.splat(EMPTY);
    }
}

/// Rotates the row (z, y) into the factor. The responses are left holding y's prediction error
/// under the old fit. Returns that error's weight, 1 / (1 + z'G⁻¹z).
#[inline(always)]
pub(crate) fn update<V: Lanes>(regressors: usize, width: usize, factor: &mut [V], row: &mut [V]) -> V {
    update_slots(row[0], regressors, width, factor, row)
}

/// The same for values that are kept in another type than `like`, which does the arithmetic.
#[inline(always)]
pub(crate) fn update_slots<V: Lanes, S: Slot<V>>(
    like: V,
    regressors: usize,
    width: usize,
    factor: &mut [S],
    row: &mut [S],
) -> V {
    let one = like.splat(1.0);
    let mut weight = one;
    for i in 0..regressors {
        let (leading, pivot) = (row[i].load(one), factor[i * width + i].load(one));
        let weighted = weight * leading;
        let updated = weighted.mul_add(leading, pivot);
        let inverse = one / updated;
        let (keep, take) = (pivot * inverse, weighted * inverse);
        factor[i * width + i] = S::store(updated);
        weight = weight * keep;
        // Slices of one length need no bounds checks, which lets the loop use vector instructions.
        let (row, own) = (&mut row[..width], &mut factor[i * width..][..width]);
        for j in i + 1..width {
            let (entry, stored) = (row[j].load(one), own[j].load(one));
            row[j] = S::store(leading.mul_sub_from(stored, entry));
            own[j] = S::store(take.mul_add(entry, keep * stored));
        }
    }
    weight
}

/// Adds the errors and the weight that [`update`] has left to the residuals' sum of squares and products.
#[inline(always)]
pub(crate) fn add_residual<V: Lanes>(squares: &mut [V], errors: &[V], weight: V) {
    for (sums, &left) in squares.chunks_exact_mut(errors.len()).zip(errors) {
        for (sum, &right) in sums.iter_mut().zip(errors) {
            *sum = *sum + weight * (left * right);
        }
    }
}

/// Writes the fit (U⁻¹C)', one row for each response.
#[inline(always)]
pub(crate) fn solve<V: Lanes>(regressors: usize, width: usize, factor: &[V], fit: &mut [V]) {
    for response in 0..width - regressors {
        for i in 0..regressors {
            fit[response * regressors + i] = factor[i * width + regressors + response];
        }
    }
    substitute(regressors, width, factor, fit);
}

/// The same for a shape whose loops may unroll.
#[inline(always)]
pub(crate) fn solve_shaped<V: Lanes, S: Shape>(shape: S, factor: &[V], fit: &mut [V]) {
    let (n, size) = (shape.states(), shape.states() + shape.inputs());
    if !S::UNROLLS || n <= 3 {
        return solve(size, size + n, factor, fit);
    }
    let zero = factor[0].zero();
    for i in (0..size).rev() {
        let row = &factor[i * (size + n)..][..size + n];
        dots!(true; j < n, fit[j * size + i] => row[size + j];
            k < size - 1 - i, zero - row[size - 1 - k], fit[j * size + size - 1 - k]);
    }
}

/// Replaces each row c of `fit` with U⁻¹c.
#[inline(always)]
pub(crate) fn substitute<V: Lanes>(regressors: usize, width: usize, factor: &[V], fit: &mut [V]) {
    for back in 1..regressors {
        let i = regressors - 1 - back;
        for response in 0..width - regressors {
            let mut sum = fit[response * regressors + i];
            for j in i + 1..regressors {
                sum = factor[i * width + j].mul_sub_from(fit[response * regressors + j], sum);
            }
            fit[response * regressors + i] = sum;
        }
    }
}

/// What the data say of one column, or of all of them.
#[derive(Clone, Copy)]
pub(crate) struct Rank {
    /// Lanes in which it is independent of the columns before it.
    pub(crate) independent: Mask,
    /// Lanes in which it is either independent or untouched, so that [`solve`] can be trusted.
    pub(crate) clear_cut: Mask,
}

#[inline(always)]
pub(crate) fn column_rank<V: Lanes>(column: usize, width: usize, factor: &[V]) -> Rank {
    let pivot = factor[column * width + column];
    let mut total = pivot;
    for i in 0..column {
        let entry = factor[i * width + column];
        total = (factor[i * width + i] * entry).mul_add(entry, total);
    }
    let untouched = pivot.at_most(pivot.splat(REACHED));
    let independent = (total * pivot.splat(DEPENDENT)).at_most(pivot) & !untouched;
    Rank { independent, clear_cut: independent | untouched }
}

#[inline(always)]
pub(crate) fn rank<V: Lanes>(regressors: usize, width: usize, factor: &[V]) -> Rank {
    let mut all = Rank { independent: Mask::MAX, clear_cut: Mask::MAX };
    for column in 0..regressors {
        let rank = column_rank(column, width, factor);
        all.independent &= rank.independent;
        all.clear_cut &= rank.clear_cut;
    }
    all
}

/// `count` columns of the triangular matrix √D [U, C], from column `first`.
pub(crate) fn root(regressors: usize, width: usize, factor: &[f64], first: usize, count: usize) -> Matrix {
    Matrix::from_fn(regressors, count, |i, j| {
        let scale = factor[i * width + i].sqrt();
        match (first + j).cmp(&i) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => scale,
            std::cmp::Ordering::Greater => scale * factor[i * width + first + j],
        }
    })
}
