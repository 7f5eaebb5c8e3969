//! The structure-preserving doubling algorithm: step k gives the cost to go of 2ᵏ stages.

use super::Problem;
use crate::linalg::dense::{Matrix, identity, side_by_side, solve as solve_linear, squared_norm, symmetrized};

const MAX_DOUBLINGS: usize = 48;

/// Once ‖Aₖ‖² is below this, the next step would change H by less than rounding.
const NEGLIGIBLE: f64 = 1e-17;

/// An approximation of P, unchecked. Nothing if the iteration does not settle.
pub(super) fn solve(problem: &Problem) -> Option<Matrix> {
    let size = problem.a.nrows();
    let (mut a, mut g, mut h) = (problem.a.clone(), problem.reach()?, problem.q.clone());
    for _ in 0..MAX_DOUBLINGS {
        if squared_norm(&a) <= NEGLIGIBLE {
            return Some(symmetrized(&h));
        }
        // With W = I + GH:  H ← H + A'H W⁻¹A,  G ← G + A W⁻¹G A',  A ← A W⁻¹A.
        let solved = solve_linear(&(identity(size) + &g * &h), &side_by_side(&a, &g))?;
        let (solved_a, solved_g) = solved.split_at_col(size);
        h += a.transpose() * (&h * solved_a);
        g += &a * solved_g * a.transpose();
        a = &a * solved_a;
    }
    None
}
