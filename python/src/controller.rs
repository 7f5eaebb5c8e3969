//! The live controller.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lqac::control::Supervisor;
use lqac::io::{Notice, checkpoint_bytes, controller_from_bytes, load_checkpoint, save_checkpoint};
use lqac::report::{self, parts::intervals};
use numpy::{PyArray1, PyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::convert::{array, plain_vector};
use crate::failure::Outcome;
use crate::sections::Sections;

type Input<'py> = Bound<'py, PyArray1<f64>>;

/// The lock is never held without the GIL or for long. Slow work is done on a copy, so another thread can step meanwhile.
#[pyclass(module = "lqac._core", frozen)]
pub struct Controller(Mutex<Running>);

struct Running {
    supervisor: Supervisor,
    /// The warnings that Python has yet to issue.
    news: Vec<String>,
}

impl Running {
    fn inner(&self) -> &lqac::Controller {
        self.supervisor.controller()
    }

    /// Takes a step, or skips one if there is no state.
    fn step(&mut self, state: Option<&[f64]>) -> lqac::Result<Vec<f64>> {
        let input = match state {
            Some(state) => self.supervisor.step(state, None)?.to_vec(),
            None => self.supervisor.skip(None)?.to_vec(),
        };
        let step = self.inner().time().saturating_sub(1);
        self.news.extend(self.supervisor.take_news().iter().map(|trouble| format!("step {step}: {trouble}")));
        Ok(input)
    }
}

impl Controller {
    fn of(controller: lqac::Controller) -> Self {
        Self(Mutex::new(Running { supervisor: Supervisor::new(controller), news: Vec::new() }))
    }

    fn lock(&self) -> MutexGuard<'_, Running> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn copy(&self) -> lqac::Controller {
        self.lock().inner().clone()
    }

    fn on_a_copy<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&lqac::Controller) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        let copy = self.copy();
        py.detach(|| work(&copy))
    }
}

#[pymethods]
impl Controller {
    #[new]
    fn new(py: Python<'_>, scenario: Sections) -> Outcome<Self> {
        py.detach(|| {
            let (file, made) = (&scenario.0, Self::of(scenario.0.controller()?));
            let is_unlimited =
                made.lock().inner().settings().auto().is_some_and(|auto| auto.input_limits().is_none());
            let unused =
                file.notices().into_iter().filter(|notice| matches!(notice, Notice::UnusedRisk { .. }));
            let notices =
                unused.chain((is_unlimited && file.has("samples")).then_some(Notice::NoInputLimits));
            made.lock().news.extend(notices.map(|notice| notice.to_string()));
            Ok(made)
        })
    }

    #[staticmethod]
    fn from_bytes(checkpoint: &[u8]) -> Outcome<Self> {
        Ok(Self::of(controller_from_bytes(checkpoint)?))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> Outcome<Self> {
        Ok(Self::of(load_checkpoint(&path)?))
    }

    fn to_bytes(&self, py: Python<'_>) -> Outcome<Vec<u8>> {
        self.on_a_copy(py, |controller| Ok(checkpoint_bytes(controller)?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        self.on_a_copy(py, |controller| Ok(save_checkpoint(controller, &path)?))
    }

    /// The input, or True if there are also warnings to take. It is False, and no step is taken, if the state
    /// is not in one of the forms that need no conversion.
    fn step<'py>(&self, state: &Bound<'py, PyAny>) -> Outcome<Bound<'py, PyAny>> {
        let py = state.py();
        let Some(values) = plain_vector(state) else { return Ok(false.into_bound_py_any(py)?) };
        let mut running = self.lock();
        let (input, has_news) = (running.step(Some(&values)), !running.news.is_empty());
        drop(running);
        let input = PyArray1::from_slice(py, &input?);
        Ok(if has_news { true.into_bound_py_any(py)? } else { input.into_any() })
    }

    fn last_input<'py>(&self, py: Python<'py>) -> Input<'py> {
        let input = self.lock().inner().last_input().unwrap_or_default().to_vec();
        PyArray1::from_vec(py, input)
    }

    fn skip<'py>(&self, py: Python<'py>) -> Outcome<Input<'py>> {
        let input = self.lock().step(None)?;
        Ok(PyArray1::from_vec(py, input))
    }

    fn take_news(&self) -> Vec<String> {
        std::mem::take(&mut self.lock().news)
    }

    fn applied(&self, input: Vec<f64>) -> Outcome<()> {
        Ok(self.lock().supervisor.controller_mut().applied(&input)?)
    }

    fn end_run(&self) {
        self.lock().supervisor.controller_mut().end_run();
    }

    fn set_setpoint(&self, setpoint: Vec<f64>) -> Outcome<()> {
        Ok(self.lock().supervisor.set_setpoint(&setpoint)?)
    }

    fn setpoint(&self) -> Option<Vec<f64>> {
        self.lock().inner().setpoint().map(<[f64]>::to_vec)
    }

    fn set_frozen(&self, is_frozen: bool) -> Outcome<()> {
        let set = if is_frozen { lqac::Controller::freeze } else { lqac::Controller::unfreeze };
        Ok(set(self.lock().supervisor.controller_mut())?)
    }

    fn is_frozen(&self) -> bool {
        self.lock().inner().is_frozen()
    }

    fn law(&self, py: Python<'_>) -> Outcome<String> {
        self.on_a_copy(py, |controller| Ok(report::linear_law(&controller.linear_law()?).to_string()))
    }

    /// The part of the departure that passed, J₀, and the share.
    fn guard(&self) -> Option<(f64, f64, f64)> {
        self.lock().inner().guard().map(|guard| (guard.passed, guard.fallback_cost, guard.share))
    }

    fn sizes(&self) -> (usize, usize) {
        let running = self.lock();
        (running.inner().cost().states(), running.inner().cost().inputs())
    }

    fn steps(&self) -> u64 {
        self.lock().inner().time()
    }

    fn source(&self) -> &'static str {
        self.lock().inner().gain_source().name()
    }

    fn troubles(&self) -> Vec<String> {
        self.lock().inner().troubles().iter().map(ToString::to_string).collect()
    }

    fn gain<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyArray2<f64>>> {
        Ok(array(py, &self.on_a_copy(py, |controller| Ok(controller.applied_gain()))?))
    }

    fn gain_region(&self, py: Python<'_>, level: f64) -> Outcome<String> {
        self.on_a_copy(py, |controller| Ok(intervals(&controller.gain_region(level)?).to_string()))
    }

    fn dynamics_region(&self, py: Python<'_>, level: f64) -> Outcome<String> {
        self.on_a_copy(py, |controller| Ok(intervals(&controller.dynamics_region(level)?).to_string()))
    }

    /// The seconds that the library alone takes to step through these states. The benchmark holds `step` against it.
    fn time_steps(&self, states: Vec<Vec<f64>>) -> Outcome<f64> {
        let mut running = self.lock();
        let (controller, start) = (running.supervisor.controller_mut(), std::time::Instant::now());
        states.iter().try_for_each(|state| controller.step(state).map(drop))?;
        Ok(start.elapsed().as_secs_f64())
    }
}
