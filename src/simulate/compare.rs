//! Several policies on one plant and the same noise, ranked.

use std::time::Instant;

use super::simulation::{Actor, Maker};
use super::{Cancellation, Metric, Results, Scenario, Simulation, Summary};
use crate::control::Policy;
use crate::error::Result;
use crate::inference::law::Law;

/// A gap counts as real if chance would make one as large less often than this.
const CHANCE: f64 = 0.05;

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
    /// Whether it was told some of the truth.
    pub has_advantage: bool,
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

/// One policy's `excess` less another's, run by run, at the last recorded time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The mean difference. It is infinite if this policy diverged more often, and otherwise over the
    /// runs in which neither did.
    pub mean: f64,
    /// Its standard error.
    pub se: f64,
    /// The share of runs in which this policy did worse.
    pub share_worse: f64,
    /// Whether it is beyond sampling error, at 5%: by a paired t test, or if the policy diverged more
    /// often, by a sign test on the divergences.
    pub is_significant: bool,
}

impl<'a> Comparison<'a> {
    /// What is measured.
    pub const METRICS: &'static [Metric] =
        &[Metric::Regret, Metric::Excess, Metric::LargestState, Metric::Suboptimality];

    /// No policies yet. The plant gives the runs, the horizon and the seed too.
    pub fn new(plant: &'a Scenario) -> Self {
        Self {
            plant,
            entries: Vec::new(),
            times: vec![plant.horizon()],
            warm_up: 0,
            progress: &|_| (),
            cancellation: Cancellation::new(),
        }
    }

    /// Adds a built-in policy with its default constants.
    pub fn with(self, algorithm: super::Algorithm) -> Self {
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

    /// Adds your own policy. `make` gets the number of each run.
    pub fn with_policy<P: Policy + 'a>(
        mut self,
        label: &str,
        make: impl Fn(usize) -> Result<P> + Sync + 'a,
    ) -> Self {
        let make = Box::new(move |run| Ok(Box::new(make(run)?) as Box<dyn Policy>));
        let scenario = self.plant.clone().with_algorithm(super::Algorithm::Stepwise);
        self.entries.push(Entry { label: label.into(), scenario, make: Some(make) });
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
        self.plant.check_regulation("a comparison")?;
        self.rank(Vec::new())
    }

    /// As [`run`](Self::run), with one more policy, which [stays on the calling
    /// thread](Simulation::run_local_policy).
    pub fn run_with_local_policy<P: Policy>(
        &self,
        label: &str,
        make: impl Fn(usize) -> Result<P>,
    ) -> Result<Vec<Standing>> {
        self.plant.check_regulation("a comparison")?;
        let scenario = self.plant.clone().with_algorithm(super::Algorithm::Stepwise);
        let make = |run| Ok(Box::new(make(run)?) as Box<dyn Policy>);
        self.rank(vec![self.measure(label, &scenario, Actor::Local(&make))?])
    }

    /// Measures the entries, and ranks them among these standings.
    fn rank(&self, mut standings: Vec<Standing>) -> Result<Vec<Standing>> {
        for Entry { label, scenario, make } in &self.entries {
            standings.push(self.measure(
                label,
                scenario,
                make.as_deref().map_or(Actor::BuiltIn, Actor::Shared),
            )?);
        }
        let mean = |standing: &Standing| Summary::of(&standing.last_excess()).mean;
        standings.sort_by(|left, right| {
            left.diverged.cmp(&right.diverged).then(mean(left).total_cmp(&mean(right)))
        });
        for rank in 1..standings.len() {
            let [previous, best] =
                [rank - 1, 0].map(|above| Some(Gap::new(&standings[rank], &standings[above])));
            (standings[rank].behind_previous, standings[rank].behind_best) = (previous, best);
        }
        Ok(standings)
    }

    fn measure(&self, label: &str, scenario: &Scenario, actor: Actor<'_, '_>) -> Result<Standing> {
        let simulation =
            Simulation::new(scenario).at(&self.times).metrics(Self::METRICS).warm_up(self.warm_up);
        let start = Instant::now();
        let results = simulation.on_progress(self.progress).cancellable(&self.cancellation).measure(actor)?;
        let threads = if matches!(actor, Actor::Local(_)) { 1 } else { rayon::current_num_threads() };
        let busy = start.elapsed().as_secs_f64() * threads.min(scenario.runs()) as f64;
        let mut standing = Standing {
            label: label.into(),
            has_advantage: scenario.advantage().is_some(),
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

    fn last_excess(&self) -> Vec<f64> {
        self.times().last().and_then(|&time| self.values(time, Metric::Excess)).unwrap_or_default()
    }
}

impl Gap {
    fn new(worse: &Standing, better: &Standing) -> Self {
        let (own, other) = (worse.last_excess(), better.last_excess());
        let count = |test: fn(f64, f64) -> bool| {
            own.iter().zip(&other).filter(|&(&own, &other)| test(own, other)).count() as f64
        };
        let share_worse = count(|own, other| own > other) / own.len() as f64;
        if worse.diverged > better.diverged {
            let [more, fewer] = [
                count(|own, other| (own - other) == f64::INFINITY),
                count(|own, other| (other - own) == f64::INFINITY),
            ];
            let is_significant =
                Law::chi_squared(1).tail((more - fewer - 1.0).powi(2) / (more + fewer)) < CHANCE;
            return Self { mean: f64::INFINITY, se: f64::NAN, share_worse, is_significant };
        }
        let Summary { mean, se, undefined, .. } = Summary::of_differences(&own, &other);
        let law =
            Law { rows: 1, columns: 1, freedom: Some((own.len() - undefined).saturating_sub(1) as f64) };
        Self { mean, se, share_worse, is_significant: se > 0.0 && law.tail((mean / se).powi(2)) < CHANCE }
    }
}
