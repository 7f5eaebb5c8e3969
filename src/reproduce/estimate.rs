//! A measured number with its uncertainty.

use std::fmt;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::statistics::{Data, OrderStatistics};

use crate::error::significant;
use crate::numerics::statistics::Interval;
use crate::simulate::Summary;

/// A number and its standard error.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub se: f64,
    /// The runs behind it.
    pub runs: usize,
    /// Whether it is the share of those runs in which something happened.
    pub is_share: bool,
}

impl Estimate {
    pub fn mean(values: &[f64]) -> Self {
        let Summary { mean, se, undefined, .. } = Summary::of(values);
        let is_share = values.iter().all(|&value| value == 0.0 || value == 1.0 || value.is_nan());
        Self { value: mean, se, runs: values.len() - undefined, is_share }
    }

    /// The standard error is half the distance between the order statistics one binomial
    /// deviation to either side.
    pub fn quantile(values: &[f64], level: f64) -> Self {
        let mut data =
            Data::new(values.iter().copied().filter(|value| value.is_finite()).collect::<Vec<_>>());
        let reach = (level * (1.0 - level) / values.len() as f64).sqrt();
        let [below, value, above] =
            [-reach, 0.0, reach].map(|offset| data.quantile((level + offset).clamp(0.0, 1.0)));
        Self { value, se: 0.5 * (above - below), runs: values.len(), is_share: false }
    }

    /// The ratio, with the two errors taken as independent.
    pub fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self {
            value,
            se: value.abs() * (self.se / self.value).hypot(other.se / other.value),
            is_share: false,
            ..self
        }
    }

    /// The interval of this many standard errors. It is binomial for a share, and Student's for any other number.
    pub fn interval(self, errors: f64) -> Interval {
        let side = Normal::standard().cdf(errors);
        if self.is_share {
            return Interval::of_share(
                (self.value * self.runs as f64).round() as usize,
                self.runs,
                2.0 * side - 1.0,
            );
        }
        let reach = StudentsT::new(0.0, 1.0, self.runs as f64 - 1.0)
            .map_or(f64::INFINITY, |law| self.se * law.inverse_cdf(side));
        Interval { value: self.value, low: self.value - reach, high: self.value + reach }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_share {
            let Interval { value, low, high } = self.interval(2.0);
            return write!(f, "{value:.3} ({low:.3} to {high:.3})");
        }
        // The value goes as far as the first digit of its error.
        let digits = (self.value.abs().log10().floor() - self.se.log10().floor() + 1.0).clamp(2.0, 5.0);
        write!(f, "{} ± {}", significant(self.value, (digits as usize).max(2)), significant(self.se, 1))
    }
}
