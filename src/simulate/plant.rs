//! The plant's own step.

use super::scenario::Phase;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::dense::add_scaled;
use crate::numerics::linalg::small::dot;

/// One phase of the plant, for z = (x, u) in deviations from its rest point.
pub(super) struct Plant<'a> {
    pub(super) rest: &'a [f64],
    dynamics: Small,
    /// c, plus whatever keeps the rest point from being exactly at rest.
    drift: Vec<f64>,
    noise_root: Small,
    gain: Small,
    pub(super) curvature: Small,
}

impl<'a> Plant<'a> {
    pub(super) fn new(Phase { system, lqr, offset, rest, .. }: &'a Phase<'_>) -> Self {
        let [dynamics, noise_root, gain, curvature] =
            [&system.dynamics(), system.noise_root(), lqr.gain(), lqr.curvature()].map(Small::of);
        let drift = add_scaled(&add_scaled(&dynamics.apply(rest), 1.0, offset), -1.0, rest);
        Self { rest, dynamics, drift, noise_root, gain, curvature }
    }

    /// Writes Ax + Bu + ε.
    pub(super) fn advance(&self, z: &[f64], shock: &[f64], next_state: &mut [f64]) {
        for (i, next) in next_state.iter_mut().enumerate() {
            *next = dot(self.dynamics.row(i), z) + dot(self.noise_root.row(i), shock) + self.drift[i];
        }
    }

    /// Writes Kx.
    pub(super) fn regulate(&self, state: &[f64], input: &mut [f64]) {
        input.iter_mut().enumerate().for_each(|(i, input)| *input = dot(self.gain.row(i), state));
    }
}
