//! The record of a fit, with every key.

use serde_json::{Value, json};

use super::estimates::{Estimate, Estimates};
use crate::identify::Identification;
use crate::identify::{Errors, StateSpace, Validation};
use crate::inference::Region;
use crate::numerics::linalg::Matrix;
use crate::report::text::{CONVENTION, rows};

/// The state-space form is null with more states than this. Its A would have over a million entries.
const MOST_STATES: usize = 1024;

/// Adds A and B, and the same for each earlier sample, from a matrix over the fit's regressors. Each key
/// ends in `suffix`. A coefficient that a dead time leaves out is zero.
fn add_blocks(record: &mut Value, fitted: &Identification, matrix: &Matrix, suffix: &str) {
    let (n, size, whole) = (matrix.nrows(), fitted.structure.size(), fitted.structure.spread_out(matrix));
    for (key, first, count) in [("A", 0, n), ("B", n, size - n)] {
        let block = |lag: usize| rows(&whole.subcols(lag * size + first, count).to_owned());
        record[format!("{key}{suffix}")] = block(0);
        // One key for each lag, so that CSV has a row and a column for each entry.
        (1..fitted.lags())
            .for_each(|lag| record[format!("{key}_earlier{suffix}")][lag.to_string()] = block(lag));
    }
}

/// The joint region, and each entry's own interval.
fn describe(region: &Region, form: &str) -> Value {
    let reach: Matrix = region.interval_half_widths();
    json!({
        "level": region.level(),
        "form": form,
        "threshold": region.threshold(),
        "interval_low": rows(&(region.center() - &reach)),
        "interval_high": rows(&(region.center() + &reach)),
    })
}

fn state_space(fitted: &Identification) -> Option<Value> {
    let structure = &fitted.structure;
    let size = structure.order * structure.size() + structure.delays.iter().sum::<usize>();
    let StateSpace { a, b, c, offset, entries } = (size <= MOST_STATES).then(|| fitted.state_space())?;
    let names: Vec<String> = entries.iter().map(|&[column, lag]| fitted.names.lagged(column, lag)).collect();
    let direct = Matrix::zeros(c.nrows(), b.ncols());
    Some(
        json!({ "A": rows(&a), "B": rows(&b), "C": rows(&c), "D": rows(&direct), "offset": offset, "states": names }),
    )
}

fn validation(validation: &Validation, level: f64) -> Value {
    let errors = |Errors { rms, fit_percent }| json!({ "rms": rms, "fit_percent": fit_percent });
    json!({
        "transitions": validation.transitions(),
        "one_step": errors(validation.one_step()),
        "free_run": errors(validation.free_run()),
        "level": level,
        "coverage": validation.coverage(),
    })
}

pub(super) fn record(
    fitted: &Identification,
    Estimates { dynamics, steady_state, gain, warnings }: &Estimates,
) -> Value {
    let (fit, names) = (fitted.fit(), &fitted.names);
    let mut record = json!({
        "states": names.states(), "inputs": names.inputs(), "transitions": fitted.transitions(), "A": null, "B": null,
        "intercept": fit.intercept(), "noise_covariance": rows(fit.noise_covariance()),
        "residual_correlation": fitted.identifier.residual_correlations(), "lags": fitted.lags(), "order": fitted.structure.order,
        "dt": fitted.sampling().map(|sampling| sampling.interval), "delay": fitted.dead_times(), "stable": fitted.is_stable(),
        "poles": fitted.poles().iter().map(|pole| [pole.re, pole.im]).collect::<Vec<_>>(),
        "time_constants": fitted.time_constants(), "state_space": state_space(fitted),
    });
    add_blocks(&mut record, fitted, &dynamics.value, "");
    if let Some(region) = &dynamics.region {
        add_blocks(&mut record, fitted, &region.standard_errors(), "_se");
        record["region_ab"] = describe(
            region,
            "tr(D' noise_covariance^-1 D gram) <= threshold, for D = [A, B] less its estimate",
        );
        record["region_ab"]["gram"] = rows(&fitted.identifier.data().gram());
        record["region_ab"]["columns"] = json!(super::summary::regressor_names(fitted));
    }
    record["steady_state_gain"] = json!(steady_state.as_ref().map(|estimate| rows(&estimate.value)));
    record["steady_state_gain_se"] =
        json!(steady_state.as_ref().and_then(Estimate::errors).as_ref().map(rows));
    if let Some(Estimate { value, region }) = gain {
        (record["K"], record["convention"]) = (rows(value), json!(CONVENTION));
        if let Some(region) = region {
            record["K_se"] = rows(&region.standard_errors());
            record["region_k"] = describe(
                region,
                "v' covariance^-1 v <= threshold, for v = the stacked columns of K less its estimate",
            );
            record["region_k"]["covariance"] = rows(&region.covariance());
        }
    }
    record["validation"] = json!(fitted.validation().map(|scores| validation(scores, fitted.level())));
    record["feedback"] = json!(fitted.audit.has_feedback);
    record["warnings"] = json!(warnings);
    record
}
