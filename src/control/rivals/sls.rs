//! `sls`: a gain that is robust to errors of ε_A in Â and ε_B in B̂, in the epochs of `nominal`.
//!
//! With L = Â + B̂K and C = [√a I; √c K], it minimizes J = tr (Q + K'RK) X over K and the split α, where
//! X = I + LYL', Y = (X⁻¹ - C'C)⁻¹, a = ε_A² / (ατ²) and c = ε_B² / ((1 - α) τ²).
//!
//! This is the common Lyapunov relaxation of Dean, Mania, Matni, Recht and Tu, arXiv:1805.09388.

use super::ellipsoid::{RADIUS, Radius};
use super::learner::Learner;
use super::nominal::{CONSTANTS, Epochs};
use super::{Kind, constant};
use crate::control::Algorithm;
use crate::numerics::linalg::{Powers, Problem, Small, spectral_norm};

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Sls,
    constants: &{
        let [lambda, epoch, noise] = CONSTANTS;
        [lambda, epoch, noise, constant("level", 0.95), constant("oracle", 0.0), RADIUS]
    },
    build: |setup| {
        let (radius, factor) = (Radius::new(&setup), setup.get("radius"));
        let truth = setup.truth.filter(|_| setup.get("oracle") > 0.0).map(Small::of);
        Epochs::boxed(&setup, move |learner: &mut Learner| {
            let (set, root) = (radius.ellipsoid(learner), learner.inverse_root());
            // The columns of this matrix have the error's norm, or the most that the confidence set allows.
            let error =
                truth.clone().map_or_else(|| root * set.bound.sqrt(), |truth| (truth - &set.center) * factor);
            let (n, size) = (set.center.rows(), set.center.columns());
            let errors = [0..n, n..size]
                .map(|part| spectral_norm(&error.block(0, part.start, error.rows(), part.len()).matrix()));
            if let Some(gain) = (Synthesis { estimate: &set.center, weight: &learner.weight, errors }).gain()
            {
                learner.gain = gain;
            }
        })
    },
};

/// τ, the bound on the loop's gain around the errors.
const LOOP_GAIN: f64 = 0.999;

/// The first α is sought among the multiples of 1/64, from the coarsest.
const FINEST_SPLIT: u32 = 6;

/// The descent ends when J gains under this share of itself. Its median length is 14 rounds.
const TOLERANCE: f64 = 1e-12;
const MOST_ROUNDS: usize = 500;
const MOST_HALVINGS: i32 = 30;

struct Synthesis<'a> {
    estimate: &'a Small,
    weight: &'a Small,
    /// ε_A and ε_B.
    errors: [f64; 2],
}

/// A feasible K and α, with X, Y and J.
struct Candidate {
    gain: Small,
    split: f64,
    covariance: Small,
    inflated: Small,
    cost: f64,
}

fn diagonal(parts: &[(usize, f64)]) -> Small {
    let entries: Vec<f64> = parts.iter().flat_map(|&(count, value)| vec![value; count]).collect();
    Small::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
}

