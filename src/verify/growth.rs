//! Statements that a ratio tends to one, or that something stays bounded or dies out.

use super::claim::Finding;
use super::links::Links;
use super::parametric::{slipped_variance, too_blurred};
use super::statistics::{Median, Tolerance, share_limit};
use super::study::{Stage, Study};
use super::{Evidence, Slip};
use crate::error::Result;
use crate::inference::{Fit, Noise, forecast_regret};
use crate::linalg::dense::{block, distance_from_identity, trace};
use crate::linalg::{Matrix, spectral_norm};
use crate::simulate::Snapshot;
use crate::theory::{Expressions, Limit};

/// The gain whose error a proposition bounds, beside those of A and B.
#[derive(Clone, Copy)]
pub(super) enum Bounded {
    Dynamics,
    Learned,
    Applied,
}

/// The median of ratios against the range from 1 to `high`.
fn near_one(name: &str, median: &Median, high: f64, tolerance: Tolerance) -> Vec<Evidence> {
    vec![median.within(name, 1.0 / (1.0 + tolerance.allowance), high * (1.0 + tolerance.allowance))]
}

/// The median of each entry against the identity's. Reports the one with the least room.
fn near_identity(samples: &[Matrix], tolerance: Tolerance) -> Evidence {
    let size = samples.first().map_or(1, Matrix::nrows);
    let compare = |k: usize| {
        let (i, j) = (k / size, k % size);
        let median = Median::new(samples.iter().map(|sample| sample[(i, j)]).collect(), size * size);
        let name = format!("median of whitened entry ({}, {})", i + 1, j + 1);
        median.within(&name, f64::from(i == j) - tolerance.allowance, f64::from(i == j) + tolerance.allowance)
    };
    let room = |evidence: &Evidence| (evidence.value - evidence.low).min(evidence.high - evidence.value);
    (1..size * size)
        .map(compare)
        .fold(compare(0), |worst, next| if room(&next) < room(&worst) { next } else { worst })
}

impl Study {
    pub(super) fn gram(&self) -> Result<Finding> {
        let t = self.time(Stage::Last);
        let (limit, finite, early) =
            (self.theory.limit(t)?, self.theory.finite(t)?, self.theory.finite(self.time(Stage::Early))?);
        let whiten = |theory: &Expressions<'_>, run: &Snapshot| theory.whiten_gram(&run.data.gram()).ok();
        let stated = self.each(|run| Some(self.scale_inputs(&whiten(&limit, run)?, 1.0 / self.beta_slip())));
        let corrected = self.each(|run| whiten(&finite, run));
        // Medians near I are not enough: the runs must also close in on them.
        let spread =
            |theory: &Expressions<'_>, run: &Snapshot| Some(distance_from_identity(&whiten(theory, run)?));
        let shrinkage = self.each_run(|run| {
            Some(spread(&finite, &run[Stage::Last as usize])? / spread(&early, &run[Stage::Early as usize])?)
        });
        let shrinks =
            Median::new(shrinkage, 1).within("spread over that at a sixteenth of the horizon", 0.0, 1.0);
        let statement = |tolerance| vec![near_identity(&stated, tolerance), shrinks.clone()];
        let finite = |tolerance| vec![near_identity(&corrected, tolerance), shrinks.clone()];
        let gap =
            |log_t: f64| {
                Ok(distance_from_identity(&self.scale_inputs(
                    &self.theory.finite_over_limit(Limit::Gram, log_t)?,
                    1.0 / self.beta_slip(),
                )))
            };
        Links {
            finite: Some(&finite),
            gap: Some(&gap),
            now: Some(t.ln()),
            ..self.links(&statement, stated.len())
        }
        .judge()
    }

    /// Theorem 2; or Corollary 2, with the estimate from a quarter of the way.
    pub(super) fn regret(&self, observable: bool) -> Result<Finding> {
        let (t, schedule) = (self.time(Stage::Last), self.scenario.settings().schedule());
        let known = [self.theory.limit(t)?.regret(), self.theory.finite(t)?.regret()];
        let runs = self.each_run(|run| {
            let forecast = || {
                forecast_regret(
                    &run[Stage::Middle as usize].data.dynamics(),
                    self.scenario.cost(),
                    schedule,
                    t,
                )
                .ok()
            };
            let [leading, summed] = if observable {
                forecast().map(|forecast| [forecast.leading, forecast.summed])?
            } else {
                known
            };
            let regret = run[Stage::Last as usize].regret;
            Some([regret / (leading * self.beta_slip()), regret / summed, (summed / known[1] - 1.0).abs()])
        });
        let [stated, corrected, plug_in_error] =
            [0, 1, 2].map(|i| Median::new(runs.iter().map(|run| run[i]).collect(), 1));
        // The estimation term is an upper estimate, so the truth lies between the two.
        let with_estimation = 1.0 + self.theory.estimation_regret(t)? / known[1];
        let statement = |tolerance| near_one("median regret ratio", &stated, 1.0, tolerance);
        let finite = |tolerance| near_one("median regret ratio", &corrected, with_estimation, tolerance);
        let gap = |log_t: f64| {
            Ok((self.theory.finite_over_limit(Limit::Regret, log_t)?[(0, 0)] / self.beta_slip() - 1.0).abs())
        };
        let links = self.links(&statement, runs.len());
        let shortfall =
            links.shortfall.clone().or_else(|| too_blurred(corrected.half_width() / corrected.value.abs()));
        let departure = links.departure + plug_in_error.value;
        Links { finite: Some(&finite), gap: Some(&gap), now: Some(t.ln()), departure, shortfall, ..links }
            .judge()
    }

