//! How fast the running mean should be just now.
//!
//! The criterion weighs thousands of steps, so by itself it would answer a load later and later as the
//! quiet steps add up. Here the best model is tried with each ρ, and judged by its last few errors alone.

use serde::{Deserialize, Serialize};

use super::bank::{Bank, Estimate};
use crate::control::auto::Design;
use crate::control::auto::average::{LONG, SHORT, follow};

/// A slower mean gives way when its errors cost this many times a faster one's. In a quiet loop the slower
/// one has the smaller errors.
const GIVES_WAY: f64 = 1.5;

/// Rows lose weight once the recent errors cost this many times the noise. Chance does not get there.
const CALM: f64 = 5.0;

/// No row has less weight, so that a loop with no noise can still learn.
const LEAST_WEIGHT: f64 = 1e-6;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct MeanChoice {
    /// The best model, with the chosen ρ.
    pub(crate) estimate: Option<Estimate>,
    /// The recent cost of its errors with each ρ, from the slowest.
    recent: Vec<f64>,
    /// The index of the ρ that the criterion prefers, and of the one that is chosen.
    preferred: usize,
    chosen: usize,
    /// The steps for which the choice may not get slower.
    dwell: f64,
    #[serde(skip)]
    predicted: Vec<f64>,
}

impl MeanChoice {
    pub(crate) fn new(bank: &Bank) -> Self {
        Self { recent: vec![0.0; bank.means()], ..Self::default() }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(crate) fn fits(&self, bank: &Bank) -> bool {
        self.estimate.as_ref().is_none_or(|estimate| bank.holds(estimate))
            && self.recent.len() == bank.means()
            && self.preferred.max(self.chosen) < bank.means()
    }

    /// Whether the choice is faster than the criterion's, as it is after a load.
    pub(crate) fn is_faster_than_preferred(&self) -> bool {
        self.chosen > self.preferred
    }

    /// Takes the reading that followed the bank's filters.
    pub(crate) fn observe(&mut self, design: &Design, bank: &Bank, reading: &[f64]) {
        let Some(estimate) = &self.estimate else { return };
        for (mean, recent) in self.recent.iter_mut().enumerate() {
            let filter = &bank.filters[bank.with_mean(estimate.structure, mean).member];
            self.predicted.clear();
            self.predicted.extend((0..reading.len()).map(|i| estimate.predict(filter, i)));
            follow(recent, design.cost.of_error(reading, Some(&self.predicted)), SHORT);
        }
        let is_needed = self.is_faster_than_preferred() && self.is_beaten(self.chosen - 1);
        // A faster mean stays in use for a while after it was last needed, since loads tend to come in series.
        self.dwell = if is_needed { LONG } else { (self.dwell - 1.0).max(0.0) };
    }

    /// The weight of the newest row for one ρ. The errors that a load leaves say little about the plant,
    /// and in a closed loop they would be put down to the input that answers them.
    pub(crate) fn weight(&self, design: &Design, mean: usize) -> f64 {
        (CALM / self.misfit(design, mean)).clamp(LEAST_WEIGHT, 1.0)
    }

    /// The cost of the recent errors with one ρ, over that of the model's noise.
    pub(crate) fn misfit(&self, design: &Design, mean: usize) -> f64 {
        let noise =
            self.estimate.as_ref().map_or(f64::INFINITY, |model| design.state_weight.dot(&model.noise));
        self.recent[mean] / noise.max(f64::MIN_POSITIVE)
    }

    /// Whether a faster mean has had clearly smaller errors than this one.
    fn is_beaten(&self, mean: usize) -> bool {
        self.recent[mean + 1..].iter().any(|faster| self.recent[mean] > GIVES_WAY * faster)
    }

    /// Whether the recent errors call for a faster mean at once, without waiting for the next plan.
    pub(crate) fn is_too_slow(&self) -> bool {
        self.is_beaten(self.chosen)
    }

    /// Takes the criterion's best model.
    pub(crate) fn review(&mut self, bank: &Bank, best: Option<Estimate>) {
        self.estimate = best.map(|best| {
            self.preferred = bank.mean_of(best.structure);
            let slowest = if self.dwell > 0.0 { self.preferred.max(self.chosen) } else { self.preferred };
            self.chosen = (slowest..bank.means()).find(|&mean| !self.is_beaten(mean)).unwrap_or(slowest);
            Estimate { structure: bank.with_mean(best.structure, self.chosen), ..best }
        });
    }
}
