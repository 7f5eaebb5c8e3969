//! An experiment: a plant, a cost, a controller, and how many runs of what length.

mod benchmarks;
mod built_in;
mod environment;
mod equipment;
mod units;
mod violation;

pub(crate) use environment::{Environment, Phase};
pub use equipment::Equipment;
pub use violation::Violation;

use crate::control::{Algorithm, Auto, Choice, Method, Rival, Settings};
use crate::error::{Error, Result, check_count};
use crate::model::{Cost, Lqr, Schedule, System};
use crate::numerics::linalg::validate::check_matrix;
use crate::numerics::linalg::{Lyapunov, spectral_radius};
use crate::theory::Theory;

/// The most runs that a scenario may have.
pub const MAX_RUNS: usize = 10_000_000;

/// The longest horizon that a scenario may have.
pub const MAX_HORIZON: u64 = 1_000_000_000_000;

const DEFAULT_RUNS: usize = 1000;

pub(crate) const DEFAULT_HORIZON: u64 = 10_000;

/// A validated experiment.
#[derive(Clone, Debug)]
pub struct Scenario {
    system: System,
    cost: Cost,
    settings: Settings,
    lqr: Lqr,
    pub(crate) environment: Environment,
    /// Whether the gain is fitted to the newest transition too, which only the batch engine does.
    fits_newest: bool,
    runs: Option<usize>,
    horizon: u64,
    seed: u64,
}

impl Scenario {
    /// 1000 runs of 10,000 steps from seed 0. Fails unless the shapes agree, the Riccati equation
    /// has a stabilizing solution, and K₀ stabilizes the system.
    pub fn new(system: System, cost: Cost, settings: Settings) -> Result<Self> {
        let lqr = Lqr::new(&system, &cost)?;
        check_fallback(&system, &settings)?;
        settings.check_against(&cost)?;
        Ok(Self {
            system,
            cost,
            settings: settings.live(),
            lqr,
            environment: Environment::default(),
            fits_newest: false,
            runs: None,
            horizon: DEFAULT_HORIZON,
            seed: 0,
        })
    }

    /// Replaces the controller's settings. Thompson sampling or a rival stays the policy, unless they
    /// choose `auto`.
    pub fn with_settings(self, settings: Settings) -> Result<Self> {
        check_fallback(&self.system, &settings)?;
        settings
            .auto()
            .map_or(Ok(()), |auto| auto.check_against(self.own_cost().states(), self.cost.inputs()))?;
        let settings = match (self.algorithm().is_live(), settings.auto()) {
            (false, None) => settings.with_method(self.settings.choice().method().clone()),
            _ => settings.live(),
        };
        Ok(Self { settings, ..self })
    }

    /// Replaces the exploration schedule.
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { settings: self.settings.with_schedule(schedule), ..self }
    }

    /// Replaces the policy. `auto` keeps its options only if it was the policy already.
    pub fn with_algorithm(self, algorithm: Algorithm) -> Self {
        let choice = self.settings.choice().clone().with_algorithm(algorithm);
        self.with_choice(choice)
    }

    pub(crate) fn with_choice(self, choice: Choice) -> Self {
        Self { settings: self.settings.with_choice(choice), ..self }
    }

    /// Makes `auto` the policy, with these options.
    pub fn with_auto(self, auto: Auto) -> Result<Self> {
        let settings = self.settings.clone().with_auto(auto);
        self.with_algorithm(Algorithm::Auto).with_settings(settings)
    }

    /// Makes one of the field's algorithms the policy, with its constants.
    pub fn with_rival(self, rival: Rival) -> Self {
        let choice = self.settings.choice().clone().with_algorithm(rival.algorithm());
        self.with_choice(choice.with_method(Method::Rival(rival)))
    }

    /// Sets the number of runs.
    pub fn with_runs(self, runs: usize) -> Result<Self> {
        check_count("runs", runs as u64, MAX_RUNS as u64)?;
        Ok(Self { runs: Some(runs), ..self })
    }

    /// Sets the last step of each run.
    pub fn with_horizon(self, horizon: u64) -> Result<Self> {
        check_count("horizon", horizon, MAX_HORIZON)?;
        Ok(Self { horizon, ..self })
    }

    /// Sets the seed. Run r draws from stream r of it, whatever the policy or the number of runs.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The plant.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The cost.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    /// The controller's settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The optimal regulator, which is the baseline of regret.
    pub fn lqr(&self) -> &Lqr {
        &self.lqr
    }

    /// The policy.
    pub fn algorithm(&self) -> Algorithm {
        self.settings.choice().algorithm()
    }

    /// The policy's constants, if it is one of the field's algorithms.
    pub fn rival(&self) -> Option<&Rival> {
        if let Method::Rival(rival) = self.settings.choice().method() { Some(rival) } else { None }
    }

    /// What the policy is told that a real controller would not know, if anything.
    pub fn advantage(&self) -> Option<&'static str> {
        self.settings.choice().advantage()
    }

    /// The policy's name for a table, with its changed constants and its [advantage](Self::advantage).
    pub fn label(&self) -> String {
        self.settings.choice().label(self.settings.choice())
    }

    /// The number of runs.
    pub fn runs(&self) -> usize {
        self.runs.unwrap_or(DEFAULT_RUNS)
    }

    /// The number of runs, if it was set.
    pub(crate) fn chosen_runs(&self) -> Option<usize> {
        self.runs
    }

    /// Removes the lag of one step between the data and the gain.
    pub(crate) fn fitting_newest(self) -> Self {
        Self { fits_newest: true, ..self }
    }

    pub(super) fn fits_newest(&self) -> bool {
        self.fits_newest
    }

    /// The last step of each run.
    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What the paper predicts for it.
    pub fn theory(&self) -> Result<Theory> {
        Theory::new(&self.system, &self.cost, self.settings.schedule())
    }
}

fn check_fallback(system: &System, settings: &Settings) -> Result<()> {
    check_matrix("K0", settings.fallback_gain(), system.inputs(), system.states())?;
    let closed_loop = system.a() + system.b() * settings.fallback_gain();
    Lyapunov::new(&closed_loop)
        .map(drop)
        .ok_or_else(|| Error::NotStabilizing { radius: spectral_radius(&closed_loop) })
}
