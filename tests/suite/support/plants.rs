//! The library's generated plants, with the rounding errors to expect of each.

use lqac::linalg::{solve_lyapunov_transpose_left, spectral_norm};
use lqac::simulate::generate::{Family, Generator};
use lqac::{Lqr, Matrix, Scenario, Schedule, System};
use proptest::prelude::*;

use super::{identity, scenario_from, seed};

#[derive(Clone, Debug)]
pub struct Plant {
    pub scenario: Scenario,
}

/// Up to 6 by 6 entries in [-1, 1].
#[derive(Clone, Debug)]
pub struct Pool(pub Vec<f64>);

impl Pool {
    pub fn matrix(&self, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(rows, columns, |i, j| self.0[6 * i + j])
    }

    pub fn vector(&self, length: usize) -> Vec<f64> {
        self.0[..length].to_vec()
    }

    pub fn definite(&self, size: usize) -> Matrix {
        let root = self.matrix(size, size);
        &root * root.transpose() + 0.2 * identity(size)
    }
}

pub fn pool() -> impl Strategy<Value = Pool> {
    prop::collection::vec(-1.0..1.0, 36).prop_map(Pool)
}

/// Schedules inside the theory, with τ away from 1.
pub fn schedule() -> impl Strategy<Value = Schedule> {
    plant().prop_map(|plant| plant.scenario.settings().schedule())
}

/// A plant whose input does nothing, and whose loop is far from normal. Random draws seldom come near it.
const INERT: &str = "[system]\nA = [[-0.945, 0], [1.377, 0]]\nB = [0, 0]\nsigma = 0.3\n[cost]\nQ = [0.2, 0.743]\nR = 0.2\n\
                     [controller]\ntau = 0.3\nbeta = 0.55\nalpha = 0\nc_x = 0.9\nc_k = 1000";

pub fn plant() -> impl Strategy<Value = Plant> {
    let drawn = Generator::of(Family::Structured)
        .strategy()
        .prop_filter_map("a valid scenario", |plant| plant.scenario().ok());
    prop_oneof![49 => drawn, 1 => Just(scenario_from(INERT))]
        .prop_map(|scenario| Plant { scenario: scenario.with_seed(seed()) })
}

/// One plant of a family, for a sweep that counts outcomes and does not shrink.
pub fn drawn(family: Family, number: u64) -> Scenario {
    Generator::of(family).draw(seed(), number).scenario().unwrap().with_seed(seed())
}

impl Plant {
    pub fn system(&self) -> &System {
        self.scenario.system()
    }

    pub fn lqr(&self) -> &Lqr {
        self.scenario.lqr()
    }

    pub fn shape(&self) -> (usize, usize) {
        self.system().b().shape()
    }

    /// 1 + (‖A‖ + ‖B‖ ‖F‖)²: how much larger the terms of the Riccati equation are than P.
    pub fn growth(&self, gain: &Matrix) -> f64 {
        1.0 + (spectral_norm(self.system().a()) + spectral_norm(self.system().b()) * spectral_norm(gain))
            .powi(2)
    }

    /// A bound on the relative error that rounding leaves in a residual: 100 n ε times its terms.
    pub fn rounding(&self) -> f64 {
        100.0 * self.shape().0 as f64 * f64::EPSILON * self.growth(self.lqr().gain())
    }

    /// The norm of the inverse Lyapunov operator, which turns a residual into an error.
    pub fn amplification(&self) -> f64 {
        spectral_norm(
            &solve_lyapunov_transpose_left(self.lqr().closed_loop(), &identity(self.shape().0)).unwrap(),
        )
    }

    /// A bound on the relative error that rounding leaves in P or K.
    pub fn accuracy(&self) -> f64 {
        self.rounding() * self.amplification()
    }
}
