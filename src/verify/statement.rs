//! A statistical claim as data: its pivot, the pivot's law, and its finite-horizon form.

use super::Evidence;
use super::departure::Departure;
use super::statistics::median::Median;
use super::statistics::{ALLOWANCE, Power, Tolerance, coverage, normal, share_limit, share_power};
use crate::error::Result;
use crate::numerics::linalg::Matrix;

/// One value from each run, which is missing where it is undefined.
pub(super) type Pivots = Vec<Option<Vec<f64>>>;

/// The finite-horizon form over the statement, as a function of log t. It must tend to I.
pub(super) type Approach<'a> = Box<dyn Fn(f64) -> Result<Matrix> + 'a>;

pub(super) struct Statement<'a> {
    /// What the paper says.
    pub(super) stated: Form,
    /// The same without dropping the terms that vanish only slowly, if it drops any.
    pub(super) finite: Option<Form>,
    pub(super) approach: Option<Approach<'a>>,
    /// The effects that the claim takes to be zero, or that its finite form does if it has one. Each is measured
    /// in the units of the tested statistic. The runs can refute the claim only if all of them are small.
    pub(super) neglects: Vec<Departure>,
    /// What must also pass for it to be upheld.
    pub(super) conditions: Vec<Evidence>,
}

impl<'a> Statement<'a> {
    pub(super) fn new(stated: Form, neglects: Vec<Departure>) -> Self {
        Self { stated, finite: None, approach: None, neglects, conditions: Vec::new() }
    }

    pub(super) fn with_finite(self, finite: Form) -> Self {
        Self { finite: Some(finite), ..self }
    }

    pub(super) fn with_approach(self, approach: impl Fn(f64) -> Result<Matrix> + 'a) -> Self {
        Self { approach: Some(Box::new(approach)), ..self }
    }
}

#[derive(Clone)]
pub(super) struct Form {
    pub(super) pivots: Pivots,
    pub(super) law: Law,
}

