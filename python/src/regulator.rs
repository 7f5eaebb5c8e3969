//! The optimal regulator of a known plant.

use lqac::linalg::{solve_riccati, solve_riccati_with_cross_term};
use numpy::PyArray2;
use pyo3::prelude::*;

use crate::convert::{array, matrix};
use crate::failure::Outcome;
use crate::sections::Sections;

type Array<'py> = Bound<'py, PyArray2<f64>>;

/// With this many states a solve takes about a millisecond, and other threads should run meanwhile.
const SLOW_STATES: usize = 32;

/// K for u = Kx, and P.
#[pyfunction]
pub fn lqr<'py>(
    py: Python<'py>,
    a: Array<'py>,
    b: Array<'py>,
    q: Array<'py>,
    r: Array<'py>,
    cross: Option<Array<'py>>,
) -> Outcome<(Array<'py>, Array<'py>)> {
    let ([a, b, q, r], cross) = ([&a, &b, &q, &r].map(matrix), cross.as_ref().map(matrix));
    let solve = || match &cross {
        Some(cross) => solve_riccati_with_cross_term(&a, &b, &q, &r, cross),
        None => solve_riccati(&a, &b, &q, &r),
    };
    let solution = if a.nrows() < SLOW_STATES { solve() } else { py.detach(solve) }?;
    Ok((array(py, solution.gain()), array(py, solution.cost_to_go())))
}

/// K for a scenario, over the whole of its state.
#[pyfunction]
pub fn optimal_gain<'py>(py: Python<'py>, scenario: Sections) -> Outcome<Array<'py>> {
    Ok(array(py, scenario.0.lqr()?.gain()))
}

/// A and B of a continuous plant under a zero-order hold.
#[pyfunction]
pub fn sampled<'py>(
    py: Python<'py>,
    a: Array<'py>,
    b: Array<'py>,
    dt: f64,
) -> Outcome<(Array<'py>, Array<'py>)> {
    let system = lqac::System::from_continuous(&matrix(&a), &matrix(&b), dt)?;
    Ok((array(py, system.a()), array(py, system.b())))
}
