//! The problems that the benchmarks share.

use lqac::Scenario;
use lqac::simulate::{Metric, Simulation, generate};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The shapes of the benchmark plants, and then some that have no code of their own.
pub const ENGINE_SHAPES: [[usize; 2]; 10] =
    [[2, 1], [3, 1], [3, 2], [3, 3], [4, 1], [4, 2], [5, 2], [6, 3], [8, 4], [10, 4]];
pub const SOLVER_SHAPES: [[usize; 2]; 5] = [[2, 1], [5, 2], [10, 4], [20, 5], [100, 25]];

/// The floor of a simulation's cost: its standard normals, and nothing else.
pub fn draw<'a>(rng: &mut ChaCha8Rng, slots: &'a mut [f64]) -> &'a [f64] {
    slots.iter_mut().for_each(|slot| *slot = rng.sample(StandardNormal));
    slots
}

/// The paper's systems at their shapes; otherwise a random one with spectral radius 0.9.
pub fn scenario([n, d]: [usize; 2]) -> Scenario {
    match [n, d] {
        [2, 1] => return Scenario::stable(),
        [3, 3] => return Scenario::unstable(),
        _ => {}
    }
    generate::of_size(n, d, n as u64).unwrap()
}

/// Whole runs from t = 0, so that the costly first steps count, with one metric at the end.
pub fn regret_only(scenario: &Scenario) -> Simulation<'_> {
    Simulation::new(scenario).at(&[scenario.horizon()]).metrics(&[Metric::Regret])
}

pub fn label([n, d]: [usize; 2]) -> String {
    format!("{n}x{d}")
}
