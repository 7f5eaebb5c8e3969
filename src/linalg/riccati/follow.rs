//! Newton's method from the solution of a nearby problem, doing no more than each step needs.

use super::newton::{ACCURATE, FAST_MIXING, Step, gain_is_well_determined, refine, relative_size};
use super::{Problem, Solution};
use crate::linalg::Small;

/// From 10% away, four steps reach rounding.
const MAX_STEPS: usize = 5;

/// The largest share of its Lyapunov series that a step leaves out.
const ROUGHEST: f64 = 1e-3;

/// The stabilizing solution, from a guess at P.
///
/// It stops without a last Lyapunov solve if the residual, added up over the closed loop's memory,
/// is negligible. Anything harder goes to [`refine`].
pub(super) fn follow(problem: &Problem, mut p: Small) -> Option<Solution> {
    let (mut step, mut memory) = (Step::default(), None);
    for _ in 0..MAX_STEPS {
        step.evaluate(problem, &p)?;
        let size = relative_size(&step.change, &p)?;
        if memory.is_some_and(|memory| size * memory <= ACCURATE) {
            if gain_is_well_determined(problem, &p, &step.curvature) {
                return Some(Solution { cost_to_go: p, gain: step.gain });
            }
            break;
        }
        // A step leaves the square of its error, or else all that may be left in the end.
        let error = size * memory.unwrap_or(1.0);
        let truncation = error.max(0.5 * ACCURATE / error).min(ROUGHEST);
        let squarings = step.correct(truncation)?;
        p += &step.change;
        if squarings > FAST_MIXING {
            break;
        }
        // The longer of the time constant of L's powers, and what this residual was multiplied by.
        let decay = f64::from(1 << squarings) / -truncation.ln();
        memory = Some((1.0 + decay).max(relative_size(&step.change, &p)? / size));
    }
    refine(problem, p)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The public function would hide a failure here behind a solve from scratch.
    #[test]
    fn a_near_guess_leads_to_the_solution_at_any_size_and_in_any_units() {
        for (n, spread) in (1..=9).flat_map(|n| [1.0, 1e3f64].map(|spread| (n, spread))) {
            let unit = |i: usize| spread.powi(i as i32 % 3 - 1);
            let entry = |i: usize, j: usize| ((2 + 7 * i + 3 * j * j + i * j).pow(2) as f64).sin();
            let problem = |scale: f64| Problem {
                a: Small::from_fn(n, n, |i, j| scale * entry(i, j) * unit(i) / unit(j) / (n as f64).sqrt()),
                b: Small::from_fn(n, 2, |i, j| entry(i, n + j) * unit(i)),
                q: Small::from_fn(n, n, |i, j| f64::from(i == j) / unit(i).powi(2)),
                r: Small::identity(2),
                cross: None,
            };
            let exact = problem(1.3).solve().unwrap().cost_to_go;
            for distance in [0.0, 1e-12, 1e-8, 1e-4, 1e-2, 0.1] {
                let guess = problem(1.3 + distance).solve().unwrap().cost_to_go;
                let found = follow(&problem(1.3), guess).unwrap().cost_to_go;
                let error = relative_size(&(found - &exact), &exact).unwrap();
                // Each of the two solves may be that far off.
                assert!(error <= 2.0 * ACCURATE, "{error:e} at n = {n}, from {distance:e}");
            }
        }
    }
}
