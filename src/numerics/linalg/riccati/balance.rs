//! A change of the states' units that evens out a Riccati problem.

use super::{Problem, Solution};
use crate::numerics::linalg::Small;

const MAX_SWEEPS: usize = 40;

/// The problem in the coordinates x̃ = D⁻¹x. D holds powers of two, so nothing is rounded.
pub(super) struct Balanced {
    pub(super) problem: Problem,
    units: Vec<f64>,
}

impl Balanced {
    /// Lowers the sum of the magnitudes in [A G; Q A'], with G = BR⁻¹B', one state at a time.
    pub(super) fn new(original: &Problem) -> Self {
        let size = original.a.rows();
        let mut units = vec![1.0; size];
        if let Some(reach) = original.reach() {
            for _ in 0..MAX_SWEEPS {
                let mut settled = true;
                for state in 0..size {
                    let factor = best_factor(original, &reach, &units, state);
                    units[state] *= factor;
                    settled &= factor == 1.0;
                }
                if settled {
                    break;
                }
            }
        }
        let Problem { a, b, q, r, cross } = original;
        let problem = Problem {
            a: Small::from_fn(size, size, |i, j| a[(i, j)] * units[j] / units[i]),
            b: Small::from_fn(size, b.columns(), |i, j| b[(i, j)] / units[i]),
            q: Small::from_fn(size, size, |i, j| q[(i, j)] * units[i] * units[j]),
            r: r.clone(),
            cross: cross
                .as_ref()
                .map(|cross| Small::from_fn(size, b.columns(), |i, j| cross[(i, j)] * units[i])),
        };
        Self { problem, units }
    }

    /// The solution in the original units, unless it overflows there.
    pub(super) fn restore(&self, solution: Solution) -> Option<Solution> {
        let (Solution { cost_to_go, gain }, units) = (solution, &self.units);
        let cost_to_go =
            Small::from_fn(units.len(), units.len(), |i, j| cost_to_go[(i, j)] / (units[i] * units[j]));
        let gain = Small::from_fn(gain.rows(), units.len(), |i, j| gain[(i, j)] / units[j] + 0.0);
        (cost_to_go.is_finite() && gain.is_finite()).then_some(Solution { cost_to_go, gain })
    }
}

/// The power of two by which to multiply one state's unit.
fn best_factor(problem: &Problem, reach: &Small, units: &[f64], i: usize) -> f64 {
    let (mut growing, mut shrinking) = (0.0, 0.0);
    for j in (0..units.len()).filter(|&j| j != i) {
        let (ratio, product) = (units[i] / units[j], units[i] * units[j]);
        growing += 2.0 * (problem.a[(j, i)].abs() * ratio + problem.q[(j, i)].abs() * product);
        shrinking += 2.0 * (problem.a[(i, j)].abs() / ratio + reach[(j, i)].abs() / product);
    }
    let weight = problem.q[(i, i)].abs() * units[i] * units[i];
    let reach = reach[(i, i)].abs() / (units[i] * units[i]);
    if growing + weight == 0.0 || shrinking + reach == 0.0 {
        return 1.0;
    }
    let total = |s: f64| growing * s + weight * s * s + shrinking / s + reach / (s * s);
    let mut factor = 1.0;
    for step in [2.0, 0.5] {
        while total(factor * step) < 0.95 * total(factor)
            && (1e-70..1e70).contains(&(units[i] * factor * step))
        {
            factor *= step;
        }
    }
    factor
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn no_unit_is_left_that_is_worth_doubling_or_halving() {
        let balanced = Balanced::new(&Problem {
            cross: None,
            a: Small::of(&mat![[0.5, 3e-6, 0.0], [2e5, 0.9, 4e9], [1e-3, 0.0, 1.1]]),
            b: Small::of(&mat![[1e-4], [0.0], [2e-7]]),
            q: Small::of(&mat![[1e9, 0.0, 1e10], [0.0, 1e-2, 0.0], [1e10, 0.0, 1e14]]),
            r: Small::of(&mat![[0.1]]),
        });
        let (Problem { a, q, .. }, reach) = (&balanced.problem, balanced.problem.reach().unwrap());
        let magnitude = |units: [f64; 3]| {
            let entry = |i: usize, j: usize| {
                let (ratio, product) = (units[j] / units[i], units[i] * units[j]);
                2.0 * a[(i, j)].abs() * ratio + q[(i, j)].abs() * product + reach[(i, j)].abs() / product
            };
            Small::from_fn(3, 3, entry).entries().iter().sum::<f64>()
        };
        for (state, step) in (0..3).flat_map(|state| [(state, 0.5), (state, 2.0)]) {
            let units = std::array::from_fn(|i| if i == state { step } else { 1.0 });
            assert!(magnitude(units) >= 0.95 * magnitude([1.0; 3]), "{units:?}");
        }
    }

    #[test]
    fn units_stop_short_of_overflow() {
        // The best unit is the fourth root of B² / Q, here 10⁻¹⁰⁰ and 10¹⁰⁰.
        for (scale, range) in [(1e-100, 1e-70..2e-70), (1e100, 5e69..1e70)] {
            let [a, b, q, r] =
                [0.5, scale, 1.0 / (scale * scale), 1.0].map(|value| Small::of(&mat![[value]]));
            assert!(range.contains(&Balanced::new(&Problem { a, b, q, r, cross: None }).units[0]));
        }
    }
}
