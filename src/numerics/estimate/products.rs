//! The sums of squares and products of some columns, in constant memory.

use crate::numerics::kernel::factor;
use crate::numerics::linalg::Matrix;

/// Σ rr' over rows r, kept as a triangular factor so that no digits are lost to squaring.
#[derive(Clone, Debug)]
pub(crate) struct Products {
    width: usize,
    factor: Vec<f64>,
    count: u64,
}

impl Products {
    pub(crate) fn new(width: usize) -> Self {
        let mut entries = vec![0.0; width * width];
        factor::clear(width, width, &mut entries);
        Self { width, factor: entries, count: 0 }
    }

    /// Adds a row, and uses it up.
    #[inline]
    pub(crate) fn add(&mut self, row: &mut [f64]) {
        factor::update(self.width, self.width, &mut self.factor, row);
        self.count += 1;
    }

    /// Adds the rows of a matrix that has the sums of squares and products of `count` rows.
    pub(crate) fn add_rows(&mut self, rows: &mut [f64], count: u64) {
        for row in rows.chunks_exact_mut(self.width) {
            factor::update(self.width, self.width, &mut self.factor, row);
        }
        self.count += count;
    }

    /// The number of rows so far.
    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// The upper triangular R with R'R = Σ rr'.
    pub(crate) fn root(&self) -> Matrix {
        factor::root(self.width, self.width, &self.factor, 0, self.width)
    }
}
