//! Generated plants. Every entry is drawn whatever the dimensions, so that the dimensions, the kind
//! and the entries all shrink on their own.

use lqac::linalg::{solve_lyapunov_transpose_left, spectral_norm, spectral_radius};
use lqac::{Cost, Lqr, Matrix, Scenario, Schedule, Settings, System};
use proptest::prelude::*;

use super::identity;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Stable,
    Unstable,
    NonNormal,
    Defective,
    Uncontrollable,
}

#[derive(Clone, Debug)]
pub struct Plant {
    pub kind: Kind,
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
    let exponents = prop_oneof![
        (0.55..0.95, -1.0..2.0),
        (Just(0.5), 1.6..3.0),
        (Just(1.0), prop_oneof![Just(0.0), -1.0..-0.1])
    ];
    (0.3..3.0, exponents).prop_map(|(tau, (beta, alpha))| Schedule::new(tau, beta, alpha).unwrap())
}

pub fn plant() -> impl Strategy<Value = Plant> {
    plant_up_to(6, 4)
}

pub fn plant_up_to(states: usize, inputs: usize) -> impl Strategy<Value = Plant> {
    let kind = prop::sample::select(
        &[Kind::Stable, Kind::Unstable, Kind::NonNormal, Kind::Defective, Kind::Uncontrollable][..],
    );
    (1..=states, 1..=inputs, kind, 0.2..0.95, prop::array::uniform5(pool()), 0.3..3.0, schedule()).prop_map(
        |(n, d, kind, radius, [first, second, third, q, r], sigma, schedule)| {
            let (a, b, fallback) = dynamics(kind, radius, first.matrix(n, n), second.matrix(n, d), &third);
            let system = System::new(a, b)
                .unwrap()
                .with_sigma(sigma)
                .unwrap()
                .with_initial_state(&third.vector(n))
                .unwrap();
            let settings = Settings::new(fallback)
                .unwrap()
                .with_schedule(schedule)
                .with_state_limit(3.0 * sigma)
                .unwrap();
            let scenario = Scenario::new(system, Cost::new(q.definite(n), r.definite(d)).unwrap(), settings);
            Plant { kind, scenario: scenario.unwrap().with_seed(super::seed()) }
        },
    )
}

/// A, B and a K0 that stabilizes them by construction.
pub fn dynamics(
    kind: Kind,
    radius: f64,
    raw: Matrix,
    mut b: Matrix,
    extra: &Pool,
) -> (Matrix, Matrix, Matrix) {
    let (n, d) = b.shape();
    let stable = |matrix: Matrix| &matrix * (radius / spectral_radius(&matrix).max(0.3));
    // A reflection, which hides triangular structure.
    let v = extra.matrix(n, 1) + Matrix::from_fn(n, 1, |_, _| 1.5);
    let mirror = identity(n) - 2.0 / v.squared_norm_l2() * &v * v.transpose();
    let gain = extra.matrix(d, n);
    match kind {
        Kind::Stable => (stable(raw), b, Matrix::zeros(d, n)),
        Kind::Unstable => (stable(raw) - 1.5 * &b * &gain, b, 1.5 * gain),
        Kind::NonNormal => {
            let upper = Matrix::from_fn(n, n, |i, j| {
                if i == j { radius * raw[(i, j)] } else { 2.0 * f64::from(i < j) * raw[(i, j)] }
            });
            (&mirror * upper * &mirror, b, Matrix::zeros(d, n))
        }
        Kind::Defective => {
            // One Jordan block, which the first input drives from its end. If it is unstable, K0
            // has the binomial coefficients that move its eigenvalue from 1.1 to 0.6.
            let unstable = raw[(0, 0)] > 0.0;
            let eigenvalue = if unstable { 1.1 } else { -radius };
            (0..n).for_each(|i| b[(i, 0)] = f64::from(i == n - 1));
            let a =
                Matrix::from_fn(n, n, |i, j| if i == j { eigenvalue } else { 0.5 * f64::from(j == i + 1) });
            let binomial = |j: usize| (0..j).map(|k| (n - k) as f64 / (k + 1) as f64).product::<f64>();
            (a, b, Matrix::from_fn(d, n, |i, j| if unstable && i == 0 { -0.5 * binomial(j) } else { 0.0 }))
        }
        Kind::Uncontrollable => {
            // No input reaches the last state, which is stable by itself.
            let cut =
                |matrix: &Matrix, keep: usize| {
                    Matrix::from_fn(n, matrix.ncols(), |i, j| {
                        if i == n - 1 && j != keep { 0.0 } else { matrix[(i, j)] }
                    })
                };
            let b = cut(&b, usize::MAX);
            let a = stable(cut(&raw, n - 1)) - &b * &gain;
            (&mirror * a * &mirror, &mirror * b, gain * mirror)
        }
    }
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
