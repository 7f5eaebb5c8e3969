//! Verdicts on what the paper says of its figures.

pub use super::estimate::Estimate;
use crate::error::significant;
use crate::numerics::statistics::Interval;

/// A ratio counts as near 1 within this share.
pub const NEAR: f64 = 0.1;

/// The standard errors by which a value must lie on one side of a line, and by which it must miss a range. A range
/// is tested many times on a page, so it gets more.
const ONE_SIDED: f64 = 2.0;
const RANGE: f64 = 3.0;

/// A value counts as near its target only if its interval reaches no further than this many allowances either way.
const SHARP: f64 = 3.0;

/// The outcome of one measurement, or of several together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The simulation shows what the paper says.
    Reproduced,
    /// It is off the paper's limit, by what the finite-horizon form predicts.
    FarFromLimit,
    /// The runs are too few to tell.
    Inconclusive,
    /// Some measurements agree with the paper, and some contradict it.
    InPart,
    /// The measurements contradict the paper.
    NotReproduced,
}

impl Verdict {
    pub(super) fn of<'a>(tests: impl IntoIterator<Item = &'a Test>) -> Self {
        let verdicts: Vec<Self> = tests.into_iter().map(|test| test.verdict).collect();
        let has = |verdict: Self| verdicts.contains(&verdict);
        match has(Self::NotReproduced) {
            true if has(Self::Reproduced) || has(Self::FarFromLimit) => Self::InPart,
            true => Self::NotReproduced,
            false if has(Self::FarFromLimit) => Self::FarFromLimit,
            false if has(Self::Inconclusive) => Self::Inconclusive,
            false => Self::Reproduced,
        }
    }

    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::FarFromLimit => "far from its limit",
            Self::Inconclusive => "inconclusive",
            Self::InPart => "in part",
            Self::NotReproduced => "not reproduced",
        }
    }
}

/// One thing that must be so for a claim to stand.
#[derive(Clone, Debug)]
pub struct Test {
    /// What was measured, its value, and what was asked of it.
    pub measured: String,
    pub interval: Interval,
    pub verdict: Verdict,
}

impl Test {
    /// It fails only if the whole interval misses the wanted range, and passes only if `is_shown`.
    fn new(measured: String, interval: Interval, [low, high]: [f64; 2], is_shown: bool) -> Self {
        let verdict = match is_shown {
            _ if interval.high < low || interval.low > high => Verdict::NotReproduced,
            true => Verdict::Reproduced,
            false => Verdict::Inconclusive,
        };
        Self { measured, interval, verdict }
    }

    pub fn near(what: &str, estimate: Estimate, target: f64, allowance: f64) -> Self {
        let (interval, aim) = (estimate.interval(RANGE), significant(target, 2));
        let is_sharp = interval.high - interval.low <= 2.0 * SHARP * allowance;
        let measured = format!("{what}: {estimate} (wanted within {allowance} of {aim})");
        Self::new(measured, interval, [target - allowance, target + allowance], is_sharp)
    }

    pub fn above(what: &str, estimate: Estimate, target: f64) -> Self {
        let interval = estimate.interval(ONE_SIDED);
        Self::new(
            format!("{what}: {estimate} (wanted above {target})"),
            interval,
            [target, f64::INFINITY],
            interval.low > target,
        )
    }

    pub fn below(what: &str, estimate: Estimate, target: f64) -> Self {
        let interval = estimate.interval(ONE_SIDED);
        Self::new(
            format!("{what}: {estimate} (wanted below {target})"),
            interval,
            [f64::NEG_INFINITY, target],
            interval.high < target,
        )
    }

    /// A ratio of heavy-tailed means must be near 1 with its whole interval. A wide error bar is no evidence that it is.
    pub fn alike(what: &str, ratio: Estimate) -> Self {
        let (interval, [low, high]) = (ratio.interval(ONE_SIDED), [0.8, 1.25]);
        let measured = format!("{what}: {ratio} (wanted from {low} to {high})");
        Self::new(measured, interval, [low, high], low <= interval.low && interval.high <= high)
    }

    pub fn covers(what: &str, coverage: Estimate) -> Self {
        Self::near(what, coverage, 0.95, 0.01)
    }

    /// A claim about what one batch of runs happened to show, which has no sampling error. Repeats give its chance.
    pub fn seen_above(what: &str, value: f64, target: f64) -> Self {
        let measured = format!("{what}: {} (wanted above {target})", significant(value, 2));
        Self::new(measured, Interval::exact(value), [target, f64::INFINITY], true)
    }

    /// A miss is put down to the horizon unless the estimate also misses what the finite-horizon form predicts.
    pub fn or_slow(self, predicted: f64, allowance: f64) -> Self {
        let Interval { low, high, .. } = self.interval;
        match self.verdict == Verdict::NotReproduced
            && low - allowance <= predicted
            && predicted <= high + allowance
        {
            true => {
                let measured = format!(
                    "{}; the finite-horizon form predicts {}",
                    self.measured,
                    significant(predicted, 2)
                );
                Self { measured, verdict: Verdict::FarFromLimit, ..self }
            }
            false => self,
        }
    }
}

/// One thing that the paper says of a figure.
#[derive(Clone, Debug)]
pub struct Finding {
    pub(crate) topic: &'static str,
    pub(crate) claim: &'static str,
    pub(crate) tests: Vec<Test>,
}

impl Finding {
    /// A few words that name it.
    pub fn topic(&self) -> &'static str {
        self.topic
    }

    /// What the paper says, in this project's words.
    pub fn claim(&self) -> &'static str {
        self.claim
    }

    /// Each measurement, with what was asked of it.
    pub fn measurements(&self) -> impl Iterator<Item = &str> {
        self.tests.iter().map(|test| test.measured.as_str())
    }

    /// The verdict on all of them together.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(&self.tests)
    }
}

/// Two lists of values from the same runs, combined run by run.
pub fn paired(left: &[f64], right: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    left.iter().zip(right).map(|(&left, &right)| combine(left, right)).collect()
}
