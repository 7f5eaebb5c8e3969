//! Compresses many rows into a few with the same sums of squares and products.
//!
//! Rotating rows into a factor one at a time waits for a division at every column. Modified Gram-Schmidt on a block
//! of rows is as accurate for the triangular factor, and is nearly all vector arithmetic.

use crate::numerics::linalg::small::long_dot;
use crate::numerics::linalg::{Small, vectorized};

/// A block has this many rows for each column, and at least the second number. Rotating in its factor then costs
/// little beside making it, and a narrow block fits the processor's first cache.
const ROWS_PER_COLUMN: usize = 8;
const FEWEST_ROWS: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Column after column, each with room for `capacity` rows. It is allocated at the first row.
    values: Vec<f64>,
    width: usize,
    capacity: usize,
    rows: usize,
}

impl Block {
    pub(crate) fn new(width: usize) -> Self {
        Self { values: Vec::new(), width, capacity: FEWEST_ROWS.max(ROWS_PER_COLUMN * width), rows: 0 }
    }

    /// The rows that it holds.
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// Adds a row, and returns whether it is now full.
    #[inline]
    pub(crate) fn push(&mut self, row: &[f64]) -> bool {
        if self.values.is_empty() {
            self.values = vec![0.0; self.width * self.capacity];
        }
        for (j, &value) in row.iter().enumerate() {
            self.values[j * self.capacity + self.rows] = value;
        }
        self.rows += 1;
        self.rows == self.capacity
    }

    /// Empties it, and returns at most `width` rows with the same sums of squares and products.
    pub(crate) fn take(&mut self) -> Small {
        let Self { width, capacity, rows, .. } = *self;
        self.rows = 0;
        if rows <= width {
            return Small::from_fn(rows, width, |i, j| self.values[j * capacity + i]);
        }
        let mut factor = Small::zeros(width, width);
        vectorized(
            #[inline(always)]
            || {
                for i in 0..width {
                    let (own, later) = self.values[i * capacity..].split_at_mut(capacity);
                    let (own, squares) = (&own[..rows], long_dot(&own[..rows], &own[..rows]));
                    if !squares.is_normal() {
                        continue;
                    }
                    factor[(i, i)] = squares.sqrt();
                    for (j, other) in (i + 1..).zip(later.chunks_exact_mut(capacity)) {
                        let slope = long_dot(own, &other[..rows]) / squares;
                        factor[(i, j)] = slope * factor[(i, i)];
                        for (value, own) in other.iter_mut().zip(own) {
                            *value -= slope * own;
                        }
                    }
                }
            },
        );
        factor
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second column is far from zero, the third repeats it, and the fourth is empty.
    #[test]
    fn it_keeps_the_sums_of_squares_and_products() {
        for count in [3, 6, 256] {
            let entry = |i: usize, j: usize| {
                [1.0, 1e6 + ((i * i) as f64).sin(), 1e6 + ((i * i) as f64).sin(), 0.0, (i as f64).cos()][j]
            };
            let (rows, mut block) = (Small::from_fn(count, 5, entry), Block::new(5));
            assert_eq!((0..count).filter(|&i| block.push(rows.row(i))).count(), usize::from(count == 256));
            let few = block.take();
            assert!(few.rows() <= 5 && block.rows() == 0);
            let [own, expected] = [&few, &rows].map(|rows| rows.transpose_times(rows));
            approx::assert_relative_eq!(own.entries(), expected.entries(), max_relative = 1e-12);
        }
    }
}
