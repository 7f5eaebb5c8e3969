//! Both sides of change detection, with the code that measures the manual's table.

use lqac::inference::{Alarm, Change, Monitor, Noise};
use lqac::{LeastSquares, Regressor};

use crate::support::{normals, rng, seed};

#[path = "../../../examples/change_detection.rs"]
pub mod example;

use example::{CHANGE_AT, FALSE_ALARM, cases, first_alarms};

const NOISES: [Noise; 2] = [Noise::Known(1.0), Noise::Estimated];

#[test]
#[ignore = "takes 20 seconds"]
fn slow_false_alarms_in_a_thousand_runs_stay_within_the_stated_rate() {
    // The guarantee is a union bound, and the true rate is below a tenth of it. More than ten alarms
    // then have a probability under 1e-7.
    for noise in NOISES {
        let alarms = first_alarms(&cases().unwrap()[0].plant, noise, 1000, seed()).unwrap();
        assert!(alarms.iter().flatten().count() as f64 <= FALSE_ALARM * 1000.0);
    }
}

#[test]
fn each_change_is_found_and_named() {
    // The delay is about the threshold, 18, over the evidence that a step brings. That is half the
    // squared shift of the mean: 0.15² E x₁² / 2 ≥ 0.03 and 0.25 E u² / 2 ≥ 0.18; or 1.6 for σ.
    //
    // A slow x₁ keeps its sign for long stretches, so a change in A[0][0] passes for an offset in about
    // 30% of runs. It takes 800 runs to put 60% six standard errors below the rest.
    let offset = Change::Coefficient { state: 0, regressor: Regressor::Intercept };
    let expected = [(600, 800, Some(offset)), (100, 100, None), (11, 100, None)];
    for (case, (delay, runs, look_alike)) in cases().unwrap()[1..].iter().zip(expected) {
        for noise in NOISES {
            let alarms = first_alarms(&case.plant, noise, runs, seed()).unwrap();
            let assert_percent = |least: u64, keep: &dyn Fn(&Alarm) -> bool| {
                let count = alarms.iter().flatten().filter(|alarm| keep(alarm)).count() as u64;
                assert!(100 * count >= least * runs, "{}: {count} of {runs}, not {least}%", case.name);
            };
            assert_percent(95, &|alarm| alarm.transition > CHANGE_AT);
            assert_percent(60, &|alarm| alarm.transition <= CHANGE_AT + 2 * delay);
            assert_percent(60, &|alarm| alarm.onset.abs_diff(CHANGE_AT) < delay);
            assert_percent(60, &|alarm| Some(alarm.change) == case.change);
            assert_percent(85, &|alarm| [case.change, look_alike].contains(&Some(alarm.change)));
        }
    }
}

#[test]
fn it_finds_an_offset_and_a_quieter_plant_and_then_learns_them() {
    for (offset, scale, change) in [
        (0.6, 1.0, Change::Coefficient { state: 0, regressor: Regressor::Intercept }),
        (0.0, 0.3, Change::LessNoise),
    ] {
        let mut monitor =
            Monitor::new(LeastSquares::with_intercept(1, 1).unwrap(), Noise::Estimated, 1e-7, 6000).unwrap();
        approx::assert_relative_eq!(
            monitor.threshold(),
            (28.0 * 6000.0 / 1e-7_f64).ln(),
            max_relative = 1e-12
        );
        let (mut rng, mut alarms) = (rng(0), Vec::new());
        for t in 0..6000 {
            let (z, [offset, scale]) =
                (normals(&mut rng, 3), if t < 3000 { [0.0, 1.0] } else { [offset, scale] });
            let [x, u] = [50.0 + z[0], 20.0 + z[1]];
            alarms.extend(monitor.observe(&[x], &[u], &[0.5 * x + u + 7.0 + offset + scale * z[2]]).unwrap());
        }
        assert!(
            matches!(alarms[..], [alarm] if alarm.change == change && alarm.transition > 3000),
            "{alarms:?}"
        );
        assert_eq!(monitor.tested(), 6000 - 2 * 24);
    }
}
