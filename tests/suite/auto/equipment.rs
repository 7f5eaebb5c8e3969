//! `auto` on relays, angles and flawed equipment, and with its law frozen.

use lqac::Controller;
use lqac::falsify::{Falsifier, Property};
use lqac::io::{checkpoint_bytes, controller_from_bytes};
use lqac::simulate::generate::{Condition, Family};

use super::physics::controller;
use crate::support::{column, normals, rng, seed};

const HEATER: &str = "[cost]\nQ = 1\nR = 0.001\n[controller]\nsetpoint = 3\nu0 = 0.5\n";

/// Runs y⁺ = 0.98 y + 0.2 u + noise, and returns each step's (y, u).
fn heat(controller: &mut Controller, y: &mut f64, steps: usize, stream: u64) -> Vec<[f64; 2]> {
    let step = |noise: f64| {
        let sample = [*y, controller.step(&[*y]).unwrap()[0]];
        *y = 0.98 * *y + 0.2 * sample[1] + 0.01 * noise;
        sample
    };
    normals(&mut rng(stream), steps).into_iter().map(step).collect()
}

/// The set point needs the heater to be on for 0.02 · 3 / 0.2 = 30% of the time.
#[test]
fn a_relay_gets_only_its_levels_keeps_its_dwell_and_holds_the_mean() {
    for dwell in [1, 5] {
        let keys = format!("{HEATER}u_min = 0\nu_max = 1\nu_step = 1\nu_dwell = {dwell}");
        let run = heat(&mut controller(&keys, 0), &mut 3.0, 3000, 0);
        assert!(run.iter().all(|&[_, u]| u == 0.0 || u == 1.0));
        let stays: Vec<usize> = run.chunk_by(|a, b| a[1] == b[1]).map(<[_]>::len).collect();
        assert!(stays[1..stays.len() - 1].iter().all(|&stay| stay >= dwell));
        let duty = run[2000..].iter().map(|sample| sample[1]).sum::<f64>() / 1000.0;
        assert!((duty - 0.3).abs() < 0.03, "{duty} at a dwell of {dwell}");
    }
}

#[test]
fn whole_turns_of_an_angle_change_no_input() {
    let inputs = |turns: fn(usize) -> f64| {
        let (mut controller, mut y) = (controller(&format!("{HEATER}wrap = 16"), 0), 2.0);
        let step = |(t, noise): (usize, f64)| {
            // Rounding the reading to a power of two keeps the sum with whole turns exact.
            let reading = (y * 65536f64).round() / 65536.0 + 16.0 * turns(t);
            let input = controller.step(&[reading]).unwrap()[0];
            y = 0.98 * y + 0.2 * input + 0.01 * noise;
            input
        };
        normals(&mut rng(0), 500).into_iter().enumerate().map(step).collect::<Vec<_>>()
    };
    assert_eq!(inputs(|_| 0.0), inputs(|t| (t * t % 5) as f64));
}

#[test]
fn a_frozen_law_learns_nothing_and_its_model_closes_the_same_loop() {
    let (mut live, mut y) = (controller(HEATER, 0), 3.0);
    heat(&mut live, &mut y, 800, 0);
    live.freeze().unwrap();
    let mut live = controller_from_bytes(&checkpoint_bytes(&live).unwrap()).unwrap();
    let (law, learnt) = (live.linear_law().unwrap(), live.estimate().transitions());
    let ([a, b, c, d], mut state, mut own) = (law.matrices(), column(law.state()), y);
    for ([_, frozen], noise) in heat(&mut live, &mut y, 300, 1).into_iter().zip(normals(&mut rng(1), 300)) {
        let seen = column(&[own, 3.0]);
        let input = (&c * &state + &d * &seen)[(0, 0)];
        assert!((input - frozen).abs() < 1e-8, "{input} and {frozen}");
        (state, own) = (&a * &state + &b * &seen, 0.98 * own + 0.2 * input + 0.01 * noise);
    }
    assert_eq!(live.estimate().transitions(), learnt);
    live.unfreeze().unwrap();
    heat(&mut live, &mut y, 10, 2);
    assert!(live.estimate().transitions() > learnt);
}

