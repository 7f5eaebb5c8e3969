//! What a check reports.

use super::Headline;

/// The outcome of a check. Later variants are worse news.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// The simulation matches the paper's expression.
    Holds,
    /// It is off the limit, by what the finite-horizon form predicts, and that form tends to it.
    Converging,
    /// The data could not have shown an error of 20%, or the runs have not settled enough for either
    /// form to apply.
    Inconclusive,
    /// The scenario breaks an assumption of the statement.
    NotApplicable,
    /// The finite-horizon form tends elsewhere, or settled runs contradict the statement.
    Fails,
}

impl Verdict {
    /// All of them, in the order of a tally.
    pub const ALL: &[Self] =
        &[Self::Fails, Self::Holds, Self::Converging, Self::Inconclusive, Self::NotApplicable];

    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Converging => "converging",
            Self::Inconclusive => "inconclusive",
            Self::NotApplicable => "not-applicable",
            Self::Fails => "fails",
        }
    }
}

/// One measured number, and the range that it had to be in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evidence {
    /// What was measured.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// The least value that passes. It may be infinite.
    pub low: f64,
    /// The greatest value that passes. It may be infinite.
    pub high: f64,
}

impl Evidence {
    pub(super) fn within(name: impl Into<String>, value: f64, low: f64, high: f64) -> Self {
        Self { name: name.into(), value, low, high }
    }

    pub(super) fn at_most(name: impl Into<String>, value: f64, high: f64) -> Self {
        Self::within(name, value, f64::NEG_INFINITY, high)
    }

    pub(super) fn under(self, heading: &str) -> Self {
        Self { name: format!("{heading}: {}", self.name), ..self }
    }

    /// Whether the value is in its range.
    pub fn passes(&self) -> bool {
        (self.low..=self.high).contains(&self.value)
    }
}

/// One statement of the paper, checked on one scenario.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Claim {
    /// A stable name, such as `theorem-1`.
    pub id: &'static str,
    /// Its name for people, such as "Theorem 1, the Gram matrix".
    pub title: &'static str,
    /// The one number that says most about it. A claim with no data has none.
    pub headline: Option<Headline>,
    /// What it says, in a line.
    pub statement: &'static str,
    /// The outcome.
    pub verdict: Verdict,
    /// Why.
    pub reason: String,
    /// Every comparison behind the verdict.
    pub evidence: Vec<Evidence>,
    /// The smallest relative error, in a variance or a ratio, that the comparisons would have
    /// rejected nine times in ten. An identity has none, and nor has a claim with no data.
    pub resolution: Option<f64>,
    /// The number of runs that would reach [`RESOLUTION`](super::RESOLUTION), if these did not.
    pub runs_needed: Option<usize>,
    /// Whether the paper only conjectures it. A conjecture that fails is a finding, not a fault.
    pub is_conjecture: bool,
}

/// A claim's outcome, before it has a name.
#[derive(Clone)]
pub(super) struct Finding {
    pub(super) verdict: Verdict,
    pub(super) reason: String,
    pub(super) headline: Option<Headline>,
    pub(super) evidence: Vec<Evidence>,
    pub(super) resolution: Option<f64>,
    pub(super) runs_needed: Option<usize>,
    /// Whether more runs may decide it.
    pub(super) wants_runs: bool,
}

impl Finding {
    pub(super) fn new(verdict: Verdict, reason: impl Into<String>, evidence: Vec<Evidence>) -> Self {
        Self {
            verdict,
            reason: reason.into(),
            evidence,
            headline: None,
            resolution: None,
            runs_needed: None,
            wants_runs: false,
        }
    }
}
