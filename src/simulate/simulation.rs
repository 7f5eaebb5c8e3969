//! Spreads the runs of a scenario over threads.

use std::ops::{ControlFlow, Range};

use rand::RngExt;
use rayon::prelude::*;

use super::measure::Measurer;
use super::noise::{Stream, posterior_generator};
use super::snapshot::{Recorder, Times};
use super::{Cancellation, MAX_HORIZON, Metric, NoiseTable, Results, Scenario, Snapshot, batch, reference};
use crate::control::{Controller, Method, Policy, Purpose, Settings, Thompson};
use crate::error::{Error, Result, check_count, check_range};
use crate::numerics::kernel::LANES;
use crate::theory::identities::Step;

/// The most times that a simulation may record.
pub const MAX_TIMES: usize = 10_000;

/// The most values that a simulation may keep: 4 GB.
const MAX_VALUES: u64 = 500_000_000;

/// The most groups in a task. They share the logarithms of each step's schedule.
const GROUPS_PER_TASK: usize = 8;

/// The code that advances the runs. All three give the same trajectories, to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Four runs side by side, with the best instructions that the processor has.
    #[default]
    Batch,
    /// The batch engine with only the instructions that every processor of the target has.
    Portable,
    /// One run at a time, with a cold Riccati solve at each step of Algorithm 1. It is far slower.
    Reference,
}

/// Makes the policy of a run, given the run's number.
pub(crate) type Maker<'a> = dyn Fn(usize) -> Result<Box<dyn Policy + 'a>> + Sync + 'a;

/// The same, for a policy that must stay on the calling thread.
type LocalMaker<'a> = dyn Fn(usize) -> Result<Box<dyn Policy + 'a>> + 'a;

/// Whose policy runs.
#[derive(Clone, Copy)]
pub(crate) enum PolicySource<'m, 'a> {
    BuiltIn,
    Shared(&'m Maker<'a>),
    Local(&'m LocalMaker<'a>),
}

/// A simulation that is ready to run, on rayon's current thread pool.
///
/// Its results are the same to the bit for any number of threads, and a run's results do not depend
/// on the number of runs.
#[derive(Clone)]
pub struct Simulation<'a> {
    pub(crate) scenario: &'a Scenario,
    engine: Engine,
    pub(crate) times: Vec<u64>,
    metrics: Vec<Metric>,
    table: Option<&'a NoiseTable>,
    warm_up: u64,
    warm_up_noise: f64,
    progress: Option<&'a (dyn Fn(u64) + Sync)>,
    cancellation: Cancellation,
}

/// Times from `first` to `last`, evenly spaced in log t with `per_decade` to a factor of ten. They
/// include `last` and the powers of ten between.
pub fn logarithmic_times(first: u64, last: u64, per_decade: u32) -> Vec<u64> {
    let per_decade = per_decade.clamp(1, 1000);
    let grid = (0..20 * per_decade).map(|k| 10f64.powf(f64::from(k) / f64::from(per_decade)).round() as u64);
    let crowds_last = |time: u64| {
        time as f64 * 10f64.powf(0.25 / f64::from(per_decade)) > last as f64
            && 10u64.pow(time.ilog10()) != time
    };
    let mut times: Vec<u64> =
        grid.filter(|&time| time >= first && time < last && !crowds_last(time)).chain([last]).collect();
    times.dedup();
    times
}

impl<'a> Simulation<'a> {
    /// Every metric on the batch engine, at three times to a decade from t = 10.
    pub fn new(scenario: &'a Scenario) -> Self {
        let times = logarithmic_times(10, scenario.horizon(), 3);
        Self {
            scenario,
            engine: Engine::Batch,
            times,
            metrics: Metric::ALL.to_vec(),
            table: None,
            warm_up: 0,
            warm_up_noise: 1.0,
            progress: None,
            cancellation: Cancellation::new(),
        }
    }

    /// Chooses the engine.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Records at these times, from 1 to the horizon. The runs stop at the last of them.
    pub fn at(self, times: &[u64]) -> Self {
        let mut times = times.to_vec();
        times.sort_unstable();
        times.dedup();
        Self { times, ..self }
    }

    /// Measures only these. Coverage of the gain is by far the slowest.
    pub fn metrics(self, metrics: &[Metric]) -> Self {
        Self { metrics: metrics.to_vec(), ..self }
    }

    /// Feeds every run this noise, in place of the seed's.
    pub fn replay(self, table: &'a NoiseTable) -> Self {
        Self { table: Some(table), ..self }
    }

    /// First feeds the policy this many steps under K₀ with unit input noise, by
    /// [`Policy::learn`]. They cost nothing, and the run then starts from x₀.
    pub fn warm_up(self, steps: u64) -> Self {
        Self { warm_up: steps, ..self }
    }

