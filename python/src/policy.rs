//! A policy that is written in Python.

use std::cell::RefCell;

use lqac::control::Policy;
use lqac::simulate::Task;
use lqac::{Error, Matrix};
use numpy::{PyArray1, PyArray2};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{array, matrix, plain_vector};

/// The first exception of a policy, which the library's error type cannot carry, and where it was raised.
#[derive(Default)]
pub struct Raised {
    first: RefCell<Option<(PyErr, String)>>,
    /// Whether an ordinary exception is only a fault of that run. Ctrl-C ends the work in any case.
    is_expected: bool,
}

impl Raised {
    pub fn expected() -> Self {
        Self { is_expected: true, ..Self::default() }
    }

    /// Keeps an exception, and gives the error that ends the run.
    fn keep(&self, py: Python<'_>, error: PyErr, place: String) -> Error {
        if self.is_expected && error.is_instance_of::<PyException>(py) {
            return Error::Policy { message: format!("{error} ({place})") };
        }
        self.first.borrow_mut().get_or_insert((error, place));
        Error::Cancelled
    }

    /// The exception with its traceback, and a note on where it came from.
    pub fn take(&self, py: Python<'_>, policy: &str, plant: &str) -> Option<PyErr> {
        let (error, place) = self.first.take()?;
        let noted = error
            .value(py)
            .call_method1("add_note", (format!("in the policy {policy:?} on {plant}, {place}"),));
        Some(noted.err().unwrap_or(error))
    }
}

/// One run of a `lqac._policy.Adapter`.
pub struct PythonPolicy<'a, 'py> {
    adapter: Bound<'py, PyAny>,
    step: Bound<'py, PyAny>,
    inputs: usize,
    run: usize,
    time: u64,
    raised: &'a Raised,
}

impl<'a, 'py> PythonPolicy<'a, 'py> {
    /// `make` takes the values of the policy's constants, and the fields of a `lqac.Task`.
    pub fn new(
        make: &Bound<'py, PyAny>,
        task: &Task,
        constants: &[f64],
        raised: &'a Raised,
    ) -> lqac::Result<Self> {
        let (py, run) = (make.py(), task.run);
        let made = || {
            let adapter = make.call((constants,), Some(&fields(py, task)?))?;
            Ok((adapter.getattr("step")?, adapter))
        };
        let (step, adapter) =
            made().map_err(|error| raised.keep(py, error, format!("while making run {run}")))?;
        Ok(Self { adapter, step, inputs: task.cost.inputs(), run, time: 0, raised })
    }

    fn failed(&self, error: PyErr) -> Error {
        self.raised.keep(self.step.py(), error, format!("run {}, step {}", self.run, self.time))
    }

    fn try_step(&self, state: &[f64], normals: &[f64]) -> PyResult<Vec<f64>> {
        let py = self.step.py();
        // A policy in compiled code would never look for Ctrl-C itself.
        py.check_signals()?;
        let answer = self.step.call1((PyArray1::from_slice(py, state), PyArray1::from_slice(py, normals)))?;
        match plain_vector(&answer).filter(|input| input.len() == self.inputs) {
            Some(input) => Ok(input),
            None => self.adapter.call_method1("convert", (answer,))?.extract(),
        }
    }
}

fn fields<'py>(py: Python<'py>, task: &Task) -> PyResult<Bound<'py, PyDict>> {
    let (fields, cost, [low, high]) = (PyDict::new(py), &task.cost, &task.limits);
    for (name, matrix) in [
        ("Q", Some(cost.q())),
        ("R", Some(cost.r())),
        ("N", cost.cross_term()),
        ("K0", Some(&task.fallback_gain)),
    ] {
        fields.set_item(name, matrix.map(|matrix| array(py, matrix)))?;
    }
    let vectors = [
        ("setpoint", &task.setpoint),
        ("u0", &task.resting_input),
        ("u_min", low),
        ("u_max", high),
        ("du_max", &task.rate_limits),
    ];
    for (name, values) in vectors {
        fields.set_item(name, PyArray1::from_slice(py, values))?;
    }
    fields.set_item("run", task.run)?;
    fields.set_item("horizon", task.horizon)?;
    Ok(fields)
}

impl Policy for PythonPolicy<'_, '_> {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> lqac::Result<Vec<f64>> {
        let input = self.try_step(state, normals).map_err(|error| self.failed(error))?;
        self.time += 1;
        if self.raised.first.borrow().is_some() { Err(Error::Cancelled) } else { Ok(input) }
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> lqac::Result<()> {
        let [state, input, next_state] =
            [state, input, next_state].map(|values| PyArray1::from_slice(self.step.py(), values));
        self.adapter
            .call_method1("learn", (state, input, next_state))
            .map(drop)
            .map_err(|error| self.failed(error))
    }

    fn covers(&self, dynamics: &Matrix, level: f64) -> Option<bool> {
        let answer = self.adapter.call_method1("covers", (array(self.step.py(), dynamics), level));
        answer.and_then(|answer| answer.extract()).map_err(|error| self.failed(error)).ok()?
    }

    /// It cannot fail, so an exception ends the run at the next step.
    fn gain(&self) -> Option<Matrix> {
        let gain = || -> PyResult<Option<Bound<'_, PyArray2<f64>>>> {
            Ok(self.adapter.call_method0("gain")?.extract()?)
        };
        gain().map_err(|error| self.failed(error)).ok()?.as_ref().map(matrix)
    }
}
