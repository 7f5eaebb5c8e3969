//! The structure-preserving doubling algorithm: step k gives the cost to go of 2ᵏ stages.

use faer::Accum::{Add, Replace};
use faer::linalg::solvers::Solve;

use super::Problem;
use crate::linalg::dense::{Matrix, identity, product_into, squared_norm, symmetrized};

const MAX_DOUBLINGS: usize = 48;

/// Once ‖Aₖ‖² is below this, the next step would change H by less than rounding.
const NEGLIGIBLE: f64 = 1e-17;

/// An approximation of P, unchecked. Nothing if the iteration does not settle.
pub(super) fn solve(problem: &Problem) -> Option<Matrix> {
    let size = problem.a.nrows();
    let (mut a, mut g, mut h) = (problem.a.clone(), problem.reach()?, problem.q.clone());
    let (mut w, mut scratch, mut solved) = (identity(size), identity(size), Matrix::zeros(size, 2 * size));
    for _ in 0..MAX_DOUBLINGS {
        match squared_norm(&a) {
            ..=NEGLIGIBLE => return Some(symmetrized(&h)),
            ..f64::INFINITY => {}
            _ => return None,
        }
        // With W = I + GH:  H ← H + A'H W⁻¹A,  G ← G + A W⁻¹G A',  A ← A W⁻¹A.
        product_into(&mut w, Replace, g.as_ref(), h.as_ref());
        w.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry += 1.0);
        solved.subcols_mut(0, size).copy_from(&a);
        solved.subcols_mut(size, size).copy_from(&g);
        w.partial_piv_lu().solve_in_place(&mut solved);
        let (solved_a, solved_g) = solved.split_at_col(size);
        product_into(&mut scratch, Replace, h.as_ref(), solved_a);
        product_into(&mut h, Add, a.transpose(), scratch.as_ref());
        product_into(&mut scratch, Replace, a.as_ref(), solved_g);
        product_into(&mut g, Add, scratch.as_ref(), a.transpose());
        product_into(&mut scratch, Replace, a.as_ref(), solved_a);
        std::mem::swap(&mut a, &mut scratch);
    }
    None
}
