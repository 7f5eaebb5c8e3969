//! The fits to the leading regressors, all of which one triangular factor holds.

use super::{LeastSquares, Sums};
use crate::numerics::linalg::Small;

impl LeastSquares {
    /// Adds a transition with this weight. Its regressors are given as one row.
    pub(crate) fn absorb_weighted(&mut self, regressors: &[f64], response: &[f64], weight: f64) {
        let scale = weight.sqrt();
        let values = regressors.iter().chain(response);
        self.row.iter_mut().zip(values).for_each(|(slot, value)| *slot = scale * value);
        self.sums.transitions += 1;
        self.rotate_row();
    }

    /// Adds to `squares` the sums of squares and products that these regressors explain, beyond the
    /// regressors before them.
    pub(crate) fn add_explained(&self, regressors: std::ops::Range<usize>, squares: &mut Small) {
        let (n, width) = (self.states(), self.width());
        for i in regressors {
            let row = &self.sums.factor[i * width..][..width];
            let explained = &row[width - n..];
            for (sums, left) in squares.entries_mut().chunks_exact_mut(n).zip(explained) {
                sums.iter_mut().zip(explained).for_each(|(sum, right)| *sum += row[i] * left * right);
            }
        }
    }

    /// The fit of the same data to the first `count` regressors alone.
    pub(crate) fn leading(&self, count: usize) -> Self {
        let (n, width) = (self.states(), self.width());
        let mut residuals = Small::from_rows(n, n, &self.sums.residuals);
        self.add_explained(count..self.regressors(), &mut residuals);
        let rows = self.sums.factor.chunks_exact(width).take(count);
        Self::from_sums(Sums {
            inputs: count - n - self.offset(),
            factor: rows.flat_map(|row| row[..count].iter().chain(&row[width - n..])).copied().collect(),
            residuals: residuals.entries().to_vec(),
            ..self.sums
        })
    }
}