#[test]
fn no_flaw_of_the_equipment_makes_an_input_break_its_limits() {
    let search = Falsifier::new().families(&[Family::Process]).conditions(Condition::ALL).seed(seed());
    let found = search.bounds(super::guard::unbounded()).plants(60).unwrap().steps(600).unwrap();
    assert_eq!(found.run(&"auto".parse().unwrap()).unwrap().counts(Property::Inputs, None), [0, 60]);
}

const SLOW: &str = "[cost]\nQ = 1\nR = 0.1\n[controller]\nsetpoint = 0\nu_min = -5\nu_max = 5";

/// Runs a plant whose time constant is 14 steps, and returns each step's (y, u). The set point moves to 1 at step 400, and
/// the controller passes through a checkpoint at step `reload`.
fn with_sensor(
    sense: impl Fn(usize, f64) -> Option<f64>,
    run: u64,
    reload: usize,
) -> (Vec<[f64; 2]>, Controller) {
    let (mut controller, [mut y, mut held], mut samples) = (controller(SLOW, run), [0.0; 2], Vec::new());
    for (t, noise) in normals(&mut rng(run), 1200).into_iter().enumerate() {
        if t == reload {
            controller = controller_from_bytes(&checkpoint_bytes(&controller).unwrap()).unwrap();
        }
        controller.set_setpoint(&[f64::from(t >= 400)]).unwrap();
        held = sense(t, y).unwrap_or(held);
        samples.push([y, controller.step(&[held]).unwrap()[0]]);
        y = 0.93 * y + 0.07 * samples[t][1] + 0.005 * noise;
    }
    (samples, controller)
}

/// Under K₀ the error would stay at 1. The fit has a transition for each reading, less the few that show the rate.
#[test]
fn a_sensor_that_is_slower_than_the_plant_is_controlled_and_modelled_at_its_own_rate() {
    for period in [12, 20, 35] {
        let is_right = |&run: &u64| {
            let (samples, controller) = with_sensor(|t, y| (t % period == 0).then_some(y), run, usize::MAX);
            let square = samples[800..].iter().map(|[y, _]| (y - 1.0).powi(2)).sum::<f64>() / 400.0;
            let unused = (1200 / period as u64).checked_sub(controller.estimate().transitions());
            square.sqrt() < 0.1 && unused.is_some_and(|count| count <= 10)
        };
        assert!((0..20).filter(is_right).count() >= 18, "a period of {period}");
    }
}

/// The gaps of 3, 4 and 5 steps lie on both sides of the least period. Each change of rate would drop the data.
#[test]
fn a_sensor_with_jitter_keeps_one_rate() {
    let (_, controller) = with_sensor(|t, y| [0, 3, 7].contains(&(t % 12)).then_some(y), 0, usize::MAX);
    assert!(controller.estimate().transitions() > 600);
}

#[test]
fn a_checkpoint_between_two_slow_readings_resumes_exactly() {
    let inputs = |reload: usize| with_sensor(|t, y| (t % 20 == 0).then_some(y), 0, reload).0;
    assert_eq!(inputs(409), inputs(usize::MAX));
}

#[test]
fn a_coarse_sensor_is_not_taken_for_a_slow_one() {
    for run in 0..20 {
        let (_, controller) = with_sensor(|_, y| Some((y * 16.0).round() / 16.0), run, usize::MAX);
        assert!(controller.estimate().transitions() > 800, "run {run}");
    }
}

#[test]
fn an_error_code_at_the_very_first_reading_is_forgotten() {
    let (mut live, mut y) = (controller(&format!("{HEATER}u_min = 0\nu_max = 1"), 0), 3.0);
    live.step(&[-127.0]).unwrap();
    heat(&mut live, &mut y, 30, 0);
    assert!(live.guard().unwrap().fallback_cost < 10.0);
}

