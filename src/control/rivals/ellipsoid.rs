//! The confidence set tr(D V D') ≤ b, for D = Θ - Θ̂.

use super::Setup;
use super::learner::Learner;
use crate::inference::law::Law;
use crate::linalg::Small;
use crate::linalg::small::Eigen;

/// Where b comes from.
pub(super) enum Radius {
    /// The true weighted error of Θ̂, given the true Θ.
    Oracle(Small),
    /// Corollary 3: the residuals' variance times this chi-squared quantile.
    Quantile(f64),
}

impl Radius {
    pub(super) fn new(setup: &Setup<'_>) -> Self {
        let (n, d) = (setup.cost.states(), setup.cost.inputs());
        match setup.truth.filter(|_| setup.get("oracle") > 0.0) {
            Some(truth) => Self::Oracle(Small::of(truth)),
            None => Self::Quantile(Law::chi_squared(n * (n + d)).quantile(setup.get("level"))),
        }
    }

    /// Starts an update.
    pub(super) fn ellipsoid(&self, learner: &mut Learner) -> Ellipsoid {
        let (center, data) = (learner.refit(), &learner.data);
        let gram = Small::of(&data.gram());
        let bound = match self {
            Self::Oracle(truth) => gram.seen_through(&(truth.clone() - &center).transposed()).trace(),
            Self::Quantile(quantile) => {
                quantile * Small::of(&data.residual_squares()).trace()
                    / (data.states() as u64 * data.freedom().max(1)) as f64
            }
        };
        Ellipsoid { center, axes: gram.symmetric_eigen(), bound }
    }
}

pub(super) struct Ellipsoid {
    pub(super) center: Small,
    /// Of V.
    pub(super) axes: Eigen,
    pub(super) bound: f64,
}

impl Ellipsoid {
    /// The nearest point of the set: Θ̂ + D(I + μV)⁻¹, for the least μ ≥ 0 that is inside.
    pub(super) fn project(&self, point: Small) -> Small {
        let Eigen { values, vectors } = &self.axes;
        let turned = &(point - &self.center) * vectors;
        let lengths: Vec<f64> =
            (0..values.len()).map(|j| (0..turned.rows()).map(|i| turned[(i, j)].powi(2)).sum()).collect();
        // Newton's method on 1/√(size), which is concave in μ and so never overshoots.
        let mut multiplier = 0.0;
        for _ in 0..100 {
            let terms = || {
                values.iter().zip(&lengths).map(|(value, length)| {
                    [value / (1.0 + multiplier * value), length / (1.0 + multiplier * value)]
                })
            };
            let size: f64 = terms().map(|[value, length]| value * length).sum();
            if size <= self.bound * (1.0 + 1e-10) || !size.is_finite() {
                break;
            }
            multiplier += size * ((size / self.bound).sqrt() - 1.0)
                / terms().map(|[value, length]| value * value * length).sum::<f64>();
        }
        let shrunk = Small::from_fn(turned.rows(), values.len(), |i, j| {
            turned[(i, j)] / (1.0 + multiplier * values[j])
        });
        shrunk.times_transpose(vectors) + &self.center
    }
}
