//! The order in which the methods are tried on a Riccati equation.

use super::balance::Balanced;
use super::follow::follow;
use super::{Problem, Solution, diagnose, doubling, newton};
use crate::error::Result;
use crate::numerics::linalg::Small;

impl Problem {
    pub(crate) fn solve(&self) -> Result<Solution> {
        self.try_solve().ok_or_else(|| diagnose::cause(&Balanced::new(&self.without_cross_term()).problem))
    }

    /// The solution, without the work of explaining a failure.
    pub(crate) fn try_solve(&self) -> Option<Solution> {
        let balanced = Balanced::new(self);
        let problem = &balanced.problem;
        let direct =
            doubling::solve(problem, doubling::FULL).and_then(|start| newton::refine(problem, start));
        let solution = direct.or_else(|| {
            // Doubling needs Q to see every unstable mode, and weights that are not extreme.
            // Newton's method needs only some stabilizing gain, which tamer weights provide.
            [1e-8, 1.0].into_iter().find_map(|padding| {
                let gain = problem.with_padded_weights(padding).approximate()?.gain;
                newton::refine(problem, newton::cost_of_gain(problem, &gain)?)
            })
        })?;
        balanced.restore(solution)
    }

    /// The solution, if Newton's method finds it from this P.
    pub(crate) fn solve_near(&self, guess: Small) -> Option<Solution> {
        follow(self, guess)
    }

    /// What doubling alone gives. It is not checked, and the weights may be indefinite.
    pub(crate) fn approximate(&self) -> Option<Solution> {
        let cost_to_go = doubling::solve(self, doubling::FULL)?;
        Some(Solution { gain: self.gain(&cost_to_go)?, cost_to_go })
    }

    /// A stabilizing gain near the optimal one, at the least cost. It is not checked either.
    pub(crate) fn rough_gain(&self) -> Option<Small> {
        self.gain(&doubling::solve(self, doubling::ROUGH)?)
    }

    pub(super) fn with_padded_weights(&self, padding: f64) -> Self {
        let (reach, weight) = (self.b.squared_norm(), self.q.largest());
        let input_cost = self.r.largest() / reach.max(1e-200);
        let extra = padding * if padding < 1.0 && weight > 0.0 { weight } else { weight.max(input_cost) };
        Self {
            q: self.q.clone().plus_identity(extra),
            r: self.r.clone().plus_identity(extra * reach),
            ..self.clone()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With two equal inputs and a tiny R, R + B'PB rounds to a singular matrix. Only the padding of
    /// R lets the fallback find a gain at all.
    #[test]
    fn padding_r_gives_redundant_cheap_inputs_a_stabilizing_gain() {
        let [a, q] = [2.0, 1.0].map(|value| Small::column(&[value]));
        let (b, r) = (Small::from_rows(1, 2, &[1.0, 1.0]), Small::identity(2) * 1e-20);
        let problem = Problem { a, b, q, r, cross: None };
        assert!(problem.approximate().is_none());
        for padding in [1e-8, 1.0] {
            let gain = problem.with_padded_weights(padding).approximate().unwrap().gain;
            assert!(problem.closed_loop(&gain).largest() < 1.0);
            assert!((gain[(0, 0)] - gain[(1, 0)]).abs() < 1e-6);
        }
    }
}
