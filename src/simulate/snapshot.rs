//! What either engine reports of one run at one recorded time.

use super::Scenario;
use crate::inference::{Fit, Region};
use crate::model::Lqr;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{add_scaled, apply};
use crate::theory::identities::Step;

/// A run has diverged once ‖u‖² + ‖x⁺‖² is above this, or is not a number.
pub(super) const DIVERGED: f64 = 1e120;

pub(crate) struct Snapshot {
    pub(crate) step: Step,
    /// The fit to the t transitions before this step. The batch engine keeps no residuals, so use
    /// it only with a known σ.
    pub(crate) data: LeastSquares,
    /// The fit to one transition fewer, which is the one that Algorithm 1 takes its gain from.
    pub(crate) lagged: LeastSquares,
    /// The gain before the safeguards, and after them.
    pub(crate) learned_gain: Option<Matrix>,
    pub(crate) applied_gain: Option<Matrix>,
    pub(crate) fell_back: bool,
    pub(crate) fallbacks: u64,
    pub(crate) regret: f64,
    pub(crate) excess: f64,
    /// The largest ‖x‖² so far.
    pub(crate) largest_square: f64,
}

impl Snapshot {
    /// ξ in u = K̂x + ξ. For a policy that names no gain, `otherwise` stands in for K̂.
    pub(crate) fn offset(&self, otherwise: &Matrix) -> Vec<f64> {
        let gain =
            self.applied_gain.as_ref().filter(|gain| gain.shape() == otherwise.shape()).unwrap_or(otherwise);
        add_scaled(&self.step.input, -1.0, &apply(gain, &self.step.state))
    }

    /// The fit as the scenario's controller would give it, with the noise taken as known.
    pub(crate) fn fit(&self, scenario: &Scenario) -> Option<Fit> {
        let fit = self.plain_fit(scenario)?;
        Some(if scenario.settings().auto().is_some() { fit.steered(scenario.cost()) } else { fit })
    }

    /// The same without `auto`'s widening of the regions.
    pub(crate) fn plain_fit(&self, scenario: &Scenario) -> Option<Fit> {
        Fit::with_noise_of(&self.data, scenario.system()).ok()
    }

    /// Corollary 4. For the paper's policies it is as printed: around the gain of this step, with the
    /// Jacobian of the lagged fit. The gain of any other is not that of the estimate, which is refitted.
    pub(crate) fn gain_region(&self, fit: &Fit, scenario: &Scenario, level: f64) -> Option<Region> {
        let cost = scenario.cost();
        if !scenario.algorithm().is_in_paper() {
            return fit.gain_region(cost, level).ok();
        }
        self.learned_gain.as_ref().filter(|gain| gain.shape() == scenario.lqr().gain().shape())?;
        let jacobian = Lqr::of_dynamics(&self.lagged.dynamics(), cost).ok()?.gain_jacobian().ok()?;
        fit.gain_region_around(self.learned_gain.as_ref()?, &jacobian, level).ok()
    }
}

/// Receives a run's number, the index of a recorded time, and the snapshot, which is missing once
/// the run has diverged. Returning false stops the engine.
pub(super) type Recorder<'a> = dyn FnMut(usize, usize, Option<Snapshot>) -> bool + 'a;

/// The recorded times, in increasing order.
#[derive(Clone, Copy)]
pub(super) enum Times<'a> {
    Listed(&'a [u64]),
    /// Every step from 0 to this one.
    Every(u64),
}

impl Times<'_> {
    pub(super) fn get(self, index: usize) -> Option<u64> {
        match self {
            Self::Listed(times) => times.get(index).copied(),
            Self::Every(last) => (index as u64 <= last).then_some(index as u64),
        }
    }
}
