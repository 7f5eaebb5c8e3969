//! The candidate models ỹ⁺ = Θ (l₁, ..., lₚ), and the choice among them.
//!
//! There is one least-squares fit for each pair of poles, and it holds every order p. All of them
//! predict the same y⁺, so Schwarz's criterion (BIC) can compare them.

use serde::{Deserialize, Serialize};

use super::filter::{Filter, Poles};
use crate::control::auto::Design;
use crate::model::Cost;
use crate::numerics::estimate::{Bundle, LeastSquares, WeightedRow};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// The poles ρ. They estimate a load within about 250, 30 and 5 steps. A quiet loop loses least to noise
/// with the first, and a load that switches needs the last.
pub(super) const MEAN_POLES: [f64; 3] = [0.996, 0.97, 0.8];

/// The poles a. Their time constants are 0, 1.4, 4.5 and 20 steps, and a dozen filters reach some 20
/// times as far. Neighbours differ by a factor that a few more filters make up for.
const FILTER_POLES: [f64; 4] = [0.0, 0.5, 0.8, 0.95];

/// The most regressors of a model, unless more lags are stated. A plan costs their number cubed, and
/// this many keep it near a millisecond.
const MOST_REGRESSORS: usize = 24;

/// A plant with more states and inputs than this gets only first-order models with plain lags, which
/// keeps the bank within a few times the size of the plain fit.
const LARGE_PLANT: usize = 32;

/// A model is offered once it has this many rows for each regressor. With fewer, BIC favours the
/// largest model, whose residuals vanish by construction.
const ROWS_PER_REGRESSOR: f64 = 3.0;

/// Each filter delays its input by 2a / (1 - a) steps more than a lag does. Until the data are that
/// long, the last filters hold only the start of the run, and can be made to fit anything.
const REACH: f64 = 2.0;

/// The steps over which old data fade. The model follows a drifting plant within this many, and its own
/// error then costs about a percent.
pub(crate) const MEMORY: f64 = 2000.0;

/// The same while the inputs are barely known, as in a long quiet spell. What was learnt of them is then
/// dear to replace.
pub(crate) const LONG_MEMORY: f64 = 20_000.0;

/// If one step's change costs this many times as much as all earlier changes together, the plant was at rest
/// until now, and the earlier rows held only rounding. They then stop counting as data.
const AWAKENING: f64 = 1e8;

/// The share of each state's residual variance, and of the variance of its steps, that the criterion adds to the former. A state or a
/// combination of states with almost no noise then cannot decide the choice by its rounding or its slight nonlinearity.
const RIDGE: f64 = 1e-3;

/// No noise is taken to be below this share of a state's own steps, in variance, so that exact data leave the fit some uncertainty.
const EXACT: f64 = 1e-6;

/// An input counts as known once its coefficients have this Wald statistic. That is 20 standard errors, so
/// its effect is known to about 5%.
const KNOWN: f64 = 400.0;

/// The residual degrees of freedom that a first estimate of the noise takes. With one, the estimate is
/// too often near zero.
pub(crate) const LEAST_FREEDOM: f64 = 2.0;

/// One of the models.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Structure {
    /// The index of its pair of poles.
    pub(crate) member: usize,
    /// p.
    pub(crate) order: usize,
}

impl Structure {
    /// x⁺ = Ax + Bu, in a bank about the origin.
    pub(crate) const PLAIN: Self = Self { member: 0, order: 1 };
}

/// A model with its coefficients.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Estimate {
    pub(crate) structure: Structure,
    /// Θ, G⁻¹ and the covariance W of the prediction errors.
    pub(crate) coefficients: Small,
    pub(crate) inverse_gram: Small,
    pub(crate) noise: Small,
}

impl Estimate {
    /// The regressors of the next reading.
    pub(crate) fn regressors<'a>(&self, bank: &'a Bank) -> &'a [f64] {
        &bank.filters[self.structure.member].values[..self.coefficients.columns()]
    }

    /// Its prediction of one component of the next reading, from the filters of any ρ.
    pub(crate) fn predict(&self, filter: &Filter, state: usize) -> f64 {
        filter.mean[state] + dot(self.coefficients.row(state), &filter.values)
    }

    /// The variance of that prediction's own error, as a multiple of the noise's.
    pub(crate) fn leverage(&self, bank: &Bank) -> f64 {
        self.inverse_gram.form(self.regressors(bank), self.regressors(bank)).max(0.0)
    }

    /// The Wald statistic of one input's coefficients, in the equation where it is largest, as a multiple
    /// of that at which the input counts as known.
    pub(crate) fn knowledge(&self, input: usize) -> f64 {
        let (n, order) = (self.coefficients.rows(), self.structure.order);
        let column = |k: usize| k * (self.coefficients.columns() / order) + n + input;
        let variance = Small::from_fn(order, order, |i, j| self.inverse_gram[(column(i), column(j))]);
        let root = variance.semidefinite_root(|i| 1e-14 * variance[(i, i)]);
        let scores = root.solve_lower(&Small::from_fn(order, n, |k, i| self.coefficients[(i, column(k))]));
        let of_state =
            |i: usize| (0..order).map(|k| scores[(k, i)].powi(2)).sum::<f64>() / self.noise[(i, i)];
        (0..n).map(of_state).fold(0.0, f64::max) / KNOWN
    }
}

