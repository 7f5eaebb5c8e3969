//! What a search found.

use super::{Bounds, Property};
use crate::numerics::statistics::Interval;
use crate::simulate::duel::Course;
use crate::simulate::{Duel, Scenario};

/// The level of every interval.
const LEVEL: f64 = 0.95;

/// One plant's run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The name of the plant's family, or `near` for a plant near a scenario.
    pub family: &'static str,
    /// The run beside K₀.
    pub duel: Duel,
    /// Whether the cost depends on the units, if that was tested on this plant.
    pub depends_on_units: Option<bool>,
}

/// A plant that breaks a property, after shrinking.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// The property that it breaks.
    pub property: Property,
    /// The worst trial, from which it was shrunk.
    pub found: Trial,
    /// The shrunk plant, with its seed and its horizon. [`Scenario::duel`] replays a built-in policy's run.
    pub scenario: Scenario,
    /// The run on it.
    pub trial: Trial,
    /// The fresh noise seeds that were tried on it.
    pub fresh_seeds: usize,
    /// Those on which it breaks the property too.
    pub fresh_failures: usize,
    #[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read it"))]
    pub(crate) courses: [Course; 2],
}

/// The result of a search.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read all of it"))]
pub struct Falsification {
    pub(crate) bounds: Bounds,
    pub(crate) seed: u64,
    pub(crate) trials: Vec<Trial>,
    pub(crate) unstable: usize,
    pub(crate) searched: Vec<Trial>,
    pub(crate) counterexample: Option<Counterexample>,
    /// Whether added dead time was left out, because the policy needs the whole state.
    pub(crate) lacks_dead_time: bool,
}

impl Falsification {
    /// The randomly drawn plants, in order. Only these count in the shares and the quantiles.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// The plants that were then sought near the worst ones.
    pub fn searched(&self) -> &[Trial] {
        &self.searched
    }

    /// The drawn plants that were not run, because K₀ does not stabilize them.
    pub fn unstable(&self) -> usize {
        self.unstable
    }

    /// The shrunk form of the worst plant, if any plant broke a property.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }

    fn of_family(&self, family: Option<&str>) -> impl Iterator<Item = &Trial> {
        self.trials.iter().filter(move |trial| family.is_none_or(|family| family == trial.family))
    }

    /// The plants that broke a property and those on which it was tested, in one family or in all.
    pub fn counts(&self, property: Property, family: Option<&str>) -> [usize; 2] {
        let tested = || {
            self.of_family(family)
                .filter(|trial| property != Property::Units || trial.depends_on_units.is_some())
        };
        [tested().filter(|trial| self.bounds.is_broken(property, trial)).count(), tested().count()]
    }

    /// The share of plants that break a property, with an exact 95% interval.
    pub fn share(&self, property: Property, family: Option<&str>) -> Interval {
        let [broken, tested] = self.counts(property, family);
        Interval::of_share(broken, tested, LEVEL)
    }

    /// A property's ratio on each plant, in increasing order. It is empty if the property has no ratio.
    pub(crate) fn ratios(&self, property: Property, family: Option<&str>) -> Vec<f64> {
        let mut ratios: Vec<f64> =
            self.of_family(family).filter_map(|trial| property.ratio(&trial.duel)).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    }

    /// A quantile of a property's ratio, with an exact 95% interval. The level is from 0 to 1.
    pub fn quantile(&self, property: Property, family: Option<&str>, level: f64) -> Interval {
        Interval::of_quantile(&self.ratios(property, family), level.clamp(0.0, 1.0), LEVEL)
    }
}
