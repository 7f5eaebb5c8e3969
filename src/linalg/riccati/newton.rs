//! Newton's method on the Riccati equation, in twice the working precision when it has to be.

use super::{Problem, RiccatiSolution};
use crate::linalg::Lyapunov;
use crate::linalg::dense::{Matrix, cholesky, solve, squared_norm, symmetrized, transposed};
use crate::linalg::twofold::Twofold;

const MAX_STEPS: usize = 100;

/// A correction this small, relative to P, ends the iteration in working precision.
const ACCURATE: f64 = 1e-13;

/// A closed loop that needs more squarings than this can hide an error behind a small residual.
const FAST_MIXING: usize = 10;

/// The cost to go of the fixed gain K, if K stabilizes.
pub(super) fn cost_of_gain(problem: &Problem, gain: &Matrix) -> Option<Matrix> {
    let lyapunov = Lyapunov::new(&transposed(&problem.closed_loop(gain)))?;
    Some(symmetrized(&lyapunov.solve(&problem.stage_weight(gain))))
}

/// The stabilizing solution, from a P whose gain stabilizes.
pub(super) fn refine(problem: &Problem, mut p: Matrix) -> Option<RiccatiSolution> {
    let mut previous = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let gain = problem.gain(&p)?;
        // X = L'XL + residual. Preparing the solve proves that L is stable.
        let lyapunov = Lyapunov::new(&transposed(&problem.closed_loop(&gain)))?;
        let correction = symmetrized(&lyapunov.solve(&problem.residual(&p, &gain)));
        let size = relative_size(&correction, &p)?;
        if size <= ACCURATE && lyapunov.squarings() <= FAST_MIXING && gain_is_well_determined(problem, &p) {
            return Some(RiccatiSolution { cost_to_go: p, gain });
        }
        if size <= ACCURATE || size > 0.25 * previous {
            break;
        }
        p += correction;
        previous = size;
    }
    refine_precisely(problem, &p)
}

fn refine_precisely(problem: &Problem, start: &Matrix) -> Option<RiccatiSolution> {
    let [a, b, q, r, mut p] = [&problem.a, &problem.b, &problem.q, &problem.r, start].map(Twofold::new);
    let mut previous = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let cost_to_go = symmetrized(&p.rounded());
        let curvature = r.plus(&b.transposed().times(&p).times(&b));
        let gain = solve_precisely(&curvature, &b.transposed().times(&p).times(&a).negated())?;
        let closed_loop = a.plus(&b.times(&gain));
        let lyapunov = Lyapunov::new(&transposed(&closed_loop.rounded()))?;
        let stage = q.plus(&gain.transposed().times(&r).times(&gain));
        let residual = stage.plus(&closed_loop.transposed().times(&p).times(&closed_loop)).plus(&p.negated());
        let correction = symmetrized(&lyapunov.solve(&symmetrized(&residual.rounded())));
        let size = relative_size(&correction, &cost_to_go)?;
        // Corrections that only halve are heading for a closed loop on the unit circle. They go
        // on until it no longer counts as stable.
        if size <= 1e-22 || (size <= 1e-12 && size > 0.9 * previous) {
            return Some(RiccatiSolution { cost_to_go, gain: gain.rounded() });
        }
        p = p.plus(&Twofold::new(&correction));
        previous = size;
    }
    None
}

/// M⁻¹Y by iterative refinement. Nothing if M is too close to singular for that to converge.
fn solve_precisely(matrix: &Twofold, right: &Twofold) -> Option<Twofold> {
    let rounded = matrix.rounded();
    let mut solution = Twofold::new(&solve(&rounded, &right.rounded())?);
    for _ in 0..MAX_STEPS {
        let correction = solve(&rounded, &right.plus(&matrix.times(&solution).negated()).rounded())?;
        solution = solution.plus(&Twofold::new(&correction));
        if squared_norm(&correction) <= 1e-30 * squared_norm(&solution.rounded()) {
            return Some(solution);
        }
    }
    None
}

/// The largest |Xᵢⱼ| / √(Pᵢᵢ Pⱼⱼ), which does not depend on the states' units.
fn relative_size(correction: &Matrix, p: &Matrix) -> Option<f64> {
    let floor = f64::EPSILON * p.norm_max() + f64::MIN_POSITIVE;
    let scales: Vec<f64> = (0..p.nrows()).map(|i| (p[(i, i)].abs() + floor).sqrt()).collect();
    let relative = Matrix::from_fn(p.nrows(), p.ncols(), |i, j| correction[(i, j)] / scales[i] / scales[j]);
    correction.is_all_finite().then(|| relative.norm_max())
}

/// Whether forming and factoring R + B'PB loses fewer than four digits to cancellation.
fn gain_is_well_determined(problem: &Problem, p: &Matrix) -> bool {
    cholesky(&problem.curvature(p)).is_some_and(|factor| {
        (0..factor.nrows()).all(|j| {
            let largest: f64 = (0..p.nrows()).map(|i| problem.b[(i, j)].abs() * p[(i, i)].abs().sqrt()).sum();
            factor[(j, j)].powi(2) >= 1e-4 * (problem.r[(j, j)] + largest * largest)
        })
    })
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn redundant_inputs_ask_for_more_precision_once_four_digits_cancel() {
        // With two equal inputs and R = ρI, the second pivot is 2ρ out of B'PB = 4·10⁶.
        let is_well_determined = |rho: f64| {
            let r = mat![[rho, 0.0], [0.0, rho]];
            let problem = Problem { a: mat![[1.0]], b: mat![[2.0, 2.0]], q: mat![[1.0]], r };
            gain_is_well_determined(&problem, &mat![[1e6]])
        };
        assert_eq!([190.0, 210.0].map(is_well_determined), [false, true]);
    }
}
