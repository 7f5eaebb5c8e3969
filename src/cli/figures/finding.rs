//! Measurements with their uncertainty, and verdicts computed from them.

use std::fmt;

use crate::simulate::Summary;
use statrs::statistics::{Data, OrderStatistics};

use crate::cli::output::significant;

/// A ratio counts as near 1 within this share.
pub const NEAR: f64 = 0.1;

/// A number and its standard error.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub se: f64,
}

impl Estimate {
    pub fn mean(values: &[f64]) -> Self {
        let summary = Summary::of(values);
        Self { value: summary.mean, se: summary.se }
    }

    /// The standard error is half the distance between the order statistics one binomial
    /// deviation to either side.
    pub fn quantile(values: &[f64], level: f64) -> Self {
        let mut data =
            Data::new(values.iter().copied().filter(|value| value.is_finite()).collect::<Vec<_>>());
        let reach = (level * (1.0 - level) / values.len() as f64).sqrt();
        let [below, value, above] =
            [-reach, 0.0, reach].map(|offset| data.quantile((level + offset).clamp(0.0, 1.0)));
        Self { value, se: 0.5 * (above - below) }
    }

    /// The ratio, with the two errors taken as independent.
    pub fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, se: value.abs() * (self.se / self.value).hypot(other.se / other.value) }
    }

    pub fn is_above(self, target: f64) -> bool {
        self.value - 2.0 * self.se > target
    }

    pub fn is_below(self, target: f64) -> bool {
        self.value + 2.0 * self.se < target
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The value goes as far as the first digit of its error.
        let digits = (self.value.abs().log10().floor() - self.se.log10().floor() + 1.0).clamp(2.0, 5.0);
        write!(f, "{} ± {}", significant(self.value, (digits as usize).max(2)), significant(self.se, 1))
    }
}

/// One thing that must be so for a claim to stand.
pub struct Test {
    /// What was measured, its value, and what was asked of it.
    pub measured: String,
    pub passed: bool,
}

impl Test {
    /// Within `allowance` plus three standard errors of the target.
    pub fn near(what: &str, estimate: Estimate, target: f64, allowance: f64) -> Self {
        let reach = allowance + 3.0 * estimate.se;
        Self {
            measured: format!(
                "{what}: {estimate} (wanted within {} of {})",
                significant(reach, 2),
                significant(target, 2)
            ),
            passed: (estimate.value - target).abs() <= reach,
        }
    }

    pub fn above(what: &str, estimate: Estimate, target: f64) -> Self {
        Self {
            measured: format!("{what}: {estimate} (wanted above {target})"),
            passed: estimate.is_above(target),
        }
    }

    pub fn below(what: &str, estimate: Estimate, target: f64) -> Self {
        Self {
            measured: format!("{what}: {estimate} (wanted below {target})"),
            passed: estimate.is_below(target),
        }
    }

    /// A ratio of heavy-tailed means must itself be near 1. A wide error bar is no evidence that it is.
    pub fn alike(what: &str, ratio: Estimate) -> Self {
        Self {
            measured: format!("{what}: {ratio} (wanted from 0.8 to 1.25)"),
            passed: (0.8..=1.25).contains(&ratio.value),
        }
    }

    pub fn covers(what: &str, coverage: Estimate) -> Self {
        Self::near(what, coverage, 0.95, 0.01)
    }
}

/// One thing that the paper says of a figure.
pub struct Finding {
    pub topic: &'static str,
    pub claim: &'static str,
    pub tests: Vec<Test>,
}

impl Finding {
    pub fn verdict(&self) -> Verdict {
        Verdict::of(&self.tests)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Reproduced,
    InPart,
    Not,
}

impl Verdict {
    pub fn of<'a>(tests: impl IntoIterator<Item = &'a Test>) -> Self {
        let passed: Vec<bool> = tests.into_iter().map(|test| test.passed).collect();
        match (passed.contains(&true), passed.contains(&false)) {
            (true, false) => Self::Reproduced,
            (true, true) => Self::InPart,
            (false, _) => Self::Not,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::InPart => "in part",
            Self::Not => "not reproduced",
        }
    }
}

/// Two lists of values from the same runs, combined run by run.
pub fn paired(left: &[f64], right: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    left.iter().zip(right).map(|(&left, &right)| combine(left, right)).collect()
}
