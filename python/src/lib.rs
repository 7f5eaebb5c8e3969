//! `lqac._core`, the compiled part of the Python package. It holds no formula, and only converts.
//!
//! Plants and settings arrive as the sections of a scenario file, so they are checked by the command line's own
//! reader. Results leave as JSON, with the keys of the command line's records.

mod comparison;
mod controller;
mod convert;
mod failure;
mod falsification;
mod fit;
mod policy;
mod regulator;
mod relay;
mod reproduction;
mod scenario;
mod sections;
mod work;

use pyo3::prelude::*;

/// Runs the command line, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<std::ffi::OsString>) -> u8 {
    let code = py.detach(|| lqac::cli::main(words));
    lqac::spelling::for_python(true);
    code
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    lqac::spelling::for_python(true);
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<controller::Controller>()?;
    module.add_class::<fit::Fit>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(regulator::lqr, module)?)?;
    module.add_function(wrap_pyfunction!(regulator::optimal_gain, module)?)?;
    module.add_function(wrap_pyfunction!(regulator::sampled, module)?)?;
    module.add_function(wrap_pyfunction!(fit::interval_factor, module)?)?;
    module.add_function(wrap_pyfunction!(fit::identify, module)?)?;
    module.add_function(wrap_pyfunction!(scenario::built_in, module)?)?;
    module.add_function(wrap_pyfunction!(scenario::read_scenario, module)?)?;
    module.add_function(wrap_pyfunction!(scenario::resolve, module)?)?;
    module.add_function(wrap_pyfunction!(scenario::simulate, module)?)?;
    module.add_function(wrap_pyfunction!(scenario::verify, module)?)?;
    module.add_function(wrap_pyfunction!(reproduction::reproduce, module)?)?;
    module.add_function(wrap_pyfunction!(falsification::falsify, module)?)?;
    module.add_function(wrap_pyfunction!(comparison::benchmark, module)?)?;
    module.add_function(wrap_pyfunction!(comparison::compare, module)?)
}
