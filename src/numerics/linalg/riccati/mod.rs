//! The discrete algebraic Riccati equation.
//!
//! A solve balances the states, finds a first solution by doubling, and hands it to Newton's
//! method, which both refines it and proves that it stabilizes.

mod balance;
mod diagnose;
mod doubling;
mod follow;
mod newton;
mod problem;
mod solve;

use super::validate::{check_dynamics, check_matrix, cross_term, definite, semidefinite};
use super::{Matrix, Small};
use crate::error::Result;
pub(crate) use problem::{Problem, Solution};

/// The stabilizing solution of a Riccati equation, with its gain.
#[derive(Clone, Debug, PartialEq)]
pub struct RiccatiSolution {
    cost_to_go: Matrix,
    gain: Matrix,
}

impl RiccatiSolution {
    pub(crate) fn new(solution: &Solution) -> Self {
        Self { cost_to_go: solution.cost_to_go.matrix(), gain: solution.gain.matrix() }
    }

    /// P, exactly symmetric.
    pub fn cost_to_go(&self) -> &Matrix {
        &self.cost_to_go
    }

    /// K = -(R + B'PB)⁻¹ (B'PA + N'), for **u = Kx**. MATLAB and python-control return -K.
    pub fn gain(&self) -> &Matrix {
        &self.gain
    }
}

/// Solves P = A'PA - A'PB (R + B'PB)⁻¹ B'PA + Q for the P that makes A + BK stable.
///
/// Q must be positive semidefinite and R positive definite, both up to rounding. If there is no
/// stabilizing solution, the error names the eigenvalue of A that is to blame.
///
/// ```
/// use lqac::{linalg::solve_riccati, mat};
/// let solution = solve_riccati(&mat![[2.0]], &mat![[1.0]], &mat![[0.0]], &mat![[1.0]])?;
/// assert!((solution.cost_to_go()[(0, 0)] - 3.0).abs() < 1e-12);
/// assert!((solution.gain()[(0, 0)] + 1.5).abs() < 1e-12);
/// # Ok::<(), lqac::Error>(())
/// ```
pub fn solve_riccati(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Result<RiccatiSolution> {
    Ok(RiccatiSolution::new(&checked(a, b, q, r)?.solve()?))
}

/// As [`solve_riccati`], for the cost x'Qx + u'Ru + 2x'Nu:
///
/// P = A'PA - (A'PB + N) (R + B'PB)⁻¹ (B'PA + N') + Q.
///
/// [Q N; N' R] must be positive semidefinite. An eigenvalue that an error names is one of A - BR⁻¹N'.
pub fn solve_riccati_with_cross_term(
    a: &Matrix,
    b: &Matrix,
    q: &Matrix,
    r: &Matrix,
    n: &Matrix,
) -> Result<RiccatiSolution> {
    let mut problem = checked(a, b, q, r)?;
    problem.cross = cross_term(n, &problem.q, &problem.r)?;
    Ok(RiccatiSolution::new(&problem.solve()?))
}

/// As [`solve_riccati`], but starts Newton's method from the P of a nearby problem.
///
/// A guess that leads nowhere costs only time: the solve then starts afresh.
pub fn solve_riccati_from(
    a: &Matrix,
    b: &Matrix,
    q: &Matrix,
    r: &Matrix,
    guess: &Matrix,
) -> Result<RiccatiSolution> {
    let problem = checked(a, b, q, r)?;
    check_matrix("the guess", guess, a.nrows(), a.nrows())?;
    let solution = problem.solve_near(Small::of(guess).symmetrized()).map_or_else(|| problem.solve(), Ok)?;
    Ok(RiccatiSolution::new(&solution))
}

fn checked(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Result<Problem> {
    check_dynamics(a, b)?;
    let (r, q) = (definite("R", r, b.ncols())?, semidefinite("Q", q, a.nrows())?);
    Ok(Problem { a: Small::of(a), b: Small::of(b), q, r, cross: None })
}
