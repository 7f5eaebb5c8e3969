//! Benchmarks of the solvers, the controller and both engines, beside the cost of the noise alone.
//!
//! `benches/compare.py` reads the results, and the matrices that this leaves in `target/tmp`.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use lqac::inference::{Fit, Noise};
use lqac::linalg::{solve_lyapunov_transpose_right, solve_riccati, solve_riccati_from, spectral_radius};
use lqac::simulate::{Engine, Metric, Simulation};
use lqac::{Controller, Cost, LeastSquares, Lqr, Matrix, Scenario, Schedule, Settings, System};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const SOLVER_SHAPES: [[usize; 2]; 5] = [[2, 1], [5, 2], [10, 4], [20, 5], [100, 25]];
const ENGINE_SHAPES: [[usize; 2]; 4] = [[2, 1], [3, 3], [5, 2], [10, 4]];

fn normals(rng: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.sample(StandardNormal)).collect()
}

/// The paper's systems at their shapes; otherwise a random one with spectral radius 0.9.
fn scenario([n, d]: [usize; 2]) -> Scenario {
    match [n, d] {
        [2, 1] => return Scenario::stable(),
        [3, 3] => return Scenario::unstable(),
        _ => {}
    }
    let mut rng = ChaCha8Rng::seed_from_u64(n as u64);
    let [a, b] = [n, d].map(|columns| Matrix::from_fn(n, columns, |_, _| rng.sample(StandardNormal)));
    let system = System::new(&a * (0.9 / spectral_radius(&a)), b / (n as f64).sqrt()).unwrap();
    let settings = Settings::new(Matrix::zeros(d, n)).unwrap().with_state_limit(n as f64).unwrap();
    Scenario::new(system, Cost::identity(n, d).unwrap(), settings).unwrap()
}

fn label([n, d]: [usize; 2]) -> String {
    format!("{n}x{d}")
}

fn solvers(criterion: &mut Criterion) {
    let mut problems = serde_json::Map::new();
    let mut group = criterion.benchmark_group("solver");
    for shape in SOLVER_SHAPES {
        let scenario = scenario(shape);
        let (system, cost, lqr) = (scenario.system(), scenario.cost(), scenario.lqr());
        let (a, b, q, r) = (system.a(), system.b(), cost.q(), cost.r());
        let rows = |m: &Matrix| m.row_iter().map(|row| row.iter().copied().collect()).collect::<Vec<Vec<f64>>>();
        problems.insert(label(shape), serde_json::json!([a, b, q, r].map(rows)));
        let id = |name: &str| BenchmarkId::new(name, label(shape));
        group.bench_function(id("riccati-cold"), |run| run.iter(|| solve_riccati(black_box(a), b, q, r).unwrap()));
        let moved = a * (1.0 + 1e-4);
        group.bench_function(id("riccati-warm"), |run| {
            run.iter(|| solve_riccati_from(black_box(&moved), b, q, r, lqr.cost_to_go()).unwrap());
        });
        group.bench_function(id("lyapunov"), |run| {
            run.iter(|| solve_lyapunov_transpose_right(black_box(lqr.closed_loop()), q).unwrap());
        });
        if shape[0] <= 20 {
            group.bench_function(id("jacobian"), |run| run.iter(|| Lqr::gain_jacobian(black_box(lqr)).unwrap()));
        }
    }
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/riccati-problems.json");
    std::fs::write(path, serde_json::to_string(&problems).unwrap()).unwrap();
}

