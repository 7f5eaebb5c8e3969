//! Several policies on one plant and the same noise, ranked.

use std::time::Instant;

use super::{Gap, constants_search};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::simulate::simulation::{Maker, PolicySource};
use crate::simulate::{Cancellation, Metric, Results, Scenario, Simulation, Summary};

/// Policies to compare on one plant.
///
/// ```
/// use lqac::simulate::{Algorithm, Comparison};
/// let plant = lqac::Scenario::built_in("uav").unwrap().with_runs(20)?.with_horizon(300)?;
/// let standings = Comparison::new(&plant).with(Algorithm::Fixed).with(Algorithm::Auto).run()?;
/// assert_eq!(standings[0].label, "auto");
/// # Ok::<(), lqac::Error>(())
/// ```
pub struct Comparison<'a> {
    plant: &'a Scenario,
    entries: Vec<Entry<'a>>,
    times: Vec<u64>,
    warm_up: u64,
    tunes: bool,
    progress: &'a (dyn Fn(u64) + Sync),
    cancellation: Cancellation,
}

struct Entry<'a> {
    label: String,
    scenario: Scenario,
    make: Option<Box<Maker<'a>>>,
}

/// How one policy did. A diverged run counts as infinitely bad in every figure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// Its name, with anything that it was told of the truth.
    pub label: String,
    /// Whether it was given part of the true plant. Tuning does not count, and has its own field.
    pub has_advantage: bool,
    /// The policy with the constants that [tuning](Comparison::tuned) chose, as in `ofu:step=0.1`.
    pub tuned: Option<String>,
    /// The runs that diverged by the last recorded time.
    pub diverged: usize,
    /// The wall time of a run, times the threads.
    pub seconds_per_run: f64,
    /// Against the policy that is ranked just above it.
    pub behind_previous: Option<Gap>,
    /// Against the first.
    pub behind_best: Option<Gap>,
    results: Results,
}

impl<'a> Comparison<'a> {
    /// What is measured.
    pub const METRICS: &'static [Metric] =
        &[Metric::Regret, Metric::Excess, Metric::LargestState, Metric::Suboptimality];

