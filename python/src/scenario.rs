//! Reading, simulating and verifying a scenario.

use std::path::PathBuf;

use lqac::io::{Lines, ScenarioFile};
use lqac::report::parts::{Subject, rehearsal_figure, verification};
use lqac::simulate::{Keep, Metric, Simulation, logarithmic_times};
use lqac::verify::{Verifier, claim_ids, conjecture_ids, settle_cancellable};
use lqac::{Scenario, report};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::controller::Controller;
use crate::convert;
use crate::failure::Outcome;
use crate::sections::Sections;
use crate::work::Job;

/// The text of a built-in scenario, if there is one of this name.
#[pyfunction]
pub fn built_in(name: &str) -> Option<String> {
    Scenario::built_in(name).as_ref().map(ScenarioFile::format_as_set)
}

/// A scenario with every default filled in, and the names of its measurements and inputs.
type Resolved = (String, Vec<String>, Vec<String>, Option<f64>);

fn resolved(file: &ScenarioFile) -> Outcome<Resolved> {
    let scenario = file.scenario()?;
    let labels = file.labels(scenario.measurements(), scenario.system().inputs())?;
    Ok((ScenarioFile::format_as_set(&scenario), labels.states, labels.inputs, labels.interval))
}

#[pyfunction]
pub fn resolve(scenario: Sections) -> Outcome<Resolved> {
    resolved(&scenario.0)
}

#[pyfunction]
pub fn read_scenario(path: PathBuf) -> Outcome<Resolved> {
    resolved(&ScenarioFile::read(Lines::open(&path)?)?)
}

/// The report, and each run's samples as one flat array.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    scenario: Sections,
    controller: Option<PyRef<'py, Controller>>,
    start: Option<Vec<f64>>,
    threads: usize,
    progress: Option<Py<PyAny>>,
) -> Outcome<(String, Vec<Bound<'py, PyArray1<f64>>>)> {
    let (controller, job) = (controller.map(|controller| controller.copy()), Job::default());
    let (shown, rehearsal) = job.run(py, threads, progress.as_ref(), || {
        let file = scenario.0;
        let mut scenario = file.scenario()?;
        scenario =
            controller.as_ref().map_or(Ok(scenario.clone()), |controller| scenario.under(controller))?;
        scenario = start.as_ref().map_or(Ok(scenario.clone()), |start| scenario.starting_at(start))?;
        let labels = file.labels(scenario.measurements(), scenario.system().inputs())?;
        let (metrics, advance): (Vec<Metric>, _) =
            (report::usual_metrics(&scenario), |steps| job.advance(steps));
        let times = logarithmic_times(10, scenario.horizon(), 1);
        let simulation =
            Simulation::new(&scenario).at(&times).metrics(&metrics).cancellable(&job.cancellation);
        let rehearsal =
            simulation.clone().on_progress(&advance).rehearse(controller.as_ref(), Keep::Everything)?;
        // The command line takes the metrics of a regulation problem from the batch engine.
        let report = match controller.is_none() && scenario.is_regulation() {
            true => report::simulation(&scenario, &simulation.run()?),
            false => report::rehearsal(&scenario, &rehearsal, &labels),
        };
        Ok((convert::report(&report, Some(rehearsal_figure(&rehearsal, &labels)))?, rehearsal))
    })?;
    Ok((shown, rehearsal.paths().iter().map(|path| PyArray1::from_slice(py, path.samples())).collect()))
}

#[pyfunction]
pub fn verify(
    py: Python<'_>,
    name: &str,
    scenario: Sections,
    claims: Option<Vec<String>>,
    settle: bool,
    threads: usize,
    progress: Option<Py<PyAny>>,
) -> Outcome<String> {
    let job = Job::default();
    job.run(py, threads, progress.as_ref(), || {
        let file = scenario.0;
        let scenario = match settle {
            true => settle_cancellable(&file.plant()?, &job.cancellation)?,
            false => file.scenario()?.regulation()?,
        };
        let ids: Vec<&str> = match &claims {
            Some(claims) => claims.iter().map(String::as_str).collect(),
            None => claim_ids().chain(conjecture_ids()).collect(),
        };
        let advance = |progress| job.follow(progress);
        let all =
            Verifier::new(&scenario).only(&ids).on_progress(&advance).cancellable(&job.cancellation).run()?;
        let subject = Subject { name, scenario: &scenario, is_settled: settle, is_chosen: claims.is_some() };
        convert::report(&verification(subject, &all), None)
    })
}
