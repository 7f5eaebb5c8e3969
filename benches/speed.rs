//! Benchmarks of the solvers, the controller and both engines, beside the cost of the noise alone.

mod common;

use std::hint::black_box;
use std::time::Duration;

use common::{ENGINE_SHAPES, SOLVER_SHAPES, draw, label, regret_only, scenario};
use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use lqac::inference::{Fit, Noise};
use lqac::linalg::{solve_lyapunov_transpose_right, solve_riccati, solve_riccati_from};
use lqac::simulate::Engine;
use lqac::{Auto, Controller, LeastSquares, Lqr, Scenario};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn solvers(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("solver");
    for shape in SOLVER_SHAPES {
        let scenario = scenario(shape);
        let (system, cost, lqr) = (scenario.system(), scenario.cost(), scenario.lqr());
        let (a, b, q, r) = (system.a(), system.b(), cost.q(), cost.r());
        let id = |name: &str| BenchmarkId::new(name, label(shape));
        group.bench_function(id("riccati-cold"), |run| {
            run.iter(|| solve_riccati(black_box(a), b, q, r).unwrap())
        });
        let moved = a * (1.0 + 1e-4);
        group.bench_function(id("riccati-warm"), |run| {
            run.iter(|| solve_riccati_from(black_box(&moved), b, q, r, lqr.cost_to_go()).unwrap());
        });
        group.bench_function(id("lyapunov"), |run| {
            run.iter(|| solve_lyapunov_transpose_right(black_box(lqr.closed_loop()), q).unwrap());
        });
        if shape[0] <= 20 {
            group.bench_function(id("jacobian"), |run| {
                run.iter(|| Lqr::gain_jacobian(black_box(lqr)).unwrap())
            });
        }
    }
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
        states.push(system.next_state(&states[t], input, draw(&mut rng, &mut [0.0; 2])).unwrap());
    }
    let mut group = criterion.benchmark_group("live");
    let mut data = LeastSquares::new(2, 1).unwrap();
    let mut windows = states.windows(3).cycle();
    group.bench_function("least-squares-update", |run| {
        run.iter(|| windows.next().map(|x| data.push(&x[1], &x[0][..1], &x[2]).unwrap()));
    });
    let fit = Fit::new(controller.estimate(), Noise::Known(1.0)).unwrap();
    let truth = system.dynamics();
    group.bench_function("dynamics-region", |run| {
        run.iter(|| fit.dynamics_region(0.95).unwrap().contains(&truth))
    });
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

/// A whole run of `auto` at (4, 2), with its plans and its watch, and with the plant's own step.
fn auto(criterion: &mut Criterion) {
    let scenario = scenario([4, 2]);
    let settings = scenario.settings().clone().with_auto(Auto::default());
    for steps in [100, 10_000] {
        let mut group = criterion.benchmark_group("live");
        group.throughput(Throughput::Elements(steps)).bench_function(
            BenchmarkId::new("auto-step", steps),
            |run| {
                run.iter(|| {
                    let mut controller =
                        Controller::new(scenario.cost().clone(), settings.clone(), 0).unwrap();
                    let mut rng = ChaCha8Rng::seed_from_u64(1);
                    (0..steps).fold(vec![0.0; 4], |state, _| {
                        let input = controller.step(&state).unwrap();
                        scenario.system().next_state(&state, input, draw(&mut rng, &mut [0.0; 4])).unwrap()
                    })
                });
            },
        );
    }
}

fn simulate(criterion: &mut Criterion, name: &str, parameter: &str, scenario: &Scenario, engine: Engine) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let simulation = regret_only(scenario).engine(engine);
    let mut group = criterion.benchmark_group("step");
    group
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(scenario.runs() as u64 * scenario.horizon()));
    group.bench_function(BenchmarkId::new(name, parameter), |run| {
        run.iter(|| pool.install(|| simulation.run().unwrap()))
    });
}

/// Whole runs from t = 0 to the scenario's horizon, so the costly first steps are counted.
fn engines(criterion: &mut Criterion) {
    for shape in ENGINE_SHAPES {
        let mut group = criterion.benchmark_group("step");
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut block = vec![0.0; 100 * (shape[0] + shape[1])];
        group.throughput(Throughput::Elements(100)).bench_function(
            BenchmarkId::new("floor", label(shape)),
            |run| {
                run.iter(|| draw(&mut rng, black_box(&mut block))[0]);
            },
        );
        group.finish();
        let sized = |runs: usize| scenario(shape).with_runs(runs).unwrap();
        let runs = if shape[0] <= 3 { 256 } else { 8 };
        simulate(criterion, "batch", &label(shape), &sized(runs), Engine::Batch);
        simulate(criterion, "portable", &label(shape), &sized(runs), Engine::Portable);
        simulate(
            criterion,
            "reference",
            &label(shape),
            &sized(1).with_horizon(1000).unwrap(),
            Engine::Reference,
        );
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500))
        .configure_from_args();
    solvers(&mut criterion);
    live(&mut criterion);
    auto(&mut criterion);
    engines(&mut criterion);
    criterion.final_summary();
}
