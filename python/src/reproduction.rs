//! Reproducing the paper.

use lqac::io::Problem;
use lqac::report::{self, parts::reproduction_charts};
use lqac::reproduce::Reproducer;
use pyo3::prelude::*;
use serde_json::Value;

use crate::convert;
use crate::failure::Outcome;
use crate::work::Job;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    figures: Vec<String>,
    runs: Option<u64>,
    steps: Option<u64>,
    repeats: Option<u64>,
    seed: u64,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

/// The report, each figure's chart under its id, and the files of the page.
#[pyfunction]
pub fn reproduce(py: Python<'_>, request: Request) -> Outcome<(String, String, convert::Files)> {
    let job = Job::default();
    job.run(py, request.threads, request.progress.as_ref(), || {
        let (ids, follow): (Vec<&str>, _) =
            (request.figures.iter().map(String::as_str).collect(), |progress| job.follow(progress));
        let mut reproducer = Reproducer::new()
            .only(&ids)?
            .seed(request.seed)
            .on_progress(&follow)
            .cancellable(&job.cancellation);
        reproducer = request.runs.into_iter().try_fold(reproducer, Reproducer::runs)?;
        reproducer = request.steps.into_iter().try_fold(reproducer, Reproducer::horizon)?;
        let result = request.repeats.into_iter().try_fold(reproducer, Reproducer::repeats)?.run()?;
        let charts: Value =
            reproduction_charts(&result).iter().map(|(id, chart)| (*id, chart.json())).collect();
        let files = report::reproduction_files(&result).map_err(Problem::from)?;
        Ok((
            convert::report(&report::reproduction(&result, None), None)?,
            charts.to_string(),
            convert::files(files),
        ))
    })
}
