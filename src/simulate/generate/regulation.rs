//! The families whose whole state is measured.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::knobs::{Knobs, SIDE};
use crate::control::Settings;
use crate::error::Result;
use crate::model::{Cost, Lqr, Schedule, System};
use crate::numerics::linalg::dense::{apply, diagonal, identity};
use crate::numerics::linalg::{Lyapunov, Matrix, spectral_norm, spectral_radius};
use crate::simulate::Scenario;

/// The weight on the state for which the laziest K₀ is optimal, as in the field's benchmarks.
const LAZY: f64 = 1e-3;

/// A dense matrix of normal entries with a spectral radius in this range.
pub(super) fn dense(knobs: &mut Knobs<'_>, size: usize, [low, high]: [f64; 2]) -> Matrix {
    let (raw, radius) = (knobs.matrix(size, size, Knobs::normal), knobs.uniform(low, high));
    let own = spectral_radius(&raw);
    // A nilpotent matrix has a computed radius that is only rounding.
    if own < 1e-4 { raw } else { knobs.rounded(&(raw * (radius / own))) }
}

/// The system at a state that it might be in after a long time under this gain, or else at the origin.
pub(super) fn in_motion(knobs: &mut Knobs<'_>, system: System, gain: &Matrix) -> Result<System> {
    let (is_moving, weights) = (knobs.chance(0.99), knobs.list(SIDE, SIDE, Knobs::normal));
    let covariance =
        Lyapunov::checked("A + B K0", &(system.a() + system.b() * gain))?.solve(&system.noise_covariance());
    let stationary = crate::numerics::linalg::Small::of(&covariance);
    let root = stationary.semidefinite_root(|i| 1e-9 * stationary[(i, i)]).matrix();
    let normals: Vec<f64> = weights.into_iter().cycle().take(system.states()).collect();
    let start: Vec<f64> = apply(&root, &normals).into_iter().map(|value| knobs.round(value)).collect();
    if is_moving { system.with_initial_state(&start) } else { Ok(system) }
}

pub(super) fn measured(knobs: &mut Knobs<'_>) -> Result<Scenario> {
    let n = knobs.count(1, SIDE);
    let d = knobs.count(1, n.min(3));
    let (states, inputs) = (
        knobs.list(n, SIDE, |knobs| knobs.spread(0.01, 100.0)),
        knobs.list(d, 3, |knobs| knobs.spread(0.01, 100.0)),
    );
    let (a, b) = (dense(knobs, n, [0.3, 1.1]), knobs.matrix(n, d, Knobs::normal) * knobs.spread(0.03, 3.0));
    let (system, price) = (System::new(a, knobs.rounded(&b))?, knobs.spread(1e-3, 10.0));
    let lazy = knobs.rounded(Lqr::new(&system, &Cost::new(LAZY * identity(n), identity(d))?)?.gain());
    let system = in_motion(knobs, system, &lazy)?;
    let scenario =
        Scenario::new(system, Cost::new(identity(n), diagonal(&vec![price; d]))?, Settings::new(lazy)?)?;
    if states.iter().chain(&inputs).all(|&unit| unit == 1.0) {
        Ok(scenario)
    } else {
        scenario.in_units(&states, &inputs)
    }
}

/// The parts that the structured families share.
struct Parts {
    system: System,
    fallback: Matrix,
    q: Matrix,
    r: Matrix,
}

fn parts(knobs: &mut Knobs<'_>, most_inputs: usize) -> Result<Parts> {
    let (n, d) = (knobs.count(1, SIDE), knobs.count(1, most_inputs));
    let shape = knobs.one_of(&[stable as Structure, unstable, non_normal, defective, uncontrollable]);
    let radius = knobs.uniform(0.2, 0.95);
    let mut entries = |rows, columns| knobs.matrix(rows, columns, |knobs| knobs.uniform(-1.0, 1.0));
    let raw =
        Raw { radius, a: entries(n, n), b: entries(n, d), gain: entries(d, n), direction: entries(n, 1) };
    let [q, r] = [n, d]
        .map(|size| entries(size, size))
        .map(|root| &root * root.transpose() + 0.2 * identity(root.nrows()));
    let [a, b, fallback] = shape(raw);
    Ok(Parts { system: System::new(a, b)?, fallback, q, r })
}

pub(super) fn structured(knobs: &mut Knobs<'_>) -> Result<Scenario> {
    let Parts { system, fallback, q, r } = parts(knobs, 4)?;
    let (sigma, tau) = (knobs.uniform(0.3, 3.0), knobs.uniform(0.3, 3.0));
    let exponents = [
        [knobs.uniform(0.55, 0.95), knobs.uniform(-1.0, 2.0)],
        [0.5, knobs.uniform(1.6, 3.0)],
        [1.0, knobs.uniform(-1.0, -0.1) * knobs.one_of(&[0.0, 1.0]) + 0.0],
    ];
    let ([beta, alpha], start) =
        (knobs.one_of(&exponents), knobs.list(system.states(), SIDE, |knobs| knobs.uniform(-1.0, 1.0)));
    let settings = Settings::new(fallback)?
        .with_schedule(Schedule::new(tau, beta, alpha)?)
        .with_state_limit(3.0 * sigma)?;
    Scenario::new(system.with_sigma(sigma)?.with_initial_state(&start)?, Cost::new(q, r)?, settings)
}

pub(super) fn regulation(knobs: &mut Knobs<'_>) -> Result<Scenario> {
    let Parts { system, mut fallback, q, r } = parts(knobs, 3)?;
    let (r, timidity) = (r * knobs.spread(0.03, 10.0), knobs.spread(LAZY, 1.0));
    if knobs.chance(0.5) {
        fallback = Lqr::new(&system, &Cost::new(&q * timidity, r.clone())?)?.gain().clone();
    }
    Scenario::new(system, Cost::new(q, r)?, Settings::new(fallback)?)
}

