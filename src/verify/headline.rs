//! The one number that says most about a claim, and the quantiles that show its law.

use super::statement::{Form, Law, Normal};
use super::statistics::coverage::LEVEL;
use super::statistics::sorted;
use crate::numerics::linalg::dense::{distance_from_identity, from_row_major, squared_length};
use crate::numerics::statistics::{Interval, law, quantile};

/// The points of a Q-Q plot. The outermost then rest on 20 runs of 1000.
const QUANTILES: usize = 25;

/// What was measured for a claim, beside what the paper predicts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Headline {
    /// What was measured.
    pub name: String,
    /// Its value, with an exact 95% interval.
    pub measured: Interval,
    /// Its value according to the paper.
    pub predicted: f64,
    /// Whether the paper gives only an upper bound.
    pub is_bound: bool,
    /// Its value with the finite-horizon form in place of the paper's expression, if there is such a form.
    pub with_finite_form: Option<f64>,
    /// For a normal limit: quantiles of the chi-squared law, each with that of the squared standardized error.
    pub(crate) quantiles: Vec<[f64; 2]>,
}

impl Headline {
    /// The largest relative error of an identity.
    pub(super) fn residual(value: f64) -> Self {
        Self::new("relative residual", Interval::exact(value), 0.0)
    }

    pub(super) fn new(name: &str, measured: Interval, predicted: f64) -> Self {
        Self {
            name: name.into(),
            measured,
            predicted,
            is_bound: false,
            with_finite_form: None,
            quantiles: Vec::new(),
        }
    }

    /// Nothing if no run has a value.
    pub(super) fn of(stated: &Form, finite: Option<&Form>) -> Option<Self> {
        let own = Self::of_form(stated)?;
        let finite = finite.and_then(Self::of_form).filter(|_| !own.is_bound);
        Some(Self { with_finite_form: finite.map(|finite| finite.measured.value), ..own })
    }

    fn of_form(form: &Form) -> Option<Self> {
        let samples = form.samples();
        let size = samples.first()?.len();
        let values = |of: &dyn Fn(&[f64]) -> f64| sorted(samples.iter().map(|sample| of(sample)).collect());
        let median = |of: &dyn Fn(&[f64]) -> f64| Interval::of_quantile(&values(of), 0.5, LEVEL);
        let share = |count: usize| Interval::of_share(count, samples.len(), LEVEL);
        Some(match form.law {
            Law::Normal(Normal { freedom, unwidened, .. }) => {
                let length = size / (1 + unwidened.len());
                let lengths = values(&|sample| squared_length(&sample[..length]));
                let law = law::Law::chi_squared(freedom.unwrap_or(length));
                let threshold = law.quantile(LEVEL);
                let levels = (0..QUANTILES).map(|index| (index as f64 + 0.5) / QUANTILES as f64);
                Self {
                    quantiles: levels.map(|level| [law.quantile(level), quantile(&lengths, level)]).collect(),
                    ..Self::new(
                        "coverage",
                        share(lengths.partition_point(|&length| length <= threshold)),
                        LEVEL,
                    )
                }
            }
            Law::Ratio { .. } => Self::new("median ratio", median(&|sample| sample[0]), 1.0),
            Law::Bounded { bound, .. } => {
                Self { is_bound: true, ..Self::new("error over rate", median(&|sample| sample[0]), bound) }
            }
            Law::Identity => {
                let distance = |sample: &[f64]| {
                    distance_from_identity(&from_row_major(size.isqrt(), size.isqrt(), sample))
                };
                Self::new("distance from I", median(&distance), 0.0)
            }
            Law::Rare { .. } => Self::new(
                "runs still firing",
                share(samples.iter().filter(|sample| sample[0] > 0.0).count()),
                0.0,
            ),
            Law::Falling { .. } => return None,
        })
    }
}
