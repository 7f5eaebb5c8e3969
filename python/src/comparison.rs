//! Ranking policies, some of which may be written in Python.

use lqac::Scenario;
use lqac::compare::Comparison;
use lqac::io::{PolicyChoice, ScenarioFile};
use lqac::report::parts::comparison_figure;
use lqac::report::{self, Contest};
use lqac::simulate::{Algorithm, Task, logarithmic_times};
use pyo3::prelude::*;

use crate::convert;
use crate::failure::{ARGUMENTS, Failure, Outcome};
use crate::policy::{PythonPolicy, Raised};
use crate::work::Job;

/// The names of the built-in plants and policies that a comparison takes by default.
#[pyfunction]
pub fn benchmark() -> (Vec<&'static str>, Vec<&'static str>) {
    (Comparison::usual_plants().collect(), Algorithm::ALL.iter().map(|algorithm| algorithm.name()).collect())
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request<'py> {
    /// The name and the scenario of each plant.
    plants: Vec<(String, String)>,
    /// The specification of each built-in policy, and any label of its own.
    built_in: Vec<(String, Option<String>)>,
    /// The label of each policy in Python. Its function makes the policy of a run.
    written: Vec<(String, Bound<'py, PyAny>)>,
    warm_up: u64,
    tuned: bool,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

#[pyfunction]
pub fn compare(py: Python<'_>, request: Request<'_>) -> Outcome<String> {
    let read =
        |(_, text): &(String, String)| Ok(ScenarioFile::parse(ARGUMENTS, text)?.scenario()?.regulation()?);
    let plants = request.plants.iter().map(read).collect::<Outcome<Vec<Scenario>>>()?;
    let choices =
        request.built_in.iter().map(|(text, _)| text.parse()).collect::<Result<Vec<PolicyChoice>, _>>()?;
    let (job, mut contests) = (Job::default(), Vec::new());
    let advance = |steps| job.advance(steps);
    for (plant, (name, _)) in plants.iter().zip(&request.plants) {
        let times = logarithmic_times(10, plant.horizon(), 3);
        let mut comparison = Comparison::new(plant)
            .at(&times)
            .warm_up(request.warm_up)
            .on_progress(&advance)
            .cancellable(&job.cancellation);
        for (choice, (_, label)) in choices.iter().zip(&request.built_in) {
            comparison = comparison.with_configured(|plant| choice.apply(plant));
            comparison = label.iter().fold(comparison, |comparison, label| comparison.labelled(label));
        }
        let comparison = if request.tuned { comparison.tuned() } else { comparison };
        let mut own = Vec::new();
        for (label, make) in &request.written {
            let raised = Raised::default();
            let standing = comparison
                .measure_local_policy(label, |run| PythonPolicy::new(make, &Task::of(plant, run)?, &raised));
            own.push(
                raised
                    .take(py, label, name)
                    .map_or_else(|| Ok(standing?), |error| Err(Failure::Python(error)))?,
            );
        }
        let standings =
            job.run(py, request.threads, request.progress.as_ref(), || Ok(comparison.rank(own)?))?;
        contests.push(Contest::new(name, standings));
    }
    let horizon = plants.first().map_or(0, Scenario::horizon);
    convert::report(
        &report::comparison(&contests, horizon, request.warm_up),
        Some(comparison_figure(&contests)),
    )
}