    /// The names of the built-in plants of the benchmark.
    pub fn usual_plants() -> impl Iterator<Item = &'static str> {
        Scenario::BENCHMARKS.iter().copied().chain(["stable", "unstable"])
    }

    /// No policies yet. The plant gives the runs, the horizon and the seed too.
    pub fn new(plant: &'a Scenario) -> Self {
        Self {
            plant,
            entries: Vec::new(),
            times: vec![plant.horizon()],
            warm_up: 0,
            tunes: false,
            progress: &|_| (),
            cancellation: Cancellation::new(),
        }
    }

    /// Adds a built-in policy with its default constants.
    pub fn with(self, algorithm: Algorithm) -> Self {
        self.with_configured(|plant| plant.with_algorithm(algorithm))
    }

    /// Adds the built-in policy that `configure` gives the plant. It must leave the rest alone.
    pub fn with_configured(mut self, configure: impl FnOnce(Scenario) -> Scenario) -> Self {
        let scenario = configure(self.plant.clone());
        self.entries.push(Entry {
            label: scenario.settings().choice().label(self.plant.settings().choice()),
            scenario,
            make: None,
        });
        self
    }

    /// Renames the policy that was added last. Any note on what it is given of the truth stays.
    pub fn labelled(mut self, label: &str) -> Self {
        if let Some(entry) = self.entries.last_mut() {
            entry.label = entry.scenario.advantage().map_or(label.into(), |note| format!("{label} ({note})"));
        }
        self
    }

    /// Adds your own policy. `make` gets the number of each run.
    pub fn with_policy<P: Policy + 'a>(
        mut self,
        label: &str,
        make: impl Fn(usize) -> Result<P> + Sync + 'a,
    ) -> Self {
        let make = Box::new(move |run| Ok(Box::new(make(run)?) as Box<dyn Policy>));
        self.entries.push(Entry { label: label.into(), scenario: self.for_own_policy(), make: Some(make) });
        self
    }

    /// Records at these times. The ranking is at the last of them.
    pub fn at(self, times: &[u64]) -> Self {
        Self { times: times.to_vec(), ..self }
    }

    /// Gives every policy the same [warm-up](Simulation::warm_up).
    pub fn warm_up(self, steps: u64) -> Self {
        Self { warm_up: steps, ..self }
    }

    /// First searches for each rival's best constants on this plant, and for Algorithm 1's, on another seed.
    /// That takes the true plant, so their labels say "tuned on the truth". `auto` is never tuned.
    pub fn tuned(self) -> Self {
        Self { tunes: true, ..self }
    }

    /// As [`Simulation::on_progress`], for each policy in turn.
    pub fn on_progress(self, progress: &'a (dyn Fn(u64) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Ends with [`Error::Cancelled`](crate::Error::Cancelled) soon after this is cancelled.
    pub fn cancellable(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// The policies from the best: by fewest diverged runs, and then by mean `excess`.
    pub fn run(&self) -> Result<Vec<Standing>> {
        self.rank(Vec::new())
    }

    /// As [`run`](Self::run), with one more policy, which [stays on the calling
    /// thread](Simulation::run_local_policy).
    pub fn run_with_local_policy<P: Policy>(
        &self,
        label: &str,
        make: impl Fn(usize) -> Result<P>,
    ) -> Result<Vec<Standing>> {
        self.rank(vec![self.measure_local_policy(label, make)?])
    }

    /// Measures a policy on the calling thread, so that [`rank`](Self::rank) can place it.
    pub fn measure_local_policy<P: Policy>(
        &self,
        label: &str,
        make: impl Fn(usize) -> Result<P>,
    ) -> Result<Standing> {
        let make = |run| Ok(Box::new(make(run)?) as Box<dyn Policy>);
        self.measure(label, &self.for_own_policy(), PolicySource::Local(&make))
    }

    /// The plant under a policy that has no advantage and no widened regions to lend to a user's.
    fn for_own_policy(&self) -> Scenario {
        self.plant.clone().with_algorithm(Algorithm::Stepwise)
    }

    /// As [`run`](Self::run), among these standings, which must come from this comparison.
    pub fn rank(&self, mut standings: Vec<Standing>) -> Result<Vec<Standing>> {
        self.plant.check_regulation("a comparison")?;
        for entry in &self.entries {
            standings.push(self.measure_entry(entry)?);
        }
        let mean = |standing: &Standing| Summary::of(&standing.last_excess()).mean;
        standings.sort_by(|left, right| {
            left.diverged.cmp(&right.diverged).then(mean(left).total_cmp(&mean(right)))
        });
        for rank in 1..standings.len() {
            let [previous, best] = [rank - 1, 0]
                .map(|above| Some(Gap::new(&standings[rank].last_excess(), &standings[above].last_excess())));
            (standings[rank].behind_previous, standings[rank].behind_best) = (previous, best);
        }
        Ok(standings)
    }

    fn measure_entry(&self, Entry { label, scenario, make }: &Entry<'_>) -> Result<Standing> {
        let last = self.times.iter().copied().max().unwrap_or(scenario.horizon());
        let trial =
            constants_search::Trial { time: last, warm_up: self.warm_up, cancellation: &self.cancellation };
        let best = if self.tunes && make.is_none() { trial.best_constants(scenario)? } else { None };
        let Some(best) = best else {
            return self.measure(
                label,
                scenario,
                make.as_deref().map_or(PolicySource::BuiltIn, PolicySource::Shared),
            );
        };
        let tuned = Some(best.settings().choice().specification(self.plant.settings().choice()));
        Ok(Standing {
            tuned,
            ..self.measure(&format!("{label} (tuned on the truth)"), &best, PolicySource::BuiltIn)?
        })
    }

    fn measure(&self, label: &str, scenario: &Scenario, source: PolicySource<'_, '_>) -> Result<Standing> {
        self.plant.check_regulation("a comparison")?;
        let simulation =
            Simulation::new(scenario).at(&self.times).metrics(Self::METRICS).warm_up(self.warm_up);
        let start = Instant::now();
        let results =
            simulation.on_progress(self.progress).cancellable(&self.cancellation).measure(source)?;
        let threads = if matches!(source, PolicySource::Local(_)) { 1 } else { rayon::current_num_threads() };
        let busy = start.elapsed().as_secs_f64() * threads.min(scenario.runs()) as f64;
        let mut standing = Standing {
            label: label.into(),
            has_advantage: scenario.advantage().is_some(),
            tuned: None,
            diverged: 0,
            seconds_per_run: busy / scenario.runs() as f64,
            behind_previous: None,
            behind_best: None,
            results,
        };
        standing.diverged = standing.last_excess().iter().filter(|excess| excess.is_infinite()).count();
        Ok(standing)
    }
}

impl Standing {
    /// The recorded times.
    pub fn times(&self) -> &[u64] {
        self.results.times()
    }

    /// One of [`Comparison::METRICS`] in each run: infinite once the run has diverged.
    pub fn values(&self, time: u64, metric: Metric) -> Option<Vec<f64>> {
        let (values, excess) =
            (self.results.values(time, metric)?, self.results.values(time, Metric::Excess)?);
        Some(
            values
                .into_iter()
                .zip(excess)
                .map(|(value, excess)| if excess.is_nan() { f64::INFINITY } else { value })
                .collect(),
        )
    }

    /// Their summary. One infinite value makes the mean infinite, and counts in the quantiles.
    pub fn summary(&self, time: u64, metric: Metric) -> Option<Summary> {
        self.values(time, metric).map(|values| Summary::with_infinities(&values))
    }

    pub(crate) fn last_excess(&self) -> Vec<f64> {
        self.times().last().and_then(|&time| self.values(time, Metric::Excess)).unwrap_or_default()
    }
}
