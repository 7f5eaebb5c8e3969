//! Ratios of times. The two sides take turns, so that a machine whose speed drifts slows both.

mod common;

use std::hint::black_box;
use std::time::Instant;

use common::{ENGINE_SHAPES, draw, label, regret_only, scenario};
use lqac::Scenario;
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
    println!("{name:32}{median:7.2}   (quartiles {low:.2} to {high:.2})");
}

fn simulation(scenario: Scenario, runs: usize, horizon: u64, threads: usize) -> impl Fn() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let scenario = scenario.with_runs(runs).unwrap().with_horizon(horizon).unwrap();
    move || drop(pool.install(|| regret_only(&scenario).run().unwrap()))
}

fn main() {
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
    }
    let stable =
        |runs: usize, horizon: u64, threads: usize| simulation(Scenario::stable(), runs, horizon, threads);
    report("one thread over two", &stable(1000, 10_000, 1), &stable(1000, 10_000, 2));
    report("ten times the runs", &stable(1000, 10_000, 1), &stable(100, 10_000, 1));
    report("ten times the horizon", &stable(100, 100_000, 1), &stable(100, 10_000, 1));
}
