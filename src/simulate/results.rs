//! The measured values of a simulation, and their summaries.

use super::Metric;
use crate::numerics::statistics::quantile;

/// Each metric of each run at each recorded time.
#[derive(Clone, Debug)]
pub struct Results {
    times: Vec<u64>,
    metrics: Vec<Metric>,
    /// By run, then time, then metric.
    values: Vec<Vec<f64>>,
}

/// One metric over the runs at one time. The statistics are over the runs in which it is defined,
/// and NaN if there are too few of those.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The mean.
    pub mean: f64,
    /// The mean's standard error.
    pub se: f64,
    /// The 5% quantile.
    pub q05: f64,
    /// The median.
    pub median: f64,
    /// The 95% quantile.
    pub q95: f64,
    /// The runs in which the metric is undefined: a singular Gram matrix, or a diverged run.
    pub undefined: usize,
}

impl Summary {
    /// Summarizes the differences of two sets of runs that met the same noise.
    pub(crate) fn of_differences(left: &[f64], right: &[f64]) -> Self {
        Self::of(&left.iter().zip(right).map(|(left, right)| left - right).collect::<Vec<_>>())
    }

    /// Summarizes values, counting those that are not finite as undefined.
    pub fn of(values: &[f64]) -> Self {
        Self::of_those(values, f64::is_finite)
    }

    /// The same, where only NaN is undefined.
    pub(crate) fn with_infinities(values: &[f64]) -> Self {
        Self::of_those(values, |value| !value.is_nan())
    }

    fn of_those(values: &[f64], is_defined: fn(f64) -> bool) -> Self {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|&value| is_defined(value)).collect();
        let count = sorted.len() as f64;
        let mean = sorted.iter().sum::<f64>() / count;
        let variance = sorted.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
        sorted.sort_by(f64::total_cmp);
        let [q05, median, q95] = [0.05, 0.5, 0.95].map(|level| quantile(&sorted, level));
        Self { mean, se: (variance / count).sqrt(), q05, median, q95, undefined: values.len() - sorted.len() }
    }
}

impl Results {
    pub(super) fn new(times: Vec<u64>, metrics: Vec<Metric>, values: Vec<Vec<f64>>) -> Self {
        Self { times, metrics, values }
    }

    /// The recorded times, in increasing order.
    pub fn times(&self) -> &[u64] {
        &self.times
    }

    /// The metrics that were measured.
    pub fn metrics(&self) -> &[Metric] {
        &self.metrics
    }

    /// The value in each run, NaN where it is undefined. Nothing if it was not recorded.
    pub fn values(&self, time: u64, metric: Metric) -> Option<Vec<f64>> {
        let row = self.times.binary_search(&time).ok()?;
        let index =
            row * self.metrics.len() + self.metrics.iter().position(|&measured| measured == metric)?;
        Some(self.values.iter().map(|run| run[index]).collect())
    }

    /// The summary of [`Self::values`].
    pub fn summary(&self, time: u64, metric: Metric) -> Option<Summary> {
        self.values(time, metric).map(|values| Summary::of(&values))
    }
}
