//! Ranking policies, some of which may be written in Python.

use lqac::Scenario;
use lqac::compare::{Comparison, Standing, Track};
use lqac::io::PolicyChoice;
use lqac::report::parts::comparison_figure;
use lqac::report::{self, Contest};
use lqac::simulate::{Algorithm, logarithmic_times};
use pyo3::prelude::*;

use crate::convert;
use crate::failure::{Failure, InputError, Outcome};
use crate::policy::{PythonPolicy, Raised};
use crate::sections::Sections;
use crate::work::Job;

/// The names of the built-in plants and policies that a comparison takes by default.
#[pyfunction]
pub fn benchmark() -> (Vec<&'static str>, Vec<&'static str>) {
    (Comparison::usual_plants().collect(), Algorithm::ALL.iter().map(|algorithm| algorithm.name()).collect())
}

/// A policy in Python: its label, the function that makes it for a run, and its constants.
#[derive(FromPyObject)]
struct Written<'py>(String, Bound<'py, PyAny>, Vec<(String, f64)>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request<'py> {
    /// The name and the scenario of each plant, or else the number of plants to draw.
    plants: Vec<(String, Sections)>,
    generated: Option<u64>,
    /// The specification of each built-in policy, and any label of its own.
    built_in: Vec<(String, Option<String>)>,
    written: Vec<Written<'py>>,
    track: Option<String>,
    runs: usize,
    steps: Option<u64>,
    seed: Option<u64>,
    warm_up: Option<u64>,
    warm_up_noise: Option<f64>,
    tuned: bool,
    threads: usize,
    progress: Option<Py<PyAny>>,
}

/// One metric of one policy on one plant: those three names, and a list over the runs for each recorded time.
type Values = (String, String, &'static str, Vec<Vec<f64>>);

fn values<'a>(plant: &'a str, standing: &'a Standing) -> impl Iterator<Item = Values> + 'a {
    Comparison::METRICS.iter().map(move |&metric| {
        let values = standing.times().iter().filter_map(|&time| standing.values(time, metric)).collect();
        (plant.into(), standing.label.clone(), metric.name(), values)
    })
}

impl Request<'_> {
    fn track(&self) -> Outcome<Option<Track>> {
        let known = |name: &String| Track::ALL.iter().copied().find(|track| track.name() == name);
        let unknown =
            || Failure::Python(InputError::new_err(("track must be warm, prior, cold or unstable", "track")));
        self.track.as_ref().map(|name| known(name).ok_or_else(unknown)).transpose()
    }

    fn plants(&self) -> Outcome<Vec<(String, Scenario)>> {
        let read = |(name, Sections(file)): &(String, Sections)| {
            let plant = file.scenario()?.regulation()?;
            let seed = self.seed.unwrap_or(plant.seed());
            Ok((name.clone(), plant.with_seed(seed)))
        };
        match self.generated {
            Some(count) => Ok(Comparison::generated_plants(count, self.seed.unwrap_or(0))?),
            None => self.plants.iter().map(read).collect(),
        }
    }
}

/// The report, the files of the page, the recorded times, and the values of each run.
#[pyfunction]
pub fn compare(
    py: Python<'_>,
    request: Request<'_>,
) -> Outcome<(String, convert::Files, Vec<u64>, Vec<Values>)> {
    let choices =
        request.built_in.iter().map(|(text, _)| text.parse()).collect::<Result<Vec<PolicyChoice>, _>>()?;
    let (job, track, mut contests, mut all_values) =
        (Job::default(), request.track()?, Vec::new(), Vec::new());
    let (horizon, warm_up) = (
        request.steps.unwrap_or(track.unwrap_or(Track::Cold).horizon()),
        request.warm_up.or(track.map(Track::warm_up)).unwrap_or(0),
    );
    let (advance, times) = (|steps| job.advance(steps), logarithmic_times(10, horizon, 3));
    for (name, plant) in request.plants()? {
        let plant = plant.with_runs(request.runs)?.with_horizon(horizon)?;
        let mut comparison =
            Comparison::new(&plant).at(&times).on_progress(&advance).cancellable(&job.cancellation);
        comparison = track.into_iter().fold(comparison, Comparison::on_track).warm_up(warm_up);
        comparison = request.warm_up_noise.into_iter().fold(comparison, Comparison::warm_up_noise);
        for (choice, (_, label)) in choices.iter().zip(&request.built_in) {
            comparison = comparison.with_configured(|plant| choice.apply(plant));
            comparison = label.iter().fold(comparison, |comparison, label| comparison.labelled(label));
        }
        let comparison = if request.tuned { comparison.tuned() } else { comparison };
        let mut own = Vec::new();
        for Written(label, make, constants) in &request.written {
            let (raised, constants): (_, Vec<_>) =
                (Raised::default(), constants.iter().map(|(name, value)| (name.as_str(), *value)).collect());
            let standing = comparison.measure_tunable_policy(label, &constants, |task, values| {
                PythonPolicy::new(make, task, values, &raised)
            });
            own.push(
                raised
                    .take(py, label, &name)
                    .map_or_else(|| Ok(standing?), |error| Err(Failure::Python(error)))?,
            );
        }
        let standings =
            job.run(py, request.threads, request.progress.as_ref(), || Ok(comparison.rank(own)?))?;
        all_values.extend(standings.iter().flat_map(|standing| values(&name, standing)));
        contests.push(Contest::new(&name, standings));
    }
    let files = report::comparison_files(&contests, "lqac.compare").map_err(lqac::io::Problem::from)?;
    let shown = convert::report(
        &report::comparison(&contests, horizon, warm_up),
        Some(comparison_figure(&contests)),
    )?;
    Ok((shown, convert::files(files), times, all_values))
}
