//! Products of small matrices.

use std::ops::Mul;

use faer::linalg::matmul::matmul;
use faer::{Accum, Par};

use super::{Small, Storage};

impl Small {
    /// M'N.
    pub(crate) fn transpose_times(&self, right: &Self) -> Self {
        let mut product = Self::zeros(self.columns, right.columns);
        product.set_transpose_product(self, right);
        product
    }

    /// MN'.
    pub(crate) fn times_transpose(&self, right: &Self) -> Self {
        self * &right.transposed()
    }

    /// N'MN.
    pub(crate) fn congruence(&self, outer: &Self) -> Self {
        outer.transpose_times(&(self * outer))
    }
}

impl<S: Storage> Small<S> {
    /// X becomes X + M'XM.
    #[inline(always)]
    pub(crate) fn double(&mut self, m: &Self, scratch: &mut Self) {
        scratch.set_product(self, m);
        self.add_transpose_product(m, scratch);
    }

    /// Adds `left` · `right`.
    #[inline(always)]
    pub(crate) fn add_product(&mut self, left: &Self, right: &Self) {
        self.multiply::<false, true>(left, right);
    }

    /// Adds `left`' · `right`.
    #[inline(always)]
    pub(crate) fn add_transpose_product(&mut self, left: &Self, right: &Self) {
        self.multiply::<true, true>(left, right);
    }

    /// Becomes `left` · `right`.
    #[inline(always)]
    pub(crate) fn set_product(&mut self, left: &Self, right: &Self) {
        self.multiply::<false, false>(left, right);
    }

    /// Becomes `left`' · `right`.
    #[inline(always)]
    pub(crate) fn set_transpose_product(&mut self, left: &Self, right: &Self) {
        self.multiply::<true, false>(left, right);
    }

    /// A padded product is inlined, which compiles it for the caller's instruction set.
    #[inline(always)]
    fn multiply<const TRANSPOSED: bool, const ADD: bool>(&mut self, left: &Self, right: &Self) {
        match S::SIDE {
            Some(_) => self.by_width::<TRANSPOSED, ADD>(left, right),
            None => self.multiply_apart::<TRANSPOSED, ADD>(left, right),
        }
    }

    #[inline(never)]
    fn multiply_apart<const TRANSPOSED: bool, const ADD: bool>(&mut self, left: &Self, right: &Self) {
        self.by_width::<TRANSPOSED, ADD>(left, right);
    }

    #[inline(always)]
    fn by_width<const TRANSPOSED: bool, const ADD: bool>(&mut self, left: &Self, right: &Self) {
        if !ADD {
            self.reshape(if TRANSPOSED { left.columns } else { left.rows }, right.columns);
        }
        match right.stride() {
            1 => self.by_rows::<1, TRANSPOSED, ADD>(left, right),
            2 => self.by_rows::<2, TRANSPOSED, ADD>(left, right),
            3 => self.by_rows::<3, TRANSPOSED, ADD>(left, right),
            4 => self.by_rows::<4, TRANSPOSED, ADD>(left, right),
            5 => self.by_rows::<5, TRANSPOSED, ADD>(left, right),
            6 => self.by_rows::<6, TRANSPOSED, ADD>(left, right),
            7 => self.by_rows::<7, TRANSPOSED, ADD>(left, right),
            8 => self.by_rows::<8, TRANSPOSED, ADD>(left, right),
            _ => {
                // faer is fastest on columns, so it gets the transposed product.
                let left = if TRANSPOSED { left.view() } else { left.view().transpose() };
                let accumulate = if ADD { Accum::Add } else { Accum::Replace };
                matmul(
                    self.view_mut().transpose_mut(),
                    accumulate,
                    right.view().transpose(),
                    left,
                    1.0,
                    Par::Seq,
                );
            }
        }
    }

    /// Each row of the result stays in registers while it is summed.
    #[inline(always)]
    fn by_rows<const WIDTH: usize, const TRANSPOSED: bool, const ADD: bool>(
        &mut self,
        left: &Self,
        right: &Self,
    ) {
        let rows = right.entries.as_chunks::<WIDTH>().0;
        for (i, out) in self.entries.as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
            let mut sums = if ADD { *out } else { [-0.0; WIDTH] };
            for (k, row) in rows.iter().enumerate() {
                let factor = if TRANSPOSED { left[(k, i)] } else { left[(i, k)] };
                sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
            }
            *out = sums;
        }
    }
}

impl Mul for &Small {
    type Output = Small;

    fn mul(self, right: Self) -> Small {
        let mut product = Small::zeros(self.rows, right.columns);
        product.set_product(self, right);
        product
    }
}
