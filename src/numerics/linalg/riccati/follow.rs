//! Newton's method from the solution of a nearby problem, doing no more than each step needs.

use super::newton::{ACCURATE, FAST_MIXING, Step, gain_is_well_determined, refine, relative_size};
use super::{Problem, Solution};
use crate::numerics::linalg::small::Storage;
use crate::numerics::linalg::{Small, vectorized};

/// A guess that needs more steps is left to [`refine`].
const MAX_STEPS: usize = 5;

/// The largest share of its Lyapunov series that a step leaves out.
const ROUGHEST: f64 = 1e-3;

/// The stabilizing solution, from a guess at P.
pub(super) fn follow(problem: &Problem, guess: Small) -> Option<Solution> {
    let outcome = match problem.b.rows().max(problem.b.columns()) {
        ..=2 => iterate_padded::<2>(problem, &guess),
        3 => iterate_padded::<3>(problem, &guess),
        4 => iterate_padded::<4>(problem, &guess),
        5 => iterate_padded::<5>(problem, &guess),
        _ => iterate(problem, guess),
    };
    match outcome? {
        Outcome::Solved(solution) => Some(solution),
        Outcome::Hard(p) => refine(problem, p),
    }
}

enum Outcome<S: Storage> {
    Solved(Solution<S>),
    /// P so far.
    Hard(Small<S>),
}

fn iterate_padded<const N: usize>(problem: &Problem, guess: &Small) -> Option<Outcome<Vec<f64>>> {
    let (Problem { a, b, q, r, cross }, guess) = (problem, guess.padded::<N>());
    let padded = Problem {
        a: a.padded(),
        b: b.padded(),
        q: q.padded(),
        r: r.padded(),
        cross: cross.as_ref().map(Small::padded),
    };
    let outcome = vectorized(
        #[inline(always)]
        || iterate(&padded, guess),
    );
    Some(match outcome? {
        Outcome::Solved(Solution { cost_to_go, gain }) => {
            Outcome::Solved(Solution { cost_to_go: cost_to_go.unpadded(), gain: gain.unpadded() })
        }
        Outcome::Hard(p) => Outcome::Hard(p.unpadded()),
    })
}

/// It stops without a last Lyapunov solve if the residual, added up over the closed loop's memory,
/// is negligible.
#[inline(always)]
fn iterate<S: Storage>(problem: &Problem<S>, mut p: Small<S>) -> Option<Outcome<S>> {
    let (mut step, mut memory) = (Step::default(), None);
    for _ in 0..MAX_STEPS {
        step.evaluate(problem, &p)?;
        let size = relative_size(&step.change, &p)?;
        if memory.is_some_and(|memory| size * memory <= ACCURATE) {
            if gain_is_well_determined(problem, &p, &step.curvature) {
                return Some(Outcome::Solved(Solution { cost_to_go: p, gain: step.gain }));
            }
            break;
        }
        // Newton's step squares the error, so its series need be no more accurate than that, or than the
        // final tolerance.
        let error = size * memory.unwrap_or(1.0);
        let truncation = error.max(0.5 * ACCURATE / error).min(ROUGHEST);
        let squarings = step.correct(truncation)?;
        p += &step.change;
        if squarings > FAST_MIXING {
            break;
        }
        // The closed loop's memory: the time constant of L's powers, or the factor by which the last solve
        // amplified its residual if that is larger.
        let decay = f64::from(1 << squarings) / -truncation.ln();
        memory = Some((1.0 + decay).max(relative_size(&step.change, &p)? / size));
    }
    Some(Outcome::Hard(p))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The public function would hide a failure here behind a solve from scratch.
    #[test]
    fn a_near_guess_leads_to_the_solution_at_any_size_and_in_any_units() {
        for (n, d, spread) in (1..=9).flat_map(|n| [(n, 1, 1.0), (n, 2, 1e3f64), (n, 4, 1.0)]) {
            let unit = |i: usize| spread.powi(i as i32 % 3 - 1);
            let entry = |i: usize, j: usize| ((2 + 7 * i + 3 * j * j + i * j).pow(2) as f64).sin();
            let problem = |scale: f64| Problem {
                a: Small::from_fn(n, n, |i, j| scale * entry(i, j) * unit(i) / unit(j) / (n as f64).sqrt()),
                b: Small::from_fn(n, d, |i, j| entry(i, n + j) * unit(i)),
                q: Small::from_fn(n, n, |i, j| f64::from(i == j) / unit(i).powi(2)),
                r: Small::identity(d),
                cross: (d == 4).then(|| Small::from_fn(n, d, |i, j| 0.1 * entry(i, j))),
            };
            let exact = problem(1.3).solve().unwrap();
            for distance in [0.0, 1e-12, 1e-8, 1e-4, 1e-2, 0.1] {
                let guess = problem(1.3 + distance).solve().unwrap().cost_to_go;
                let Solution { cost_to_go, gain } = follow(&problem(1.3), guess).unwrap();
                assert!(
                    gain.is_shaped(d, n) && (gain - &exact.gain).largest() <= 1e-11 * exact.gain.largest()
                );
                let error = relative_size(&(cost_to_go - &exact.cost_to_go), &exact.cost_to_go).unwrap();
                // Each of the two solves may be that far off.
                assert!(error <= 2.0 * ACCURATE, "{error:e} at n = {n}, from {distance:e}");
            }
        }
    }
}
