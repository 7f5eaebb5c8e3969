//! One simulation of a scenario, which the statistical checks share.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::departure::Measured;
use super::statement::{Form, Pivots};
use crate::error::Result;
use crate::inference::{Fit, Region};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{add_scaled, apply, entries, vectorize};
use crate::simulate::{Algorithm, Cancellation, Scenario, Simulation, Snapshot};
use crate::theory::{Expressions, Theory};

/// What the evidence calls one of `auto`'s regions without its widening.
pub(super) const PLAIN: &str = "before widening";

/// A recorded time.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// A sixteenth of the horizon.
    Early,
    /// A quarter.
    Middle,
    Last,
}

/// A run that did not diverge.
pub(super) struct Run {
    pub(super) number: usize,
    pub(super) early: Snapshot,
    pub(super) middle: Snapshot,
    pub(super) last: Snapshot,
}

impl Run {
    pub(super) fn at(&self, stage: Stage) -> &Snapshot {
        [&self.early, &self.middle, &self.last][stage as usize]
    }
}

/// The input that a prediction is for.
#[derive(Clone, Copy)]
pub(super) enum Input {
    Applied,
    /// K̂x plus an offset that a user might choose: fixed, and unlike the noise.
    Chosen,
}

pub(super) struct Study {
    pub(super) scenario: Scenario,
    pub(super) theory: Theory,
    pub(super) runs: Vec<Run>,
    pub(super) measured: Measured,
    times: [u64; 3],
    dynamics: OnceLock<Matrix>,
    /// Once it is cancelled, every run is passed over.
    cancellation: Cancellation,
}

impl Study {
    /// The last step that a study of this scenario records.
    pub(super) fn horizon(scenario: &Scenario) -> u64 {
        let last = scenario.horizon().max(32);
        // Between refits the gain is older than the Gram matrix that its region would use.
        if scenario.algorithm() == Algorithm::Doubling { 1 << last.ilog2() } else { last }
    }

    pub(super) fn new(
        scenario: &Scenario,
        cancellation: &Cancellation,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<Self> {
        let last = Self::horizon(scenario);
        let (scenario, times) = (scenario.clone().with_horizon(last)?, [last / 16, last / 4, last]);
        let snapshots = Simulation::new(&scenario)
            .at(&times)
            .on_progress(progress)
            .cancellable(cancellation)
            .snapshots()?;
        let whole = |(number, snapshots): (usize, Vec<Snapshot>)| {
            let [early, middle, last] = snapshots.try_into().ok()?;
            Some(Run { number, early, middle, last })
        };
        let runs = snapshots.into_iter().enumerate().filter_map(whole).collect();
        Ok(Self {
            theory: scenario.theory()?,
            scenario,
            runs,
            times,
            measured: Measured::default(),
            dynamics: OnceLock::new(),
            cancellation: cancellation.clone(),
        })
    }

    /// Whether the finite-horizon forms describe this loop.
    pub(super) fn has_ideal_loop(&self) -> bool {
        self.scenario.algorithm().is_in_paper() && self.scenario.system().has_definite_noise()
    }

    pub(super) fn time(&self, stage: Stage) -> f64 {
        self.times[stage as usize] as f64
    }

    /// n and d.
    pub(super) fn shape(&self) -> [usize; 2] {
        [self.scenario.system().states(), self.scenario.system().inputs()]
    }

    /// The paper's expressions at the horizon.
    pub(super) fn limit(&self) -> Result<Expressions<'_>> {
        self.theory.limit(self.time(Stage::Last))
    }

    /// Their finite-horizon forms.
    pub(super) fn finite(&self) -> Result<Expressions<'_>> {
        self.theory.finite(self.time(Stage::Last))
    }

    /// A number from each run in which it is defined.
    pub(super) fn values(&self, value: impl Fn(&Run) -> Option<f64> + Sync) -> Vec<f64> {
        self.runs.par_iter().filter(|_| !self.cancellation.is_cancelled()).filter_map(&value).collect()
    }

    /// A pivot from each run. A fit that has lost or gained a dimension by rounding gives one of another length, which
    /// follows another law, and so counts as undefined.
    pub(super) fn pivots(&self, pivot: impl Fn(&Run) -> Option<Vec<f64>> + Sync) -> Pivots {
        let finite = |run: &Run| pivot(run).filter(|values| values.iter().all(|value| value.is_finite()));
        let pivots: Pivots = self
            .runs
            .par_iter()
            .map(|run| if self.cancellation.is_cancelled() { None } else { finite(run) })
            .collect();
        let mut lengths: Vec<usize> = pivots.iter().flatten().map(Vec::len).collect();
        lengths.sort_unstable();
        let usual = lengths.get(lengths.len() / 2).copied();
        pivots.into_iter().map(|pivot| pivot.filter(|values| Some(values.len()) == usual)).collect()
    }

    /// The truth of each run, standardized by a region from that run's own fit. Under `auto` the same follows
    /// for the region before it is widened.
    pub(super) fn standardized(
        &self,
        region: impl Fn(&Fit, &Snapshot) -> Option<(Region, Matrix)> + Sync,
    ) -> Pivots {
        self.pivots(|Run { last, .. }| {
            let standardize = |fit: Fit| {
                let (region, truth) = region(&fit, last)?;
                Some(entries(&region.standardize(&truth).ok()?))
            };
            let mut pivot = standardize(self.fit(last)?)?;
            if self.scenario.algorithm() == Algorithm::Auto {
                pivot.extend(standardize(last.plain_fit(&self.scenario)?)?);
            }
            Some(pivot)
        })
    }

    /// The form of such pivots, for a region that `auto` widens.
    pub(super) fn region_form(&self, pivots: Pivots) -> Form {
        if self.scenario.algorithm() == Algorithm::Auto {
            Form::widened(pivots, &[PLAIN])
        } else {
            Form::self_normalized(pivots)
        }
    }

    pub(super) fn fit(&self, snapshot: &Snapshot) -> Option<Fit> {
        snapshot.fit(&self.scenario)
    }

    /// [Â - A, B̂ - B].
    pub(super) fn error(&self, snapshot: &Snapshot) -> Matrix {
        self.error_of(&snapshot.data)
    }

    fn error_of(&self, data: &LeastSquares) -> Matrix {
        data.dynamics() - self.dynamics.get_or_init(|| self.scenario.system().dynamics())
    }

    /// The gain of a fit, to first order in its error. `jacobian` is that of the true plant.
    pub(super) fn linearized_gain(&self, jacobian: &Matrix, data: &LeastSquares) -> Matrix {
        let (gain, change) = (self.theory.lqr().gain(), jacobian * vectorize(&self.error_of(data)));
        Matrix::from_fn(gain.nrows(), gain.ncols(), |i, j| gain[(i, j)] + change[(i + j * gain.nrows(), 0)])
    }

    /// ξ in u = K̂x + ξ.
    pub(super) fn offset(&self, snapshot: &Snapshot, input: Input) -> Vec<f64> {
        let scale = self.scenario.settings().schedule().variance(self.time(Stage::Last)).sqrt();
        match input {
            Input::Applied => snapshot.offset(self.theory.lqr().gain()),
            Input::Chosen => {
                (0..self.shape()[1]).map(|i| if i % 2 == 0 { 3.0 * scale } else { -scale }).collect()
            }
        }
    }

    /// u.
    pub(super) fn input(&self, snapshot: &Snapshot, input: Input) -> Option<Vec<f64>> {
        let feedback = apply(snapshot.applied_gain.as_ref()?, &snapshot.step.state);
        Some(add_scaled(&feedback, 1.0, &self.offset(snapshot, input)))
    }
}
