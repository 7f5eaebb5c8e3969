//! Fitting logs.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;

use lqac::identify::{Fitting, Identification, Logs, Options};
use lqac::inference::Noise;
use lqac::io::{Cells, Columns, FileError, LogReader, Problem, Sampling};
use lqac::report::parts::{self, identification_figure};
use lqac::{Cost, report};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::convert;
use crate::failure::{Failure, InputError, Outcome};
use crate::relay::{Relay, deliver};
use crate::work::Job;

/// One column: numbers, times as seconds in a tuple of one, or text.
#[derive(FromPyObject)]
pub enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Text(Vec<String>),
    Seconds((PyReadonlyArray1<'py, f64>,)),
}

/// A log as Python hands it over: a file, or a name with columns and their names.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Columns(String, Vec<String>, Vec<Column<'py>>),
    File(PathBuf),
}

/// A log that is copied so that Python may run meanwhile. Columns are read once, and then given up.
enum Log {
    Columns { name: String, names: Vec<String>, values: Mutex<Vec<Cells>> },
    File(PathBuf),
}

impl Log {
    fn new(given: Given<'_>) -> Self {
        match given {
            Given::File(path) => Self::File(path),
            Given::Columns(name, names, values) => {
                let cells = |column: Column<'_>| match column {
                    Column::Numbers(values) => Cells::Numbers(values.as_array().to_vec()),
                    Column::Seconds((values,)) => Cells::Seconds(values.as_array().to_vec()),
                    Column::Text(values) => Cells::Text(values),
                };
                let values = values.into_iter().map(cells).collect();
                Self::Columns { name, names, values: Mutex::new(values) }
            }
        }
    }

    fn open(&self, columns: &Columns) -> Result<LogReader<'static>, FileError> {
        match self {
            Self::File(path) => LogReader::open(path, columns),
            Self::Columns { name, names, values } => {
                let values = values.lock().map(|mut values| std::mem::take(&mut *values)).unwrap_or_default();
                LogReader::from_cells(name, names.clone(), values, columns)
            }
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    states: Vec<String>,
    inputs: Vec<String>,
    time: Option<String>,
    run: Option<String>,
    missing: Vec<String>,
    intercept: bool,
    /// Nothing if the data are to choose them.
    lags: Option<usize>,
    hold_out: Option<f64>,
    level: f64,
    sigma: Option<f64>,
    dt: Option<f64>,
}

impl Request {
    fn columns(&self) -> Columns {
        let mut columns = Columns::new(&self.states, &self.inputs);
        columns = self.missing.iter().fold(columns, |columns, value| columns.with_missing(value));
        columns = self.run.iter().fold(columns, |columns, column| columns.with_run(column));
        self.time.iter().fold(columns, |columns, column| columns.with_time(column))
    }

    /// The error, with the argument that chose the column at fault.
    fn blame(&self, error: FileError, log: &Log) -> Failure {
        let name = match (error.problem(), log, error.column()) {
            (Problem::UnknownColumn { name, .. }, ..) => Some(name),
            (Problem::NotANumber { .. }, Log::Columns { names, .. }, Some(column)) => names.get(column - 1),
            _ => None,
        };
        let is_at_fault = |wanted: &String| {
            Some(wanted) == name || error.column().is_some_and(|column| *wanted == column.to_string())
        };
        let arguments = [
            ("states", &self.states[..]),
            ("inputs", &self.inputs),
            ("time", self.time.as_slice()),
            ("run", self.run.as_slice()),
        ];
        match arguments.into_iter().find(|(_, wanted)| wanted.iter().any(is_at_fault)) {
            Some((argument, _)) => {
                Failure::Python(InputError::new_err((format!("{argument}: {error}"), argument)))
            }
            None => error.into(),
        }
    }

    /// The stated interval, which a log that tells the time must agree with to 3%.
    fn sampling(&self, found: Option<Sampling>) -> Outcome<Option<Sampling>> {
        match (self.dt, found.filter(|found| !found.is_guess)) {
            (Some(dt), Some(own)) if (own.interval / dt - 1.0).abs() > 0.03 => {
                Err(Failure::Python(InputError::new_err((
                    format!("dt is {dt}, but the log's times are {} apart", own.interval),
                    "dt",
                ))))
            }
            (dt, _) => Ok(dt.map(Sampling::stated).or(found)),
        }
    }

    fn options(&self) -> lqac::Result<Options> {
        let options =
            Options::default().with_intercept(self.intercept).keeping_experience().with_level(self.level)?;
        let options = self.lags.map_or(options.with_chosen_lags(), |lags| options.with_lags(lags));
        let options = options.with_noise(self.sigma.map_or(Noise::Estimated, Noise::Known))?;
        self.hold_out.map_or(Ok(options), |share| options.with_hold_out(share))
    }
}

#[pyclass(module = "lqac._core", frozen)]
pub struct Fit(Identification);

#[pyfunction]
pub fn identify(py: Python<'_>, logs: Vec<Given<'_>>, request: Request) -> Outcome<Fit> {
    let (sources, job): (Vec<Log>, _) = (logs.into_iter().map(Log::new).collect(), Job::default());
    if sources.is_empty() {
        return Err(Problem::NoData.into());
    }
    job.run(py, 1, None, || {
        let columns = request.columns();
        let mut logs = Logs::new(sources.len(), &columns, |index, columns| sources[index].open(columns))
            .map_err(|error| request.blame(error, &sources[0]))?;
        let mut fitting =
            Fitting::new(logs.states(), logs.inputs(), request.options()?)?.cancellable(&job.cancellation);
        let ((mut relay, batches), sizes) = (Relay::new(), [logs.states().len(), logs.inputs().len()]);
        let check =
            || if job.cancellation.is_cancelled() { Err(lqac::Error::Cancelled.into()) } else { Ok(()) };
        std::thread::scope(|scope| -> Outcome<()> {
            let fitter = scope.spawn(|| deliver(batches, sizes, &mut fitting, check));
            let read = logs.feed(&mut relay, &mut |_| ControlFlow::Continue(()));
            drop(relay);
            fitter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            read.map_err(|error| request.blame(error, &sources[0]))
        })?;
        Ok(Fit(fitting.finish()?.with_source(request.sampling(logs.sampling())?, logs.warnings())))
    })
}

/// The half-width of an interval at this level, in standard errors.
#[pyfunction]
pub fn interval_factor(level: f64, freedom: Option<f64>) -> f64 {
    parts::interval_factor(level, freedom)
}

#[pymethods]
impl Fit {
    fn report(&self) -> Outcome<String> {
        convert::report(&report::identification(&self.0, None)?, None)
    }

    fn chart(&self) -> Outcome<String> {
        Ok(identification_figure(&self.0)?.json().to_string())
    }

    fn coefficients(&self) -> String {
        parts::coefficients(&self.0).to_string()
    }

    /// The fitted plant as a scenario file, with Q = I and R = I.
    fn scenario(&self, py: Python<'_>) -> Outcome<String> {
        let (states, inputs) = (self.0.fit().noise_covariance().nrows(), self.0.input_ranges().len());
        py.detach(|| Ok(report::scenario_text(&self.0, Cost::identity(states, inputs)?)?))
    }
}
