//! Nonlinear plants, written from their equations of motion.

use lqac::inference::{Monitor, Noise};
use lqac::io::ScenarioFile;
use lqac::{Controller, LeastSquares};
use rand::RngExt;

use crate::support::{normals, rng, seed};

pub fn controller(text: &str, run: u64) -> Controller {
    let text = format!("{text}\npolicy = 'auto'\n[experiment]\nseed = {}", 1000 * seed() + run);
    ScenarioFile::parse("test", &text).unwrap().controller().unwrap()
}

/// A pole of 0.1 kg and 1 m on a cart of 1 kg, for 20 ms. Noise kicks only the two velocities.
fn cart_pole([x, v, angle, spin]: [f64; 4], force: f64, kicks: &[f64]) -> [f64; 4] {
    let ((sin, cos), total, moment) = (angle.sin_cos(), 1.1, 0.05);
    let push = (force + moment * spin * spin * sin) / total;
    let turn = (9.8 * sin - cos * push) / (0.5 * (4.0 / 3.0 - 0.1 * cos * cos / total));
    let v_next = v + 0.02 * (push - moment * turn * cos / total) + 0.01 * kicks[0];
    [x + 0.02 * v, v_next, angle + 0.02 * spin, spin + 0.02 * turn + 0.02 * kicks[1]]
}

#[test]
fn a_cart_pole_seldom_falls() {
    let falls = |run: &u64| {
        let (mut controller, mut rng) = (
            controller("[cost]\nQ = [1, 0.1, 10, 0.1]\nR = 0.01\n[controller]\nK0 = [0.5, 1.5, 25, 4]", *run),
            rng(*run),
        );
        let mut state = [(); 4].map(|()| rng.random_range(-0.05..0.05));
        (0..300).any(|_| {
            let force = controller.step(&state).unwrap()[0].clamp(-10.0, 10.0);
            controller.applied(&[force]).unwrap();
            state = cart_pole(state, force, &normals(&mut rng, 2));
            state[0].abs() > 2.4 || state[2].abs() > 12f64.to_radians()
        })
    };
    // At a rate of 1%, more than 3% of 1000 has a probability under 1e-7.
    let count = (0..1000).filter(falls).count();
    println!("{count} falls in 1000 runs");
    assert!(count <= 30, "{count}");
}

#[test]
fn an_unchanged_cart_pole_raises_no_alarm_and_a_heavier_one_does() {
    for coupled in [false, true] {
        let mut monitor =
            Monitor::new(LeastSquares::new(4, 1).unwrap(), Noise::Estimated, 1e-6, 6000).unwrap();
        let (mut rng, mut state) = (rng(0), [0.0; 4]);
        let alarm = (0..6000).find_map(|t| {
            let noise = normals(&mut rng, 3);
            let force = 0.5 * state[0] + 1.5 * state[1] + 25.0 * state[2] + 4.0 * state[3] + 0.5 * noise[2];
            let felt = if t < 5000 { force } else { 0.6 * force };
            // Noise in the force alone leaves one direction with only the nonlinearity in it.
            let next = if coupled {
                cart_pole(state, felt + noise[0], &[0.0; 2])
            } else {
                cart_pole(state, felt, &noise)
            };
            monitor.observe(&std::mem::replace(&mut state, next), &[force], &next).unwrap()
        });
        assert!(alarm.is_some_and(|alarm| alarm.transition > 5000), "{alarm:?}");
    }
}

#[test]
fn an_upright_pendulum_costs_a_third_of_what_k0_does() {
    let cost = |run: u64, learns: bool| {
        let (mut controller, mut rng) = (
            controller(
                "[cost]\nQ = [1, 0.1]\nR = 0.001\n[controller]\nK0 = [-8, -1]\nu_min = -2\nu_max = 2",
                run,
            ),
            rng(run),
        );
        let (mut angle, mut spin, mut total) = (0.0_f64, 0.0, 0.0);
        for t in 0..2000 {
            let torque =
                if learns { controller.step(&[angle, spin]).unwrap()[0] } else { -8.0 * angle - spin };
            total += f64::from(t >= 1000) * (angle * angle + 0.1 * spin * spin + 0.001 * torque * torque);
            spin += 0.05 * (15.0 * angle.sin() + 3.0 * torque);
            angle += 0.05 * spin;
            spin += 0.03 * normals(&mut rng, 1)[0];
        }
        total
    };
    // The optimum is 0.21, and a run's ratio has a deviation of 0.025.
    let [auto, fixed] = [true, false].map(|learns| (0..10).map(|run| cost(run, learns)).sum::<f64>());
    assert!(auto < 0.35 * fixed, "{}", auto / fixed);
}

/// Two heaters that lose heat to the room and to each other, each with a sensor that lags behind it
/// and reads in steps of 0.32 °C. Only the sensors are measured, every 10 s.
#[test]
fn two_heaters_hold_their_set_points() {
    for run in 0..20 {
        let mut controller = controller(
            "[cost]\nQ = 1\nR = 0.01\n[controller]\nsetpoint = [50, 40]\nu_min = [0, 0]\nu_max = 100",
            run,
        );
        let (mut rng, mut heaters, mut sensors, mut squares) = (rng(run), [21.0; 2], [21.0_f64; 2], [0.0; 2]);
        for t in 0..1000 {
            let noise = normals(&mut rng, 2);
            let read = [0, 1].map(|i| 0.32 * ((sensors[i] + 0.05 * noise[i]) / 0.32).round());
            let power = controller.step(&read).unwrap().to_vec();
            assert!(power.iter().all(|power| (0.0..=100.0).contains(power)));
            for _ in 0..50 {
                let flow = |i: usize| {
                    [0.036, 0.018][i] * power[i]
                        - (heaters[i] - 21.0) / 21.0
                        - (heaters[i] - heaters[1 - i]) / 90.0
                };
                heaters = [0, 1].map(|i| heaters[i] + 0.2 * flow(i));
                sensors = [0, 1].map(|i| sensors[i] + 0.2 * (heaters[i] - sensors[i]) / 130.0);
            }
            (0..2).for_each(|i| {
                squares[i] += f64::from(t >= 500) * (read[i] - [50.0, 40.0][i]).powi(2) / 500.0
            });
        }
        assert!(squares.iter().all(|square| square.sqrt() < 0.4), "run {run}: {squares:?}");
    }
}
