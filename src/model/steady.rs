//! The steady state nearest to a set point.

use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// Sweeps of Hildreth's method. One settles a single active limit.
const MAX_SWEEPS: usize = 500;

/// The steady states of a stable loop u = Kx + v, as z = (x, u) = `origin` + `slope` v.
pub(crate) struct SteadyStates {
    origin: Small,
    slope: Small,
}

/// z'Mz - 2b'z.
pub(crate) struct Objective {
    pub(crate) weight: Small,
    pub(crate) pull: Vec<f64>,
}

impl SteadyStates {
    /// The steady states of x⁺ = [A, B] z + c. The gain makes I - A - BK invertible, even for an integrator.
    pub(crate) fn new(dynamics: &Small, offset: &[f64], gain: &Small) -> Option<Self> {
        let (n, d) = (gain.columns(), gain.rows());
        let stacked = gain.below_identity();
        let rest = (dynamics * &stacked * -1.0).plus_identity(1.0);
        let mut slope = &stacked * &rest.solve(&dynamics.block(0, n, n, d))?;
        (0..d).for_each(|i| slope[(n + i, i)] += 1.0);
        Some(Self { origin: &stacked * &rest.solve(&Small::column(offset))?, slope })
    }

    /// The one that minimizes the objective, with each input between its two limits.
    pub(crate) fn best(&self, objective: &Objective, limits: Option<[&[f64]; 2]>) -> Option<Vec<f64>> {
        let (d, n) = (self.slope.columns(), self.slope.rows() - self.slope.columns());
        let curvature = objective.weight.congruence(&self.slope);
        let gradient = self
            .slope
            .transpose_times(&(Small::column(&objective.pull) - &(&objective.weight * &self.origin)));
        let mut v = curvature.solve(&gradient)?.entries().to_vec();

        // Each limit's multiplier in turn moves v just far enough to meet that limit, or falls to zero if the
        // limit is not active.
        let inputs = self.slope.block(n, 0, d, d);
        let (responses, mut multipliers) =
            (curvature.solve(&inputs.transposed())?.transposed(), vec![0.0; d]);
        for _ in 0..MAX_SWEEPS {
            let mut is_settled = true;
            for i in 0..d {
                let (input, reach) =
                    (self.origin[(n + i, 0)] + dot(inputs.row(i), &v), dot(inputs.row(i), responses.row(i)));
                let free = input - multipliers[i] * reach;
                let limited = limits.map_or(free, |[low, high]| free.max(low[i]).min(high[i]));
                let change = (limited - free) / reach - multipliers[i];
                if change.is_finite() && change.abs() > 1e-10 * multipliers[i].abs() {
                    v.iter_mut().zip(responses.row(i)).for_each(|(v, response)| *v += change * response);
                    (multipliers[i], is_settled) = (multipliers[i] + change, false);
                }
            }
            if is_settled {
                break;
            }
        }
        Some(&self.slope * &Small::column(&v) + &self.origin)
            .filter(Small::is_finite)
            .map(|z| z.entries().to_vec())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// x⁺ = x/2 + Bu + c rests at x = 2(Bu + c), so the answers are those of a plain least squares.
    #[test]
    fn a_limit_on_one_input_moves_the_other() {
        let dynamics = Small::from_rows(2, 4, &[0.5, 0.0, 1.0, 0.5, 0.0, 0.5, 0.25, 1.0]);
        let states =
            SteadyStates::new(&dynamics, &[1.0, 0.0], &Small::from_rows(2, 2, &[-0.2, 0.1, 0.0, -0.3]))
                .unwrap();
        let objective = Objective {
            weight: Small::zeros(4, 4).with_block(0, 0, &Small::identity(2)),
            pull: vec![11.0, 4.0, 0.0, 0.0],
        };
        let best = |limit: f64| {
            states.best(&objective, Some([&[f64::NEG_INFINITY; 2], &[limit, f64::INFINITY]])).unwrap()
        };
        approx::assert_relative_eq!(best(9.0)[..], [11.0, 4.0, 4.0, 1.0][..], epsilon = 1e-9);
        approx::assert_relative_eq!(best(2.0)[..], [8.2, 5.4, 2.0, 2.2][..], epsilon = 1e-9);

        let inputs = |low: f64, high: [f64; 2]| {
            states.best(&objective, Some([&[f64::NEG_INFINITY, low], &high])).unwrap().split_off(2)
        };
        approx::assert_relative_eq!(inputs(0.0, [2.0, 1.5])[..], [2.0, 1.5][..], epsilon = 1e-7);
        // The first input meets its limit at first, and leaves it once the second is held at 3.
        approx::assert_relative_eq!(inputs(3.0, [3.0, 9.0])[..], [11.0 / 4.25, 3.0][..], epsilon = 1e-7);
    }
}
