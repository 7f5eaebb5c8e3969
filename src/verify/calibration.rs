//! The stated resolutions are the true ones: real runs, cut into many small verifications.

use super::catalogue::CATALOGUE;
use super::statement::{Form, Law};
use super::statistics::Tolerance;
use super::study::Study;
use super::{Evidence, settle};
use crate::simulate::{Cancellation, Scenario};

const BATCHES: usize = 100;
const RUNS: usize = 150;

/// The same pivots, as if the claim were exactly right and then wrong by `factor`.
fn wrong_by(form: &Form, factor: f64) -> Form {
    let samples = form.samples();
    let scale = match form.law {
        Law::Normal(_) => {
            let squares: Vec<f64> = samples.concat().iter().map(|value| value * value).collect();
            (factor * squares.len() as f64 / squares.iter().sum::<f64>()).sqrt()
        }
        Law::Bounded { bound, .. } => factor * bound / form.median(0).value,
        // The truth may lie anywhere in the range; the far end is the hardest.
        Law::Ratio { high, .. } if factor < 1.0 => factor * high / form.median(0).value,
        Law::Ratio { .. } => factor / form.median(0).value,
        _ => factor,
    };
    Form {
        pivots: samples.iter().map(|pivot| Some(pivot.iter().map(|value| scale * value).collect())).collect(),
        law: form.law,
    }
}

fn batches(form: &Form) -> impl Iterator<Item = Form> {
    form.pivots.chunks(RUNS).map(|pivots| Form { pivots: pivots.to_vec(), law: form.law })
}

fn caught(form: &Form) -> f64 {
    batches(form).filter(|batch| !batch.compare(Tolerance::TIGHT).iter().all(Evidence::passes)).count() as f64
        / BATCHES as f64
}

/// The rate has a standard error of 0.03 at nine in ten, so 0.73 is 5.5 of them below. At half the
/// stated error it must be well under nine in ten, or the resolution would be too modest.
#[test]
fn an_error_of_the_stated_size_is_caught_about_nine_times_in_ten() {
    let scenario =
        settle(&Scenario::stable()).unwrap().with_horizon(1024).unwrap().with_runs(BATCHES * RUNS).unwrap();
    let study = Study::new(&scenario, &Cancellation::new(), &|_| ()).unwrap();
    for entry in CATALOGUE {
        let Some(statement_maker) = entry.statement_maker() else { continue };
        let statement = statement_maker(&study).unwrap();
        let form = match statement.stated.law {
            Law::Rare { .. } => statement.stated,
            _ => statement.finite.unwrap_or(statement.stated),
        };
        let resolution = batches(&form).map(|batch| batch.power().resolution()).sum::<f64>() / BATCHES as f64;
        let rate = |error: f64| match form.law {
            Law::Bounded { .. } => caught(&wrong_by(&form, 1.0 + error)),
            Law::Rare { .. } => {
                // The runs' own noise, which is uniform and independent of the firings, picks the share.
                let uniform = |k: usize| (study.runs[k].last.step.state[0].abs() * 1e6).fract();
                let pivots = (0..BATCHES * RUNS).map(|k| Some(vec![f64::from(uniform(k) < error)])).collect();
                caught(&Form { pivots, law: form.law })
            }
            _ => caught(&wrong_by(&form, 1.0 + error)).min(caught(&wrong_by(&form, 1.0 / (1.0 + error)))),
        };
        let (stated, half) = (rate(resolution), rate(0.5 * resolution));
        println!(
            "{:22} resolution {resolution:.3}: caught {stated:.2}, and {half:.2} at half of it",
            entry.id
        );
        assert!(stated >= 0.73 && half <= 0.6, "{}: {stated} and {half} at {resolution}", entry.id);
    }
}
