//! How one policy did in a comparison.

use super::{Conduct, Gap};
use crate::simulate::{Metric, Results, Summary};

/// How one policy did. A diverged run counts as infinitely bad in every figure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// Its name, with anything that it was told of the truth.
    pub label: String,
    /// Whether it was given part of the true plant. Tuning does not count, and has its own field.
    pub has_advantage: bool,
    /// The policy with the constants that [tuning](super::Comparison::tuned) chose, as in `ofu:step=0.1`.
    pub tuned: Option<String>,
    /// The runs that diverged by the last recorded time.
    pub diverged: usize,
    /// The wall time of a run, times the threads.
    pub seconds_per_run: f64,
    /// Against the policy that is ranked just above it.
    pub behind_previous: Option<Gap>,
    /// Against the first.
    pub behind_best: Option<Gap>,
    /// Its updates, its unstable gains and its coverage. They are not watched for a built-in policy with no track.
    pub conduct: Conduct,
    pub(super) results: Results,
}

impl Standing {
    /// The recorded times.
    pub fn times(&self) -> &[u64] {
        self.results.times()
    }

    /// One of [`Comparison::METRICS`](super::Comparison::METRICS) in each run: infinite once the run has diverged.
    pub fn values(&self, time: u64, metric: Metric) -> Option<Vec<f64>> {
        let (values, excess) =
            (self.results.values(time, metric)?, self.results.values(time, Metric::Excess)?);
        Some(
            values
                .into_iter()
                .zip(excess)
                .map(|(value, excess)| if excess.is_nan() { f64::INFINITY } else { value })
                .collect(),
        )
    }

    /// Their summary. One infinite value makes the mean infinite, and counts in the quantiles.
    pub fn summary(&self, time: u64, metric: Metric) -> Option<Summary> {
        self.values(time, metric).map(|values| Summary::with_infinities(&values))
    }

    pub(crate) fn last_excess(&self) -> Vec<f64> {
        self.times().last().and_then(|&time| self.values(time, Metric::Excess)).unwrap_or_default()
    }
}
