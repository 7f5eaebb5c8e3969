//! The normal limits that are stated in the true parameters.

use super::Slip;
use super::claim::Finding;
use super::links::{Gap, Links};
use super::statistics::{Median, Tolerance, standard_normal};
use super::study::{Stage, Study};
use crate::error::{Error, Result};
use crate::linalg::Matrix;
use crate::linalg::dense::{
    add_scaled, apply, block, block_diagonal, distance_from_identity, entries, identity, inverse, kronecker,
    sandwich, side_by_side, symmetric_root, transposed,
};
use crate::simulate::Snapshot;
use crate::theory::{Expressions, Limit};

const SINGULAR: Error = Error::IllConditioned { name: "the state's covariance" };

/// Standardizes one run's error by the given expressions.
type Pivot<'a> = &'a (dyn Fn(&Expressions<'_>, &Snapshot) -> Option<Vec<f64>> + Sync);

/// A slip, as a linear map on the standardized error at a given log t.
type Distortion<'a> = &'a dyn Fn(f64) -> Result<Matrix>;

impl Study {
    /// Checks that `claimed` is standard normal under the limit, and `pivot` under the finite form.
    fn normal_limit(
        &self,
        claimed: Pivot<'_>,
        pivot: Pivot<'_>,
        gap: Gap<'_>,
        curvature: f64,
    ) -> Result<Finding> {
        let t = self.time(Stage::Last);
        let (limit, finite) = (self.theory.limit(t)?, self.theory.finite(t)?);
        let [stated, corrected] =
            [self.each(|run| claimed(&limit, run)), self.each(|run| pivot(&finite, run))];
        let size = stated.first().map_or(1, Vec::len);
        let statement = |tolerance| standard_normal(&stated, size, tolerance);
        let links = self.links(&statement, stated.len().min(corrected.len()));
        let finite = |tolerance| standard_normal(&corrected, size, tolerance);
        Links {
            finite: Some(&finite),
            gap: Some(gap),
            now: Some(t.ln()),
            departure: links.departure + curvature,
            ..links
        }
        .judge()
    }

    /// The same, where `covariance` is the finite-horizon covariance of the limit's pivot.
    fn linear_limit(
        &self,
        pivot: Pivot<'_>,
        covariance: Distortion<'_>,
        slip: Distortion<'_>,
        curvature: f64,
    ) -> Result<Finding> {
        let now = slip(self.time(Stage::Last).ln())?;
        let gap = |log_t: f64| Ok(distance_from_identity(&sandwich(&slip(log_t)?, &covariance(log_t)?)));
        self.normal_limit(&|limit, run| Some(apply(&now, &pivot(limit, run)?)), pivot, &gap, curvature)
    }

    /// Theorem 3, or Remark 2 in another `pivot`, with maps on its two blocks of columns.
    fn estimation_limit(
        &self,
        pivot: Pivot<'_>,
        closed_loop: Distortion<'_>,
        input: &dyn Fn(f64) -> f64,
    ) -> Result<Finding> {
        let size = self.scenario.system().states() * self.scenario.system().inputs();
        let slip = |log_t: f64| {
            let input = input(log_t) * self.beta_slip().sqrt() * identity(size);
            Ok(block_diagonal(&closed_loop(log_t)?, &input) / self.sigma_slip().sqrt())
        };
        self.linear_limit(pivot, &|log_t| self.theory.standardized_estimate_covariance(log_t), &slip, 0.0)
    }

    pub(super) fn estimation(&self) -> Result<Finding> {
        let pivot = |theory: &Expressions<'_>, run: &Snapshot| {
            Some(entries(&theory.standardize_estimate(&self.error(run)).ok()?))
        };
        self.estimation_limit(&pivot, &|_| Ok(identity(self.scenario.system().states().pow(2))), &|_| 1.0)
    }

    pub(super) fn two_rates(&self) -> Result<Finding> {
        let (n, d) = (self.scenario.system().states(), self.scenario.system().inputs());
        let pivot = |theory: &Expressions<'_>, run: &Snapshot| {
            let (error, scale) =
                (self.error(run), inverse(&symmetric_root(&theory.closed_loop_error_covariance())?)?);
            let fast = self.theory.closed_loop_error(&error).ok()? * scale;
            Some(entries(&side_by_side(
                &fast,
                &(block(&error, 0, n, n, d) / theory.input_error_variance().sqrt()),
            )))
        };
        let closed_loop = |log_t: f64| {
            if !self.has(Slip::RootOnLeft) {
                return Ok(identity(n * n));
            }
            // From E C^(1/2) to C^(1/2) E.
            let root = symmetric_root(&self.theory.scaled(log_t).limit_states).ok_or(SINGULAR)?;
            Ok(kronecker(&inverse(&root).ok_or(SINGULAR)?, &root))
        };
        let alpha = self.scenario.settings().schedule().alpha();
        self.estimation_limit(&pivot, &closed_loop, &|log_t| {
            self.factor(Slip::DividedByLog, log_t.powf(-alpha))
        })
    }

    pub(super) fn gain(&self) -> Result<Finding> {
        let (lqr, system) = (self.theory.lqr(), self.scenario.system());
        let mut slip = self.beta_slip().sqrt() * identity(system.states() * system.inputs());
        if self.has(Slip::TransposedKronecker) {
            let directions = transposed(&side_by_side(&-lqr.gain(), &identity(system.inputs())));
            let wrong = lqr.gain_jacobian()? * kronecker(&identity(system.states()), &directions);
            slip = inverse(&wrong).ok_or(SINGULAR)? * self.theory.gain_sensitivity()?;
        }
        let pivot = |theory: &Expressions<'_>, run: &Snapshot| {
            Some(entries(&theory.standardize_gain(&(run.learned_gain.as_ref()? - lqr.gain())).ok()?))
        };
        self.linear_limit(
            &pivot,
            &|log_t| self.theory.finite_over_limit(Limit::Gain, log_t),
            &|_| Ok(slip.clone()),
            self.gain_curvature()?,
        )
    }

    /// Theorem 4 at the applied input, or Lemma 12 at a chosen one.
    pub(super) fn prediction(&self, chosen: Option<&[f64]>) -> Result<Finding> {
        let pivot = |theory: &Expressions<'_>, run: &Snapshot, slip: f64| {
            let (state, offset) = (
                &run.step.state,
                chosen.map_or_else(|| run.offset(self.theory.lqr().gain()), <[f64]>::to_vec),
            );
            let input = add_scaled(&apply(run.applied_gain.as_ref()?, state), 1.0, &offset);
            let deviation = slipped_variance(theory, state, &offset, slip)?.sqrt();
            Some(apply(&(self.error(run) / deviation), &[&state[..], &input].concat()))
        };
        let claimed = |theory: &Expressions<'_>, run: &Snapshot| pivot(theory, run, self.beta_slip());
        self.normal_limit(
            &claimed,
            &|theory, run| pivot(theory, run, 1.0),
            &|log_t| self.prediction_gap(log_t),
            0.0,
        )
    }

    pub(super) fn prediction_gap(&self, log_t: f64) -> Result<f64> {
        Ok(distance_from_identity(
            &self.scale_inputs(&self.theory.finite_over_limit(Limit::Prediction, log_t)?, self.beta_slip()),
        ))
    }

    /// Multiplies the inputs' block of a matrix over (x, u) by `factor`, from both sides.
    pub(super) fn scale_inputs(&self, matrix: &Matrix, factor: f64) -> Matrix {
        let system = self.scenario.system();
        sandwich(
            &block_diagonal(&identity(system.states()), &(factor.sqrt() * identity(system.inputs()))),
            matrix,
        )
    }

    /// Theorem 4 extended to the next state.
    pub(super) fn next_state(&self) -> Result<Finding> {
        let (t, noise) = (self.time(Stage::Last), self.scenario.system().sigma().powi(2));
        let limit = self.theory.limit(t)?;
        let samples = self.each(|run| {
            let (state, offset) = (&run.step.state, run.offset(self.theory.lqr().gain()));
            let variance = match self.has(Slip::AddedSigmaSquared) {
                true => limit.prediction_variance(state, &offset).ok()? + noise / t,
                false => limit.next_state_variance(state, &offset).ok()?,
            };
            let predicted = apply(&run.data.dynamics(), &[&state[..], &run.step.input].concat());
            Some(
                add_scaled(&run.step.next_state, -1.0, &predicted)
                    .iter()
                    .map(|miss| miss / variance.sqrt())
                    .collect(),
            )
        });
        let statement = |tolerance| standard_normal(&samples, self.scenario.system().states(), tolerance);
        let links = self.links(&statement, samples.len());
        // The theorem's share of this variance is of order 1/t, and as far off as the theorem is.
        let size = (self.scenario.system().states() + self.scenario.system().inputs()) as f64;
        let inherited = size / t * self.theory.gap(Limit::Prediction, t.ln())?;
        Links { departure: links.departure + inherited, ..links }.judge()
    }

    /// Remark 3: the error of B, times the root of the measured regret, has a known variance.
    pub(super) fn trade_off(&self) -> Result<Finding> {
        let (n, d) = (self.scenario.system().states(), self.scenario.system().inputs());
        let regret = Median::new(self.each(|run| Some(run.regret)), 1);
        let scale =
            (regret.value.max(0.0) / (self.theory.regret_times_variance() * self.sigma_slip())).sqrt();
        let samples = self.each(|run| Some(entries(&(scale * block(&self.error(run), 0, n, n, d)))));
        let blur = regret.half_width() / regret.value.abs();
        let statement = |tolerance: Tolerance| {
            standard_normal(&samples, n * d, Tolerance { allowance: tolerance.allowance + blur, ..tolerance })
        };
        let gap = |log_t: f64| {
            let product = self.theory.finite_over_limit(Limit::Regret, log_t)?[(0, 0)]
                / self.theory.scaled(log_t).explored;
            Ok((product / self.sigma_slip() - 1.0).abs())
        };
        let links = self.links(&statement, samples.len());
        Links { gap: Some(&gap), shortfall: links.shortfall.clone().or_else(|| too_blurred(blur)), ..links }
            .judge()
    }

    /// The variance in Lemma 19: the exploration noise is what the schedule says.
    pub(super) fn exploration_noise(&self) -> Result<Finding> {
        let (t, schedule) = (self.time(Stage::Last), self.scenario.settings().schedule());
        let variance =
            schedule.variance(t) * self.factor(Slip::NoiseExponent, t.powf(2.0 * (1.0 - schedule.beta())));
        let samples = self.each(|run| {
            Some(run.offset(self.theory.lqr().gain()).iter().map(|noise| noise / variance.sqrt()).collect())
        });
        let statement = |tolerance| standard_normal(&samples, self.scenario.system().inputs(), tolerance);
        // The noise is recovered as u - K̂x, which rounding swamps if it is 1e-12 of the input.
        let inputs = self.each(|run| {
            Some(run.step.input.iter().fold(0.0, |largest: f64, input| largest.max(input.abs())))
        });
        let rounding = 1e-12 * inputs.into_iter().fold(0.0, f64::max) / schedule.variance(t).sqrt();
        Links { departure: rounding, ..self.links(&statement, samples.len()) }.judge()
    }
}

/// Theorem 4's variance, with the summed exploration variance multiplied by `slip`.
pub(super) fn slipped_variance(
    theory: &Expressions<'_>,
    state: &[f64],
    offset: &[f64],
    slip: f64,
) -> Option<f64> {
    theory
        .prediction_variance(state, &offset.iter().map(|offset| offset / slip.sqrt()).collect::<Vec<_>>())
        .ok()
}

/// A median that is known only to within a quarter of its size decides nothing.
pub(super) fn too_blurred(relative_half_width: f64) -> Option<String> {
    (relative_half_width > 0.25 || relative_half_width.is_nan())
        .then(|| "it varies too much from run to run; try more runs".into())
}
