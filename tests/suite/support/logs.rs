//! Generated logs of one state and one input, whose steady-state gain is known.

use rand::RngExt;

use super::{normals, rng};

pub struct Log {
    /// Each row is a state and the input applied at it.
    pub rows: Vec<[f64; 2]>,
    pub gain: f64,
    pub delay: usize,
    /// Whether the model with lags describes it exactly, which it does unless the sensor is noisy.
    pub is_exact: bool,
    pub description: String,
}

/// A plant of order 1 to 4 with a delay of up to 40, and sensor noise of up to 30% of its output's
/// deviation. Its input is white or stepped, and a quarter of the logs are under feedback.
pub fn generated(number: u64) -> Log {
    let mut rng = rng(2_000_000 + number);
    let order = rng.random_range(1..=4_usize);
    let mut poles = vec![1.0];
    while poles.len() <= order {
        let radius: f64 = rng.random_range(0.3..0.96);
        let factor = match poles.len() < order && rng.random_bool(0.3) {
            true => vec![1.0, -2.0 * radius * rng.random_range(0.1..1.0_f64).cos(), radius * radius],
            false => vec![1.0, -radius],
        };
        poles = super::loops::product(&poles, &factor);
    }
    let gain = rng.random_range(0.5..3.0) * if rng.random() { 1.0 } else { -1.0 };
    let delay = if rng.random_bool(0.4) { 0 } else { rng.random_range(1..=40) };
    let (is_exact, is_stepped, is_closed) =
        (number.is_multiple_of(2), rng.random_bool(0.5), rng.random_bool(0.25));
    let (length, hold) = (
        [500, 1000, 2000, 4000][rng.random_range(0..4)],
        if is_stepped { rng.random_range(10..60) } else { 1 },
    );
    let (share, strength) = (rng.random_range(0.01..0.3), gain * poles.iter().sum::<f64>());
    // The process noise enters like an input, at a share of the input's own size.
    let process = strength * if is_exact { share } else { rng.random_range(0.0..0.05) };
    let (total, first) = (length + 400, 50);
    let (moves, shocks, glitches) =
        (normals(&mut rng, total), normals(&mut rng, total), normals(&mut rng, total));
    // A plant's frequency response is at most the sum of its impulse response, so a smaller loop gain is safe.
    let mut impulse = vec![0.0; 600];
    for t in 4..impulse.len() {
        impulse[t] =
            f64::from(t == 4) * strength - (1..=order).map(|k| poles[k] * impulse[t - k]).sum::<f64>();
    }
    let feedback =
        f64::from(is_closed) * 0.7 * gain.signum() / impulse.iter().map(|value| value.abs()).sum::<f64>();
    let run = |sensor: f64| {
        let (mut outputs, mut rows) = (vec![0.0; total], vec![[0.0; 2]; total]);
        for t in first..total {
            outputs[t] = strength * rows[t - 1 - delay][1] + process * shocks[t]
                - (1..=order).map(|k| poles[k] * outputs[t - k]).sum::<f64>();
            let reading = outputs[t] + sensor * glitches[t];
            rows[t] = [reading, moves[t / hold] - feedback * reading];
        }
        rows.split_off(total - length)
    };
    let deviation = (run(0.0).iter().map(|[state, _]| state * state).sum::<f64>() / length as f64).sqrt();
    let sensor = if is_exact { 0.0 } else { share * deviation };
    Log {
        rows: run(sensor).into_iter().map(|[state, input]| [state + 20.0, input + 5.0]).collect(),
        gain,
        delay,
        is_exact,
        description: format!(
            "log {number}: order {order}, delay {delay}, {length} rows, held {hold}, share {share:.2}, closed {is_closed}"
        ),
    }
}
