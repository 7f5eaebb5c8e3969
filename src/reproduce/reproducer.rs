//! Runs the simulations behind the figures and the theorems.

use std::panic::RefUnwindSafe;

use super::Replication;
use super::data::{Plan, Scale, Setting};
use super::figures::{FIGURES, Figure, Recipe};
use crate::error::{Error, Result, check_count, check_range};
use crate::io::ScenarioFile;
use crate::simulate::{Cancellation, Scenario};
use crate::verify::{Dossier, Progress, Slip, Verifier, claim_ids, conjecture_ids};

/// A scenario on which every limit of the paper arrives within a few thousand steps.
const FAST: &str = include_str!("../../examples/fast.toml");

/// More repeats than this would take days.
const MOST_REPEATS: u64 = 10_000;

/// The id of every figure: the paper's seven, and `long-horizon`.
pub fn figure_ids() -> impl Iterator<Item = &'static str> {
    FIGURES.iter().map(|recipe| recipe.id)
}

/// A reproduction that is ready to run, on rayon's current thread pool.
#[derive(Clone)]
pub struct Reproducer<'a> {
    /// The figures, if they were chosen by name. The theorems are then left out.
    chosen: Option<Vec<&'static Recipe>>,
    scale: Scale,
    repeats: u64,
    progress: &'a (dyn Fn(Progress) + Sync + RefUnwindSafe),
    cancellation: Cancellation,
}

/// The figures, and the verdicts on the theorems.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read all of it"))]
pub struct Reproduction {
    pub(crate) figures: Vec<Figure>,
    pub(crate) dossiers: Vec<Dossier>,
    pub(crate) replications: Vec<Replication>,
    /// Each setting that the figures simulate, with its scenario.
    pub(crate) settings: Vec<(Setting, Scenario)>,
    pub(crate) scale: Scale,
    pub(crate) repeats: u64,
}

