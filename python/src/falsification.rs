//! Searching for a plant that breaks a policy, which may be written in Python.

use lqac::falsify::{Bounds, Falsification, Falsifier, Property};
use lqac::io::{PolicyChoice, Problem};
use lqac::report::{self, parts::falsification_figure};
use lqac::simulate::generate::{Condition, Family, Neighbourhood};
use pyo3::prelude::*;

use crate::convert;
use crate::failure::{Failure, InputError, Outcome};
use crate::policy::{PythonPolicy, Raised};
use crate::sections::Sections;
use crate::work::Job;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    /// The specification of a built-in policy, or else the name of the one that `make` makes.
    name: String,
    make: Option<Py<PyAny>>,
    near: Option<Sections>,
    families: Vec<String>,
    conditions: Option<Vec<String>>,
    plants: u64,
    steps: Option<u64>,
    seed: u64,
    /// The multiples of K₀'s figures, in the order of the properties.
    bounds: [f64; 4],
    units: bool,
    gain: f64,
    lag: f64,
    dead_time: usize,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

/// The members of `all` that have these names.
fn named<T: Copy>(
    argument: &str,
    names: &[String],
    all: &[T],
    name: fn(T) -> &'static str,
) -> PyResult<Vec<T>> {
    let known = || all.iter().map(|&each| name(each)).collect::<Vec<_>>().join(", ");
    let find = |wanted: &String| {
        let found = all.iter().copied().find(|&each| name(each) == wanted);
        found
            .ok_or_else(|| InputError::new_err(format!("{argument} has no {wanted:?}; it takes {}", known())))
    };
    names.iter().map(find).collect()
}

/// The report, and the files of the page.
#[pyfunction]
pub fn falsify(py: Python<'_>, request: Request) -> Outcome<(String, convert::Files)> {
    let near = request.near.as_ref().map(|near| near.0.scenario()).transpose()?;
    let bounds = Property::ALL
        .iter()
        .zip(request.bounds)
        .try_fold(Bounds::default(), |bounds, (&property, multiple)| bounds.with(property, multiple))?;
    let job = Job::default();
    let follow = |progress| job.follow(progress);
    let mut falsifier = Falsifier::new()
        .families(&named("families", &request.families, Family::ALL, Family::name)?)
        .plants(request.plants)?
        .seed(request.seed)
        .bounds(bounds)
        .on_progress(&follow)
        .cancellable(&job.cancellation);
    falsifier = request.steps.into_iter().try_fold(falsifier, Falsifier::steps)?;
    if let Some(conditions) = &request.conditions {
        falsifier = falsifier.conditions(&named("conditions", conditions, Condition::ALL, Condition::name)?);
    }
    if let Some(scenario) = &near {
        let around = Neighbourhood::default().with_gain(request.gain)?.with_speed(request.lag)?;
        falsifier = falsifier.near(scenario, around.with_dead_time(request.dead_time)?);
    }
    let falsifier = if request.units { falsifier.claiming_units() } else { falsifier };
    let result = match &request.make {
        Some(make) => written(make.bind(py), &falsifier, &job, &request)?,
        None => {
            let choice: PolicyChoice = request.name.parse()?;
            job.run(py, request.threads, request.progress.as_ref(), || Ok(falsifier.run(&choice)?))?
        }
    };
    let call = format!("lqac.falsify({}, plants={}, seed={})", request.name, request.plants, request.seed);
    let files = report::falsification_files(&result, &request.name, &call).map_err(Problem::from)?;
    let report = report::falsification(&result, &request.name);
    Ok((convert::report(&report, Some(falsification_figure(&result)))?, convert::files(files)))
}

/// A policy in Python runs on the calling thread, which reports the progress before each run.
fn written(
    make: &Bound<'_, PyAny>,
    falsifier: &Falsifier<'_>,
    job: &Job,
    request: &Request,
) -> Outcome<Falsification> {
    let (py, raised, interrupted) = (make.py(), Raised::expected(), std::cell::Cell::new(None));
    let result = falsifier.run_local_policy(|task| {
        job.report(py, request.progress.as_ref()).map_err(|error| {
            interrupted.set(Some(error));
            lqac::Error::Cancelled
        })?;
        PythonPolicy::new(make, task, &[], &raised)
    });
    match interrupted.take().or_else(|| raised.take(py, &request.name, "a drawn plant")) {
        Some(error) => Err(Failure::Python(error)),
        None => Ok(result?),
    }
}
