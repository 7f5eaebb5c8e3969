//! The field's four protocols. Within one, every policy has the same data, the same prior and the same bill.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::control::{Policy, Settings};
use crate::error::Result;
use crate::numerics::linalg::Matrix;
use crate::simulate::Scenario;

/// The free steps of the warm track, as in Mete, Singh and Kumar's experiments.
const WARM_UP: u64 = 50;

/// The deviation of each entry of the prior's error, as Bartos et al. have it on `uav`.
const PRIOR_DEVIATION: f64 = 0.1;

/// Where a rival pays for its start, that ends once the expected leverage of its first gain is below this. It is
/// `auto`'s default risk.
const START_LEVERAGE: f64 = 0.3;

/// Turns the seed of the noise into that of the prior.
const PRIOR_SEED: u64 = 0x70_7269_6f72;

/// What the policies of a comparison start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Track {
    /// 50 free steps under K₀, with input noise as large as the plant's own.
    Warm,
    /// A prior whose entries are off by 0.1. It comes as the transitions of an experiment that gives just that.
    Prior,
    /// Only K₀, with every step paid for. A rival explores under K₀ until its data are enough.
    Cold,
    /// As `Cold`, with a K₀ of zero whether or not that stabilizes the plant.
    Unstable,
}

impl Track {
    /// All of them.
    pub const ALL: &[Self] = &[Self::Warm, Self::Prior, Self::Cold, Self::Unstable];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Warm => "warm",
            Self::Prior => "prior",
            Self::Cold => "cold",
            Self::Unstable => "unstable",
        }
    }

    /// The length of a run in the papers that use it.
    pub fn horizon(self) -> u64 {
        match self {
            Self::Warm => 500,
            Self::Cold => 2000,
            Self::Prior | Self::Unstable => 200,
        }
    }

    /// Its free steps.
    pub fn warm_up(self) -> u64 {
        if self == Self::Warm { WARM_UP } else { 0 }
    }

    /// A policy's settings on this track. Every policy may know the horizon.
    pub(super) fn settings(self, mut settings: Settings, horizon: u64) -> Result<Settings> {
        if let Some(auto) = settings.auto().filter(|auto| auto.horizon().is_none()).cloned() {
            settings = settings.with_auto(auto.with_horizon(horizon)?);
        }
        let choice = settings.choice();
        if let Ok(ruled) = choice.clone().with_constant("start_leverage", START_LEVERAGE)
            && !choice.specification(choice).contains(":start")
        {
            settings = settings.with_choice(ruled);
        }
        let (rows, columns) = settings.fallback_gain().shape();
        if self == Self::Unstable {
            settings.with_fallback(Matrix::zeros(rows, columns))
        } else {
            Ok(settings)
        }
    }

    /// Hands a policy the prior, if the track has one. The experiment moves each state and input up and down by
    /// itself, so far that least squares has the prior's deviation.
    pub(super) fn give_prior(self, scenario: &Scenario, run: usize, policy: &mut dyn Policy) -> Result<()> {
        let (system, mut rng) = (scenario.system(), ChaCha8Rng::seed_from_u64(scenario.seed() ^ PRIOR_SEED));
        let (n, size) = (system.states(), system.states() + system.inputs());
        let length = system.typical_noise() / (PRIOR_DEVIATION * std::f64::consts::SQRT_2);
        rng.set_stream(run as u64);
        for index in (0..size).filter(|_| self == Self::Prior) {
            for sign in [1.0, -1.0] {
                let point: Vec<f64> = (0..size).map(|i| f64::from(i == index) * sign * length).collect();
                let normals: Vec<f64> = (0..n).map(|_| rng.sample(StandardNormal)).collect();
                let (state, input) = point.split_at(n);
                policy.learn(state, input, &system.next_state(state, input, &normals)?)?;
            }
        }
        Ok(())
    }
}
