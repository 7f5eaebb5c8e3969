//! Whether one policy is really worse than another on the same noise.
//!
//! Regret has heavy tails. One exploding run inflates a t test's standard error as much as its mean, so that
//! test can never decide. Wilcoxon's signed-rank test on the ratios of the runs does not have that fault.

use crate::numerics::statistics::law::Law;
use crate::simulate::Summary;

/// A gap counts as real if chance would make one as large less often than this.
const CHANCE: f64 = 0.05;

/// One policy's `excess` against another's, run by run, at the last recorded time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The mean difference. It is infinite if this policy diverged more often, and otherwise over the
    /// runs in which neither did.
    pub mean: f64,
    /// Its standard error.
    pub se: f64,
    /// The share of runs in which this policy did worse.
    pub share_worse: f64,
    /// Whether it did worse beyond sampling error, at 5%: by the signed-rank test, or by a sign test on
    /// the runs that diverged.
    pub is_significant: bool,
    /// Whether the signed-rank test finds it better instead. A few bad runs then set its mean.
    pub is_reversed: bool,
}

impl Gap {
    /// A run that diverged has an infinite value.
    pub(super) fn new(own: &[f64], other: &[f64]) -> Self {
        let count = |test: fn(f64, f64) -> bool| {
            own.iter().zip(other).filter(|&(&own, &other)| test(own, other)).count() as f64
        };
        let is_rare = |score: f64| Law::chi_squared(1).tail(score * score) < CHANCE;
        let more = count(|own, other| own - other == f64::INFINITY);
        let fewer = count(|own, other| other - own == f64::INFINITY);
        let Summary { mean, se, .. } = Summary::of_differences(own, other);
        let [mean, se] = if more > fewer { [f64::INFINITY, f64::NAN] } else { [mean, se] };
        let diverges_more = more > fewer && is_rare((more - fewer - 1.0) / (more + fewer).sqrt());
        let score = signed_rank_score(own, other);
        Self {
            mean,
            se,
            share_worse: count(|own, other| own > other) / own.len() as f64,
            is_significant: diverges_more || (score > 0.0 && is_rare(score)),
            is_reversed: !diverges_more && score < 0.0 && is_rare(score),
        }
    }
}

/// The sum of the signed ranks of log(own / other), over its standard deviation when each sign is as likely
/// as the other. Equal runs are left out, and ties share their ranks.
fn signed_rank_score(own: &[f64], other: &[f64]) -> f64 {
    let mut logs: Vec<f64> = own.iter().zip(other).map(|(own, other)| (own / other).ln()).collect();
    logs.retain(|log| log.abs() > 0.0);
    logs.sort_by(|left, right| left.abs().total_cmp(&right.abs()));
    let (mut sum, mut squares, mut below) = (0.0, 0.0, 0.0);
    for tied in logs.chunk_by(|left, right| left.abs() == right.abs()) {
        let count = tied.len() as f64;
        let rank = below + 0.5 * (count + 1.0);
        sum += rank * tied.iter().map(|log| log.signum()).sum::<f64>();
        (squares, below) = (squares + count * rank * rank, below + count);
    }
    if squares > 0.0 { sum / f64::sqrt(squares) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ranks are 1.5, -1.5, 3 and 4, which sum to 7, and their squares to 29.5.
    #[test]
    fn the_score_shares_tied_ranks_and_leaves_out_equal_runs() {
        let score = signed_rank_score(&[2.0, 1.0, 5.0, 3.0, f64::INFINITY], &[1.0, 2.0, 5.0, 1.0, 1.0]);
        approx::assert_relative_eq!(score, 7.0 / 29.5f64.sqrt(), max_relative = 1e-12);
    }

    #[test]
    fn one_exploding_run_neither_hides_a_gap_nor_makes_one() {
        let other: Vec<f64> = (1..=40).map(f64::from).collect();
        let gap = |factor: fn(usize) -> f64| {
            let mut own: Vec<f64> =
                other.iter().enumerate().map(|(run, value)| value * factor(run)).collect();
            own[0] = 1e21;
            let gap = Gap::new(&own, &other);
            [gap.is_significant, gap.is_reversed]
        };
        assert_eq!(gap(|_| 1.5), [true, false]);
        assert_eq!(gap(|run| [0.5, 2.0][run % 2]), [false, false]);
        assert_eq!(gap(|_| 0.5), [false, true]);
    }
}
