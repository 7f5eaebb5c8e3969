//! A policy that is written in Python.

use std::cell::RefCell;

use lqac::control::Policy;
use lqac::{Error, Matrix};
use numpy::{PyArray1, PyArray2};
use pyo3::prelude::*;

use crate::convert::{matrix, plain_vector};

/// The first exception of a policy, which the library's error type cannot carry, and where it was raised.
#[derive(Default)]
pub struct Raised(RefCell<Option<(PyErr, String)>>);

impl Raised {
    /// Keeps an exception, and gives the error that ends the simulation.
    fn keep(&self, error: PyErr, place: String) -> Error {
        self.0.borrow_mut().get_or_insert((error, place));
        Error::Cancelled
    }

    /// The exception with its traceback, and a note on where it came from.
    pub fn take(&self, py: Python<'_>, policy: &str, plant: &str) -> Option<PyErr> {
        let (error, place) = self.0.take()?;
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
    pub fn new(
        make: &Bound<'py, PyAny>,
        inputs: usize,
        run: usize,
        raised: &'a Raised,
    ) -> lqac::Result<Self> {
        let made = make.call1((run,)).and_then(|adapter| Ok((adapter.getattr("step")?, adapter)));
        let (step, adapter) = made.map_err(|error| raised.keep(error, format!("while making run {run}")))?;
        Ok(Self { adapter, step, inputs, run, time: 0, raised })
    }

    fn failed(&self, error: PyErr) -> Error {
        self.raised.keep(error, format!("run {}, step {}", self.run, self.time))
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

impl Policy for PythonPolicy<'_, '_> {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> lqac::Result<Vec<f64>> {
        let input = self.try_step(state, normals).map_err(|error| self.failed(error))?;
        self.time += 1;
        if self.raised.0.borrow().is_some() { Err(Error::Cancelled) } else { Ok(input) }
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> lqac::Result<()> {
        let [state, input, next_state] =
            [state, input, next_state].map(|values| PyArray1::from_slice(self.step.py(), values));
        self.adapter
            .call_method1("learn", (state, input, next_state))
            .map(drop)
            .map_err(|error| self.failed(error))
    }

    /// It cannot fail, so an exception ends the run at the next step.
    fn gain(&self) -> Option<Matrix> {
        let gain = || -> PyResult<Option<Bound<'_, PyArray2<f64>>>> {
            Ok(self.adapter.call_method0("gain")?.extract()?)
        };
        gain().map_err(|error| self.failed(error)).ok()?.as_ref().map(matrix)
    }
}
