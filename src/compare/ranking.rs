//! Several policies on one plant and the same noise, ranked.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::conduct::Watched;
use super::constants_search::{self, OTHER_SEED, Score, Tunable};
use super::{Conduct, Gap, Standing, Track};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::simulate::generate::{Family, Generator};
use crate::simulate::simulation::{Maker, PolicySource};
use crate::simulate::{Cancellation, Metric, Scenario, Simulation, Summary, Task};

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
    track: Option<Track>,
    warm_up: u64,
    warm_up_noise: f64,
    tunes: bool,
    progress: &'a (dyn Fn(u64) + Sync),
    cancellation: Cancellation,
}

struct Entry<'a> {
    label: String,
    scenario: Scenario,
    make: Option<Box<Maker<'a>>>,
}

impl<'a> Comparison<'a> {
    /// What is measured.
    pub const METRICS: &'static [Metric] =
        &[Metric::Regret, Metric::Excess, Metric::LargestState, Metric::Suboptimality];

    /// The names of the built-in plants of the benchmark.
    pub fn usual_plants() -> impl Iterator<Item = &'static str> {
        Scenario::BENCHMARKS.iter().copied().chain(["stable", "unstable"])
    }

    /// Drawn plants of the family `Regulation`, with their names. Each has noise of its own.
    pub fn generated_plants(count: u64, seed: u64) -> Result<Vec<(String, Scenario)>> {
        let plant = |number: u64| {
            let scenario = Generator::of(Family::Regulation).draw(seed, number).scenario()?;
            Ok((format!("plant {number}"), scenario.with_seed(seed.rotate_left(32) ^ number)))
        };
        (0..count).map(plant).collect()
    }

    /// No policies yet. The plant gives the runs, the horizon and the seed too.
    pub fn new(plant: &'a Scenario) -> Self {
        Self {
            plant,
            entries: Vec::new(),
            times: vec![plant.horizon()],
            track: None,
            warm_up: 0,
            warm_up_noise: 1.0,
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

    /// Sets the deviation of the warm-up's input noise.
    pub fn warm_up_noise(self, deviation: f64) -> Self {
        Self { warm_up_noise: deviation, ..self }
    }

    /// Gives every policy the start of this track, which also sets the warm-up and its noise.
    pub fn on_track(self, track: Track) -> Self {
        Self {
            track: Some(track),
            warm_up: track.warm_up(),
            warm_up_noise: self.plant.system().typical_noise(),
            ..self
        }
    }

    /// What a policy of your own may know in one run.
    pub fn task(&self, run: usize) -> Result<Task> {
        let settings = self.plant.own_settings()?;
        let settings = self
            .track
            .map_or(Ok(settings.clone()), |track| track.settings(settings, self.plant.horizon()))?;
        Ok(Task { fallback_gain: settings.fallback_gain().clone(), ..Task::of(self.plant, run)? })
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

    /// As [`measure_local_policy`](Self::measure_local_policy), for a policy with positive constants. `make` gets
    /// the task and their values. In a [tuned](Self::tuned) comparison they are searched for as a rival's are.
    pub fn measure_tunable_policy<P: Policy>(
        &self,
        label: &str,
        constants: &[(&str, f64)],
        make: impl Fn(&Task, &[f64]) -> Result<P>,
    ) -> Result<Standing> {
        let measure = |comparison: &Self, label: &str, scenario: &Scenario, tunables: &[Tunable<'_>]| {
            let values: Vec<f64> = tunables.iter().map(Tunable::rounded).collect();
            let make = |run| Ok(Box::new(make(&self.task(run)?, &values)?) as Box<dyn Policy>);
            comparison.measure(label, scenario, PolicySource::Local(&make))
        };
        if !self.tunes || constants.is_empty() {
            let values: Vec<f64> = constants.iter().map(|(_, value)| *value).collect();
            return self.measure_local_policy(label, |run| make(&self.task(run)?, &values));
        }
        let (scenario, quiet) = (self.for_own_policy(), self.for_tuning());
        let trial =
            scenario.clone().with_runs(scenario.runs().div_ceil(2))?.with_seed(scenario.seed() ^ OTHER_SEED);
        let first = constants.iter().map(|&(name, value)| Tunable::free(name, value)).collect();
        let (best, _) = constants_search::descend(first, &|tunables| {
            measure(&quiet, label, &trial, tunables).map(|standing| Score::of(&standing))
        })?;
        let tuned = best.iter().fold(label.to_string(), |text, tunable| {
            format!("{text}:{}={}", tunable.name, tunable.rounded())
        });
        Ok(Standing {
            tuned: Some(tuned),
            ..measure(self, &format!("{label} (tuned on the truth)"), &scenario, &best)?
        })
    }

    /// The same protocol with only the last time, and no reports of progress.
    fn for_tuning(&self) -> Self {
        let (times, cancellation) = (vec![self.last_time()], self.cancellation.clone());
        Self { entries: Vec::new(), times, progress: &|_| (), cancellation, ..*self }
    }

    fn last_time(&self) -> u64 {
        self.times.iter().copied().max().unwrap_or(self.plant.horizon())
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
        let (quiet, has_data) = (self.for_tuning(), self.warm_up > 0 || self.track == Some(Track::Prior));
        let score = |trial: &Scenario| {
            quiet.measure(label, trial, PolicySource::BuiltIn).map(|standing| Score::of(&standing))
        };
        let best = if self.tunes && make.is_none() {
            constants_search::best_constants(scenario, has_data, &score)?
        } else {
            None
        };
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

    /// The policy of a run, with the track's prior.
    fn watched<'p>(
        &self,
        scenario: &Scenario,
        run: usize,
        policy: Box<dyn Policy + 'p>,
        conduct: &'p Mutex<Conduct>,
    ) -> Result<Watched<'p>> {
        let mut watched = Watched::new(policy, scenario.system().dynamics(), self.last_time(), conduct);
        self.track.map_or(Ok(()), |track| track.give_prior(scenario, run, &mut watched))?;
        Ok(watched)
    }

    fn measure(&self, label: &str, scenario: &Scenario, source: PolicySource<'_, '_>) -> Result<Standing> {
        self.plant.check_regulation("a comparison")?;
        let simulation =
            Simulation::new(scenario).at(&self.times).metrics(Self::METRICS).on_progress(self.progress);
        let simulation = simulation
            .warm_up(self.warm_up)
            .warm_up_noise(self.warm_up_noise)
            .cancellable(&self.cancellation);
        let (start, conduct) = (Instant::now(), Mutex::new(Conduct::default()));
        let results = match (source, self.track) {
            (PolicySource::BuiltIn, None) => simulation.run(),
            (PolicySource::BuiltIn, Some(track)) => {
                let settings = track.settings(scenario.own_settings()?, scenario.horizon())?;
                simulation.run_policy(|run| {
                    self.watched(scenario, run, simulation.policy_under(settings.clone(), run)?, &conduct)
                })
            }
            (PolicySource::Shared(make), _) => {
                simulation.run_policy(|run| self.watched(scenario, run, make(run)?, &conduct))
            }
            (PolicySource::Local(make), _) => {
                simulation.run_local_policy(|run| self.watched(scenario, run, make(run)?, &conduct))
            }
        }?;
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
            conduct: conduct.into_inner().unwrap_or_else(PoisonError::into_inner),
            results,
        };
        standing.diverged = standing.last_excess().iter().filter(|excess| excess.is_infinite()).count();
        Ok(standing)
    }
}
