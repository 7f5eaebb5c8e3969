//! What a policy does during a run, besides its cost: its updates, its unstable gains and its confidence region.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::control::{HAS_IGNORED_DATA, Policy};
use crate::error::Result;
use crate::numerics::linalg::{Matrix, Powers, Small};

/// The level at which coverage is measured.
const LEVEL: f64 = 0.95;

/// What the runs of one policy did, in sum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conduct {
    /// The runs in which the policy named its gains, and those in which one of them did not stabilize the plant.
    pub runs_with_gains: usize,
    /// See `runs_with_gains`.
    pub unstable_runs: usize,
    /// The steps at which the gain changed.
    pub updates: u64,
    /// The time that those steps took.
    pub update_seconds: f64,
    /// The runs that ended with a 95% region for [A, B].
    pub runs_with_region: usize,
    /// Those in which it held the truth.
    pub covered_runs: usize,
    /// Whether it was handed a warm-up or a prior, and has no `learn` to take it.
    pub has_ignored_data: bool,
}

/// A policy in one run. It adds what it has seen to the total when it is dropped.
pub(super) struct Watched<'a> {
    policy: Box<dyn Policy + 'a>,
    dynamics: Matrix,
    /// The inputs that are still to come.
    steps_left: u64,
    gain: Option<Matrix>,
    own: Conduct,
    total: &'a Mutex<Conduct>,
}

impl<'a> Watched<'a> {
    pub(super) fn new(
        policy: Box<dyn Policy + 'a>,
        dynamics: Matrix,
        last: u64,
        total: &'a Mutex<Conduct>,
    ) -> Self {
        Self { policy, dynamics, steps_left: last + 1, gain: None, own: Conduct::default(), total }
    }

    fn is_unstable(&self, gain: &Matrix) -> bool {
        let (n, size) = self.dynamics.shape();
        gain.shape() == (size - n, n)
            && Powers::new(&Small::of(&self.dynamics) * &Small::of(gain).below_identity()).is_none()
    }
}

impl Policy for Watched<'_> {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let start = Instant::now();
        let input = self.policy.input(state, normals)?;
        let seconds = start.elapsed().as_secs_f64();
        if let Some(gain) = self.policy.gain().filter(|gain| self.gain.as_ref() != Some(gain)) {
            self.own.unstable_runs = usize::from(self.own.unstable_runs > 0 || self.is_unstable(&gain));
            (self.own.updates, self.own.update_seconds) =
                (self.own.updates + 1, self.own.update_seconds + seconds);
            (self.own.runs_with_gains, self.gain) = (1, Some(gain));
        }
        self.steps_left = self.steps_left.saturating_sub(1);
        if self.steps_left == 0
            && let Some(is_covered) = self.policy.covers(&self.dynamics, LEVEL)
        {
            (self.own.runs_with_region, self.own.covered_runs) = (1, usize::from(is_covered));
        }
        Ok(input)
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        HAS_IGNORED_DATA.set(false);
        self.policy.learn(state, input, next_state)?;
        self.own.has_ignored_data |= HAS_IGNORED_DATA.get();
        Ok(())
    }

    fn gain(&self) -> Option<Matrix> {
        self.policy.gain()
    }
}

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        let (mut total, own) = (self.total.lock().unwrap_or_else(PoisonError::into_inner), &self.own);
        total.runs_with_gains += own.runs_with_gains;
        total.unstable_runs += own.unstable_runs;
        total.updates += own.updates;
        total.update_seconds += own.update_seconds;
        total.runs_with_region += own.runs_with_region;
        total.covered_runs += own.covered_runs;
        total.has_ignored_data |= own.has_ignored_data;
    }
}