/// What the criterion says.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Verdict {
    /// The best model that may be used.
    pub(crate) best: Structure,
    /// Twice the log-likelihood by which a model of more than the stated lags beats it. It is zero if
    /// none has a better criterion.
    pub(crate) misfit: f64,
    /// How much worse the criterion of the bank's first model is than the best of all.
    pub(crate) against_first: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bank {
    pub(crate) filters: Vec<Filter>,
    fits: Bundle,
    /// The rows so far, each with the weight that it still has.
    pub(crate) rows: f64,
    /// Each state's sum of squared steps, with the same weights.
    steps: Vec<f64>,
    /// For each ρ, minus the sum of the logarithms of its rows' weights. A row of weight w claims a noise of
    /// variance W / w, and the likelihood charges for that.
    leniency: Vec<f64>,
}

impl Bank {
    /// About the origin, the first member is the plain model. With a set point every member has a mean.
    pub(crate) fn new(design: &Design) -> Self {
        let ([n, d], origin) = (design.sizes(), (!design.options.has_offset()).then_some(1.0));
        let is_large = n + d > LARGE_PLANT;
        let usual = if is_large { 1 } else { (MOST_REGRESSORS / (n + d)).max(2) };
        let filter = |mean: f64, pole: f64| {
            let order = if pole == 0.0 { usual.max(design.lags.count) } else { usual };
            Filter::new(Poles { mean, filter: pole }, order, n + d)
        };
        let poles = if is_large { &FILTER_POLES[..1] } else { &FILTER_POLES };
        let means = origin.into_iter().chain(MEAN_POLES);
        let filters: Vec<Filter> =
            means.flat_map(|mean| poles.iter().map(move |&pole| filter(mean, pole))).collect();
        let leniency = vec![0.0; filters.len() / poles.len()];
        let fit = |filter: &Filter| LeastSquares::unchecked(n, filter.values.len() - n, false);
        Self { fits: Bundle::new(filters.iter().map(fit)), filters, rows: 0.0, steps: vec![0.0; n], leniency }
    }

