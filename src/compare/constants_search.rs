//! The search for a rival's best constants on one plant, which gives `auto` its strongest opponents.
//!
//! It starts from constants that are scaled to the true plant, and multiplies and divides each in turn for as
//! long as the mean `excess` falls. The policy's own constants stay if they are better than the result.

use super::Standing;
use crate::control::Algorithm;
use crate::error::{Result, two_digits};
use crate::numerics::linalg::dense::trace;
use crate::numerics::linalg::{Lyapunov, spectral_norm};
use crate::simulate::{Scenario, Summary};

/// The factor of each pass over the constants. The second refines the first.
const FACTORS: [f64; 2] = [4.0, 2.0];

/// A constant moves at most this many times in a pass, which is a factor of 256 in the first.
const MOST_MOVES: usize = 4;

/// A move must lower the mean by this share, so that the search does not chase sampling error.
const LEAST_GAIN: f64 = 0.02;

/// Turns the seed that judges into the one that tunes. The next seed would not do, since users count upwards.
pub(super) const OTHER_SEED: u64 = 0x7475_6e65;

/// A constant of a policy, with its present value.
#[derive(Clone, Copy)]
pub(super) struct Tunable<'a> {
    pub(super) name: &'a str,
    value: f64,
    /// Whether the search moves it.
    is_free: bool,
}

impl<'a> Tunable<'a> {
    pub(super) fn free(name: &'a str, value: f64) -> Self {
        Self { name, value, is_free: true }
    }

    /// Its value to two digits, so that it can be typed again.
    pub(super) fn rounded(&self) -> f64 {
        two_digits(self.value).parse().unwrap_or(self.value)
    }
}

/// The constants to set, at values that suit the true plant. There are none for a policy that is not tuned.
fn first_tunables(scenario: &Scenario, has_warm_up: bool) -> Result<Vec<Tunable<'static>>> {
    let (lqr, noise) = (scenario.lqr(), scenario.system().noise_covariance());
    let input = lqr.natural_exploration(&noise);
    let state = trace(&Lyapunov::checked("A + BK", lqr.closed_loop())?.solve(&noise)).sqrt();
    let (gain, free) = (spectral_norm(lqr.gain()), Tunable::free);
    // A rival's constants are in units of the noise.
    let relative = input / scenario.system().typical_noise();
    let fixed = |name, value| Tunable { name, value, is_free: false };
    let own = match scenario.algorithm() {
        Algorithm::Auto | Algorithm::Fixed | Algorithm::Thompson => return Ok(Vec::new()),
        Algorithm::Stepwise | Algorithm::Doubling => {
            let limits = [free("c_x", 4.0 * state), free("c_k", 2.0 * gain.max(f64::EPSILON))];
            return Ok([&[free("tau", 0.5 * input), fixed("alpha", 0.0)], &limits[..]].concat());
        }
        Algorithm::Greedy => Vec::new(),
        Algorithm::Oslo => vec![free("mu", 1e-3)],
        Algorithm::Sls => vec![free("radius", 0.25), free("noise", 0.1 * relative)],
        Algorithm::Nominal => vec![free("noise", 0.1 * relative), free("epoch", 10.0)],
        Algorithm::Laglq => vec![free("radius", 0.05)],
        Algorithm::Ofu | Algorithm::Ts => vec![free("radius", 0.25)],
        Algorithm::Stabl => vec![free("radius", 0.25), free("noise", relative)],
        Algorithm::IrLqr => vec![free("g2", 0.01)],
        Algorithm::CecPe => vec![free("noise", 0.5 * relative)],
        Algorithm::Rbmle => vec![free("bias", 0.01)],
        Algorithm::CircuitBreaker => vec![free("threshold", 1.0), free("noise", 0.5 * relative)],
        Algorithm::Deepo => vec![free("noise", 0.5 * relative), free("step", 0.01)],
    };
    let start = [free("start_noise", 2.0 * relative), free("start", 32.0)];
    Ok(start.into_iter().filter(|_| !has_warm_up).chain(own).collect())
}

fn with_tunables(scenario: &Scenario, tunables: &[Tunable<'_>]) -> Result<Scenario> {
    let choice = scenario.settings().choice().clone();
    let choice = tunables
        .iter()
        .try_fold(choice, |choice, tunable| choice.with_constant(tunable.name, tunable.rounded()))?;
    Ok(scenario.clone().with_choice(choice))
}

/// The scenario under its policy's best constants. Nothing if the policy is not tuned.
pub(super) fn best_constants(
    scenario: &Scenario,
    has_warm_up: bool,
    score: &dyn Fn(&Scenario) -> Result<Score>,
) -> Result<Option<Scenario>> {
    let first = first_tunables(scenario, has_warm_up)?;
    if first.is_empty() {
        return Ok(None);
    }
    // Algorithm 1 runs on the batch engine and can afford all the runs. A rival gets half of them.
    let runs = if scenario.rival().is_some() { scenario.runs().div_ceil(2) } else { scenario.runs() };
    let score = |tunables: &[Tunable<'_>]| match with_tunables(scenario, tunables) {
        Ok(trial) => score(&trial.with_runs(runs)?.with_seed(scenario.seed() ^ OTHER_SEED)),
        Err(_) => Ok(Score { diverged: usize::MAX, mean: f64::NAN }),
    };
    let (tunables, least) = descend(first, &score)?;
    let are_own_better = score(&[])?.is_clearly_below(least);
    with_tunables(scenario, if are_own_better { &[] } else { &tunables }).map(Some)
}

/// The best constants that the search finds from these, and their score.
pub(super) fn descend<'a>(
    mut tunables: Vec<Tunable<'a>>,
    score: &dyn Fn(&[Tunable<'_>]) -> Result<Score>,
) -> Result<(Vec<Tunable<'a>>, Score)> {
    let mut least = score(&tunables)?;
    for factor in FACTORS {
        for index in (0..tunables.len()).filter(|&index| tunables[index].is_free).collect::<Vec<_>>() {
            for factor in [factor, factor.recip()] {
                let before = least;
                for _ in 0..MOST_MOVES {
                    let mut moved = tunables.clone();
                    moved[index].value *= factor;
                    let found = score(&moved)?;
                    if !found.is_clearly_below(least) {
                        break;
                    }
                    (tunables, least) = (moved, found);
                }
                if least.is_clearly_below(before) {
                    break;
                }
            }
        }
    }
    Ok((tunables, least))
}

/// What a comparison ranks by.
#[derive(Clone, Copy)]
pub(super) struct Score {
    diverged: usize,
    mean: f64,
}

impl Score {
    pub(super) fn of(standing: &Standing) -> Self {
        Self { diverged: standing.diverged, mean: Summary::of(&standing.last_excess()).mean }
    }

    fn is_clearly_below(self, other: Self) -> bool {
        self.diverged < other.diverged
            || (self.diverged == other.diverged && self.mean < (1.0 - LEAST_GAIN) * other.mean)
    }
}
