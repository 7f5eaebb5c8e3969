//! The structure-preserving doubling algorithm: step k gives the cost to go of 2ᵏ stages.

use super::Problem;
use crate::linalg::Small;

const MAX_DOUBLINGS: usize = 48;

/// Once ‖Aₖ‖² is below this, the next step would change H by less than rounding.
const NEGLIGIBLE: f64 = 1e-17;

/// An approximation of P, unchecked. Nothing if the iteration does not settle.
pub(super) fn solve(problem: &Problem) -> Option<Small> {
    let (mut g, Problem { mut a, q: mut h, .. }) = (problem.reach()?, problem.without_cross_term());
    let [mut w, mut solved_a, mut solved_g, mut transposed] = std::array::from_fn(|_| a.clone());
    for _ in 0..MAX_DOUBLINGS {
        match a.squared_norm() {
            ..=NEGLIGIBLE => return Some(h.symmetrized()),
            ..f64::INFINITY => {}
            _ => return None,
        }
        // With W = I + GH:  H ← H + A'H W⁻¹A,  G ← G + A W⁻¹G A',  A ← A W⁻¹A.
        w.set_product(&g, &h);
        w.add_identity(1.0);
        solved_a.entries_mut().copy_from_slice(a.entries());
        solved_g.entries_mut().copy_from_slice(g.entries());
        w.eliminate([&mut solved_a, &mut solved_g]);
        w.set_product(&h, &solved_a);
        h.add_transpose_product(&a, &w);
        for i in 0..a.rows() {
            a.row(i).iter().enumerate().for_each(|(j, &entry)| transposed[(j, i)] = entry);
        }
        w.set_product(&a, &solved_g);
        g.add_product(&w, &transposed);
        w.set_product(&a, &solved_a);
        std::mem::swap(&mut a, &mut w);
    }
    None
}
