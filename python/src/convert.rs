//! Arrays and reports, between Rust and Python.

use lqac::Matrix;
use lqac::report::Report;
use lqac::report::parts::Chart;
use numpy::ndarray::Array2;
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyList};
use serde_json::json;

use crate::failure::Outcome;

pub fn matrix(array: &Bound<'_, PyArray2<f64>>) -> Matrix {
    // A copy costs less than registering a borrow does, at the sizes where the time matters.
    let view = array.to_owned_array();
    Matrix::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

pub fn array<'py>(py: Python<'py>, matrix: &Matrix) -> Bound<'py, PyArray2<f64>> {
    PyArray2::from_array(py, &Array2::from_shape_fn(matrix.shape(), |index| matrix[index]))
}

/// The numbers of a float, a flat float64 array or a list of floats. Anything else is for Python to convert.
pub fn plain_vector(value: &Bound<'_, PyAny>) -> Option<Vec<f64>> {
    if let Ok(array) = value.cast_exact::<PyArray1<f64>>() {
        return array.to_vec().ok();
    }
    let number = |item: &Bound<'_, PyAny>| Some(item.cast::<PyFloat>().ok()?.value());
    match value.cast::<PyList>() {
        Ok(list) => list.iter().map(|item| number(&item)).collect(),
        Err(_) => Some(vec![number(value)?]),
    }
}

/// All that a result shows, as JSON.
pub fn report(report: &Report, chart: Option<Chart>) -> Outcome<String> {
    let csv = report.csv().map_err(lqac::io::Problem::from)?;
    let shown = json!({
        "record": report.json(), "csv": csv, "summary": report.summary(false), "details": report.summary(true),
        "warnings": report.warnings(), "chart": chart.as_ref().map(Chart::json),
    });
    Ok(shown.to_string())
}

/// The text of each file of a page, under its name.
pub type Files = std::collections::HashMap<String, String>;

pub fn files(files: Vec<lqac::report::File>) -> Files {
    files.into_iter().map(|file| (file.name, file.text)).collect()
}
