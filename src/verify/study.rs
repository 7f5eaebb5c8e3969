//! One simulation of a scenario, which the statistical checks share.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::Slip;
use super::links::{Comparison, Links};
use super::statistics::sorted;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::linalg::dense::{distance_from_identity, squared_norm, vectorize};
use crate::simulate::{Algorithm, Scenario, Simulation, Snapshot, quantile};
use crate::theory::Theory;

/// Fewer runs or steps than this decide nothing.
const ENOUGH: usize = 100;

/// With more runs than this the allowance for finite t, not sampling error, limits the checks.
const MOST_RUNS: usize = 20_000;

/// A recorded time.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// A sixteenth of the horizon.
    Early,
    /// A quarter.
    Middle,
    Last,
}

#[derive(Clone)]
pub(super) struct Study {
    pub(super) scenario: Scenario,
    pub(super) theory: Theory,
    slip: Option<Slip>,
    /// The snapshots of the runs that did not diverge.
    runs: Arc<Vec<Vec<Snapshot>>>,
    times: [u64; 3],
    departures: Arc<[OnceLock<f64>; 3]>,
}

impl Study {
    pub(super) fn new(scenario: &Scenario) -> Result<Self> {
        let mut last = scenario.horizon().max(32);
        if scenario.algorithm() == Algorithm::Doubling {
            // Between refits the gain is older than the Gram matrix that its region would use.
            last = 1 << last.ilog2();
        }
        let scenario = scenario.clone().with_horizon(last)?.with_runs(scenario.runs().min(MOST_RUNS))?;
        let times = [last / 16, last / 4, last];
        let mut runs = Simulation::new(&scenario).at(&times).snapshots()?;
        runs.retain(|run| run.len() == times.len());
        Ok(Self {
            theory: scenario.theory()?,
            scenario,
            slip: None,
            runs: runs.into(),
            times,
            departures: Default::default(),
        })
    }

    /// The same runs, checked against statements with this mistake.
    pub(super) fn with_slip(&self, slip: Option<Slip>) -> Self {
        Self { slip, ..self.clone() }
    }

    pub(super) fn time(&self, stage: Stage) -> f64 {
        self.times[stage as usize] as f64
    }

    pub(super) fn has(&self, slip: Slip) -> bool {
        self.slip == Some(slip)
    }

    /// The factor that the slip, if it is there, puts on a formula.
    pub(super) fn factor(&self, slip: Slip, factor: f64) -> f64 {
        if self.has(slip) { factor } else { 1.0 }
    }

    /// What a slip multiplies the summed exploration variance by.
    pub(super) fn beta_slip(&self) -> f64 {
        self.factor(Slip::DroppedBeta, self.scenario.settings().schedule().beta())
    }

    /// What a slip multiplies the noise's variance by.
    pub(super) fn sigma_slip(&self) -> f64 {
        self.factor(Slip::SigmaForVariance, 1.0 / self.scenario.system().sigma())
    }

    /// A value from each run in which it is defined, given the run's snapshots by [`Stage`].
    pub(super) fn each_run<T: Send>(&self, value: impl Fn(&[Snapshot]) -> Option<T> + Sync) -> Vec<T> {
        self.runs.par_iter().filter_map(|run| value(run)).collect()
    }

    /// The same from the last snapshot.
    pub(super) fn each<T: Send>(&self, value: impl Fn(&Snapshot) -> Option<T> + Sync) -> Vec<T> {
        self.each_run(|run| value(&run[Stage::Last as usize]))
    }

    pub(super) fn error(&self, snapshot: &Snapshot) -> Matrix {
        snapshot.data.dynamics() - self.scenario.system().dynamics()
    }

    /// Links with no finite-horizon form, for a comparison of `defined` runs.
    pub(super) fn links<'a>(&self, statement: Comparison<'a>, defined: usize) -> Links<'a> {
        let runs = self.scenario.runs();
        let shortfall = if runs < ENOUGH || self.scenario.horizon() < ENOUGH as u64 {
            Some(format!("it takes at least {ENOUGH} runs and {ENOUGH} steps"))
        } else {
            (defined < runs).then(|| format!("it is undefined in {} of {runs} runs", runs - defined))
        };
        Links {
            statement,
            finite: None,
            gap: None,
            now: None,
            departure: self.departure(Stage::Last),
            shortfall,
        }
    }

    /// How far the Gram matrix is from the ideal loop's in the worst 1% of runs. Safeguards that
    /// fire, a gain that wanders and a state that mixes slowly all show here.
    pub(super) fn departure(&self, stage: Stage) -> f64 {
        *self.departures[stage as usize].get_or_init(|| {
            let Ok(finite) = self.theory.finite(self.time(stage)) else { return f64::INFINITY };
            let gram = |run: &[Snapshot]| finite.whiten_gram(&run[stage as usize].data.gram()).ok();
            quantile(
                &sorted(self.each_run(|run| {
                    Some(gram(run).map_or(f64::INFINITY, |gram| distance_from_identity(&gram)))
                })),
                0.99,
            )
        })
    }

    /// How far the gain is from linear in the estimate, in standard errors, in the worst 10% of runs.
    pub(super) fn gain_curvature(&self) -> Result<f64> {
        let (lqr, finite) = (self.theory.lqr(), self.theory.finite(self.time(Stage::Last))?);
        let (jacobian, truth) = (lqr.gain_jacobian()?, self.scenario.system().dynamics());
        let remainders = self.each(|snapshot| {
            let (linear, error) = (
                &jacobian * vectorize(&(snapshot.lagged.dynamics() - &truth)),
                snapshot.learned_gain.as_ref()? - lqr.gain(),
            );
            let remainder = Matrix::from_fn(error.nrows(), error.ncols(), |i, j| {
                error[(i, j)] - linear[(i + j * error.nrows(), 0)]
            });
            Some((squared_norm(&finite.standardize_gain(&remainder).ok()?) / linear.nrows() as f64).sqrt())
        });
        Ok(quantile(&sorted(remainders), 0.9))
    }

    /// An offset ξ for the input K̂x + ξ that a user might choose: fixed, and unlike the noise.
    pub(super) fn chosen_offset(&self) -> Vec<f64> {
        let scale = self.scenario.settings().schedule().variance(self.time(Stage::Last)).sqrt();
        (0..self.scenario.system().inputs()).map(|i| if i % 2 == 0 { 3.0 * scale } else { -scale }).collect()
    }
}