impl Default for Reproducer<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Reproducer<'a> {
    /// The paper's seven figures at its own runs and horizons, and all its claims, from seed 0.
    pub fn new() -> Self {
        Self {
            chosen: None,
            scale: Scale::default(),
            repeats: 0,
            progress: &|_| (),
            cancellation: Cancellation::new(),
        }
    }

    /// Draws only these [figures](figure_ids), and leaves out the theorems. An empty list changes nothing.
    ///
    /// # Errors
    /// If there is no figure with one of the ids.
    pub fn only(self, ids: &[&str]) -> Result<Self> {
        let is_named = |recipe: &Recipe, id: &str| recipe.id.eq_ignore_ascii_case(id);
        if let Some(id) = ids.iter().find(|id| !FIGURES.iter().any(|recipe| is_named(recipe, id))) {
            return Err(Error::UnknownFigure { id: id.to_string(), known: figure_ids().collect() });
        }
        let chosen = FIGURES.iter().filter(|recipe| ids.iter().any(|id| is_named(recipe, id)));
        Ok(Self { chosen: (!ids.is_empty()).then(|| chosen.collect()), ..self })
    }

    /// Replaces the number of runs of every simulation.
    ///
    /// # Errors
    /// If there are fewer than two.
    pub fn runs(mut self, runs: u64) -> Result<Self> {
        check_range("runs", runs as f64, runs >= 2, "at least 2, for a standard error")?;
        self.scale.runs = Some(runs);
        Ok(self)
    }

    /// Replaces the horizon of every simulation.
    ///
    /// # Errors
    /// If it is under 100.
    pub fn horizon(mut self, steps: u64) -> Result<Self> {
        check_range("horizon", steps as f64, steps >= 100, "at least 100, for a slope")?;
        self.scale.horizon = Some(steps);
        Ok(self)
    }

    /// Sets the seed of the noise.
    pub fn seed(mut self, seed: u64) -> Self {
        self.scale.seed = seed;
        self
    }

    /// Also repeats all of it on this many of the following seeds, to find each claim's rate of replication.
    ///
    /// # Errors
    /// If the number is zero or above 10,000.
    pub fn repeats(self, repeats: u64) -> Result<Self> {
        check_count("repeats", repeats, MOST_REPEATS)?;
        Ok(Self { repeats, ..self })
    }

    /// Calls `progress`, from any thread, as the simulations advance.
    pub fn on_progress(self, progress: &'a (dyn Fn(Progress) + Sync + RefUnwindSafe)) -> Self {
        Self { progress, ..self }
    }

    /// Ends with [`Error::Cancelled`] soon after this is cancelled.
    pub fn cancellable(self, cancellation: &Cancellation) -> Self {
        Self { cancellation: cancellation.clone(), ..self }
    }

    /// Runs the simulations, and judges them.
    ///
    /// # Errors
    /// If the runs or the horizon are too many to simulate, or the work is cancelled.
    pub fn run(&self) -> Result<Reproduction> {
        (self.progress)(Progress::Planned(self.plan(self.scale)?.steps().saturating_mul(1 + self.repeats)));
        let mut reproduction = self.once(self.scale, Slip::ALL)?;
        for repeat in 1..=self.repeats {
            let again = self.once(Scale { seed: self.scale.seed.wrapping_add(repeat), ..self.scale }, &[])?;
            Replication::add(&mut reproduction.replications, &again);
        }
        Ok(reproduction)
    }

    fn recipes(&self) -> Vec<&'static Recipe> {
        self.chosen.clone().unwrap_or_else(|| FIGURES.iter().filter(|recipe| recipe.in_paper).collect())
    }

    fn plan(&self, scale: Scale) -> Result<Plan> {
        Plan::new(self.recipes().iter().flat_map(|recipe| (recipe.needs)()), scale)
    }

    /// The deliberate mistakes go into the fast scenario, where the runs have settled enough to catch every one.
    fn once(&self, scale: Scale, controls: &[Slip]) -> Result<Reproduction> {
        let figures = || {
            let data = self
                .plan(scale)?
                .run(&|steps| (self.progress)(Progress::Finished(steps)), &self.cancellation)?;
            let figures =
                self.recipes().iter().map(|recipe| recipe.draw(&data)).collect::<Result<Vec<_>>>()?;
            Ok((figures, data.experiments.into_iter().map(|run| (run.setting, run.scenario)).collect()))
        };
        let dossier = |(name, scenario, controls): (&str, Scenario, &[Slip])| {
            let (scenario, ids) =
                (scale.apply(scenario)?, claim_ids().chain(conjecture_ids()).collect::<Vec<_>>());
            Verifier::new(&scenario)
                .only(&ids)
                .on_progress(self.progress)
                .cancellable(&self.cancellation)
                .dossier(name, controls)
        };
        let fast = ScenarioFile::parse("fast", FAST)
            .and_then(|file| file.scenario())
            .expect("the fast scenario is valid");
        let scenarios = [
            ("fast", fast, controls),
            ("stable", Scenario::stable(), &[]),
            ("unstable", Scenario::unstable(), &[]),
        ];
        let dossiers =
            || scenarios.into_iter().filter(|_| self.chosen.is_none()).map(dossier).collect::<Result<_>>();
        // A verification has stretches that keep only one thread busy, and the figures fill those.
        let (dossiers, figures): (_, Result<_>) = rayon::join(dossiers, figures);
        let (figures, settings) = figures?;
        Ok(Reproduction {
            figures,
            dossiers: dossiers?,
            replications: Vec::new(),
            settings,
            scale,
            repeats: self.repeats,
        })
    }
}

impl Reproduction {
    /// The figures, in the paper's order.
    pub fn figures(&self) -> &[Figure] {
        &self.figures
    }

    /// The claims on `examples/fast.toml`, where the limits have arrived, and on the paper's two systems.
    pub fn dossiers(&self) -> &[Dossier] {
        &self.dossiers
    }

    /// How often each claim was upheld on the other seeds, if there were repeats.
    pub fn replications(&self) -> &[Replication] {
        &self.replications
    }
}