/// The heater is held off for 150 steps, and says so. The error that follows is not the law's doing.
#[test]
fn a_reported_override_is_not_blamed_on_the_law() {
    for run in 0..8 {
        let (mut live, mut y) = (controller(&format!("{HEATER}u_min = 0\nu_max = 1"), run), 3.0);
        heat(&mut live, &mut y, 600, run);
        let is_blamed =
            |live: &Controller| live.troubles().iter().any(|each| each.name() == "cost-worse-than-k0");
        let was_blamed = is_blamed(&live);
        for t in 0..450 {
            let power = live.step(&[y]).unwrap()[0] * f64::from(t >= 150);
            live.applied(&[power]).unwrap();
            y = 0.98 * y + 0.2 * power + 0.01 * normals(&mut rng(1000 + t), 1)[0];
            assert!(was_blamed || !is_blamed(&live), "run {run}, step {t}");
        }
    }
}

/// The first rows say that the heater does nothing. A long model can fit that stretch, and its law would drift away.
#[test]
fn a_heater_that_has_no_power_at_first_holds_the_set_point_later() {
    let keys = "[cost]\nQ = 1\nR = 0.001\n[controller]\nsetpoint = 10\nu0 = 45\nu_min = 0\nu_max = 100";
    let strays = |&run: &u64| {
        let (mut live, mut lags) = (controller(keys, run), [0.0f64; 3]);
        normals(&mut rng(run), 5000).chunks(2).enumerate().any(|(t, noise)| {
            let power = live.step(&[lags[2] + 0.03 * noise[0]]).unwrap()[0] * f64::from(t >= 300);
            lags =
                [power, 0.98 * lags[1] + 0.004 * lags[0], 0.88 * lags[2] + 0.12 * lags[1] + 0.01 * noise[1]];
            t >= 1200 && (lags[2] - 10.0).abs() > 1.0
        })
    };
    // It happens in under one run in a hundred.
    assert!((0..60).filter(strays).count() <= 2);
}

/// The noise's variance doubles. With a memory of 2000 steps, its estimate has gone 1 - e⁻² of the way after 4000, and with
/// one of 20,000 less than half of it.
#[test]
fn old_data_fade_once_the_input_is_well_known() {
    let (mut live, mut y) = (controller("[cost]\nQ = 1\nR = 0.1\n[controller]\nsetpoint = 0", 0), 0.0);
    for (t, noise) in normals(&mut rng(0), 14_000).into_iter().enumerate() {
        live.set_setpoint(&[(t / 200 % 2) as f64]).unwrap();
        y = 0.8 * y
            + 0.5 * live.step(&[y]).unwrap()[0]
            + 0.1 * noise * if t < 10_000 { 1.0 } else { 2f64.sqrt() };
    }
    let variance = (live.model().unwrap().noise[0] / 0.1).powi(2);
    assert!((variance - 1.865).abs() < 0.3, "{variance}");
}

/// The sensor reads zero until the set point moves, so J₀ is zero and the first fit is nonsense.
#[test]
fn a_fit_to_a_coarse_sensor_at_rest_puts_no_wild_prediction_in_place_of_a_reading() {
    for run in 0..60 {
        let (samples, _) = with_sensor(|_, y| Some((y * 16.0).round() / 16.0), run, usize::MAX);
        assert!((samples[1199][0] - 1.0).abs() < 0.5, "run {run}");
    }
}

/// The heater has stages of 25 that only its reports show, and u₀ is one of them. Under K₀ the error would stay at 1.5.
#[test]
fn a_heater_whose_stages_are_only_reported_is_moved_off_its_first_stage() {
    let keys = "[cost]\nQ = 1\nR = 0.001\n[controller]\nsetpoint = 10\nu0 = 50\nu_min = 0\nu_max = 100";
    let follows = |&run: &u64| {
        let (mut live, mut y, mut square) = (controller(keys, run), 10.0, 0.0);
        for (t, noise) in normals(&mut rng(run), 1200).into_iter().enumerate() {
            live.set_setpoint(&[if t < 400 { 10.0 } else { 11.5 }]).unwrap();
            let power = 25.0 * (live.step(&[y]).unwrap()[0] / 25.0).round();
            live.applied(&[power]).unwrap();
            y = 0.98 * y + 0.004 * power + 0.01 * noise;
            square += f64::from(t >= 800) * (y - 11.5f64).powi(2) / 400.0;
        }
        square.sqrt() < 0.75
    };
    assert!((0..20).filter(follows).count() >= 16);
}
