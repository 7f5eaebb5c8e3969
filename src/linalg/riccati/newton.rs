//! Newton's method on the Riccati equation, in twice the working precision when it has to be.

use super::{Problem, Solution};
use crate::linalg::dense::{solve, squared_norm};
use crate::linalg::twofold::Twofold;
use crate::linalg::{Powers, Small};

const MAX_STEPS: usize = 100;

/// A correction this small, relative to P, ends the iteration in working precision.
const ACCURATE: f64 = 1e-13;

/// A closed loop that needs more squarings than this can hide an error behind a small residual.
const FAST_MIXING: usize = 10;

/// The shares of their Lyapunov series that the steps of [`follow`] leave out. Each is about the
/// size of its correction, which keeps the convergence quadratic.
const TRUNCATIONS: [f64; 3] = [1e-4, 1e-7, 1e-7];

/// The cost to go of the fixed gain K, if K stabilizes.
pub(super) fn cost_of_gain(problem: &Problem, gain: &Small) -> Option<Small> {
    Some(Powers::new(problem.closed_loop(gain))?.cost_to_go(problem.stage_weight(gain)).symmetrized())
}

/// The stabilizing solution, from the P of a nearby problem.
///
/// It stops without a last Lyapunov solve if the residual, added up over the closed loop's memory,
/// is negligible. Anything harder goes to [`refine`].
pub(super) fn follow(problem: &Problem, mut p: Small) -> Option<Solution> {
    let mut squarings = None;
    for truncation in TRUNCATIONS {
        let gain = problem.gain(&p)?;
        let closed_loop = problem.closed_loop(&gain);
        let residual = problem.residual(&p, &gain, &closed_loop);
        if let Some(squarings @ ..=FAST_MIXING) = squarings
            && relative_size(&residual, &p)? * f64::from(1 << squarings) <= ACCURATE
            && gain_is_well_determined(problem, &p)
        {
            return Some(Solution { cost_to_go: p, gain });
        }
        let powers = Powers::until(closed_loop, truncation)?;
        p += &powers.cost_to_go(residual).symmetrized();
        squarings = (truncation < TRUNCATIONS[0]).then(|| powers.squarings());
    }
    refine(problem, p)
}

/// The stabilizing solution, from a P whose gain stabilizes.
pub(super) fn refine(problem: &Problem, mut p: Small) -> Option<Solution> {
    let mut previous = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let gain = problem.gain(&p)?;
        let closed_loop = problem.closed_loop(&gain);
        let residual = problem.residual(&p, &gain, &closed_loop);
        // X = L'XL + residual. Preparing the solve proves that L is stable.
        let powers = Powers::new(closed_loop)?;
        let correction = powers.cost_to_go(residual).symmetrized();
        let size = relative_size(&correction, &p)?;
        if size <= ACCURATE && powers.squarings() <= FAST_MIXING && gain_is_well_determined(problem, &p) {
            return Some(Solution { cost_to_go: p, gain });
        }
        if size <= ACCURATE || size > 0.25 * previous {
            break;
        }
        p += &correction;
        previous = size;
    }
    refine_precisely(problem, &p)
}

fn refine_precisely(problem: &Problem, start: &Small) -> Option<Solution> {
    let (widen, round) =
        (|matrix: &Small| Twofold::new(&matrix.matrix()), |wide: &Twofold| Small::of(&wide.rounded()));
    let no_cross = Small::zeros(problem.b.rows(), problem.b.columns());
    let cross = problem.cross.as_ref().unwrap_or(&no_cross);
    let [a, b, q, r, cross, mut p] =
        [&problem.a, &problem.b, &problem.q, &problem.r, cross, start].map(widen);
    let mut previous = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let cost_to_go = round(&p).symmetrized();
        let weighted = b.transposed().times(&p);
        let pull = weighted.times(&a).plus(&cross.transposed());
        let gain = solve_precisely(&r.plus(&weighted.times(&b)), &pull.negated())?;
        let (closed_loop, mixed) = (a.plus(&b.times(&gain)), cross.times(&gain));
        let powers = Powers::new(round(&closed_loop))?;
        let stage = q.plus(&gain.transposed().times(&r).times(&gain)).plus(&mixed).plus(&mixed.transposed());
        let residual = stage.plus(&closed_loop.transposed().times(&p).times(&closed_loop)).plus(&p.negated());
        let correction = powers.cost_to_go(round(&residual).symmetrized()).symmetrized();
        let size = relative_size(&correction, &cost_to_go)?;
        // Corrections that only halve are heading for a closed loop on the unit circle. They go
        // on until it no longer counts as stable.
        if size <= 1e-22 || (size <= 1e-12 && size > 0.9 * previous) {
            return Some(Solution { cost_to_go, gain: round(&gain) });
        }
        p = p.plus(&widen(&correction));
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
fn relative_size(correction: &Small, p: &Small) -> Option<f64> {
    let floor = f64::EPSILON * p.largest() + f64::MIN_POSITIVE;
    let scales: Vec<f64> = (0..p.rows()).map(|i| 1.0 / (p[(i, i)].abs() + floor).sqrt()).collect();
    let in_row = |i: usize| {
        correction.row(i).iter().zip(&scales).map(|(x, scale)| x.abs() * scale).fold(0.0, f64::max)
    };
    correction.is_finite().then(|| (0..p.rows()).map(|i| in_row(i) * scales[i]).fold(0.0, f64::max))
}

/// Whether forming and factoring R + B'PB loses fewer than four digits to cancellation.
fn gain_is_well_determined(problem: &Problem, p: &Small) -> bool {
    problem.curvature(p).cholesky().is_some_and(|factor| {
        (0..factor.rows()).all(|j| {
            let largest: f64 = (0..p.rows()).map(|i| problem.b[(i, j)].abs() * p[(i, i)].abs().sqrt()).sum();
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
            let r = Small::of(&mat![[rho, 0.0], [0.0, rho]]);
            let problem = Problem {
                a: Small::of(&mat![[1.0]]),
                b: Small::of(&mat![[2.0, 2.0]]),
                q: Small::of(&mat![[1.0]]),
                r,
                cross: None,
            };
            gain_is_well_determined(&problem, &Small::of(&mat![[1e6]]))
        };
        assert_eq!([190.0, 210.0].map(is_well_determined), [false, true]);
    }
}