#[derive(Clone, Copy)]
pub(super) enum Law {
    /// Independent standard normals.
    Normal(Normal),
    /// A number whose median is from 1 to `high`.
    Ratio { name: &'static str, high: f64 },
    /// A number whose median is at most `bound`.
    Bounded { name: &'static str, bound: f64 },
    /// A square matrix whose entries have the identity's as their medians.
    Identity,
    /// A number that is zero in nearly every run.
    Rare { name: &'static str },
    /// A later and an earlier rate, whose means fall by a tenth at least.
    Falling { name: &'static str },
}

#[derive(Clone, Copy, Default)]
pub(super) struct Normal {
    /// The degrees of freedom of the squared length, if they are not the number of components.
    pub(super) freedom: Option<usize>,
    /// The relative error of a measured factor in the variance.
    pub(super) blur: f64,
    /// Whether the pivot is scaled by the run's own data. A departure of the Gram matrix then moves
    /// its mean at first order, but its variance only at second.
    pub(super) self_normalized: bool,
    /// If it comes from a region that `auto` widens, the names of some regions that are not widened. Their pivots
    /// follow that of the widened region.
    pub(super) unwidened: &'static [&'static str],
}

impl Form {
    pub(super) fn normal(pivots: Pivots) -> Self {
        Self { pivots, law: Law::Normal(Normal::default()) }
    }

    pub(super) fn self_normalized(pivots: Pivots) -> Self {
        Self { pivots, law: Law::Normal(Normal { self_normalized: true, ..Normal::default() }) }
    }

    /// The pivots of a widened region, each followed by those of the `unwidened` regions.
    pub(super) fn widened(pivots: Pivots, unwidened: &'static [&'static str]) -> Self {
        Self { pivots, law: Law::Normal(Normal { self_normalized: true, unwidened, ..Normal::default() }) }
    }

    /// How often a widened region covers at 95%, against the least that chance allows.
    pub(super) fn coverage(&self) -> Option<Evidence> {
        let is_widened = matches!(self.law, Law::Normal(Normal { unwidened: [_, ..], .. }));
        is_widened.then(|| self.compare(Tolerance { scale: 0.0, ..Tolerance::TIGHT }).swap_remove(0))
    }

    pub(super) fn samples(&self) -> Vec<&[f64]> {
        self.pivots.iter().flatten().map(Vec::as_slice).collect()
    }

    /// The length of a pivot.
    fn size(&self) -> usize {
        self.pivots.iter().flatten().next().map_or(1, Vec::len)
    }

    fn component(&self, index: usize) -> Vec<f64> {
        self.pivots.iter().flatten().map(|pivot| pivot[index]).collect()
    }

    pub(super) fn median(&self, index: usize) -> Median {
        Median::new(self.component(index), self.size())
    }

    pub(super) fn compare(&self, tolerance: Tolerance) -> Vec<Evidence> {
        let (stretch, runs) = (1.0 + tolerance.scale, self.samples().len());
        let mean = |index: usize| self.component(index).iter().sum::<f64>() / runs as f64;
        let median = || self.median(0).with_wild_share(tolerance.wild_share);
        vec![match self.law {
            Law::Normal(Normal { unwidened: unwidened @ [_, ..], freedom, .. }) => {
                return coverage::from_both_sides(&self.samples(), unwidened, freedom, stretch);
            }
            Law::Normal(Normal { freedom, blur, .. }) => {
                let tolerance = Tolerance { scale: tolerance.scale + blur, ..tolerance };
                return normal::compare(&self.samples(), freedom.unwrap_or(self.size()), tolerance);
            }
            Law::Ratio { name, high } => median().within(name, 1.0 / stretch, high * stretch),
            Law::Bounded { name, bound } => median().within(name, 0.0, bound * stretch),
            Law::Identity => self.tightest_entry(tolerance),
            Law::Rare { name } => {
                let share =
                    self.component(0).iter().filter(|&&value| value > 0.0).count() as f64 / runs as f64;
                Evidence::at_most(name, share, share_limit(tolerance.scale, 1.0, runs))
            }
            Law::Falling { name } => Evidence::at_most(name, mean(0) / mean(1).max(f64::MIN_POSITIVE), 0.9),
        }]
    }

    /// The median of each entry against the identity's. Reports the one with the least room.
    fn tightest_entry(&self, Tolerance { scale: allowance, wild_share, .. }: Tolerance) -> Evidence {
        let side = self.size().isqrt();
        let compare = |k: usize| {
            let (i, j) = (k / side, k % side);
            let name = format!("median of whitened entry ({}, {})", i + 1, j + 1);
            let (median, expected) = (self.median(k).with_wild_share(wild_share), f64::from(i == j));
            median.within(&name, expected - allowance, expected + allowance)
        };
        let room = |evidence: &Evidence| (evidence.value - evidence.low).min(evidence.high - evidence.value);
        (1..side * side)
            .map(compare)
            .fold(compare(0), |worst, next| if room(&next) < room(&worst) { next } else { worst })
    }

    /// What [`Self::compare`] can tell apart at the tight tolerance.
    pub(super) fn power(&self) -> Power {
        let (stretch, runs) = (1.0 + ALLOWANCE, self.samples().len());
        match self.law {
            Law::Normal(Normal { unwidened: unwidened @ [_, ..], .. }) => {
                coverage::power(runs, (self.size() / (1 + unwidened.len())).max(1))
            }
            Law::Normal(Normal { blur, .. }) => normal::power(runs, self.size(), blur),
            Law::Ratio { high, .. } => self.median(0).power(high * stretch),
            Law::Bounded { .. } => Power { hides_low: 0.0, ..self.median(0).power(stretch) },
            Law::Identity => {
                // A factor on the whole matrix shows first in its steadiest diagonal entry.
                let side = self.size().isqrt();
                let of = |i: usize| self.median(i * (side + 1)).power(1.0 / (1.0 - ALLOWANCE));
                (1..side)
                    .map(of)
                    .fold(of(0), |best, next| if next.resolution() < best.resolution() { next } else { best })
            }
            Law::Rare { .. } | Law::Falling { .. } => share_power(runs),
        }
    }
}
