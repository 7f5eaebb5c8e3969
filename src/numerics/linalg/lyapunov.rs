//! The discrete Lyapunov equation, by Smith's doubling of its series.

use super::Matrix;
use super::Small;
use super::dense::{spectral_radius, symmetrized, transposed};
use super::small::Storage;
use super::validate::check_matrix;
use crate::error::{Error, Result, check_dimension};

/// A power of L with a squared norm below this leaves a tail that rounding would lose.
pub(super) const NEGLIGIBLE: f64 = 1e-20;

/// L^(2^40) is negligible when the spectral radius is below 1 - 2e-11. Closer to 1 than that,
/// stability cannot be told from rounding.
const MAX_SQUARINGS: usize = 40;

/// L, L², L⁴, and so on while they matter. That they exist proves that L is stable.
#[derive(Clone, Debug)]
pub(crate) struct Powers(Vec<Small>);

impl Powers {
    pub(crate) fn new(matrix: Small) -> Option<Self> {
        Self::until(matrix, NEGLIGIBLE)
    }

    /// Powers whose series leave out about this share of their sum.
    pub(crate) fn until(mut power: Small, negligible: f64) -> Option<Self> {
        let mut powers = Vec::with_capacity(12);
        loop {
            let size = power.squared_norm();
            if size <= negligible {
                return Some(Self(powers));
            }
            if !size.is_finite() || powers.len() == MAX_SQUARINGS {
                return None;
            }
            let square = &power * &power;
            powers.push(std::mem::replace(&mut power, square));
        }
    }

    /// The base-2 logarithm of the number of steps after which L has forgotten its past.
    pub(crate) fn squarings(&self) -> usize {
        self.0.len()
    }

    /// The X with X = L'XL + W.
    pub(crate) fn cost_to_go(&self, mut sum: Small) -> Small {
        let mut scratch = Small::default();
        self.0.iter().for_each(|power| sum.double(power, &mut scratch));
        sum
    }

    /// The X with X = LXL' + W, for a symmetric W.
    pub(crate) fn covariance(&self, mut sum: Small) -> Small {
        let [mut transposed, mut scratch] = [sum.clone(), Small::default()];
        for power in &self.0 {
            transposed.set_transpose(power);
            sum.double(&transposed, &mut scratch);
        }
        sum
    }
}

/// What [`Powers::until`] and [`Powers::cost_to_go`] do, in place and without keeping the powers of L.
/// Returns the squarings.
#[inline(always)]
pub(super) fn sum_series<S: Storage>(
    power: &mut Small<S>,
    sum: &mut Small<S>,
    negligible: f64,
    scratch: &mut Small<S>,
) -> Option<usize> {
    for squarings in 0..MAX_SQUARINGS {
        let size = Some(power.squared_norm()).filter(|size| size.is_finite())?;
        if size <= negligible {
            return Some(squarings);
        }
        sum.double(power, scratch);
        // ‖M²‖ ≤ ‖M‖² spares the last square.
        if size * size <= negligible {
            return Some(squarings + 1);
        }
        scratch.set_product(power, power);
        std::mem::swap(power, scratch);
    }
    (power.squared_norm() <= negligible).then_some(MAX_SQUARINGS)
}

/// The map W ↦ Σₚ Lᵖ W (Lᵖ)', prepared for one stable L.
#[derive(Clone, Debug)]
pub(crate) struct Lyapunov {
    /// Of L'.
    powers: Powers,
}

impl Lyapunov {
    pub(crate) fn new(matrix: &Matrix) -> Option<Self> {
        Powers::new(Small::of(matrix).transposed()).map(|powers| Self { powers })
    }

    /// As [`Self::new`], with the cause of a failure.
    pub(crate) fn checked(name: &'static str, matrix: &Matrix) -> Result<Self> {
        Self::new(matrix).ok_or_else(|| match spectral_radius(matrix) {
            radius if radius >= 1.0 - 1e-10 => Error::Unstable { name, radius },
            _ => Error::IllConditioned { name },
        })
    }

    pub(crate) fn squarings(&self) -> usize {
        self.powers.squarings()
    }

    /// The X with X = L X L' + W.
    pub(crate) fn solve(&self, source: &Matrix) -> Matrix {
        self.powers.cost_to_go(Small::of(source)).matrix()
    }

    /// The sum of the first `terms` terms of the series.
    pub(crate) fn partial_sum(&self, source: &Matrix, terms: u64) -> Matrix {
        let whole = self.powers.cost_to_go(Small::of(source));
        if terms >> self.squarings() != 0 {
            return whole.matrix();
        }
        let factors = self.powers.0.iter().enumerate().filter(|(bit, _)| terms >> bit & 1 == 1);
        let tail = factors.fold(whole.clone(), |tail, (_, power)| tail.congruence(power));
        (whole - &tail).matrix()
    }
}

/// Solves X = L X L' + W, the equation of a stationary covariance, for a stable L.
///
/// This is the orientation of MATLAB's `dlyap` and SciPy's `solve_discrete_lyapunov`.
///
/// ```
/// use lqac::{linalg::solve_lyapunov_transpose_right, mat};
/// let x = solve_lyapunov_transpose_right(&mat![[0.5]], &mat![[3.0]])?;
/// assert!((x[(0, 0)] - 4.0).abs() < 1e-14);
/// # Ok::<(), lqac::Error>(())
/// ```
pub fn solve_lyapunov_transpose_right(l: &Matrix, w: &Matrix) -> Result<Matrix> {
    let size = l.nrows();
    check_dimension("the size of L", size)?;
    check_matrix("L", l, size, size)?;
    check_matrix("W", w, size, size)?;
    let mut solution = Lyapunov::checked("L", l)?.solve(w);
    if *w == transposed(w) {
        solution = symmetrized(&solution);
    }
    if solution.is_all_finite() { Ok(solution) } else { Err(Error::IllConditioned { name: "L" }) }
}

/// Solves X = L' X L + W, the equation of a cost to go, for a stable L.
pub fn solve_lyapunov_transpose_left(l: &Matrix, w: &Matrix) -> Result<Matrix> {
    solve_lyapunov_transpose_right(&transposed(l), w)
}