    /// Whether it has the sizes of this one, as one that was read from a file may not.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let sizes = |bank: &Self| [bank.states(), bank.means()];
        let shape = |filter: &Filter| (filter.poles, filter.mean.len(), filter.values.len());
        sizes(self) == sizes(other)
            && self.filters.iter().map(shape).eq(other.filters.iter().map(shape))
            && self.fits.is_like(&other.fits)
    }

    /// The number of regressors of a model, if the bank has it.
    pub(crate) fn regressors(&self, Structure { member, order }: Structure) -> Option<usize> {
        let filter = self.filters.get(member)?;
        order.checked_mul(filter.mean.len()).filter(|count| (1..=filter.values.len()).contains(count))
    }

    pub(crate) fn holds(&self, estimate: &Estimate) -> bool {
        let (n, Estimate { structure, coefficients, inverse_gram, noise }) = (self.states(), estimate);
        let is_shaped = |k| coefficients.is_shaped(n, k) && inverse_gram.is_shaped(k, k);
        self.regressors(*structure).is_some_and(is_shaped) && noise.is_shaped(n, n)
    }

    pub(crate) fn states(&self) -> usize {
        self.steps.len()
    }

    /// Whether the rows are enough for a second lag to have shown.
    pub(crate) fn has_tested_lags(&self) -> bool {
        self.rows >= 2.0 * ROWS_PER_REGRESSOR * self.filters[0].mean.len() as f64
    }

    /// The longest model with the slowest mean and the third pole a. It has little bias, where the criterion's choice
    /// leaves out any slow effect of an input that is not yet beyond doubt.
    pub(crate) fn richest(&self) -> Structure {
        let member = 2.min(self.per_mean() - 1);
        Structure { member, order: self.filters[member].values.len() / self.filters[member].mean.len() }
    }

    /// The number of poles ρ.
    pub(crate) fn means(&self) -> usize {
        self.leniency.len()
    }

    fn per_mean(&self) -> usize {
        self.filters.len() / self.means()
    }

    /// The index of a model's ρ, from the slowest.
    pub(crate) fn mean_of(&self, structure: Structure) -> usize {
        structure.member / self.per_mean()
    }

    /// The same model with another ρ. Coefficients that describe the plant under one do so under any.
    pub(crate) fn with_mean(&self, structure: Structure, mean: usize) -> Structure {
        Structure { member: mean * self.per_mean() + structure.member % self.per_mean(), ..structure }
    }

    /// Learns that this reading followed the samples in the filters, the last of which began with `last`.
    /// `weight` gives the row's weight for each ρ.
    pub(crate) fn learn(&mut self, cost: &Cost, last: &[f64], next: &[f64], weight: impl Fn(usize) -> f64) {
        let earlier: f64 = (0..self.states()).map(|i| cost.joint()[(i, i)] * self.steps[i]).sum();
        if cost.of_error(next, Some(last)) > AWAKENING * earlier {
            self.rows = self.rows.min(1.0);
        }
        self.leniency.iter_mut().enumerate().for_each(|(mean, sum)| *sum -= weight(mean).ln());
        let per_mean = self.per_mean();
        self.fits.absorb(|member| {
            let Filter { mean, values, .. } = &self.filters[member];
            let response = next.iter().zip(mean).map(|(next, mean)| next - mean);
            WeightedRow { regressors: values, response, weight: weight(member / per_mean) }
        });
        (0..self.states()).for_each(|i| self.steps[i] += (next[i] - last[i]).powi(2));
        self.rows += 1.0;
    }

    /// Multiplies the weight of all the data by this share.
    pub(crate) fn discount(&mut self, share: f64) {
        self.fits.discount(share);
        self.steps.iter_mut().chain(&mut self.leniency).for_each(|sum| *sum *= share);
        self.rows *= share;
    }

    /// The logarithm of the determinant of a sum of squares, with the ridge.
    fn spread(&self, squares: &Small) -> f64 {
        let mut padded = squares.clone();
        for (i, steps) in self.steps.iter().enumerate() {
            padded[(i, i)] += RIDGE * (squares[(i, i)] + steps) + f64::MIN_POSITIVE;
        }
        let of_one_state = (self.states() == 1).then(|| padded[(0, 0)].ln());
        of_one_state.or_else(|| padded.log_determinant()).unwrap_or(f64::INFINITY)
    }

    /// Compares the models. Those of an order above `most_order` serve only as a check on the others.
    pub(crate) fn judge(&self, most_order: usize) -> Option<Verdict> {
        let (n, size) = (self.steps.len(), self.filters[0].mean.len());
        let has_rows = |order: usize, pole: f64| match order {
            1 if pole == 0.0 => self.rows >= size as f64 + LEAST_FREEDOM,
            _ => self.rows >= order as f64 * (ROWS_PER_REGRESSOR * size as f64 + REACH * pole / (1.0 - pole)),
        };
        let (mut scored, penalty, per_mean) = (Vec::new(), self.rows.ln(), self.per_mean());
        for member in 0..self.filters.len() {
            let fit = self.fits.fit(member);
            let mut squares = Small::from_rows(n, n, fit.residuals());
            for order in (1..=fit.regressors() / size).rev() {
                if has_rows(order, self.filters[member].poles.filter) {
                    let deviance =
                        self.rows * self.spread(&squares) + n as f64 * self.leniency[member / per_mean];
                    let criterion = deviance + (n * order * size) as f64 * penalty;
                    scored.push(Score { structure: Structure { member, order }, deviance, criterion });
                }
                fit.add_explained((order - 1) * size..order * size, &mut squares);
            }
        }
        let best_within = |most: usize| {
            let allowed =
                scored.iter().filter(|score| score.structure.order <= most && score.criterion.is_finite());
            allowed.min_by(|left, right| left.criterion.total_cmp(&right.criterion))
        };
        let (best, overall) = (best_within(most_order)?, best_within(usize::MAX)?);
        let first = scored.iter().find(|score| score.structure == Structure::PLAIN)?;
        let (misfit, against_first) = (best.deviance - overall.deviance, first.criterion - overall.criterion);
        Some(Verdict { best: best.structure, misfit, against_first })
    }

    /// The coefficients of one model. There are none until every input has moved independently of the others,
    /// and some reading has moved.
    pub(crate) fn estimate(&self, structure: Structure) -> Option<Estimate> {
        let has_moved = self.steps.iter().any(|&sum| sum != 0.0);
        let (n, count) = (self.states(), self.regressors(structure).filter(|_| has_moved)?);
        let fit = self.fits.fit(structure.member).leading(count);
        let [coefficients, inverse_gram] = fit.determined_part(n..count / structure.order)?;
        let mut noise = Small::from_rows(n, n, fit.residuals());
        (0..n).for_each(|i| noise[(i, i)] += EXACT * self.steps[i]);
        noise *= 1.0 / (self.rows - count as f64).max(LEAST_FREEDOM);
        let is_finite = noise.is_finite() && inverse_gram.is_finite();
        is_finite.then_some(Estimate { structure, coefficients, inverse_gram, noise })
    }
}

struct Score {
    structure: Structure,
    /// Minus twice the log-likelihood, up to a constant.
    deviance: f64,
    criterion: f64,
}
