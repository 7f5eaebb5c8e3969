//! Estimates with what a front end needs to give their intervals at any level.

use serde_json::{Value, json};

use super::identification::regressor_names;
use super::text::rows;
use crate::identify::Identification;
use crate::inference::{self, Region};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::side_by_side;

/// The half-width of an interval at this level, in standard errors.
pub fn interval_factor(level: f64, freedom: Option<f64>) -> f64 {
    inference::interval_factor(level, freedom)
}

pub fn intervals(region: &Region) -> Value {
    json!({
        "level": region.level(), "freedom": region.freedom(),
        "center": rows(region.center()), "se": rows(&region.standard_errors()),
    })
}

/// The same for a fit's coefficients, with their names and with any intercept first. A log with no noise gives
/// standard errors of zero.
pub fn coefficients(fitted: &Identification) -> Value {
    let (fit, level, mut names) = (fitted.fit(), fitted.level(), regressor_names(fitted));
    let (region, mut values) = (fit.dynamics_region(level).ok(), fit.dynamics());
    let (n, count) = values.shape();
    let mut errors = region.as_ref().map_or_else(|| Matrix::zeros(n, count), Region::standard_errors);
    if let Some(intercept) = fit.intercept() {
        values = side_by_side(&Matrix::from_fn(n, 1, |i, _| intercept[i]), &values);
        errors = side_by_side(&fit.intercept_errors(), &errors);
        names.insert(0, "const".into());
    }
    let freedom = region.and_then(|region| region.freedom());
    json!({ "names": names, "level": level, "freedom": freedom, "center": rows(&values), "se": rows(&errors) })
}
