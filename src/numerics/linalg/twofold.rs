//! Matrices in twice the working precision, for residuals that would drown in rounding.

use super::Matrix;
use super::dense::transposed;

/// The unevaluated sum `high + low`.
#[derive(Clone)]
pub(super) struct Twofold {
    high: Matrix,
    low: Matrix,
}

/// Adds `term` to `sum` and returns the rounding error, exactly (Knuth).
fn add_exactly(sum: &mut f64, term: f64) -> f64 {
    let before = *sum;
    *sum += term;
    let absorbed = *sum - before;
    (before - (*sum - absorbed)) + (term - absorbed)
}

impl Twofold {
    pub(super) fn new(matrix: &Matrix) -> Self {
        Self { high: matrix.clone(), low: Matrix::zeros(matrix.nrows(), matrix.ncols()) }
    }

    pub(super) fn rounded(&self) -> Matrix {
        &self.high + &self.low
    }

    pub(super) fn transposed(&self) -> Self {
        Self { high: transposed(&self.high), low: transposed(&self.low) }
    }

    pub(super) fn negated(&self) -> Self {
        Self { high: -&self.high, low: -&self.low }
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        let mut sum = Self { high: self.high.clone(), low: &self.low + &other.low };
        for j in 0..sum.high.ncols() {
            for i in 0..sum.high.nrows() {
                let low = sum.low[(i, j)] + add_exactly(&mut sum.high[(i, j)], other.high[(i, j)]);
                sum.low[(i, j)] = add_exactly(&mut sum.high[(i, j)], low);
            }
        }
        sum
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut high = Matrix::zeros(self.high.nrows(), other.high.ncols());
        let mut low = &self.high * &other.low + &self.low * &other.high;
        for j in 0..high.ncols() {
            for (k, &right) in other.high.col_as_slice(j).iter().enumerate() {
                let sums = high.col_as_slice_mut(j).iter_mut().zip(low.col_as_slice_mut(j));
                for ((sum, error), &left) in sums.zip(self.high.col_as_slice(k)) {
                    let product = left * right;
                    *error += left.mul_add(right, -product) + add_exactly(sum, product);
                }
            }
        }
        Self::new(&high).plus(&Self::new(&low))
    }
}
