//! What a doubling needs of a square matrix. An array of a few rows does it all in registers.

use super::Small;
use super::product::combine;

pub(in crate::linalg) trait Square {
    fn squared_norm(&self) -> f64;

    /// X becomes X + M'XM.
    fn double(&mut self, m: &Self, scratch: &mut Small);

    /// M becomes M².
    fn square(&mut self, scratch: &mut Small);
}

impl Square for Small {
    fn squared_norm(&self) -> f64 {
        self.squared_norm()
    }

    fn double(&mut self, m: &Self, scratch: &mut Small) {
        scratch.set_product(self, m);
        self.add_transpose_product(m, scratch);
    }

    fn square(&mut self, scratch: &mut Small) {
        scratch.set_product(self, self);
        std::mem::swap(self, scratch);
    }
}

impl<const N: usize> Square for [[f64; N]; N] {
    #[inline(always)]
    fn squared_norm(&self) -> f64 {
        let mut sums = [0.0; N];
        for row in self {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * entry);
        }
        sums.iter().sum()
    }

    #[inline(always)]
    fn double(&mut self, m: &Self, _: &mut Small) {
        let half = times(self, m);
        for (i, row) in self.iter_mut().enumerate() {
            *row = combine(*row, &half, |k| m[k][i]);
        }
    }

    #[inline(always)]
    fn square(&mut self, _: &mut Small) {
        *self = times(self, self);
    }
}

#[inline(always)]
fn times<const N: usize>(left: &[[f64; N]; N], right: &[[f64; N]; N]) -> [[f64; N]; N] {
    let mut product = [[-0.0; N]; N];
    for (row, factors) in product.iter_mut().zip(left) {
        *row = combine(*row, right, |k| factors[k]);
    }
    product
}

impl Small {
    /// The same entries as an array, if the matrix is N by N.
    #[inline]
    pub(in crate::linalg) fn as_array<const N: usize>(&mut self) -> Option<&mut [[f64; N]; N]> {
        self.entries.as_chunks_mut().0.try_into().ok()
    }
}
