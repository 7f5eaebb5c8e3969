//! The live controller.

use std::path::PathBuf;

use lqac::control::Supervisor;
use lqac::io::{ScenarioFile, checkpoint_bytes, controller_from_bytes, load_checkpoint, save_checkpoint};
use lqac::report::parts::intervals;
use numpy::{PyArray1, PyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::convert::{array, plain_vector};

use crate::failure::{ARGUMENTS, Outcome};

type Input<'py> = Bound<'py, PyArray1<f64>>;

#[pyclass(module = "lqac._core")]
pub struct Controller {
    supervisor: Supervisor,
    /// The warnings that Python has yet to issue.
    news: Vec<String>,
}

impl Controller {
    fn of(controller: lqac::Controller) -> Self {
        Self { supervisor: Supervisor::new(controller), news: Vec::new() }
    }

    pub fn inner(&self) -> &lqac::Controller {
        self.supervisor.controller()
    }

    fn collect_news(&mut self) {
        let step = self.inner().time().saturating_sub(1);
        self.news.extend(self.supervisor.take_news().iter().map(|trouble| format!("step {step}: {trouble}")));
    }
}

#[pymethods]
impl Controller {
    #[new]
    fn new(py: Python<'_>, scenario: &str) -> Outcome<Self> {
        py.detach(|| Ok(Self::of(ScenarioFile::parse(ARGUMENTS, scenario)?.controller()?)))
    }

    #[staticmethod]
    fn from_bytes(checkpoint: &[u8]) -> Outcome<Self> {
        Ok(Self::of(controller_from_bytes(checkpoint)?))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> Outcome<Self> {
        Ok(Self::of(load_checkpoint(&path)?))
    }

    fn to_bytes(&self) -> Outcome<Vec<u8>> {
        Ok(checkpoint_bytes(self.inner())?)
    }

    fn save(&self, path: PathBuf) -> Outcome<()> {
        Ok(save_checkpoint(self.inner(), &path)?)
    }

    /// The input, or True if there are also warnings to take. It is False, and no step is taken, if the state
    /// is not in one of the forms that need no conversion.
    fn step<'py>(&mut self, state: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyAny>> {
        let py = state.py();
        let Some(values) = plain_vector(state) else { return Ok(false.into_bound_py_any(py)?) };
        let input = PyArray1::from_slice(py, self.supervisor.step(&values, None)?);
        self.collect_news();
        Ok(if self.news.is_empty() { input.into_any() } else { true.into_bound_py_any(py)? })
    }

    fn last_input<'py>(&self, py: Python<'py>) -> Input<'py> {
        PyArray1::from_slice(py, self.inner().last_input().unwrap_or_default())
    }

    fn skip<'py>(&mut self, py: Python<'py>) -> Outcome<Input<'py>> {
        let input = PyArray1::from_slice(py, self.supervisor.skip(None)?);
        self.collect_news();
        Ok(input)
    }

    fn take_news(&mut self) -> Vec<String> {
        std::mem::take(&mut self.news)
    }

    fn applied(&mut self, input: Vec<f64>) -> Outcome<()> {
        Ok(self.supervisor.controller_mut().applied(&input)?)
    }

    fn end_run(&mut self) {
        self.supervisor.controller_mut().end_run();
    }

    fn set_setpoint(&mut self, setpoint: Vec<f64>) -> Outcome<()> {
        Ok(self.supervisor.set_setpoint(&setpoint)?)
    }

    fn setpoint(&self) -> Option<Vec<f64>> {
        self.inner().setpoint().map(<[f64]>::to_vec)
    }

    fn sizes(&self) -> (usize, usize) {
        (self.inner().cost().states(), self.inner().cost().inputs())
    }

    fn steps(&self) -> u64 {
        self.inner().time()
    }

    fn source(&self) -> &'static str {
        self.inner().gain_source().name()
    }

    fn troubles(&self) -> Vec<String> {
        self.inner().troubles().iter().map(ToString::to_string).collect()
    }

    fn gain<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        array(py, &self.inner().applied_gain())
    }

    fn gain_region(&self, py: Python<'_>, level: f64) -> Outcome<String> {
        py.detach(|| Ok(intervals(&self.inner().gain_region(level)?).to_string()))
    }

    fn dynamics_region(&self, level: f64) -> Outcome<String> {
        Ok(intervals(&self.inner().dynamics_region(level)?).to_string())
    }

    /// The seconds that the library alone takes to step through these states. The benchmark holds `step` against it.
    fn time_steps(&mut self, states: Vec<Vec<f64>>) -> Outcome<f64> {
        let (controller, start) = (self.supervisor.controller_mut(), std::time::Instant::now());
        states.iter().try_for_each(|state| controller.step(state).map(drop))?;
        Ok(start.elapsed().as_secs_f64())
    }
}
