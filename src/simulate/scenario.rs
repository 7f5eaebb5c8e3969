//! An experiment: a plant, a cost, a controller, and how many runs of what length.

use faer::mat;

use crate::control::{Settings, Update};
use crate::error::{Error, Result, check_count};
use crate::linalg::dense::identity;
use crate::linalg::validate::{check_matrix, is_definite};
use crate::linalg::{Lyapunov, Matrix, spectral_norm, spectral_radius};
use crate::model::{Cost, Lqr, Schedule, System};
use crate::theory::Theory;

/// The most runs that a scenario may have.
pub const MAX_RUNS: usize = 10_000_000;

/// The longest horizon that a scenario may have.
pub const MAX_HORIZON: u64 = 1_000_000_000_000;

const DEFAULT_RUNS: usize = 1000;

pub(crate) const DEFAULT_HORIZON: u64 = 10_000;

/// A built-in policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Algorithm 1.
    Stepwise,
    /// Algorithm 1 with [`Update::Doubling`].
    Doubling,
    /// [`Thompson`](crate::control::Thompson) sampling, with its prior centred on the true [A, B].
    Thompson,
}

impl Algorithm {
    /// All of them.
    pub const ALL: &[Self] = &[Self::Stepwise, Self::Doubling, Self::Thompson];

    /// Its name in a scenario file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stepwise => "stepwise",
            Self::Doubling => "doubling",
            Self::Thompson => "thompson",
        }
    }
}

/// An assumption of the paper that a scenario breaks. It still runs.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Violation {
    #[error(
        "the theory needs 1/2 < beta < 1, or beta = 1/2 with alpha > 3/2, or beta = 1 with alpha <= 0; here beta = {beta} and alpha = {alpha}"
    )]
    Schedule { beta: f64, alpha: f64 },
    #[error("the theory needs c_k above the optimal gain's norm; here c_k = {c_k} and |K| = {norm:.4}")]
    GainLimit { c_k: f64, norm: f64 },
    #[error("the theory needs a finite c_x and a finite c_k")]
    NoSafeguard,
    #[error("the theory needs Q positive definite; here it is singular")]
    SingularQ,
    #[error("the theory is about Algorithm 1, not Thompson sampling")]
    Thompson,
    #[error("the theory needs noise in every direction; here noise_covariance is singular")]
    SingularNoise,
}

/// A validated experiment.
#[derive(Clone, Debug)]
pub struct Scenario {
    system: System,
    cost: Cost,
    settings: Settings,
    lqr: Lqr,
    thompson: bool,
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
        Ok(Self {
            system,
            cost,
            settings,
            lqr,
            thompson: false,
            fits_newest: false,
            runs: None,
            horizon: DEFAULT_HORIZON,
            seed: 0,
        })
    }

    /// The paper's stable system (Appendix I.1.1), as in its Figure 1.
    pub fn stable() -> Self {
        let build = || {
            let system = System::new(mat![[0.8, 0.1], [0.0, 0.8]], mat![[0.0], [1.0]])?;
            Self::new(
                system,
                Cost::identity(2, 1)?,
                Settings::new(Matrix::zeros(1, 2))?.with_gain_limit(5.0)?,
            )
        };
        build().expect("the paper's stable scenario is valid")
    }

    /// The paper's unstable system (Appendix I.1.2) with its good K₀, as in its Figure I.1.
    pub fn unstable() -> Self {
        Self::unstable_from(mat![[-1.5, 0.0, 0.0], [-3.5, -1.5, 0.0], [0.0, -3.5, -1.5]])
    }

    fn unstable_from(fallback: Matrix) -> Self {
        let build = || {
            let system = System::new(mat![[2.0, 0.0, 0.0], [4.0, 2.0, 0.0], [0.0, 4.0, 2.0]], identity(3))?;
            Self::new(system, Cost::new(10.0 * identity(3), identity(3))?, Settings::new(fallback)?)?
                .with_horizon(5000)
        };
        build().expect("the paper's unstable scenario is valid")
    }

    /// One of the paper's scenarios, by name: `stable`, `unstable` or `unstable-bad-k0`.
    pub fn built_in(name: &str) -> Option<Self> {
        match name {
            "stable" => Some(Self::stable()),
            "unstable" => Some(Self::unstable()),
            "unstable-bad-k0" => Some(Self::unstable_from(-1.5 * identity(3))),
            _ => None,
        }
    }

    /// Replaces the controller's settings.
    pub fn with_settings(self, settings: Settings) -> Result<Self> {
        check_fallback(&self.system, &settings)?;
        Ok(Self { settings, ..self })
    }

    /// Replaces the exploration schedule.
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { settings: self.settings.with_schedule(schedule), ..self }
    }

    /// Replaces the policy.
    pub fn with_algorithm(self, algorithm: Algorithm) -> Self {
        let update = if algorithm == Algorithm::Doubling { Update::Doubling } else { Update::Stepwise };
        Self {
            settings: self.settings.with_update(update),
            thompson: algorithm == Algorithm::Thompson,
            ..self
        }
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
        match self.settings.update() {
            _ if self.thompson => Algorithm::Thompson,
            Update::Stepwise => Algorithm::Stepwise,
            Update::Doubling => Algorithm::Doubling,
        }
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

    /// The paper's assumptions that it breaks.
    pub fn violations(&self) -> Vec<Violation> {
        let (schedule, c_k) = (self.settings.schedule(), self.settings.gain_limit());
        let norm = spectral_norm(self.lqr.gain());
        let broken = [
            (!schedule.is_covered())
                .then_some(Violation::Schedule { beta: schedule.beta(), alpha: schedule.alpha() }),
            (c_k <= norm).then_some(Violation::GainLimit { c_k, norm }),
            (c_k.is_infinite() || self.settings.state_limit().is_infinite())
                .then_some(Violation::NoSafeguard),
            (!is_definite(self.cost.joint())).then_some(Violation::SingularQ),
            (!self.system.has_definite_noise()).then_some(Violation::SingularNoise),
        ];
        if self.thompson { vec![Violation::Thompson] } else { broken.into_iter().flatten().collect() }
    }
}

fn check_fallback(system: &System, settings: &Settings) -> Result<()> {
    check_matrix("K0", settings.fallback_gain(), system.inputs(), system.states())?;
    let closed_loop = system.a() + system.b() * settings.fallback_gain();
    Lyapunov::new(&closed_loop)
        .map(drop)
        .ok_or_else(|| Error::NotStabilizing { radius: spectral_radius(&closed_loop) })
}
