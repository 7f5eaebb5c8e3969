//! A fit's residuals beside the samples that they came from.

use crate::identify::delay::LONGEST_DELAY;
use crate::identify::response::Structure;
use crate::inference::Fit;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::{dot, long_dot};

/// With fewer residuals no check has any power.
const FEWEST: usize = 20;

/// The most multiplications for the correlations with the inputs. A large plant gets a shorter reach.
const MOST_WORK: usize = 300_000_000;

/// Residuals below this share of their state, in variance, are rounding.
const ROUNDING: f64 = 1e-24;

pub(super) struct Residuals<'a> {
    pub(super) structure: &'a Structure,
    pub(super) has_intercept: bool,
    /// Each column's samples, with the runs one after another.
    pub(super) columns: Vec<Vec<f64>>,
    /// Where each run is among them.
    pub(super) runs: Vec<std::ops::Range<usize>>,
    /// The samples that the fit can predict.
    pub(super) times: Vec<usize>,
    /// Each state's residual at each sample, which is zero where there is none.
    pub(super) values: Vec<Vec<f64>>,
    /// Each state's mean squared residual, and the states in which that is more than rounding.
    pub(super) variances: Vec<f64>,
    pub(super) noisy: Vec<usize>,
    /// The rows over which correlations are looked for.
    pub(super) reach: usize,
}

impl<'a> Residuals<'a> {
    pub(super) fn new(samples: &[Vec<f64>], structure: &'a Structure, fit: &Fit) -> Option<Self> {
        let (n, size, lags) = (structure.states, structure.size(), structure.lags());
        let column =
            |j: usize| samples.iter().flat_map(|run| run.iter().skip(j).step_by(size)).copied().collect();
        let columns: Vec<Vec<f64>> = (0..size).map(column).collect();
        let place = |start: &mut usize, run: &Vec<f64>| {
            Some(std::mem::replace(start, *start + run.len() / size)..*start)
        };
        let runs: Vec<_> = samples.iter().scan(0, place).collect();
        let times: Vec<usize> = runs.iter().flat_map(|run| run.start + lags..run.end).collect();
        let (length, longest) = (columns[0].len(), runs.iter().map(|run| run.len()).max()?);
        let affordable = MOST_WORK / (n * (size - n).max(1) * length.max(1));
        let reach = (LONGEST_DELAY + structure.order).min(longest / 3).min(affordable).max(1);
        let values = vec![vec![0.0; length]; n];
        let has_intercept = fit.intercept().is_some();
        let mut residuals = Self {
            structure,
            has_intercept,
            columns,
            runs,
            times,
            values,
            variances: Vec::new(),
            noisy: Vec::new(),
            reach,
        };

        let (coefficients, mut regressors, count) =
            (Small::of(&fit.dynamics()), Vec::new(), residuals.times.len());
        for k in 0..count {
            let t = residuals.times[k];
            regressors.clear();
            residuals.add_regressors(t, &mut regressors);
            for i in 0..n {
                let predicted = dot(coefficients.row(i), &regressors)
                    + fit.intercept().map_or(0.0, |intercept| intercept[i]);
                residuals.values[i][t] = residuals.columns[i][t] - predicted;
            }
        }
        residuals.variances =
            residuals.values.iter().map(|values| dot(values, values) / count as f64).collect();
        let is_noisy = |&i: &usize| {
            residuals.variances[i] * length as f64
                > ROUNDING * dot(&residuals.columns[i], &residuals.columns[i])
        };
        residuals.noisy = (0..n).filter(is_noisy).collect();
        (count >= FEWEST.max(2 * coefficients.columns()) && !residuals.noisy.is_empty()).then_some(residuals)
    }

    /// Appends the regressors from which the fit predicts the sample at this time.
    #[inline]
    pub(super) fn add_regressors(&self, time: usize, row: &mut Vec<f64>) {
        for lag in 0..self.structure.order {
            row.extend(
                self.columns
                    .iter()
                    .enumerate()
                    .map(|(j, column)| column[time - 1 - lag - self.structure.first_lag(j)]),
            );
        }
    }

    /// The sum of `later`(t) `earlier`(t - `lag`) over the pairs within a run.
    pub(super) fn lagged_product(&self, later: &[f64], earlier: &[f64], lag: usize) -> f64 {
        let long = self.runs.iter().filter(|run| run.len() > lag);
        long.map(|run| long_dot(&later[run.start + lag..run.end], &earlier[run.start..run.end - lag])).sum()
    }
}