    /// Sets the deviation of the input noise in the warm-up.
    pub fn warm_up_noise(self, deviation: f64) -> Self {
        Self { warm_up_noise: deviation, ..self }
    }

    /// Calls `progress`, from any thread, with each number of steps just finished. They add up to
    /// the runs times the last recorded time.
    pub fn on_progress(self, progress: &'a (dyn Fn(u64) + Sync)) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Ends with [`Error::Cancelled`] soon after this is cancelled.
    pub fn cancellable(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// The same simulation of another scenario, with no reports of progress.
    pub(crate) fn of<'b>(&self, scenario: &'b Scenario) -> Simulation<'b>
    where
        'a: 'b,
    {
        Simulation { scenario, progress: None, ..self.clone() }
    }

    /// Runs the scenario's own policy.
    pub fn run(&self) -> Result<Results> {
        self.measure(PolicySource::BuiltIn)
    }

    /// Runs your policy in the reference engine. `make` gets the number of each run.
    pub fn run_policy<P: Policy>(&self, make: impl Fn(usize) -> Result<P> + Sync) -> Result<Results> {
        self.measure(PolicySource::Shared(&|run| Ok(Box::new(make(run)?) as Box<dyn Policy>)))
    }

    /// As [`run_policy`](Self::run_policy), with the same results, but one run after another on the
    /// calling thread. It is for a policy that cannot be shared, such as one that calls an interpreter.
    pub fn run_local_policy<P: Policy>(&self, make: impl Fn(usize) -> Result<P>) -> Result<Results> {
        self.measure(PolicySource::Local(&|run| Ok(Box::new(make(run)?) as Box<dyn Policy>)))
    }

    /// Hands each step of the first run to `visit`, from t = 0 to the horizon or until it breaks.
    pub fn trajectory(&self, mut visit: impl FnMut(Step) -> ControlFlow<()>) -> Result<()> {
        self.check_setup(self.scenario.horizon())?;
        let mut outcome = Ok(());
        self.advance(None, 0..1, Times::Every(self.scenario.horizon()), &mut |run, index, snapshot| {
            match snapshot {
                Some(snapshot) => visit(snapshot.step).is_continue(),
                None => {
                    outcome = Err(Error::Diverged { run, time: index as u64 });
                    false
                }
            }
        })?;
        outcome
    }

    pub(crate) fn measure(&self, source: PolicySource<'_, '_>) -> Result<Results> {
        self.check(self.metrics.len())?;
        let theory = self.scenario.theory()?;
        let measurer = |&time: &u64| Measurer::new(self.scenario, &theory, time);
        // A local policy's caller may have no thread pool to use, as after a fork.
        let measurers: Vec<_> = match source {
            PolicySource::Local(_) => self.times.iter().map(measurer).collect(),
            _ => self.times.par_iter().map(measurer).collect(),
        };
        let values = self.collect(source, &|values: &mut Vec<f64>, index, snapshot| {
            values.reserve_exact(self.times.len() * self.metrics.len() - values.len());
            match snapshot {
                Some(snapshot) => values.extend(measurers[index].measure(&snapshot, &self.metrics)),
                None => values.extend(self.metrics.iter().map(|_| f64::NAN)),
            }
        })?;
        Ok(Results::new(self.times.clone(), self.metrics.clone(), values))
    }

    /// Each run's snapshots at the recorded times, as far as the run got.
    pub(crate) fn snapshots(&self) -> Result<Vec<Vec<Snapshot>>> {
        let size = self.scenario.system().states() + self.scenario.system().inputs();
        let values = (self.scenario.runs() * self.times.len() * (4 * size * size + 100)) as u64;
        check_count(
            "the size of the fits to keep (about 12 (n + d)^2 times the runs)",
            values,
            MAX_VALUES / 2,
        )?;
        self.check(1)?;
        self.collect(PolicySource::BuiltIn, &|snapshots: &mut Vec<Snapshot>, _, snapshot| {
            snapshots.extend(snapshot)
        })
    }

    fn check(&self, values_per_time: usize) -> Result<()> {
        check_count("the number of recorded times", self.times.len() as u64, MAX_TIMES as u64)?;
        for &time in &self.times {
            check_count("a recorded time (the horizon is its limit)", time, self.scenario.horizon())?;
        }
        let values = self.scenario.runs() as u64 * (self.times.len() * values_per_time.max(1)) as u64;
        check_count("the number of values to keep (runs x times x metrics)", values, MAX_VALUES)?;
        self.check_setup(self.times[self.times.len() - 1])
    }

    fn check_setup(&self, last: u64) -> Result<()> {
        self.scenario.check_environment()?;
        check_count("the warm-up", self.warm_up.max(1), MAX_HORIZON)?;
        check_range(
            "the warm-up's noise",
            self.warm_up_noise,
            (0.0..=1e30).contains(&self.warm_up_noise),
            "from 0 to 1e30",
        )?;
        if self.warm_up > 0 {
            self.scenario.check_regulation("a warm-up")?;
        }
        let system = self.scenario.system();
        self.table.map_or(Ok(()), |table| table.check_covers(system.states() + system.inputs(), last))
    }

    /// Folds each run's snapshots into one value.
    fn collect<T: Default + Send>(
        &self,
        source: PolicySource<'_, '_>,
        fold: &(dyn Fn(&mut T, usize, Option<Snapshot>) + Sync),
    ) -> Result<Vec<T>> {
        let runs = self.scenario.runs();
        let mut folded: Vec<T> = (0..runs).map(|_| T::default()).collect();
        let task = |make: Option<&LocalMaker<'_>>, first: usize, folded: &mut [T]| {
            let runs = first..first + folded.len();
            self.advance(make, runs, Times::Listed(&self.times), &mut |run, index, snapshot| {
                fold(&mut folded[run - first], index, snapshot);
                true
            })
        };
        let make = match source {
            PolicySource::Local(make) => return task(Some(make), 0, &mut folded).map(|()| folded),
            PolicySource::Shared(make) => Some(make),
            PolicySource::BuiltIn => None,
        };
        let per_task = match make.is_none() && self.is_batched() {
            false => 1,
            true => LANES * (runs / (LANES * 8 * rayon::current_num_threads())).clamp(1, GROUPS_PER_TASK),
        };
        folded.par_chunks_mut(per_task).with_max_len(1).enumerate().try_for_each(|(number, folded)| {
            task(make.map(|make| make as &LocalMaker<'_>), number * per_task, folded)
        })?;
        Ok(folded)
    }

    fn advance(
        &self,
        make: Option<&LocalMaker<'_>>,
        runs: Range<usize>,
        times: Times<'_>,
        record: &mut Recorder<'_>,
    ) -> Result<()> {
        let progress = |steps: u64| {
            if let (Some(progress), Times::Listed(_)) = (self.progress, times) {
                progress(steps);
            }
            self.cancellation.check()
        };
        self.cancellation.check()?;
        if make.is_none() && self.is_batched() {
            return batch::run(
                self.scenario,
                self.table,
                self.engine == Engine::Portable,
                runs,
                times,
                record,
                &progress,
            );
        }
        for run in runs {
            let mut policy = make.map_or_else(|| self.own_policy(run), |make| make(run))?;
            let (scenario, seed) = (self.scenario, self.scenario.seed());
            let data = reference::warm_up(
                scenario,
                policy.as_mut(),
                Stream::of_warm_up(seed, run),
                self.warm_up,
                self.warm_up_noise,
            )?;
            let start = reference::Start { run, noise: Stream::new(self.table, seed, run), data };
            reference::run(scenario, policy.as_mut(), start, times, record, &progress)?;
        }
        Ok(())
    }

    /// Whether the batch engine can run it. Anything else runs one at a time.
    fn is_batched(&self) -> bool {
        let is_plain = self.warm_up == 0 && self.scenario.is_regulation();
        let starts_from_a_log = self.scenario.settings().auto().and(self.scenario.experience()).is_some();
        is_plain && !starts_from_a_log && self.engine != Engine::Reference && self.scenario.rival().is_none()
    }

    pub(crate) fn own_policy<'p>(&self, run: usize) -> Result<Box<dyn Policy + 'p>> {
        self.policy_under(self.scenario.own_settings()?, run)
    }

    /// The policy that these settings choose. Their K₀ need not stabilize the plant.
    pub(crate) fn policy_under<'p>(&self, settings: Settings, run: usize) -> Result<Box<dyn Policy + 'p>> {
        let (system, seed, cost) =
            (self.scenario.system(), self.scenario.seed(), self.scenario.own_cost().clone());
        let mut draws = posterior_generator(seed, run);
        Ok(match settings.choice().method() {
            Method::Rival(rival) => {
                let (sigma, horizon) = (system.typical_noise(), self.scenario.horizon());
                rival.policy_for_run(
                    &cost,
                    settings.fallback_gain(),
                    &system.dynamics(),
                    draws.random(),
                    sigma,
                    horizon,
                )?
            }
            Method::Thompson => Box::new(
                Thompson::new(cost, settings, &system.dynamics(), system.sigma(), seed)?.with_rng(draws),
            ),
            Method::Algorithm1 | Method::Auto(_) => {
                let experience = self.scenario.experience().filter(|_| settings.auto().is_some());
                let purpose = Purpose::Simulation {
                    reference_solver: self.engine == Engine::Reference,
                    exact_model: self.scenario.is_regulation() && experience.is_none(),
                };
                let fresh = Controller::for_purpose(cost, settings, seed, purpose)?;
                Box::new(experience.into_iter().try_fold(fresh, Controller::with_experience)?)
            }
        })
    }
}
