//! A simulation that keeps what the controller saw and did, beside what K₀ alone would have done.

mod path;

use std::sync::{Mutex, PoisonError};

use super::baseline::Baseline;
pub(crate) use path::Goal;
pub use path::Path;
use path::Recorder;

use super::simulation::PolicySource;
use super::{Metric, Results, Simulation};
use crate::control::{Controller, Policy};
use crate::error::{Result, check_count};

/// A chart shows no more than this many runs in its band, and this many steps along its axis.
const CHART_RUNS: usize = 100;
const CHART_STEPS: u64 = 1000;

/// K₀ does not learn, so its runs differ only by their noise and a few are enough.
const BASELINE_RUNS: usize = 20;

/// The most samples' numbers that may be kept: 2 GB.
const MOST_VALUES: u64 = 250_000_000;

/// Which samples a rehearsal keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// Every step of every run.
    Everything,
    /// As many as a chart can show.
    ForChart,
}

/// The runs of a simulation, as the controller saw them.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read all of it"))]
pub struct Rehearsal {
    results: Results,
    paths: Vec<Path>,
    /// The first few runs under K₀ for ever.
    pub(crate) baseline: Vec<Path>,
    pub(crate) task: Goal,
}

impl Rehearsal {
    /// The metrics of these runs.
    pub fn results(&self) -> &Results {
        &self.results
    }

    /// Each run.
    pub fn paths(&self) -> &[Path] {
        &self.paths
    }
}

impl Simulation<'_> {
    /// Runs the scenario one run at a time, and keeps the samples. Each run gets a copy of `controller` if there
    /// is one, and the scenario should then be [under](super::Scenario::under) it.
    pub fn rehearse(&self, controller: Option<&Controller>, keep: Keep) -> Result<Rehearsal> {
        let (scenario, last) = (self.scenario, self.times.last().copied().unwrap_or(0));
        let (runs, stride) = match keep {
            Keep::Everything => (scenario.runs(), 1),
            Keep::ForChart => (CHART_RUNS, last.div_ceil(CHART_STEPS).max(1)),
        };
        let task = Goal::new(scenario, runs, stride)?;
        let values = (runs as u64)
            .saturating_mul(last / stride + 1)
            .saturating_mul((task.states + task.inputs) as u64);
        check_count("the number of values to keep (runs x steps x columns)", values, MOST_VALUES)?;
        let (results, paths) = self.record(&task, &|run| match controller.cloned() {
            Some(mut copy) => {
                copy.end_run();
                Ok(Box::new(copy))
            }
            None => self.own_policy(run),
        })?;
        let few = scenario.clone().with_runs(scenario.runs().min(BASELINE_RUNS))?;
        let under_fallback = self.of(&few).at(&[last]).metrics(&[Metric::Excess]);
        let (_, baseline) =
            under_fallback.record(&task, &|_| Ok(Box::new(Baseline::new(super::Task::of(scenario, 0)?))))?;
        Ok(Rehearsal { results, paths, baseline, task })
    }

    fn record(
        &self,
        task: &Goal,
        make: &(dyn Fn(usize) -> Result<Box<dyn Policy>> + Sync),
    ) -> Result<(Results, Vec<Path>)> {
        let paths = Mutex::new(vec![Path::default(); self.scenario.runs()]);
        let recorded = |run| Ok(Box::new(Recorder::new(make(run)?, run, task, &paths)) as Box<dyn Policy>);
        let results = self.measure(PolicySource::Shared(&recorded))?;
        Ok((results, paths.into_inner().unwrap_or_else(PoisonError::into_inner)))
    }
}
