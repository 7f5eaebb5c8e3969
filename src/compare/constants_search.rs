//! The search for a rival's best constants on one plant, which gives `auto` its strongest opponents.
//!
//! It starts from constants that are scaled to the true plant, and multiplies and divides each in turn for as
//! long as the mean `excess` falls. The policy's own constants stay if they are better than the result.

use crate::control::Algorithm;
use crate::error::{Result, two_digits};
use crate::numerics::linalg::dense::trace;
use crate::numerics::linalg::{Lyapunov, spectral_norm};
use crate::simulate::{Cancellation, Metric, Scenario, Simulation, Summary};

/// The factor of each pass over the constants. The second refines the first.
const FACTORS: [f64; 2] = [4.0, 2.0];

/// A constant moves at most this many times in a pass, which is a factor of 256 in the first.
const MOST_MOVES: usize = 4;

/// A move must lower the mean by this share, so that the search does not chase sampling error.
const LEAST_GAIN: f64 = 0.02;

/// Turns the seed that judges into the one that tunes. The next seed would not do, since users count upwards.
const OTHER_SEED: u64 = 0x7475_6e65;

/// How each setting is tried.
pub(super) struct Trial<'a> {
    pub(super) time: u64,
    pub(super) warm_up: u64,
    pub(super) cancellation: &'a Cancellation,
}

/// A constant of a policy, with its present value.
#[derive(Clone, Copy)]
struct Tunable {
    name: &'static str,
    value: f64,
    /// Whether the search moves it.
    is_free: bool,
}

/// The constants to set, at values that suit the true plant. There are none for a policy that is not tuned.
fn first_tunables(scenario: &Scenario, has_warm_up: bool) -> Result<Vec<Tunable>> {
    let (lqr, noise) = (scenario.lqr(), scenario.system().noise_covariance());
    let input = lqr.natural_exploration(&noise);
    let state = trace(&Lyapunov::checked("A + BK", lqr.closed_loop())?.solve(&noise)).sqrt();
    let (gain, free) = (spectral_norm(lqr.gain()), |name, value| Tunable { name, value, is_free: true });
    let fixed = |name, value| Tunable { name, value, is_free: false };
    let own = match scenario.algorithm() {
        Algorithm::Auto | Algorithm::Fixed | Algorithm::Thompson => return Ok(Vec::new()),
        Algorithm::Stepwise | Algorithm::Doubling => {
            let limits = [free("c_x", 4.0 * state), free("c_k", 2.0 * gain.max(f64::EPSILON))];
            return Ok([&[free("tau", 0.5 * input), fixed("alpha", 0.0)], &limits[..]].concat());
        }
        Algorithm::Greedy => Vec::new(),
        Algorithm::Nominal => vec![free("noise", 0.1 * input), free("epoch", 10.0)],
        Algorithm::Ofu | Algorithm::Ts | Algorithm::Laglq => vec![free("radius", 0.25)],
        Algorithm::Stabl => vec![free("radius", 0.25), free("noise", input)],
        Algorithm::IrLqr => vec![free("g2", 0.01)],
        Algorithm::CecPe => vec![free("noise", 0.5 * input)],
        Algorithm::Rbmle => vec![free("bias", 0.01 * trace(&noise) / noise.nrows() as f64)],
        Algorithm::CircuitBreaker => vec![free("threshold", gain * state), free("noise", 0.5 * input)],
        Algorithm::Deepo => vec![free("noise", 0.5 * input), free("step", 0.01), fixed("decay", 0.25)],
    };
    let start = [free("start_noise", 2.0 * input), free("start", 32.0)];
    Ok(start.into_iter().filter(|_| !has_warm_up).chain(own).collect())
}

/// The scenario with these constants, each to two digits so that it can be typed again.
fn with_tunables(scenario: &Scenario, tunables: &[Tunable]) -> Result<Scenario> {
    let choice = tunables.iter().try_fold(scenario.settings().choice().clone(), |choice, tunable| {
        choice.with_constant(tunable.name, two_digits(tunable.value).parse().unwrap_or(tunable.value))
    })?;
    Ok(scenario.clone().with_choice(choice))
}

impl Trial<'_> {
    /// The scenario under its policy's best constants. Nothing if the policy is not tuned.
    pub(super) fn best_constants(&self, scenario: &Scenario) -> Result<Option<Scenario>> {
        let mut tunables = first_tunables(scenario, self.warm_up > 0)?;
        if tunables.is_empty() {
            return Ok(None);
        }
        let mut least = self.score(scenario, &tunables)?;
        for factor in FACTORS {
            for index in (0..tunables.len()).filter(|&index| tunables[index].is_free).collect::<Vec<_>>() {
                for factor in [factor, factor.recip()] {
                    let before = least;
                    for _ in 0..MOST_MOVES {
                        let mut moved = tunables.clone();
                        moved[index].value *= factor;
                        let score = self.score(scenario, &moved)?;
                        if !score.is_clearly_below(least) {
                            break;
                        }
                        (tunables, least) = (moved, score);
                    }
                    if least.is_clearly_below(before) {
                        break;
                    }
                }
            }
        }
        let are_own_better = self.score(scenario, &[])?.is_clearly_below(least);
        with_tunables(scenario, if are_own_better { &[] } else { &tunables }).map(Some)
    }

    /// Algorithm 1 runs on the batch engine and can afford all the runs. A rival gets half of them.
    fn score(&self, scenario: &Scenario, tunables: &[Tunable]) -> Result<Score> {
        let Ok(trial) = with_tunables(scenario, tunables) else {
            return Ok(Score { diverged: usize::MAX, mean: f64::NAN });
        };
        let runs = if trial.rival().is_some() { scenario.runs().div_ceil(2) } else { scenario.runs() };
        let trial = trial.with_runs(runs)?.with_seed(scenario.seed() ^ OTHER_SEED);
        let simulation = Simulation::new(&trial).at(&[self.time]).metrics(&[Metric::Excess]);
        let results = simulation.warm_up(self.warm_up).cancellable(self.cancellation).run()?;
        let Summary { mean, undefined, .. } =
            Summary::of(&results.values(self.time, Metric::Excess).unwrap_or_default());
        Ok(Score { diverged: undefined, mean })
    }
}

/// What a comparison ranks by.
#[derive(Clone, Copy)]
struct Score {
    diverged: usize,
    mean: f64,
}

impl Score {
    fn is_clearly_below(self, other: Self) -> bool {
        self.diverged < other.diverged
            || (self.diverged == other.diverged && self.mean < (1.0 - LEAST_GAIN) * other.mean)
    }
}
