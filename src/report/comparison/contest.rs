//! The policies on one plant.

use crate::compare::Standing;
use crate::report::text::printable;
use crate::simulate::Metric;

/// The result of a [`Comparison`](crate::compare::Comparison), under its plant's name.
#[derive(Clone, Debug)]
pub struct Contest {
    pub(super) plant: String,
    pub(super) runs: usize,
    /// From the best.
    pub(super) standings: Vec<Standing>,
}

impl Contest {
    /// Takes the standings in the order in which the comparison gave them.
    pub fn new(plant: &str, standings: Vec<Standing>) -> Self {
        let excess = standings.first().and_then(|best| best.values(*best.times().last()?, Metric::Excess));
        Self { plant: printable(plant), runs: excess.map_or(0, |values| values.len()), standings }
    }

    /// The time of the ranking.
    pub(super) fn last_time(&self) -> u64 {
        self.standings.first().and_then(|best| best.times().last().copied()).unwrap_or(0)
    }
}
