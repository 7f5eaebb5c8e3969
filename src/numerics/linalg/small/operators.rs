//! Indexing, sums and multiples.

use std::ops::{Add, AddAssign, Index, IndexMut, Mul, MulAssign, Sub, SubAssign};

use super::{Small, Storage};

impl<S: Storage> Index<(usize, usize)> for Small<S> {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.stride() + j]
    }
}

impl<S: Storage> IndexMut<(usize, usize)> for Small<S> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        let stride = self.stride();
        &mut self.entries[i * stride + j]
    }
}

impl<S: Storage> AddAssign<&Self> for Small<S> {
    fn add_assign(&mut self, other: &Self) {
        self.entries.iter_mut().zip(other.entries()).for_each(|(entry, other)| *entry += other);
    }
}

impl Add<&Small> for Small {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self += other;
        self
    }
}

impl<S: Storage> SubAssign<&Self> for Small<S> {
    fn sub_assign(&mut self, other: &Self) {
        self.entries.iter_mut().zip(other.entries()).for_each(|(entry, other)| *entry -= other);
    }
}

impl Sub<&Small> for Small {
    type Output = Self;

    fn sub(mut self, other: &Self) -> Self {
        self -= other;
        self
    }
}

impl<S: Storage> MulAssign<f64> for Small<S> {
    fn mul_assign(&mut self, factor: f64) {
        self.entries.iter_mut().for_each(|entry| *entry *= factor);
    }
}

impl Mul<f64> for Small {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self *= factor;
        self
    }
}
