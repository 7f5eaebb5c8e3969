//! The summary of a fit, for an engineer.

use serde_json::{Value, json};

use super::estimates::Estimates;
use crate::identify::Identification;
use crate::identify::Validation;
use crate::numerics::linalg::Matrix;
use crate::report::record::{Names, Report};
use crate::report::table::Table;
use crate::report::text::{CONVENTION, printable, significant, with_error};

/// The slowest poles are the ones that an engineer would see in a step response.
const SHOWN_POLES: usize = 4;

/// A free run that fits worse than this, in percent, would make anyone doubt the model.
const POOR_FIT: f64 = 50.0;

/// The name of each of the fit's own regressors.
pub(in crate::report) fn regressor_names(fitted: &Identification) -> Vec<String> {
    let (structure, size) = (&fitted.structure, fitted.structure.size());
    (0..structure.order * size)
        .map(|j| fitted.names.lagged(j % size, j / size + structure.first_lag(j % size)))
        .collect()
}

/// What was fitted, and what was checked.
fn conclusion(fitted: &Identification, warnings: usize) -> String {
    let (audit, order, has_inputs) =
        (&fitted.audit, fitted.structure.order, !fitted.names.inputs().is_empty());
    let lags = if order > 1 { format!(", with {order} lags") } else { String::new() };
    let kind = if fitted.is_stable() { "A stable" } else { "An unstable" };
    let verdict = match (warnings, audit.transitions) {
        (0, 0) => "Its residuals are too few or too small to be checked.".into(),
        (0, checked) => format!(
            "{} showed no correlation with their own past{} within {} rows, no change in size{}{}.",
            if (checked as u64) < fitted.transitions() {
                format!("A sample of {checked} residuals")
            } else {
                "Its residuals".into()
            },
            if has_inputs { " or the inputs" } else { "" },
            audit.reach,
            if audit.has_tried_additions { ", no drift and no curvature" } else { "" },
            if fitted.validation().and_then(Validation::coverage).is_some() {
                "; the validation's coverage is not too low"
            } else {
                ""
            },
        ),
        (1, _) => "Read its 1 warning before you trust it.".into(),
        (count, _) => format!("Read its {count} warnings before you trust it."),
    };
    format!("{kind} linear model fitted to {} transitions{lags}. {verdict}", fitted.transitions())
}

/// The sampling interval, the dead times, the poles and the noise.
fn behaviour(fitted: &Identification) -> String {
    let unit = match fitted.sampling() {
        Some(sampling) if sampling.is_in_seconds => " s",
        Some(_) => "",
        None => " samples",
    };
    let interval = fitted.sampling().map(|sampling| sampling.interval);
    let mut lines = vec![match interval {
        Some(interval) if unit.is_empty() => {
            format!("Sampling interval: {}, in the time column's unit", significant(interval, 4))
        }
        Some(interval) => format!("Sampling interval: {}{unit}", significant(interval, 4)),
        None => "Sampling interval: not in the log, so times are in samples".into(),
    }];
    let dead_time = |(name, delay): (&String, usize)| {
        let time = interval
            .filter(|_| delay > 0)
            .map(|interval| format!(" ({}{unit})", significant(delay as f64 * interval, 4)));
        let samples = if delay == 1 { "sample" } else { "samples" };
        format!("{} {delay} {samples}{}", printable(name), time.unwrap_or_default())
    };
    let dead_times: Vec<String> =
        fitted.names.inputs().iter().zip(fitted.dead_times()).map(dead_time).collect();
    lines.extend((!dead_times.is_empty()).then(|| format!("Dead time: {}", dead_times.join(", "))));
    let modes: Vec<_> =
        fitted.poles().iter().zip(fitted.time_constants()).filter(|(pole, _)| pole.im >= 0.0).collect();
    lines.push(if modes.len() > SHOWN_POLES {
        format!("The {SHOWN_POLES} slowest poles:")
    } else {
        "Poles:".into()
    });
    for (pole, time) in modes.into_iter().take(SHOWN_POLES) {
        let (real, imaginary) =
            (significant(pole.re, 4), (pole.im > 0.0).then(|| format!(" ± {}i", significant(pole.im, 4))));
        let decay =
            time.map_or("unstable".into(), |time| format!("time constant {}{unit}", significant(time, 3)));
        lines.push(format!("  {real}{}: {decay}", imaginary.unwrap_or_default()));
    }
    let deviation = |(i, name): (usize, &String)| {
        format!("{} {}", printable(name), significant(fitted.fit().noise_covariance()[(i, i)].sqrt(), 3))
    };
    let noise: Vec<String> = fitted.names.states().iter().enumerate().map(deviation).collect();
    lines.push(format!("The noise's deviation: {}", noise.join(", ")));
    lines.join("\n")
}

