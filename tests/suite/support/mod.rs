//! What the tests share.

pub mod binary;
pub mod logs;
pub mod loops;
pub mod plants;
pub mod quad;
pub mod session;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use lqac::io::ScenarioFile;
use lqac::simulate::Simulation;
use lqac::theory::identities::Step;
use lqac::{Matrix, Scenario};
use proptest::test_runner::{Config, FileFailurePersistence, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::Value;

/// A normal statistic strays this many standard errors with probability 4e-8, which is below
/// `lqac::verify::COMPARISON_LEVEL`.
pub const Z: f64 = 5.5;

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("a whole number"))
}

pub fn seed() -> u64 {
    variable("LQAC_SEED").unwrap_or(0)
}

pub fn rng(stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed());
    rng.set_stream(stream);
    rng
}

pub fn cases(cases: u32) -> Config {
    Config {
        cases: cases * variable("LQAC_CASES").unwrap_or(1) as u32,
        rng_seed: RngSeed::Fixed(seed()),
        failure_persistence: Some(Box::new(FileFailurePersistence::Direct("proptest-regressions/suite.txt"))),
        max_shrink_time: 20_000,
        max_global_rejects: 1_000_000,
        ..Config::default()
    }
}

pub fn normals(rng: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.sample(StandardNormal)).collect()
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn scenario_from(text: &str) -> Scenario {
    ScenarioFile::parse("test", text).unwrap().scenario().unwrap().with_seed(seed())
}

pub fn replay_scenario(name: &str) -> Scenario {
    ScenarioFile::open(&repository(&format!("tests/data/replay/{name}.toml")))
        .unwrap()
        .scenario()
        .unwrap()
        .with_seed(seed())
}

pub fn path_of(simulation: &Simulation<'_>) -> Vec<Step> {
    let mut path = Vec::new();
    let keep = |step| {
        path.push(step);
        ControlFlow::Continue(())
    };
    simulation.trajectory(keep).unwrap();
    path
}

pub fn identity(size: usize) -> Matrix {
    Matrix::identity(size, size)
}

pub fn column(values: &[f64]) -> Matrix {
    Matrix::from_fn(values.len(), 1, |i, _| values[i])
}

pub fn stacked(matrix: &Matrix) -> Matrix {
    Matrix::from_fn(matrix.nrows() * matrix.ncols(), 1, |k, _| {
        matrix[(k % matrix.nrows(), k / matrix.nrows())]
    })
}

pub fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    faer::concat![[left, right]]
}

pub fn matrix_from(rows: &Value) -> Matrix {
    let rows: Vec<Vec<f64>> = serde_json::from_value(rows.clone()).unwrap();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

pub fn inverse(matrix: &Matrix) -> Matrix {
    use faer::linalg::solvers::Solve;
    matrix.partial_piv_lu().solve(identity(matrix.nrows()))
}

pub fn eigenvalues(symmetric: &Matrix) -> Vec<f64> {
    symmetric.self_adjoint_eigenvalues(faer::Side::Lower).unwrap()
}

pub fn relative_error(found: &Matrix, expected: &Matrix) -> f64 {
    (found - expected).norm_l2() / expected.norm_l2().max(f64::MIN_POSITIVE)
}

#[track_caller]
pub fn assert_close(found: &Matrix, expected: &Matrix, tolerance: f64) {
    let error = relative_error(found, expected);
    assert!(
        error <= tolerance,
        "relative error {error:e} above {tolerance:e}\nfound {found:?}\nexpected {expected:?}"
    );
}

/// A share of `count` trials against its probability, give or take an allowance.
#[track_caller]
pub fn assert_share(what: &str, share: f64, count: usize, probability: f64, allowance: f64) {
    // The last term covers the binomial's skew (Bernstein's inequality).
    let reach = allowance
        + Z * (probability * (1.0 - probability) / count as f64).sqrt()
        + Z * Z / (3.0 * count as f64);
    assert!((share - probability).abs() <= reach, "{what}: {share} is not within {reach} of {probability}");
}
