//! Measures the monitor's false alarms and delays, on the paper's stable system under Algorithm 1.

use lqac::inference::{Alarm, Change, Monitor, Noise};
use lqac::simulate::Summary;
use lqac::{Controller, LeastSquares, Regressor, Scenario, System};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

pub(crate) const STEPS: u64 = 10_000;
/// The transitions after this one come from the changed plant.
pub(crate) const CHANGE_AT: u64 = 5_000;
pub(crate) const FALSE_ALARM: f64 = 0.01;

pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) plant: System,
    /// What an alarm should name.
    pub(crate) change: Option<Change>,
}

/// The unchanged plant, then three changes.
pub(crate) fn cases() -> lqac::Result<[Case; 4]> {
    let plant = Scenario::stable().system().clone();
    let mut a = plant.a().clone();
    a[(0, 0)] = 0.95;
    let coefficient = |state, regressor| Some(Change::Coefficient { state, regressor });
    Ok([
        Case { name: "no change", plant: plant.clone(), change: None },
        Case {
            name: "A[0][0] from 0.8 to 0.95",
            plant: System::new(a, plant.b().clone())?,
            change: coefficient(0, Regressor::State(0)),
        },
        Case {
            name: "B halves",
            plant: System::new(plant.a().clone(), 0.5 * plant.b())?,
            change: coefficient(1, Regressor::Input(0)),
        },
        Case { name: "sigma doubles", plant: plant.with_sigma(2.0)?, change: Some(Change::MoreNoise) },
    ])
}

/// The first alarm of each run.
pub(crate) fn first_alarms(
    changed: &System,
    noise: Noise,
    runs: u64,
    seed: u64,
) -> lqac::Result<Vec<Option<Alarm>>> {
    let scenario = Scenario::stable();
    let run = |run: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(run);
        let mut controller =
            Controller::new(scenario.cost().clone(), scenario.settings().clone(), rng.random())?;
        let mut monitor = Monitor::new(LeastSquares::new(2, 1)?, noise, FALSE_ALARM, STEPS)?;
        let mut state = vec![0.0; 2];
        for t in 0..STEPS {
            let (plant, input) =
                (if t < CHANGE_AT { scenario.system() } else { changed }, controller.step(&state)?);
            let next_state =
                plant.next_state(&state, input, &[rng.sample(StandardNormal), rng.sample(StandardNormal)])?;
            if let Some(alarm) = monitor.observe(&state, input, &next_state)? {
                return Ok(Some(alarm));
            }
            state = next_state;
        }
        Ok(None)
    };
    (0..runs).into_par_iter().map(run).collect()
}

pub(crate) fn report(runs: u64) -> lqac::Result<()> {
    println!(
        "{:26}{:11}{:>8}{:>15}{:>14}{:>8}{:>15}",
        "", "noise", "alarms", "before change", "median delay", "95%", "rightly named"
    );
    for Case { name, plant, change } in cases()? {
        for (label, noise) in [("known", Noise::Known(1.0)), ("estimated", Noise::Estimated)] {
            let alarms: Vec<Alarm> = first_alarms(&plant, noise, runs, 0)?.into_iter().flatten().collect();
            let delays: Vec<f64> = alarms
                .iter()
                .filter(|alarm| alarm.transition > CHANGE_AT)
                .map(|alarm| (alarm.transition - CHANGE_AT) as f64)
                .collect();
            print!("{name:26}{label:11}{:8}", alarms.len());
            if let Some(change) = change {
                let named = alarms.iter().filter(|alarm| alarm.change == change).count();
                let delay = Summary::of(&delays);
                print!("{:15}{:14.0}{:8.0}{named:15}", alarms.len() - delays.len(), delay.median, delay.q95);
            }
            println!();
        }
    }
    Ok(())
}

#[cfg_attr(
    test,
    allow(dead_code, reason = "the test suite includes this file, and runs `report` on fewer runs")
)]
fn main() -> lqac::Result<()> {
    report(1000)
}
