//! What kept the runs from settling, with its size and what to change.

use super::departure::{Departure, Kind};
use super::statistics::sorted;
use super::study::{Run, Stage, Study};
use crate::error::two_digits;
use crate::numerics::linalg::dense::{block, squared_length, trace};
use crate::numerics::linalg::spectral_norm;
use crate::numerics::statistics::quantile;

/// A cause is named once it changes what the theory assumes by this share.
const NOTICEABLE: f64 = 0.05;

/// The likeliest reason why the runs neither match a claim nor can refute it.
pub(super) fn explain(study: &Study, neglects: &[Departure]) -> String {
    let Some(worst) = neglects.iter().max_by(|left, right| left.size.total_cmp(&right.size)) else {
        return slow_mixing(study);
    };
    let size = two_digits(worst.size);
    if !study.has_ideal_loop() {
        return format!("the {} is {size}; raise the horizon", worst.kind.name());
    }
    let own = match worst.kind {
        Kind::Rounding => return format!("rounding is {size} of the exploration noise; raise tau"),
        Kind::Fallback | Kind::Future => overridden(study, 0.0),
        Kind::Curvature => Some(format!(
            "the gain is {size} standard errors from linear in the estimate; raise tau, beta or the horizon"
        )),
        Kind::Forecast => Some(format!("the early fit's tr(S) is off by {size} of itself; raise tau or the horizon")),
        Kind::Regret => overridden(study, NOTICEABLE).or_else(|| wild_start(study)).or(Some(format!(
            "the gain's error and the noise move the regret by {size} times what exploration costs; raise tau or beta"
        ))),
        Kind::Gram => None,
    };
    own.or_else(|| overridden(study, NOTICEABLE))
        .or_else(|| wild_start(study))
        .or_else(|| wandering(study))
        .unwrap_or_else(|| format!("the {} is {size}: {}", worst.kind.name(), slow_mixing(study)))
}

/// Why some runs have no value.
pub(super) fn undefined(study: &Study) -> String {
    match study.scenario.runs() - study.runs.len() {
        0 => "their fit is singular or cannot be stabilized; bring tau nearer to sigma, or raise the horizon"
            .into(),
        lost => format!("{lost} diverged; lower c_k or c_x"),
    }
}

/// Why no number of runs would sharpen the regret's finite form.
pub(super) fn wide_form(study: &Study) -> String {
    let t = study.time(Stage::Last);
    let share =
        study.theory.estimation_regret(t).and_then(|error| Ok(error / study.theory.exploration_regret(t)?));
    let share = two_digits(share.unwrap_or(f64::INFINITY));
    format!("the gain's error may add {share} times the regret of exploration, so raise tau or beta")
}

fn typical(study: &Study, level: f64, value: impl Fn(&Run) -> Option<f64> + Sync) -> f64 {
    quantile(&sorted(study.values(value)), level)
}

/// Which safeguard fires, if they do in more than this share of the steps.
fn overridden(study: &Study, least: f64) -> Option<String> {
    let (t, settings) = (study.time(Stage::Last), study.scenario.settings());
    let share =
        study.values(|run| Some(run.last.fallbacks as f64 / t)).iter().sum::<f64>() / study.runs.len() as f64;
    let length = |run: &Run| run.last.learned_gain.as_ref().map(spectral_norm);
    let long = |run: &&Run| length(run).is_some_and(|length| length > settings.gain_limit());
    let by_gain = study.runs.iter().filter(long).count();
    let remedy = if 2 * by_gain > study.runs.iter().filter(|run| run.last.fell_back).count() {
        // Under 1% of the gains may be too long, and the advice must still be a higher limit.
        let longest = typical(study, 0.99, length).max(settings.gain_limit());
        let (limit, wanted) = (two_digits(settings.gain_limit()), two_digits(1.2 * longest));
        format!("the learned gain is longer than c_k = {limit}; raise c_k to {wanted}")
    } else {
        let size = typical(study, 0.5, |run| Some(squared_length(&run.last.step.state).sqrt()));
        let wanted = (8.0 * size / t.ln()).max(1.2 * settings.state_limit());
        let [size, limit, wanted] = [size, settings.state_limit() * t.ln(), wanted].map(two_digits);
        format!("|x| is typically {size} against c_x log t = {limit}; raise c_x to {wanted}")
    };
    (share > least).then(|| format!("K0 overrides {}% of the steps, as {remedy}", two_digits(100.0 * share)))
}

/// Whether the first steps weigh on the whole run, in the worst 1% of runs.
fn wild_start(study: &Study) -> Option<String> {
    let (early, whole) = (study.theory.finite(study.time(Stage::Early)).ok()?, study.finite().ok()?);
    let [n, _] = study.shape();
    let energy = |gram| Some(trace(&block(&whole.whiten_gram(&gram).ok()?, 0, 0, n, n)) / n as f64);
    let extra = typical(study, 0.99, |run| energy(run.early.data.gram())) - energy(early.gram())?;
    (extra > 2.0 * NOTICEABLE).then(|| {
        format!(
            "in 1% of runs the first {} steps add {} times a whole run's squared states; lower c_k towards |K| = {}, or start from a better K0 or a smaller x0",
            study.time(Stage::Early),
            two_digits(extra),
            two_digits(spectral_norm(study.theory.lqr().gain())),
        )
    })
}

/// Whether u - Kx is much more than the exploration noise, in the worst 10% of runs.
fn wandering(study: &Study) -> Option<String> {
    let (finite, [n, d]) = (study.finite().ok()?, study.shape());
    let inputs = |run: &Run| {
        Some(trace(&block(&finite.whiten_gram(&run.last.data.gram()).ok()?, n, n, d, d)) / d as f64)
    };
    let extra = typical(study, 0.9, inputs) - 1.0;
    (extra > 2.0 * NOTICEABLE).then(|| {
        format!(
            "the gain's error moves the input {} times as much as exploration does; raise tau or beta",
            two_digits(extra)
        )
    })
}

fn slow_mixing(study: &Study) -> String {
    let (t, memory) = (study.time(Stage::Last), 1.0 / (1.0 - study.theory.lqr().spectral_radius()));
    let wanted = (4.0 * t).max(3000.0 * memory);
    format!(
        "{t} steps are {} times the closed loop's memory; raise the horizon to {}",
        two_digits(t / memory),
        two_digits(wanted)
    )
}
