//! `rbmle`: reward-biased maximum likelihood. The fit is tilted towards plants that are cheap to control.
//!
//! Mete, Singh and Kumar, arXiv:2201.10542, without the confidence set of their augmented version.

use super::learner::{Learner, learning};
use super::slope::Slope;
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::Small;

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::Rbmle,
    constants: &[SLIGHT_RIDGE, constant("bias", 0.01), constant("horizon", 2000.0)],
    build: |setup| {
        let bias = setup.get("bias") * setup.get("horizon").sqrt();
        Ok(Box::new(RewardBiased { learner: Learner::new(&setup)?, bias }))
    },
};

/// The search takes at most this many trial steps. It stops sooner once one gains under this share.
const MOST_TRIALS: usize = 60;
const TOLERANCE: f64 = 1e-9;

/// On doubling, the gain of the Θ that minimizes the squared residuals plus a√T σ̂² tr P(Θ).
struct RewardBiased {
    learner: Learner,
    /// a√T.
    bias: f64,
}

impl Policy for RewardBiased {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.has_doubled() {
            let (estimate, gram) = (learner.refit(), Small::of(&learner.data.gram()));
            if let Some(biased) =
                minimize(&estimate, &gram, &learner.weight, self.bias * learner.noise_variance())
            {
                learner.adopt(&biased);
            }
        }
        Ok(learner.act(0.0, normals))
    }

    learning!(learner);
}

/// Minimizes tr(D V D') + `bias` tr P(Θ) for D = Θ - Θ̂. It moves towards Θ̂ - `bias` ∇tr P V⁻¹ / 2, and halves
/// a step that does not lower the objective.
fn minimize(estimate: &Small, gram: &Small, weight: &Small, bias: f64) -> Option<Small> {
    let objective = |point: &Small, slope: &Slope| {
        gram.congruence(&(point.clone() - estimate).transposed()).trace() + bias * slope.cost
    };
    let (mut point, mut slope, mut share) = (estimate.clone(), Slope::at(estimate, weight)?, 1.0);
    for _ in 0..MOST_TRIALS {
        let target = gram.solve(&slope.gradient.transposed())?.transposed() * (-0.5 * bias) + estimate;
        let (trial, before) = ((target - &point) * share + &point, objective(&point, &slope));
        match Slope::at(&trial, weight).filter(|there| objective(&trial, there) <= before) {
            Some(there) => (point, slope, share) = (trial, there, f64::min(2.0 * share, 1.0)),
            None => {
                share *= 0.5;
                continue;
            }
        }
        if before - objective(&point, &slope) <= TOLERANCE * before {
            break;
        }
    }
    Some(point)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With b fixed at 0 by the data, P = 1 / (1 - a²), and a scan over a finds the minimum.
    #[test]
    fn it_finds_the_minimum_of_the_biased_objective() {
        let objective = |a: f64| 30.0 * (a - 0.9).powi(2) + 0.5 / (1.0 - a * a);
        let best =
            (0..99_000).map(|i| f64::from(i) * 1e-5).min_by(|&x, &y| objective(x).total_cmp(&objective(y)));
        let gram = Small::from_rows(2, 2, &[30.0, 0.0, 0.0, 1e12]);
        let found = minimize(&Small::from_rows(1, 2, &[0.9, 0.0]), &gram, &Small::identity(2), 0.5).unwrap();
        approx::assert_abs_diff_eq!(found[(0, 0)], best.unwrap(), epsilon = 1e-4);
    }
}
