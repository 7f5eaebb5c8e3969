//! The regions that are computed from the data alone.

use super::Slip;
use super::claim::Finding;
use super::links::Links;
use super::statistics::standard_normal;
use super::study::Study;
use crate::error::Result;
use crate::inference::{Fit, Noise};
use crate::linalg::Matrix;
use crate::linalg::dense::{add_scaled, apply, column, entries, from_row_major};
use crate::simulate::Snapshot;

/// Standardized errors do not depend on the level.
const ANY_LEVEL: f64 = 0.5;

impl Study {
    /// Checks that a region's standardized error is standard normal. `wrong_freedom` is the slip's.
    fn region(
        &self,
        wrong_freedom: usize,
        curvature: f64,
        pivot: &(dyn Fn(&Fit, &Snapshot) -> Option<Matrix> + Sync),
    ) -> Result<Finding> {
        let noise = Noise::Known(self.scenario.system().sigma() * self.sigma_slip().sqrt());
        let samples = self.each(|run| Some(entries(&pivot(&Fit::new(&run.data, noise).ok()?, run)?)));
        let freedom =
            if self.has(Slip::WrongFreedom) { wrong_freedom } else { samples.first().map_or(1, Vec::len) };
        let statement = |tolerance| standard_normal(&samples, freedom, tolerance);
        let links = self.links(&statement, samples.len());
        Links { departure: links.departure + curvature, ..links }.judge()
    }

    /// n + d.
    fn regressors(&self) -> usize {
        self.scenario.system().states() + self.scenario.system().inputs()
    }

    pub(super) fn dynamics_region(&self) -> Result<Finding> {
        self.region(self.regressors(), 0.0, &|fit, run| {
            let mut truth = self.scenario.system().dynamics();
            if self.has(Slip::TransposedKronecker) {
                // I ⊗ G treats the stacked columns of the error as stacked rows.
                truth =
                    fit.dynamics() - from_row_major(truth.nrows(), truth.ncols(), &entries(&self.error(run)));
            }
            fit.dynamics_region(ANY_LEVEL).ok()?.standardize(&truth).ok()
        })
    }

    pub(super) fn gain_region(&self) -> Result<Finding> {
        // The plug-in Jacobian is off by twice the gain's second-order term, on top of that term.
        self.region(
            self.scenario.system().states() * self.regressors(),
            3.0 * self.gain_curvature()?,
            &|fit, run| {
                run.gain_region(fit, self.scenario.cost(), ANY_LEVEL)?
                    .standardize(self.theory.lqr().gain())
                    .ok()
            },
        )
    }

    /// Corollary 5 at the applied input, or at K̂x plus a chosen offset.
    pub(super) fn mean_region(&self, chosen: Option<&[f64]>) -> Result<Finding> {
        self.region(self.regressors(), 0.0, &|fit, run| {
            let state = &run.step.state;
            let input = match chosen {
                Some(offset) => add_scaled(&apply(run.applied_gain.as_ref()?, state), 1.0, offset),
                None => run.step.input.clone(),
            };
            let truth = column(&self.scenario.system().mean_next_state(state, &input));
            fit.mean_region(state, &input, ANY_LEVEL).ok()?.standardize(&truth).ok()
        })
    }

    pub(super) fn prediction_region(&self) -> Result<Finding> {
        self.region(self.regressors(), 0.0, &|fit, Snapshot { step, .. }| {
            fit.prediction_region(&step.state, &step.input, ANY_LEVEL)
                .ok()?
                .standardize(&column(&step.next_state))
                .ok()
        })
    }
}