    /// Lemma 13: the variances of Corollary 5 and of Theorem 4 agree.
    pub(super) fn variance_equivalence(&self) -> Result<Finding> {
        let (t, sigma) = (self.time(Stage::Last), self.scenario.system().sigma());
        let ratios = |theory: Expressions<'_>, slip: f64| {
            self.each(|run| {
                let leverage = Fit::new(&run.data, Noise::Known(sigma))
                    .ok()?
                    .leverage(&run.step.state, &run.step.input)
                    .ok()?;
                Some(
                    sigma * sigma * leverage
                        / slipped_variance(
                            &theory,
                            &run.step.state,
                            &run.offset(self.theory.lqr().gain()),
                            slip,
                        )?,
                )
            })
        };
        let stated = ratios(self.theory.limit(t)?, self.beta_slip());
        let (defined, stated, corrected) =
            (stated.len(), Median::new(stated, 1), Median::new(ratios(self.theory.finite(t)?, 1.0), 1));
        let statement = |tolerance| near_one("median ratio of the variances", &stated, 1.0, tolerance);
        let finite = |tolerance| near_one("median ratio of the variances", &corrected, 1.0, tolerance);
        let gap = |log_t: f64| self.prediction_gap(log_t);
        Links { finite: Some(&finite), gap: Some(&gap), now: Some(t.ln()), ..self.links(&statement, defined) }
            .judge()
    }

    /// Propositions 1 to 3: the error over its rate does not grow from a sixteenth of the horizon.
    pub(super) fn rate(&self, bounded: Bounded) -> Result<Finding> {
        let (n, d) = (self.scenario.system().states(), self.scenario.system().inputs());
        let error = |run: &Snapshot| {
            let gain = match bounded {
                Bounded::Dynamics => self.theory.lqr().gain(),
                Bounded::Learned => run.learned_gain.as_ref()?,
                Bounded::Applied => run.applied_gain.as_ref()?,
            };
            let error = self.error(run);
            let parts =
                [block(&error, 0, 0, n, n), block(&error, 0, n, n, d), gain - self.theory.lqr().gain()];
            Some(parts.iter().map(spectral_norm).fold(0.0, f64::max))
        };
        let (early, last) = (self.time(Stage::Early), self.time(Stage::Last));
        let rate =
            |t: f64| if self.has(Slip::FastRate) { Ok(t.powf(-0.5)) } else { self.theory.error_rate(t) };
        let allowed = rate(last)? / rate(early)?;
        let growth = self.each_run(|run| {
            Some(error(&run[Stage::Last as usize])? / error(&run[Stage::Early as usize])? / allowed)
        });
        let (defined, growth) = (growth.len(), Median::new(growth, 1));
        // The slower of Remark 2's two errors, by their finite-horizon variances.
        let (before, after) = (self.theory.finite(early)?, self.theory.finite(last)?);
        let fast =
            trace(&after.closed_loop_error_covariance()) / trace(&before.closed_loop_error_covariance());
        let predicted =
            fast.max(after.input_error_variance() / before.input_error_variance()).sqrt() / allowed;
        let bounded_by = |high: f64, tolerance: Tolerance| {
            vec![growth.within("growth of error over rate", 0.0, high * (1.0 + tolerance.allowance))]
        };
        let (statement, finite) =
            (|tolerance| bounded_by(1.0, tolerance), |tolerance| bounded_by(predicted, tolerance));
        // The squared errors over the squared rate, up to constants.
        let gap = |log_t: f64| {
            let scaled = self.theory.scaled(log_t);
            let both =
                1.0 / scaled.explored + scaled.share / self.scenario.settings().schedule().tau().powi(2);
            Ok(both / if self.has(Slip::FastRate) { scaled.share } else { log_t })
        };
        let links = self.links(&statement, defined);
        Links {
            finite: Some(&finite),
            gap: Some(&gap),
            departure: links.departure.max(self.departure(Stage::Early)),
            ..links
        }
        .judge()
    }

    /// The safeguards fire only finitely often.
    pub(super) fn safeguards(&self) -> Result<Finding> {
        let fired = |from: Stage, to: Stage| {
            self.each_run(|run| Some((run[to as usize].fallbacks - run[from as usize].fallbacks) as f64))
        };
        let rate =
            |from: Stage, to: Stage| fired(from, to).iter().sum::<f64>() / (self.time(to) - self.time(from));
        let late = fired(Stage::Middle, Stage::Last);
        let share = late.iter().filter(|&&count| count > 0.0).count() as f64 / late.len() as f64;
        let statement = |tolerance: Tolerance| {
            vec![Evidence::at_most(
                "runs with a firing after a quarter of the horizon",
                share,
                share_limit(tolerance.allowance, 1.0, late.len()),
            )]
        };
        let slowdown =
            rate(Stage::Middle, Stage::Last) / rate(Stage::Early, Stage::Middle).max(f64::MIN_POSITIVE);
        let finite = |_| vec![Evidence::at_most("firing rate then, over that before", slowdown, 0.9)];
        // In the limit the state's threshold is never reached, and the gain's always or never.
        let gap = |_| {
            Ok(f64::from(spectral_norm(self.theory.lqr().gain()) >= self.scenario.settings().gain_limit()))
        };
        // No finite run can refute a statement about what happens in the end.
        Links {
            finite: Some(&finite),
            gap: Some(&gap),
            departure: f64::INFINITY,
            ..self.links(&statement, late.len())
        }
        .judge()
    }
}
