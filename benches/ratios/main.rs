//! Ratios of times. The two sides take turns, so that a machine whose speed drifts slows both.
//!
//! `LQAC_BASELINE` may name another build of the command, to time the engine against.

#[path = "../common/mod.rs"]
mod common;
mod own_kernels;

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use common::{ENGINE_SHAPES, SOLVER_SHAPES, draw, label, regret_only, scenario};
use lqac::Scenario;
use lqac::io::ScenarioFile;
use lqac::linalg::{solve_riccati, solve_riccati_from};
use lqac::simulate::Algorithm;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

fn seconds(work: &dyn Fn()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// Prints the median and quartiles of the ratio. Under `cargo test` it takes one turn.
fn report(name: &str, numerator: &dyn Fn(), denominator: &dyn Fn()) {
    let turns = if std::env::args().any(|argument| argument == "--bench") { 21 } else { 1 };
    let mut ratios: Vec<f64> = (0..turns).map(|_| seconds(numerator) / seconds(denominator)).collect();
    ratios.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarter| ratios[quarter * (turns - 1) / 4]);
    println!("{name:36}{median:7.2}   (quartiles {low:.2} to {high:.2})");
}

fn simulation(scenario: Scenario, runs: usize, horizon: u64, threads: usize) -> impl Fn() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let scenario = scenario.with_runs(runs).unwrap().with_horizon(horizon).unwrap();
    move || drop(pool.install(|| regret_only(&scenario).run().unwrap()))
}

/// Solves the scenario's Riccati equation with A moved by 10⁻⁴, from the old solution if `warm`.
fn solves(scenario: &Scenario, calls: usize, warm: bool) -> impl Fn() {
    let (a, b) = (scenario.system().a() * (1.0 + 1e-4), scenario.system().b());
    let (q, r, start) = (scenario.cost().q(), scenario.cost().r(), scenario.lqr().cost_to_go());
    move || {
        for _ in 0..calls {
            let a = black_box(&a);
            black_box(
                if warm { solve_riccati_from(a, b, q, r, start) } else { solve_riccati(a, b, q, r) }.unwrap(),
            );
        }
    }
}

fn against_baseline(baseline: &str) {
    for shape in ENGINE_SHAPES {
        let path = format!("{}/{}.toml", env!("CARGO_TARGET_TMPDIR"), label(shape));
        let scenario = scenario(shape).with_runs(4 * (400 / shape[0].pow(2))).unwrap();
        std::fs::write(&path, ScenarioFile::format(&scenario)).unwrap();
        let last = scenario.horizon().to_string();
        let run = |binary: &str| {
            let arguments = ["simulate", &path, "--at", &last, "--metrics", "regret", "--threads", "1"];
            assert!(Command::new(binary).args(arguments).output().unwrap().status.success());
        };
        let name = format!("baseline over this build, {}", label(shape));
        report(&name, &|| run(baseline), &|| run(env!("CARGO_BIN_EXE_lqac")));
    }
}

fn main() {
    if let Ok(baseline) = std::env::var("LQAC_BASELINE") {
        return against_baseline(&baseline);
    }
    own_kernels::compare();
    for shape in SOLVER_SHAPES {
        let (scenario, calls) = (scenario(shape), 1 + 4000 / shape[0].pow(2));
        report(
            &format!("warm over cold, {}", label(shape)),
            &solves(&scenario, calls, true),
            &solves(&scenario, calls, false),
        );
    }
    for shape in ENGINE_SHAPES {
        let (runs, horizon) = (if shape[0] <= 3 { 256 } else { 4 }, scenario(shape).horizon());
        let floor = || {
            let (mut rng, mut block) = (ChaCha8Rng::seed_from_u64(0), vec![0.0; 100 * (shape[0] + shape[1])]);
            for _ in 0..runs as u64 * horizon / 100 {
                black_box(draw(&mut rng, &mut block));
            }
        };
        report(
            &format!("batch over floor, {}", label(shape)),
            &simulation(scenario(shape), runs, horizon, 1),
            &floor,
        );
        let [auto, stepwise] = [Algorithm::Auto, Algorithm::Stepwise]
            .map(|policy| simulation(scenario(shape).with_algorithm(policy), runs, 10_000, 1));
        report(&format!("auto over stepwise, {}", label(shape)), &auto, &stepwise);
    }
    let stable =
        |runs: usize, horizon: u64, threads: usize| simulation(Scenario::stable(), runs, horizon, threads);
    report("one thread over two", &stable(1000, 10_000, 1), &stable(1000, 10_000, 2));
    report("ten times the runs", &stable(1000, 10_000, 1), &stable(100, 10_000, 1));
    report("ten times the horizon", &stable(100, 100_000, 1), &stable(100, 10_000, 1));
}