impl Synthesis<'_> {
    fn sizes(&self) -> [usize; 2] {
        [self.estimate.rows(), self.estimate.columns() - self.estimate.rows()]
    }

    /// a and c.
    fn penalties(&self, split: f64) -> [f64; 2] {
        [(self.errors[0] / LOOP_GAIN).powi(2) / split, (self.errors[1] / LOOP_GAIN).powi(2) / (1.0 - split)]
    }

    fn gain(&self) -> Option<Small> {
        let splits = (1..=FINEST_SPLIT)
            .flat_map(|depth| (1..1 << depth).step_by(2).map(move |k| f64::from(k) / f64::from(1 << depth)));
        let mut best = splits.filter_map(|split| self.evaluate(self.robust_gain(split)?, split)).next()?;
        for _ in 0..MOST_ROUNDS {
            let Some(next) = self.improved(&best) else { break };
            let gained = best.cost - next.cost;
            best = next;
            if gained < TOLERANCE * best.cost {
                break;
            }
        }
        Some(best.gain)
    }

    /// The H∞ gain that meets the bound if any does.
    fn robust_gain(&self, split: f64) -> Option<Small> {
        let ([n, d], [a, c]) = (self.sizes(), self.penalties(split));
        let dynamics = Small::zeros(n, 2 * n + d).with_block(0, 0, self.estimate).with_block(
            0,
            n + d,
            &Small::identity(n),
        );
        Some(
            Problem::joint(&dynamics, &diagonal(&[(n, a), (d, c), (n, -1.0)]))
                .approximate()?
                .gain
                .block(0, 0, d, n),
        )
    }

    /// Nothing if this gain does not meet the bound.
    fn evaluate(&self, gain: Small, split: f64) -> Option<Candidate> {
        let ([n, d], [a, c], stacked) = (self.sizes(), self.penalties(split), gain.below_identity());
        let exposed = &diagonal(&[(n, a.sqrt()), (d, c.sqrt())]) * &stacked;
        let dual = Small::zeros(n, 2 * n + d)
            .with_block(0, 0, &(self.estimate * &stacked).transposed())
            .with_block(0, n, &exposed.transposed());
        let problem = Problem::joint(&dual, &diagonal(&[(n, 1.0), (n + d, -1.0)]));
        let solution = problem.approximate()?;
        Powers::new(problem.closed_loop(&solution.gain))?;
        let (covariance, identity) = (solution.cost_to_go, Small::identity(n));
        let remaining = (covariance.solve(&identity)? - &exposed.transpose_times(&exposed)).symmetrized();
        remaining.cholesky()?;
        let cost = covariance.dot(&self.weight.congruence(&stacked));
        Some(Candidate { inflated: remaining.solve(&identity)?, gain, split, covariance, cost })
    }

    /// Moves towards the K and the α that would be best if the multipliers stayed, as far as that lowers J.
    fn improved(
        &self,
        Candidate { gain, split, covariance, inflated, cost }: &Candidate,
    ) -> Option<Candidate> {
        let ([n, d], [_, c], stacked) = (self.sizes(), self.penalties(*split), gain.below_identity());
        let (a, b) = (self.estimate.block(0, 0, n, n), self.estimate.block(0, n, n, d));
        let spread = &(self.estimate * &stacked) * inflated;
        let cost_to_go = Powers::new(covariance.solve(&spread.transposed())?.transposed())?
            .cost_to_go(self.weight.congruence(&stacked));
        let (pressure, r, reach) =
            (cost_to_go.congruence(&spread), self.weight.block(n, n, d, d), cost_to_go.congruence(&b));
        // R K X + B'PB K Y + c K M = -B'PAY - N'X, with the entries of K row after row.
        let system = Small::from_fn(d * n, d * n, |row, column| {
            let (inputs, states) = ((row / n, column / n), (column % n, row % n));
            r[inputs] * covariance[states]
                + reach[inputs] * inflated[states]
                + c * f64::from(inputs.0 == inputs.1) * pressure[states]
        });
        let pull = (&b.transpose_times(&(&cost_to_go * &a)) * inflated
            + &(&self.weight.block(n, 0, d, n) * covariance))
            * -1.0;
        let target = Small::from_rows(d, n, system.solve(&Small::column(pull.entries()))?.entries());
        let [of_a, of_b] = [
            self.errors[0] * pressure.trace().sqrt(),
            self.errors[1] * pressure.congruence(&gain.transposed()).trace().sqrt(),
        ];
        (0..MOST_HALVINGS).map(|halvings| 0.5f64.powi(halvings)).find_map(|share| {
            self.evaluate(
                (target.clone() - gain) * share + gain,
                split + share * (of_a / (of_a + of_b) - split),
            )
            .filter(|next| next.cost < *cost)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In one dimension the best α gives C'C = (ε_A + ε_B |k|)² / τ², and X solves X = 1 + L²X / (1 - C'C X).
    #[test]
    fn it_finds_the_scalar_optimum_and_refuses_errors_that_no_gain_survives() {
        let (estimate, weight) = (Small::from_rows(1, 2, &[1.2, 0.7]), diagonal(&[(1, 1.0), (1, 0.5)]));
        let cost = |k: f64| {
            let (pole, exposure) = (1.2 + 0.7 * k, ((0.1 + 0.15 * k.abs()) / LOOP_GAIN).powi(2));
            let middle = 1.0 + exposure - pole * pole;
            (1.0 + 0.5 * k * k) * (middle - (middle * middle - 4.0 * exposure).sqrt()) / (2.0 * exposure)
        };
        let best =
            (100_000..170_000).map(|i| f64::from(i) * -1e-5).min_by(|&x, &y| cost(x).total_cmp(&cost(y)));
        let gain = |errors| Synthesis { estimate: &estimate, weight: &weight, errors }.gain();
        approx::assert_abs_diff_eq!(gain([0.1, 0.15]).unwrap()[(0, 0)], best.unwrap(), epsilon = 2e-5);
        assert!(gain([0.1, 0.7]).is_none());
    }
}
