//! Metrics from snapshots, by the same `theory` and `inference` functions that users call.

use std::cell::LazyCell;

use super::{Metric, Scenario, Snapshot};
use crate::inference::Region;
use crate::model::Lqr;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{apply, distance_from_identity, squared_length, squared_norm};
use crate::numerics::statistics::law::Law;
use crate::theory::{Expressions, Theory};

const LEVEL: f64 = 0.95;

/// What all runs share at one recorded time. Before t = 2 the theory has no expressions.
pub(super) struct Measurer<'a> {
    scenario: &'a Scenario,
    theory: &'a Theory,
    limit: Option<Expressions<'a>>,
    finite: Option<Expressions<'a>>,
}

impl<'a> Measurer<'a> {
    pub(super) fn new(scenario: &'a Scenario, theory: &'a Theory, time: u64) -> Self {
        Self {
            scenario,
            theory,
            limit: theory.limit(time as f64).ok(),
            finite: theory.finite(time as f64).ok(),
        }
    }

    /// One value for each metric; NaN where it is undefined.
    pub(super) fn measure(&self, snapshot: &Snapshot, metrics: &[Metric]) -> Vec<f64> {
        let (system, cost, gain) = (self.scenario.system(), self.scenario.cost(), self.scenario.lqr().gain());
        let (limit, finite) = (self.limit.as_ref(), self.finite.as_ref());
        let (state, input) = (&snapshot.step.state, &snapshot.step.input);
        let estimate = LazyCell::new(|| snapshot.data.dynamics());
        let error = LazyCell::new(|| &*estimate - system.dynamics());
        let fit = LazyCell::new(|| snapshot.fit(self.scenario));
        let gain_error = |estimate: &Option<Matrix>| {
            estimate
                .as_ref()
                .filter(|estimate| estimate.shape() == gain.shape())
                .map(|estimate| estimate - gain)
        };
        let length = |matrix: &Matrix| squared_norm(matrix).sqrt();
        let deviation = |theory: Option<&Expressions>| {
            Some(distance_from_identity(&theory?.whiten_gram(&snapshot.data.gram()).ok()?))
        };
        let ball = |standardized: Matrix| {
            in_ball(squared_norm(&standardized), standardized.nrows() * standardized.ncols())
        };
        let covers_dynamics =
            |theory: Option<&Expressions>| Some(ball(theory?.standardize_estimate(&error).ok()?));
        let covers_gain = |theory: Option<&Expressions>| {
            Some(ball(theory?.standardize_gain(&gain_error(&snapshot.learned_gain)?).ok()?))
        };
        let covers = |region: crate::Result<Region>, state: &[f64]| {
            region.ok()?.contains_state(state).ok().map(f64::from)
        };
        let value = |metric: Metric| match metric {
            Metric::Regret => Some(snapshot.regret),
            Metric::Excess => Some(snapshot.excess),
            Metric::LargestState => Some(snapshot.largest_square.sqrt()),
            Metric::Suboptimality => {
                gain_error(&snapshot.applied_gain)?;
                self.scenario.lqr().suboptimality(snapshot.applied_gain.as_ref()?, &system.noise_covariance())
            }
            Metric::RegretRatio => Some(snapshot.regret / limit?.regret()),
            Metric::RegretRatioObservable => {
                let leading =
                    self.scenario.settings().schedule().leading_total_variance(snapshot.step.time as f64);
                limit.and(Some(
                    snapshot.regret / Lqr::of_dynamics(&estimate, cost).ok()?.price_of_exploration(leading),
                ))
            }
            Metric::RegretRatioSum => Some(snapshot.regret / finite?.regret()),
            Metric::FallbackNow => Some(f64::from(snapshot.fell_back)),
            Metric::Fallbacks => Some(snapshot.fallbacks as f64),
            Metric::ErrAb => Some(length(&error)),
            Metric::ErrClosedLoop => Some(length(&self.theory.closed_loop_error(&error).ok()?)),
            Metric::ErrK => Some(length(&gain_error(&snapshot.learned_gain)?)),
            Metric::ErrKApplied => Some(length(&gain_error(&snapshot.applied_gain)?)),
            Metric::GramDeviation => deviation(limit),
            Metric::GramDeviationFinite => deviation(finite),
            Metric::CoverAb => {
                fit.as_ref()?.dynamics_region(LEVEL).ok()?.contains(&system.dynamics()).ok().map(f64::from)
            }
            Metric::CoverK => {
                snapshot.gain_region(fit.as_ref()?, self.scenario, LEVEL)?.contains(gain).ok().map(f64::from)
            }
            Metric::CoverMean => {
                covers(fit.as_ref()?.mean_region(state, input, LEVEL), &system.mean_next_state(state, input))
            }
            Metric::CoverAbParametric => covers_dynamics(limit),
            Metric::CoverKParametric => covers_gain(limit),
            Metric::CoverMeanParametric => {
                let miss = apply(&self.theory.whiten(&error), &[&state[..], input].concat());
                let variance = limit?.prediction_variance(state, &snapshot.offset(gain)).ok()?;
                Some(in_ball(squared_length(&miss) / variance, miss.len()))
            }
            Metric::CoverAbFinite => covers_dynamics(finite),
            Metric::CoverKFinite => covers_gain(finite),
            Metric::CoverNext => {
                covers(fit.as_ref()?.prediction_region(state, input, LEVEL), &snapshot.step.next_state)
            }
            Metric::CoverNextNaive => {
                covers(fit.as_ref()?.naive_prediction_region(state, input, LEVEL), &snapshot.step.next_state)
            }
        };
        metrics
            .iter()
            .map(|&metric| {
                value(metric)
                    .filter(|value| value.is_finite() || metric == Metric::Suboptimality)
                    .unwrap_or(f64::NAN)
            })
            .collect()
    }
}

fn in_ball(squared_length: f64, size: usize) -> f64 {
    f64::from(Law::chi_squared(size).tail(squared_length) >= 1.0 - LEVEL)
}
