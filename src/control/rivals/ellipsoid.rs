//! The confidence set tr(D V D') ≤ b, for D = Θ - Θ̂.

use super::learner::Learner;
use super::{Constant, Setup, constant};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::Eigen;
use crate::numerics::statistics::law::Law;

/// The factor on the set's radius √b. Theory asks for 1, and practice often does better with less.
pub(super) const RADIUS: Constant = constant("radius", 1.0);

/// How b is found.
pub(super) struct Radius {
    source: Source,
    factor: f64,
}

enum Source {
    /// The true weighted error of Θ̂, given the true Θ.
    Oracle(Small),
    /// Corollary 3: the residuals' variance times this chi-squared quantile.
    Quantile(f64),
}

impl Radius {
    pub(super) fn new(setup: &Setup<'_>) -> Self {
        let (n, d) = (setup.cost.states(), setup.cost.inputs());
        let source = match setup.truth.filter(|_| setup.get("oracle") > 0.0) {
            Some(truth) => Source::Oracle(Small::of(truth)),
            None => Source::Quantile(Law::chi_squared(n * (n + d)).quantile(setup.get("level"))),
        };
        Self { source, factor: setup.get("radius") }
    }

    /// Starts an update.
    pub(super) fn ellipsoid(&self, learner: &mut Learner) -> Ellipsoid {
        let (center, gram) = (learner.refit(), Small::of(&learner.data.gram()));
        let bound = match &self.source {
            Source::Oracle(truth) => gram.congruence(&(truth.clone() - &center).transposed()).trace(),
            Source::Quantile(quantile) => quantile * learner.noise_variance(),
        };
        Ellipsoid { center, axes: gram.symmetric_eigen(), bound: self.factor.powi(2) * bound }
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
