//! Measures each [`Departure`] of a study's runs from the ideal loop.

use super::departure::{Departure, Kind};
use super::statistics::sorted;
use super::study::{Run, Stage, Study};
use crate::control::Update;
use crate::error::Result;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{distance_from_identity, sandwich, squared_norm, whitener};
use crate::numerics::statistics::quantile;
use crate::simulate::{Metric, Simulation};

/// The runs that are repeated in the ideal loop.
const TWINS: usize = 200;

impl Study {
    /// How far the Gram matrix is from the ideal loop's in the worst 1% of runs. Safeguards that
    /// fire, a gain that wanders and a state that mixes slowly all show here. Where there is no ideal
    /// loop, the mean over the runs stands in for it.
    pub(super) fn gram_departure(&self, stage: Stage) -> Departure {
        let measure = || {
            let whitener =
                if self.has_ideal_loop() { Matrix::new() } else { whitener(&self.mean_gram(stage)?)? };
            let finite = self.theory.finite(self.time(stage)).ok().filter(|_| self.has_ideal_loop());
            let distance = |run: &Run| {
                let gram = run.at(stage).data.gram();
                Some(distance_from_identity(&finite.as_ref().map_or_else(
                    || Some(sandwich(&whitener, &gram)),
                    |finite| finite.whiten_gram(&gram).ok(),
                )?))
            };
            let distances = sorted(self.values(|run| distance(run).or(Some(f64::INFINITY))));
            Some(Kind::Gram.of_runs(|share| quantile(&distances, 1.0 - share)))
        };
        *self.measured.gram[stage as usize]
            .get_or_init(|| measure().unwrap_or(Kind::Gram.of_size(f64::INFINITY)))
    }

    fn mean_gram(&self, stage: Stage) -> Option<Matrix> {
        Some(
            self.runs.iter().map(|run| run.at(stage).data.gram()).reduce(|sum, gram| sum + gram)?
                / self.runs.len() as f64,
        )
    }

    /// How far the gain is from linear in the estimate, in standard errors, in the worst 10% of runs.
    pub(super) fn gain_curvature(&self, stage: Stage) -> Departure {
        let measure = || -> Result<f64> {
            let finite = self.has_ideal_loop().then(|| self.theory.finite(self.time(stage))).transpose()?;
            let jacobian = self.theory.lqr().gain_jacobian()?;
            let remainder = |data: &LeastSquares, gain: &Matrix| gain - self.linearized_gain(&jacobian, data);
            let remainders = self.values(|run| {
                let snapshot = run.at(stage);
                let standardized = match &finite {
                    Some(finite) => {
                        finite.standardize_gain(&remainder(&snapshot.lagged, snapshot.learned_gain.as_ref()?))
                    }
                    None => {
                        let region = self.fit(snapshot)?.gain_region(self.scenario.cost(), 0.5).ok()?;
                        region.standardize(&(region.center() - remainder(&snapshot.data, region.center())))
                    }
                };
                standardized.ok().map(|scores| (squared_norm(&scores) / scores.nrows() as f64).sqrt())
            });
            Ok(quantile(&sorted(remainders), 0.9))
        };
        let size = self.measured.curvature[stage as usize].get_or_init(|| measure().unwrap_or(f64::INFINITY));
        Kind::Curvature.of_size(*size)
    }

    /// The typical distance of a run's regret from that of its twin, which meets the same noise in
    /// the ideal loop; plus the twins' own deviation, which bounds how far a median is from a mean.
    pub(super) fn regret_departure(&self) -> Departure {
        let measure = || -> Result<f64> {
            let gain = self.theory.lqr().gain().clone();
            let always =
                self.scenario.settings().clone().with_fallback(gain)?.with_state_limit(f64::MIN_POSITIVE)?;
            let ideal = self.scenario.clone().with_settings(always.with_update(Update::Doubling))?;
            let (ideal, t) = (ideal.with_runs(self.scenario.runs().min(TWINS))?, self.scenario.horizon());
            let results =
                Simulation::new(&ideal).at(&[t]).metrics(&[Metric::Regret, Metric::Excess]).run()?;
            let twins = results.values(t, Metric::Regret).unwrap_or_default();
            let distances = self.values(|run| Some((run.last.regret - twins.get(run.number)?).abs()));
            let deviation = results.summary(t, Metric::Regret).map_or(f64::NAN, |summary| summary.se);
            let scale = results.summary(t, Metric::Excess).map_or(f64::NAN, |summary| summary.mean);
            Ok((quantile(&sorted(distances), 0.5) + deviation * (twins.len() as f64).sqrt()) / scale)
        };
        Kind::Regret.of_size(*self.measured.regret.get_or_init(|| measure().unwrap_or(f64::INFINITY)))
    }

    /// The share of runs in which a safeguard fired at that step.
    pub(super) fn fallback_share(&self, stage: Stage) -> Departure {
        let fired = self.runs.iter().filter(|run| run.at(stage).fell_back).count();
        Kind::Fallback.of_size(fired as f64 / self.runs.len() as f64)
    }
}
