//! The matrix exponential, by scaling and squaring.

use super::Small;

/// Terms of Taylor's series. At a norm of 1/2 the rest is below 1e-19.
const TERMS: u32 = 16;

/// exp(M). The squarings act on exp(M) - I, so that entries far below the norm keep their digits.
pub(crate) fn exponential(matrix: &Small) -> Small {
    let norm = (0..matrix.rows()).map(|i| matrix.row(i).iter().map(|x| x.abs()).sum()).fold(0.0, f64::max);
    let squarings = (2.0 * norm).log2().ceil().clamp(0.0, 1000.0) as i32;
    let scaled = matrix.clone() * 0.5f64.powi(squarings);
    let mut change = Small::zeros(matrix.rows(), matrix.rows());
    for k in (1..=TERMS).rev() {
        change = &scaled * &change.plus_identity(1.0) * (1.0 / f64::from(k));
    }
    for _ in 0..squarings {
        change = &change * &change + &(change * 2.0);
    }
    change.plus_identity(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every row sums to less than zero, so only the entries' sizes show how far to scale it.
    #[test]
    fn large_negative_entries_decay() {
        let found = exponential(&Small::from_rows(2, 2, &[-20.0, -5.0, 0.0, -10.0]));
        let [fast, slow] = [-20.0, -10.0].map(f64::exp);
        let expected = [fast, 0.5 * (fast - slow), 0.0, slow];
        approx::assert_relative_eq!(found.entries(), &expected[..], epsilon = 1e-14);
    }
}
