//! The structure-preserving doubling algorithm: step k gives the cost to go of 2ᵏ stages.

use super::Problem;
use crate::numerics::linalg::Small;

/// When the iteration stops.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    most_doublings: usize,
    /// It has settled once ‖Aₖ‖² is below this.
    negligible: f64,
}

/// The next step would change H by less than rounding. A loop that needs more steps cannot be told from an
/// unstable one.
pub(super) const FULL: Effort = Effort { most_doublings: 48, negligible: 1e-17 };

/// Enough for a first gain, which policy iteration then refines. It gives up on a loop whose time constant is beyond
/// some 100,000 steps, and so bounds the time of a live controller's step.
pub(super) const ROUGH: Effort = Effort { most_doublings: 20, negligible: 1e-6 };

/// An approximation of P, unchecked. Nothing if the iteration does not settle.
pub(super) fn solve(problem: &Problem, effort: Effort) -> Option<Small> {
    let (mut g, Problem { mut a, q: mut h, .. }) = (problem.reach()?, problem.without_cross_term());
    let [mut w, mut solved_a, mut solved_g, mut transposed] = std::array::from_fn(|_| a.clone());
    for _ in 0..effort.most_doublings {
        match a.squared_norm() {
            size if size <= effort.negligible => return Some(h.symmetrized()),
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
        transposed.set_transpose(&a);
        w.set_product(&a, &solved_g);
        g.add_product(&w, &transposed);
        w.set_product(&a, &solved_a);
        std::mem::swap(&mut a, &mut w);
    }
    None
}