/// One least-squares update, one controller step, and the regions, on the stable system.
fn live(criterion: &mut Criterion) {
    let scenario = Scenario::stable();
    let (system, cost) = (scenario.system(), scenario.cost());
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut controller = Controller::new(cost.clone(), scenario.settings().clone(), 0).unwrap();
    let mut states = vec![vec![0.0; 2]];
    for t in 0..10_000 {
        let input = controller.step(&states[t]).unwrap();
        states.push(system.next_state(&states[t], input, &normals(&mut rng, 2)).unwrap());
    }
    let mut group = criterion.benchmark_group("live");
    let mut data = LeastSquares::new(2, 1).unwrap();
    let mut windows = states.windows(3).cycle();
    group.bench_function("least-squares-update", |run| {
        run.iter(|| windows.next().map(|x| data.push(&x[1], &x[0][..1], &x[2]).unwrap()));
    });
    let fit = Fit::new(controller.estimate(), Noise::Known(1.0)).unwrap();
    let truth = system.dynamics();
    group.bench_function("dynamics-region", |run| run.iter(|| fit.dynamics_region(0.95).unwrap().contains(&truth)));
    group.bench_function("gain-region", |run| {
        run.iter(|| fit.gain_region(cost, 0.95).unwrap().contains(scenario.lqr().gain()));
    });
    group.bench_function("prediction-region", |run| {
        run.iter(|| fit.prediction_region(&states[5], &[0.3], 0.95).unwrap().contains_state(&states[6]));
    });
    // The same seed meets the same states, so this repeats the closed loop above without the plant.
    group.throughput(Throughput::Elements(10_000));
    group.bench_function("controller-step", |run| {
        run.iter(|| {
            let mut controller = Controller::new(cost.clone(), scenario.settings().clone(), 0).unwrap();
            states[..10_000].iter().map(|state| controller.step(state).unwrap()[0]).sum::<f64>()
        });
    });
}

fn simulate(criterion: &mut Criterion, name: &str, parameter: &str, scenario: &Scenario, engine: Engine, threads: usize) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let simulation = Simulation::new(scenario).engine(engine).at(&[scenario.horizon()]).metrics(&[Metric::Regret]);
    let mut group = criterion.benchmark_group("step");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(scenario.runs() as u64 * scenario.horizon()));
    group.bench_function(BenchmarkId::new(name, parameter), |run| run.iter(|| pool.install(|| simulation.run().unwrap())));
}

/// Whole runs from t = 0 to the scenario's horizon, so the costly first steps are counted.
fn engines(criterion: &mut Criterion) {
    for shape in ENGINE_SHAPES {
        let mut group = criterion.benchmark_group("step");
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut block = vec![0.0; 100 * (shape[0] + shape[1])];
        group.throughput(Throughput::Elements(100)).bench_function(BenchmarkId::new("floor", label(shape)), |run| {
            run.iter(|| black_box(&mut block).iter_mut().for_each(|slot| *slot = rng.sample::<f64, _>(StandardNormal)));
        });
        group.finish();
        let sized = |runs: usize| scenario(shape).with_runs(runs).unwrap();
        let runs = if shape[0] <= 3 { 256 } else { 8 };
        simulate(criterion, "batch", &label(shape), &sized(runs), Engine::Batch, 1);
        simulate(criterion, "portable", &label(shape), &sized(runs), Engine::Portable, 1);
        simulate(criterion, "reference", &label(shape), &sized(1).with_horizon(1000).unwrap(), Engine::Reference, 1);
    }
}

fn scaling(criterion: &mut Criterion) {
    let sized = |runs: usize, horizon: u64| Scenario::stable().with_runs(runs).unwrap().with_horizon(horizon).unwrap();
    simulate(criterion, "scaling", "one-thread", &sized(1000, 10_000), Engine::Batch, 1);
    simulate(criterion, "scaling", "two-threads", &sized(1000, 10_000), Engine::Batch, 2);
    simulate(criterion, "scaling", "tenth-of-the-runs", &sized(100, 10_000), Engine::Batch, 1);
    simulate(criterion, "scaling", "ten-times-the-horizon", &sized(100, 100_000), Engine::Batch, 1);
    let weak = sized(256, 10_000).with_schedule(Schedule::new(1.0, 0.1, 0.0).unwrap());
    simulate(criterion, "scaling", "weak-exploration", &weak, Engine::Batch, 1);
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500))
        .configure_from_args();
    solvers(&mut criterion);
    live(&mut criterion);
    engines(&mut criterion);
    scaling(&mut criterion);
    criterion.final_summary();
}
