//! Newton's method on the Riccati equation, in twice the working precision when it has to be.

use super::{Problem, Solution};
use crate::numerics::linalg::dense::{solve, squared_norm};
use crate::numerics::linalg::lyapunov::{NEGLIGIBLE, sum_series};
use crate::numerics::linalg::small::Storage;
use crate::numerics::linalg::twofold::Twofold;
use crate::numerics::linalg::{Powers, Small};

const MAX_STEPS: usize = 100;

/// A correction this small, relative to P, ends the iteration in working precision.
pub(super) const ACCURATE: f64 = 1e-13;

/// A closed loop that needs more squarings than this can hide an error behind a small residual.
pub(super) const FAST_MIXING: usize = 10;

/// One step, in matrices that serve the next one too.
#[derive(Default)]
pub(super) struct Step<S: Storage> {
    pub(super) gain: Small<S>,
    pub(super) curvature: Small<S>,
    /// The residual, and then the correction of P.
    pub(super) change: Small<S>,
    closed_loop: Small<S>,
    scratch: Small<S>,
}

impl<S: Storage> Step<S> {
    /// Computes the gain and the residual at P. Nothing unless the gain is finite.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, problem: &Problem<S>, p: &Small<S>) -> Option<()> {
        let Self { gain, curvature, change, closed_loop, scratch } = self;
        problem.set_gain(p, gain, curvature, scratch);
        problem.set_closed_loop(gain, closed_loop);
        problem.set_residual(p, gain, closed_loop, change, scratch);
        gain.is_finite().then_some(())
    }

    /// Solves X = L'XL + residual, which proves that L is stable. Returns the squarings that it took.
    #[inline(always)]
    pub(super) fn correct(&mut self, negligible: f64) -> Option<usize> {
        let squarings = sum_series(&mut self.closed_loop, &mut self.change, negligible, &mut self.scratch)?;
        self.change.symmetrize();
        Some(squarings)
    }
}

/// The cost to go of the fixed gain K, if K stabilizes.
pub(super) fn cost_of_gain(problem: &Problem, gain: &Small) -> Option<Small> {
    Some(Powers::new(problem.closed_loop(gain))?.cost_to_go(problem.stage_weight(gain)).symmetrized())
}

/// The stabilizing solution, from a P whose gain stabilizes.
pub(super) fn refine(problem: &Problem, mut p: Small) -> Option<Solution> {
    let (mut previous, mut step) = (f64::INFINITY, Step::default());
    for _ in 0..MAX_STEPS {
        step.evaluate(problem, &p)?;
        let squarings = step.correct(NEGLIGIBLE)?;
        let size = relative_size(&step.change, &p)?;
        if size <= ACCURATE
            && squarings <= FAST_MIXING
            && gain_is_well_determined(problem, &p, &step.curvature)
        {
            return Some(Solution { cost_to_go: p, gain: step.gain });
        }
        if size <= ACCURATE || size > 0.25 * previous {
            break;
        }
        p += &step.change;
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
        // If the corrections only halve at each step, the closed loop is tending to the unit circle. The
        // iteration then goes on until the loop no longer counts as stable.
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

/// The largest |Xᵢⱼ| / √(Pᵢᵢ Pⱼⱼ) of a symmetric X, which does not depend on the states' units.
#[inline(always)]
pub(super) fn relative_size<S: Storage>(correction: &Small<S>, p: &Small<S>) -> Option<f64> {
    let (n, mut floor) = (p.stride(), f64::MIN_POSITIVE);
    let (correction, p) = (&correction.entries()[..n * n], &p.entries()[..n * n]);
    for i in 0..n {
        floor += f64::EPSILON * p[i * n + i].abs();
    }
    let (mut largest, mut total) = (0.0, 0.0);
    for j in 0..n {
        let scale = 1.0 / (p[j * n + j].abs() + floor);
        for i in j..n {
            let (entry, diagonal) = (correction[j * n + i], p[i * n + i].abs() + floor);
            if entry * scale * entry > largest * diagonal {
                largest = entry * scale * entry / diagonal;
            }
            total += entry;
        }
    }
    total.is_finite().then(|| largest.sqrt())
}

/// Whether forming and factoring R + B'PB loses fewer than four digits to cancellation.
pub(super) fn gain_is_well_determined<S: Storage>(
    problem: &Problem<S>,
    p: &Small<S>,
    curvature: &Small<S>,
) -> bool {
    curvature.cholesky().is_some_and(|factor| {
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
            let p = Small::of(&mat![[1e6]]);
            gain_is_well_determined(&problem, &p, &problem.curvature(&p))
        };
        assert_eq!([190.0, 210.0].map(is_well_determined), [false, true]);
    }
}