/// A, B and c, or with lags one row for each coefficient.
fn with_coefficients(report: Report, fitted: &Identification, estimates: &Estimates) -> Report {
    let (fit, names, regressors) = (fitted.fit(), &fitted.names, regressor_names(fitted));
    let (n, values, errors) = (names.states().len(), &estimates.dynamics.value, estimates.dynamics.errors());
    let next = Names(names.states().iter().map(|name| format!("next {name}")).collect());
    let block = |report: Report, title: &str, columns: std::ops::Range<usize>| {
        let part = |matrix: &Matrix| matrix.subcols(columns.start, columns.len()).to_owned();
        report.matrix(
            title,
            [&next, &Names(regressors[columns.clone()].to_vec())],
            &part(values),
            errors.as_ref().map(part).as_ref(),
        )
    };
    let report = if fitted.structure.order == 1 {
        let report = block(report, "A, the effect of each state on the next, ± one standard error", 0..n);
        if regressors.len() > n {
            block(report, "B, the effect of each input", n..regressors.len())
        } else {
            report
        }
    } else {
        let title = &format!(
            "The coefficients, ± one standard error. With lags no one matrix is A; {} has the state-space form",
            crate::spelling::either("--format json", "to_statespace()")
        );
        let [values, errors] =
            [Some(values), errors.as_ref()].map(|matrix| matrix.map(|matrix| matrix.transpose().to_owned()));
        values.iter().fold(report, |report, values| {
            report.matrix(title, [&Names(regressors.clone()), &next], values, errors.as_ref())
        })
    };
    let Some(intercept) = fit.intercept() else { return report };
    let errors = fit.intercept_errors();
    let entry =
        |i: usize| format!("{} {}", printable(&names.states()[i]), with_error(intercept[i], errors[(i, 0)]));
    report.text(format!("The intercept: {}", (0..n).map(entry).collect::<Vec<_>>().join(", ")))
}

fn scores(fitted: &Identification, validation: &Validation) -> String {
    let (one_step, free_run) = (validation.one_step(), validation.free_run());
    let mut table = Table::new(&["  state", "one-step RMS error", "fit %", "free-run RMS error", "fit %"]);
    for (i, name) in fitted.names.states().iter().enumerate() {
        table.push(json!([
            format!("  {name}"),
            one_step.rms[i],
            one_step.fit_percent[i],
            free_run.rms[i],
            free_run.fit_percent[i]
        ]));
    }
    let covered = |share: f64| {
        format!(
            ", the {}% prediction regions held {:.1}%",
            significant(100.0 * fitted.level(), 3),
            100.0 * share
        )
    };
    let coverage = validation.coverage().map_or_else(String::new, covered);
    let mut notes = String::new();
    if !fitted.is_stable() || free_run.rms.iter().any(|rms| !rms.is_finite()) {
        notes += "The free run diverges, as it must if the plant is unstable.\n";
    }
    if fitted.audit.has_feedback && free_run.fit_percent.iter().any(|&fit| fit < POOR_FIT) {
        notes += "The log was made in closed loop: its inputs answer noise that a free run does not have. A free run is then \
                  poor even for the true model, so judge the fit by its one-step errors.\n";
    }
    format!(
        "On {} transitions that the fit has not seen{coverage}\n{}{notes}",
        validation.transitions(),
        table.text()
    )
}

pub(super) fn report(fitted: &Identification, estimates: &Estimates, record: Value) -> Report {
    let (names, size) = (&fitted.names, fitted.structure.size());
    let (states, inputs) = (Names(names.states().to_vec()), Names(names.inputs().to_vec()));
    let mut report =
        Report::new(conclusion(fitted, estimates.warnings.len()), record).text(behaviour(fitted));
    if let Some(gain) = &estimates.steady_state {
        let title = "The steady-state gain: how far a unit step in each input moves each state in the end";
        report = report.matrix(title, [&states, &inputs], &gain.value, gain.errors().as_ref());
    } else if !fitted.is_stable() {
        report =
            report.text("Unstable: a step in an input does not settle, so there is no steady-state gain.");
    }
    report = with_coefficients(report, fitted, estimates);
    if let Some(gain) = &estimates.gain {
        let long =
            (0..states.0.len()).chain(size..fitted.lags() * size).map(|j| names.lagged(j % size, j / size));
        let title = format!("The optimal gain K, for {CONVENTION}");
        report =
            report.matrix(&title, [&inputs, &Names(long.collect())], &gain.value, gain.errors().as_ref());
    }
    fitted.validation().into_iter().fold(report, |report, validation| report.text(scores(fitted, validation)))
}
