//! The discrete algebraic Riccati equation.
//!
//! A solve balances the states, finds a first solution by doubling, and hands it to Newton's
//! method, which both refines it and proves that it stabilizes.

mod balance;
mod diagnose;
mod doubling;
mod newton;

use super::dense::{Matrix, identity, solve, squared_norm, symmetrized};
use super::validate::{check_dynamics, check_matrix, definite, semidefinite};
use crate::error::Result;
use balance::Balanced;

/// The stabilizing solution of a Riccati equation, with its gain.
#[derive(Clone, Debug, PartialEq)]
pub struct RiccatiSolution {
    cost_to_go: Matrix,
    gain: Matrix,
}

impl RiccatiSolution {
    /// P, exactly symmetric.
    pub fn cost_to_go(&self) -> &Matrix {
        &self.cost_to_go
    }

    /// K = -(R + B'PB)⁻¹ B'PA, for **u = Kx**. MATLAB and python-control return -K.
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
    Problem::checked(a, b, q, r)?.solve()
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
    let problem = Problem::checked(a, b, q, r)?;
    check_matrix("the guess", guess, a.nrows(), a.nrows())?;
    newton::refine(&problem, symmetrized(guess)).map_or_else(|| problem.solve(), Ok)
}

/// The matrices of one equation, already validated.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) a: Matrix,
    pub(crate) b: Matrix,
    pub(crate) q: Matrix,
    pub(crate) r: Matrix,
}

impl Problem {
    fn checked(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Result<Self> {
        check_dynamics(a, b)?;
        Ok(Self {
            a: a.clone(),
            b: b.clone(),
            r: definite("R", r, b.ncols())?,
            q: semidefinite("Q", q, a.nrows())?,
        })
    }

    pub(crate) fn solve(&self) -> Result<RiccatiSolution> {
        self.try_solve().ok_or_else(|| diagnose::cause(&Balanced::new(self).problem))
    }

    /// The solution, without the work of explaining a failure.
    pub(crate) fn try_solve(&self) -> Option<RiccatiSolution> {
        let balanced = Balanced::new(self);
        let problem = &balanced.problem;
        let direct = doubling::solve(problem).and_then(|start| newton::refine(problem, start));
        let solution = direct.or_else(|| {
            // Doubling needs Q to see every unstable mode, and weights that are not extreme.
            // Newton's method needs only some stabilizing gain, which tamer weights provide.
            [1e-8, 1.0].into_iter().find_map(|padding| {
                let tame = problem.with_padded_weights(padding);
                let gain = tame.gain(&doubling::solve(&tame)?)?;
                newton::refine(problem, newton::cost_of_gain(problem, &gain)?)
            })
        })?;
        balanced.restore(&solution)
    }

    fn with_padded_weights(&self, padding: f64) -> Self {
        let input_cost = self.r.norm_max() / squared_norm(&self.b).max(1e-200);
        let scale = if padding < 1.0 && self.q.norm_max() > 0.0 {
            self.q.norm_max()
        } else {
            self.q.norm_max().max(input_cost)
        };
        let extra = padding * scale;
        Self {
            q: &self.q + extra * identity(self.a.nrows()),
            r: &self.r + extra * squared_norm(&self.b) * identity(self.b.ncols()),
            ..self.clone()
        }
    }

    /// G = B R⁻¹ B'.
    fn reach(&self) -> Option<Matrix> {
        Some(symmetrized(&(&self.b * solve(&self.r, &self.b.transpose().to_owned())?)))
    }

    /// S = R + B'PB.
    pub(crate) fn curvature(&self, p: &Matrix) -> Matrix {
        symmetrized(&(&self.r + self.b.transpose() * p * &self.b))
    }

    /// K = -S⁻¹ B'PA.
    fn gain(&self, p: &Matrix) -> Option<Matrix> {
        solve(&self.curvature(p), &-(self.b.transpose() * p * &self.a))
    }

    /// L = A + BK.
    pub(crate) fn closed_loop(&self, gain: &Matrix) -> Matrix {
        &self.a + &self.b * gain
    }

    /// Q + K'RK.
    pub(crate) fn stage_weight(&self, gain: &Matrix) -> Matrix {
        &self.q + gain.transpose() * &self.r * gain
    }

    /// Q + K'RK + L'PL - P, in which an error in K counts only to second order.
    pub(crate) fn residual(&self, p: &Matrix, gain: &Matrix) -> Matrix {
        let closed_loop = self.closed_loop(gain);
        symmetrized(&(self.stage_weight(gain) + closed_loop.transpose() * p * &closed_loop - p))
    }
}
