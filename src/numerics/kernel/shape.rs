//! Dimensions, known at compile time or at run time, and the storage that goes with them.

use std::ops::{Deref, DerefMut};

use super::Lanes;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::row_major;

/// The numbers of states and inputs.
pub(crate) trait Shape: Copy + 'static {
    /// Room for a matrix with at most max(n, d) rows and columns.
    type Small<V: Lanes>: DerefMut<Target = [V]> + Clone;
    /// Room for n + d rows of 2n + d entries.
    type Large<V: Lanes>: DerefMut<Target = [V]> + Clone;

    /// Whether the number of states is known at compile time.
    const UNROLLS: bool;

    fn states(self) -> usize;
    fn inputs(self) -> usize;
    fn small<V: Lanes>(self, zero: V) -> Self::Small<V>;
    fn large<V: Lanes>(self, zero: V) -> Self::Large<V>;

    /// A matrix that is the same in every lane.
    fn constant<V: Lanes>(self, zero: V, matrix: &Matrix) -> Self::Small<V> {
        let mut buffer = self.small(zero);
        for (slot, value) in buffer.iter_mut().zip(row_major(matrix)) {
            *slot = zero.splat(value);
        }
        buffer
    }
}

/// An array that dereferences to a slice.
#[derive(Clone)]
pub(crate) struct Inline<V, const SIZE: usize>([V; SIZE]);

impl<V, const SIZE: usize> Deref for Inline<V, SIZE> {
    type Target = [V];
    #[inline(always)]
    fn deref(&self) -> &[V] {
        &self.0
    }
}

impl<V, const SIZE: usize> DerefMut for Inline<V, SIZE> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [V] {
        &mut self.0
    }
}

/// N states and D inputs, with loops that unroll. The storage is given as `SMALL` and `LARGE`; use [`fixed!`].
#[derive(Clone, Copy)]
pub(crate) struct Fixed<const N: usize, const D: usize, const SMALL: usize, const LARGE: usize>;

/// The shape of `N, D`, for D up to N.
macro_rules! fixed {
    ($n:literal, $d:literal) => {
        $crate::numerics::kernel::Fixed::<$n, $d, { $n * $n }, { ($n + $d) * (2 * $n + $d) }>
    };
}
pub(crate) use fixed;

impl<const N: usize, const D: usize, const SMALL: usize, const LARGE: usize> Shape
    for Fixed<N, D, SMALL, LARGE>
{
    type Small<V: Lanes> = Inline<V, SMALL>;
    type Large<V: Lanes> = Inline<V, LARGE>;
    const UNROLLS: bool = N <= super::MOST_UNROLLED;

    #[inline(always)]
    fn states(self) -> usize {
        N
    }

    #[inline(always)]
    fn inputs(self) -> usize {
        D
    }

    fn small<V: Lanes>(self, zero: V) -> Self::Small<V> {
        Inline([zero; SMALL])
    }

    fn large<V: Lanes>(self, zero: V) -> Self::Large<V> {
        Inline([zero; LARGE])
    }
}

/// Any dimensions.
#[derive(Clone, Copy)]
pub(crate) struct Dynamic {
    pub(crate) states: usize,
    pub(crate) inputs: usize,
}

impl Shape for Dynamic {
    type Small<V: Lanes> = Vec<V>;
    type Large<V: Lanes> = Vec<V>;
    const UNROLLS: bool = false;

    #[inline(always)]
    fn states(self) -> usize {
        self.states
    }
    #[inline(always)]
    fn inputs(self) -> usize {
        self.inputs
    }
    fn small<V: Lanes>(self, zero: V) -> Vec<V> {
        vec![zero; self.states.max(self.inputs).pow(2)]
    }
    fn large<V: Lanes>(self, zero: V) -> Vec<V> {
        vec![zero; (self.states + self.inputs) * (2 * self.states + self.inputs)]
    }
}