pub(super) fn scheduled(knobs: &mut Knobs<'_>) -> Result<Scenario> {
    let plant = regulation(knobs)?;
    let (sigma, tau) = (knobs.spread(1e-3, 1e3), knobs.spread(1e-3, 1e3));
    let (beta, share) = (knobs.uniform(0.501, 0.999), knobs.uniform(0.0, 1.0));
    let usual = [beta, 5.0 * share - 2.0];
    let [beta, alpha] = knobs.one_of(&[
        usual,
        usual,
        usual,
        [beta, 40.0 * share - 20.0],
        [1.0, (4.0 * share - 3.0).min(0.0)],
        [0.5, 1.51 + 3.49 * share],
    ]);
    let roomy = knobs.spread(0.3, 100.0) * sigma.max(tau);
    let (state_limit, gain_limit) = (knobs.one_of(&[1.0, roomy]), knobs.spread(1.05, 100.0));
    let settings = (plant.settings().clone().with_schedule(Schedule::new(tau, beta, alpha)?))
        .with_state_limit(state_limit)?
        .with_gain_limit(spectral_norm(plant.lqr().gain()).max(1e-3) * gain_limit)?;
    // Most entries of the first state are near zero, and a few are up to 30 deviations away.
    let start =
        knobs.list(plant.system().states(), SIDE, |knobs| 30.0 * sigma * knobs.uniform(-1.0, 1.0).powi(9));
    let system = plant.system().clone().with_sigma(sigma)?.with_initial_state(&start)?;
    Scenario::new(system, plant.cost().clone(), settings)?.with_horizon(knobs.spread(100.0, 5000.0) as u64)
}

/// Entries from -1 to 1, and the spectral radius of a stable loop.
struct Raw {
    radius: f64,
    a: Matrix,
    b: Matrix,
    gain: Matrix,
    direction: Matrix,
}

/// Makes A, B and a K₀ that stabilizes them by construction.
type Structure = fn(Raw) -> [Matrix; 3];

impl Raw {
    fn stabilized(&self, matrix: &Matrix) -> Matrix {
        matrix * (self.radius / spectral_radius(matrix).max(0.3))
    }

    /// A reflection, which hides triangular structure.
    fn mirror(&self) -> Matrix {
        let normal = &self.direction + Matrix::from_fn(self.a.nrows(), 1, |_, _| 1.5);
        identity(normal.nrows()) - 2.0 / normal.squared_norm_l2() * &normal * normal.transpose()
    }
}

fn stable(raw: Raw) -> [Matrix; 3] {
    [raw.stabilized(&raw.a), raw.b, Matrix::zeros(raw.gain.nrows(), raw.gain.ncols())]
}

fn unstable(raw: Raw) -> [Matrix; 3] {
    [raw.stabilized(&raw.a) - 1.5 * &raw.b * &raw.gain, raw.b, 1.5 * raw.gain]
}

fn non_normal(raw: Raw) -> [Matrix; 3] {
    let (n, d) = raw.b.shape();
    let upper = Matrix::from_fn(n, n, |i, j| {
        raw.a[(i, j)] * if i == j { raw.radius } else { 2.0 * f64::from(i < j) }
    });
    [raw.mirror() * upper * raw.mirror(), raw.b, Matrix::zeros(d, n)]
}

/// One Jordan block, which the first input drives from its end. If it is unstable, K₀ has the binomial
/// coefficients that move its eigenvalue from 1.1 to 0.6.
fn defective(mut raw: Raw) -> [Matrix; 3] {
    let ((n, d), is_unstable) = (raw.b.shape(), raw.a[(0, 0)] > 0.0);
    let eigenvalue = if is_unstable { 1.1 } else { -raw.radius };
    (0..n).for_each(|i| raw.b[(i, 0)] = f64::from(i == n - 1));
    let a = Matrix::from_fn(n, n, |i, j| if i == j { eigenvalue } else { 0.5 * f64::from(j == i + 1) });
    let binomial = |j: usize| (0..j).map(|k| (n - k) as f64 / (k + 1) as f64).product::<f64>();
    [a, raw.b, Matrix::from_fn(d, n, |i, j| if is_unstable && i == 0 { -0.5 * binomial(j) } else { 0.0 })]
}

/// No input reaches the last state, which is stable by itself.
fn uncontrollable(raw: Raw) -> [Matrix; 3] {
    let ((n, d), mirror) = (raw.b.shape(), raw.mirror());
    let b = Matrix::from_fn(n, d, |i, j| if i == n - 1 { 0.0 } else { raw.b[(i, j)] });
    let cut = Matrix::from_fn(n, n, |i, j| if i == n - 1 && j != i { 0.0 } else { raw.a[(i, j)] });
    let a = raw.stabilized(&cut) - &b * &raw.gain;
    [&mirror * a * &mirror, &mirror * b, raw.gain * mirror]
}

/// A dense plant of any size with a spectral radius of 0.9, for timing. It has unit weights, and K₀ = 0.
///
/// # Errors
/// If a size is zero or too large.
pub fn of_size(states: usize, inputs: usize, seed: u64) -> Result<Scenario> {
    let (cost, mut rng) = (Cost::identity(states, inputs)?, ChaCha8Rng::seed_from_u64(seed));
    let [a, b] =
        [states, inputs].map(|columns| Matrix::from_fn(states, columns, |_, _| rng.sample(StandardNormal)));
    let system = System::new(&a * (0.9 / spectral_radius(&a)), b / (states as f64).sqrt())?;
    Scenario::new(
        system,
        cost,
        Settings::new(Matrix::zeros(inputs, states))?.with_state_limit(states as f64)?,
    )
}
