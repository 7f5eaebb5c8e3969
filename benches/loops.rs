//! The time of each step of `auto` on the ten process loops and on generated ones, from a cold start.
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

fn seed() -> u64 {
    0
}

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

/// The mean and the greatest of some times.
fn mean_and_slowest(times: &[f64]) -> [f64; 2] {
    [times.iter().sum::<f64>() / times.len() as f64, times.iter().copied().fold(0.0, f64::max)]
}

fn main() {
    // Under `cargo test` it runs each loop once, and few generated ones.
    let is_measuring = std::env::args().any(|argument| argument == "--bench");
    let (repeats, generated) = if is_measuring { (5, 200) } else { (1, 2) };
    for plant in Loop::all() {
        let times: Vec<f64> =
            (0..repeats as u64).flat_map(|seed| step_times(&plant, seed, repeats)).collect();
        let [mean, slowest] = mean_and_slowest(&times);
        println!("{}: a step takes a mean of {mean:.1} µs, and at most {slowest:.0} µs", plant.name);
    }
    let mut figures: Vec<[f64; 2]> = (0..generated)
        .map(|number| mean_and_slowest(&step_times(&Loop::generated(number), number, repeats)))
        .collect();
    figures.sort_by(|left, right| left[0].total_cmp(&right[0]));
    let [median, dearest] = [figures.len() / 2, figures.len() - 1].map(|rank| figures[rank][0]);
    let slowest = figures.iter().map(|[_, slowest]| *slowest).fold(0.0, f64::max);
    println!(
        "{generated} generated loops: a mean of {median:.1} µs on the median loop and {dearest:.1} µs on the dearest, \
         and at most {slowest:.0} µs"
    );
}
