//! Constants under which the loop settles, for any plant.

use super::study::{Stage, Study};
use super::verifier::{enough_runs, step_work};
use crate::control::Settings;
use crate::error::{Result, two_digits};
use crate::model::Schedule;
use crate::numerics::linalg::dense::trace;
use crate::numerics::linalg::spectral_norm;
use crate::simulate::{Algorithm, Cancellation, Scenario};

/// Exploration that fades, but slowly. Neither is 1 or 0, where a slip in it would not show.
const BETA: f64 = 0.9;
const ALPHA: f64 = 0.1;

const PILOT_RUNS: usize = 100;
const FIRST_HORIZON: u64 = 2048;

/// The departure at which the search stops.
const SMALL: f64 = 0.1;

/// The most work, by [`step_work`], of one simulation of the verification that follows.
const BUDGET: f64 = 8e9;

/// The same plant and cost under Algorithm 1, with constants for which the runs come close to the
/// loop that the theory describes. The paper's theorems hold for any valid constants.
///
/// K₀ is the optimal gain, and the safeguards are as tight as still lets them rest. Short pilot runs,
/// on a seed of their own, choose τ and the horizon for the least departure from the ideal loop. No
/// claim is evaluated.
pub fn settle(scenario: &Scenario) -> Result<Scenario> {
    settle_cancellable(scenario, &Cancellation::new())
}

/// As [`settle`], but it ends with an error soon after this is cancelled.
pub fn settle_cancellable(scenario: &Scenario, cancellation: &Cancellation) -> Result<Scenario> {
    settle_within(scenario, BUDGET, cancellation)
}

pub(super) fn settle_within(
    scenario: &Scenario,
    budget: f64,
    cancellation: &Cancellation,
) -> Result<Scenario> {
    let scenario = scenario.regulation()?.with_algorithm(Algorithm::Stepwise);
    let work = step_work(&scenario) * enough_runs(&scenario)? as f64;
    if !scenario.system().has_definite_noise() {
        return Ok(scenario);
    }
    let natural =
        scenario.lqr().natural_exploration(&scenario.system().noise_covariance()).clamp(1e-25, 1e25);
    let mut best = Trial::new(&scenario, natural, FIRST_HORIZON, cancellation)?;
    for factor in [3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0] {
        // A larger τ has to earn its place, since it worsens the conditioning.
        let trial = Trial::new(&scenario, factor * natural, FIRST_HORIZON, cancellation)?;
        if trial.departure < 0.9 * best.departure {
            best = trial;
        }
    }
    while best.departure > SMALL && 2.0 * best.scenario.horizon() as f64 * work <= budget {
        best = Trial::new(
            &scenario,
            best.scenario.settings().schedule().tau(),
            2 * best.scenario.horizon(),
            cancellation,
        )?;
    }
    Ok(best.scenario)
}

struct Trial {
    scenario: Scenario,
    /// The largest departure of its pilot runs.
    departure: f64,
}

impl Trial {
    fn new(scenario: &Scenario, tau: f64, horizon: u64, cancellation: &Cancellation) -> Result<Self> {
        let scenario = with_constants(scenario, tau, horizon)?;
        let pilot = scenario.clone().with_runs(PILOT_RUNS)?.with_seed(!scenario.seed());
        let study = Study::new(&pilot, cancellation, &|_| ())?;
        let curvature = match study.theory.closed_loop_has_full_rank() {
            true => 3.0 * study.gain_curvature(Stage::Last).size,
            false => 0.0,
        };
        let departure =
            (study.gram_departure(Stage::Last).size + curvature).max(study.regret_departure().size);
        Ok(Self { scenario, departure })
    }
}

/// From a quarter of the horizon on, each safeguard is six deviations away.
fn with_constants(scenario: &Scenario, tau: f64, horizon: u64) -> Result<Scenario> {
    let short = |value: f64| two_digits(value).parse().unwrap_or(value);
    let schedule = Schedule::new(short(tau), BETA, ALPHA)?;
    let (theory, t) = (scenario.clone().with_schedule(schedule).theory()?, horizon as f64 / 4.0);
    let state = trace(&theory.state_covariance(t)?).sqrt();
    let gain = spectral_norm(theory.lqr().gain());
    let error = theory
        .finite(t)
        .and_then(|finite| finite.gain_covariance())
        .map_or(gain, |covariance| trace(&covariance).sqrt());
    let settings = Settings::new(theory.lqr().gain().clone())?
        .with_schedule(schedule)
        .with_state_limit(short(6.0 * state / t.ln()))?
        .with_gain_limit(short((1.2 * gain).max(1.06 * (gain + 6.0 * error)).max(1e-30)))?;
    scenario.clone().with_settings(settings)?.with_horizon(horizon)
}
