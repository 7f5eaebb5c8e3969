//! Where a small matrix keeps its entries.

use std::ops::{Deref, DerefMut};

use super::Small;

pub(crate) trait Storage: Clone + Default + DerefMut<Target = [f64]> {
    /// The rows and the columns with their padding, if the type fixes them. Loops then unroll.
    const SIDE: Option<usize>;

    /// Resizes the buffer to this many entries, and leaves its contents unspecified.
    fn make_room(&mut self, count: usize);
}

impl Storage for Vec<f64> {
    const SIDE: Option<usize> = None;

    #[inline]
    fn make_room(&mut self, count: usize) {
        if self.capacity() < count {
            *self = zeros(count);
        }
        self.resize(count, 0.0);
    }
}

#[allow(clippy::slow_vector_initialization, reason = "calloc bypasses the allocator's fast path")]
pub(super) fn zeros(count: usize) -> Vec<f64> {
    let mut entries = Vec::with_capacity(std::hint::black_box(count));
    entries.resize(count, 0.0);
    entries
}

/// N by N entries on the stack. A smaller matrix stands in their top left corner, with zeros around it.
#[derive(Clone)]
pub(crate) struct Padded<const N: usize>([[f64; N]; N]);

impl<const N: usize> Storage for Padded<N> {
    const SIDE: Option<usize> = Some(N);

    fn make_room(&mut self, _: usize) {}
}

impl<const N: usize> Default for Padded<N> {
    fn default() -> Self {
        Self([[0.0; N]; N])
    }
}

impl<const N: usize> Deref for Padded<N> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.0.as_flattened()
    }
}

impl<const N: usize> DerefMut for Padded<N> {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut()
    }
}

impl Small {
    pub(crate) fn padded<const N: usize>(&self) -> Small<Padded<N>> {
        const { assert!(N <= 8, "larger products go to faer, which is not told of the padding") };
        let mut entries = Padded::default();
        for (i, row) in entries.0.iter_mut().enumerate().take(self.rows) {
            row.iter_mut().zip(self.row(i)).for_each(|(entry, value)| *entry = *value);
        }
        Small { rows: self.rows, columns: self.columns, entries }
    }
}

impl<const N: usize> Small<Padded<N>> {
    pub(crate) fn unpadded(&self) -> Small {
        Small::from_fn(self.rows, self.columns, |i, j| self[(i, j)])
    }
}
