//! The time of each step of `auto` on the ten process loops, from a cold start.
//!
//! A run is repeated with the same noise and each step's least time is kept, so that a step is not blamed
//! for an interruption by the operating system.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/suite/support/loops.rs"]
mod loops;

use std::time::Instant;

use loops::{Loop, Task};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn rng(stream: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(stream)
}

fn normals(rng: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.sample(rand_distr::StandardNormal)).collect()
}

/// Each step's time in microseconds.
fn step_times(plant: &Loop, seed: u64, repeats: usize) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; Task::USUAL.steps];
    for _ in 0..repeats {
        let (mut controller, mut slots) = (plant.controller(plant.options(), seed, false), least.iter_mut());
        plant.drive(&Task::USUAL, seed, &mut |reading, setpoint, _| {
            controller.set_setpoint(setpoint).unwrap();
            let start = Instant::now();
            let input = controller.step(reading).unwrap().to_vec();
            let slot = slots.next().unwrap();
            *slot = slot.min(1e6 * start.elapsed().as_secs_f64());
            input
        });
    }
    least
}

fn main() {
    // Under `cargo test` it runs each loop once.
    let repeats = if std::env::args().any(|argument| argument == "--bench") { 5 } else { 1 };
    for plant in Loop::all() {
        let times: Vec<f64> =
            (0..repeats as u64).flat_map(|seed| step_times(&plant, seed, repeats)).collect();
        let (mean, slowest) =
            (times.iter().sum::<f64>() / times.len() as f64, times.iter().copied().fold(0.0, f64::max));
        println!("{}: a step takes a mean of {mean:.1} µs, and at most {slowest:.0} µs", plant.name);
    }
}
