//! From the three links of a check to its verdict.

use super::claim::Finding;
use super::statistics::{ALLOWANCE, Tolerance};
use super::{Evidence, Verdict};
use crate::error::Result;

/// A limit holds only once its finite-horizon form is this close.
const CLOSE: f64 = 0.1;

/// Runs that depart further than this from the loop of the theory cannot refute it.
const SETTLED: f64 = 0.4;

/// An astronomical log t, and the gap that counts as none there.
const FAR: f64 = 1e300;
const CLOSED: f64 = 1e-6;

pub(super) type Comparison<'a> = &'a dyn Fn(Tolerance) -> Vec<Evidence>;

/// The gap between a statement and its finite-horizon form, as a function of log t.
pub(super) type Gap<'a> = &'a dyn Fn(f64) -> Result<f64>;

pub(super) struct Links<'a> {
    /// The simulation against the statement.
    pub(super) statement: Comparison<'a>,
    /// The simulation against the finite-horizon form, if the statement has one.
    pub(super) finite: Option<Comparison<'a>>,
    pub(super) gap: Option<Gap<'a>>,
    /// The log t at which the gap must be small for the statement to hold, if it must.
    pub(super) now: Option<f64>,
    /// How far the runs are from the loop that the theory describes, as a relative error. It is
    /// measured without the statement under test.
    pub(super) departure: f64,
    /// What keeps the data from deciding anything.
    pub(super) shortfall: Option<String>,
}

impl Links<'_> {
    pub(super) fn judge(self) -> Result<Finding> {
        let tight = Tolerance { allowance: ALLOWANCE, robust: false };
        let mut evidence = Vec::new();
        let mut check = |heading: &str, comparisons: Vec<Evidence>| {
            let passes = comparisons.iter().all(Evidence::passes);
            evidence.extend(comparisons.into_iter().map(|comparison| comparison.under(heading)));
            passes
        };
        let matches_statement = check("statement", (self.statement)(tight));
        let finite = self.finite.filter(|_| self.now.is_some() || !matches_statement);
        let matches_finite = finite.is_some_and(|finite| check("finite horizon", finite(tight)));
        let (mut converges, mut gap_now) = (true, 0.0);
        if let Some(gap) = self.gap {
            // A gap that closes like a small power of log t is still open even out here.
            let far = Evidence::at_most("gap at log t = 1e300", gap(FAR)?, CLOSED);
            let end = if far.passes() {
                far
            } else {
                Evidence::at_most("gap in the limit", gap(f64::INFINITY)?, CLOSED)
            };
            converges = check("limit", vec![end]);
            if let Some(log_t) = self.now {
                gap_now = gap(log_t)?;
                check("limit", vec![Evidence::at_most("gap at the horizon", gap_now, CLOSE)]);
            }
        }
        let settled = vec![Evidence::at_most("departure from the ideal loop", self.departure, SETTLED)];
        let loose = Tolerance { allowance: ALLOWANCE + 1.5 * self.departure, robust: true };
        let (verdict, reason) = if !converges {
            (Verdict::Fails, "the finite-horizon form does not tend to it".into())
        } else if let Some(shortfall) = self.shortfall {
            (Verdict::Inconclusive, shortfall)
        } else if matches_statement && gap_now <= CLOSE {
            (Verdict::Holds, "the simulation matches it".into())
        } else if matches_finite && self.now.is_some() {
            (
                Verdict::Converging,
                format!(
                    "the simulation matches the finite-horizon form, whose gap to it is {gap_now:.2} here"
                ),
            )
        } else if matches_finite {
            (Verdict::Converging, "the simulation is still on its way to it".into())
        } else if check("runs", settled)
            && !check("allowing for the departure", self.finite.unwrap_or(self.statement)(loose))
        {
            (Verdict::Fails, "the runs have settled, and contradict it".into())
        } else {
            (
                Verdict::Inconclusive,
                "the runs have not settled near the optimal gain; try a longer horizon".into(),
            )
        };
        Ok(Finding::new(verdict, reason, evidence))
    }
}
