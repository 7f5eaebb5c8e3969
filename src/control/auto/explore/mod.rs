//! The fourth stage of a step: the noise that is added to the law's input, so that there is something to learn from.
//!
//! A plan asks for the noise that its fit says is needed. An early fit mistakes chance for the inputs' effect, so an
//! input that is not yet known also gets an excitation that needs no model.

use serde::{Deserialize, Serialize};

use super::average::{LONG, SHORT, follow};
use super::learn::Learner;
use super::plan::Planner;
use super::{Design, GuardStatus};
use crate::numerics::linalg::small::dot;

/// The correlation of the noise from one step to the next, under a model of the bank. Slow
/// noise gets through a plant's lags, and so teaches its delay and its steady-state gain.
const COLOUR: f64 = 0.9;

/// The loop is far from its set point if the error costs this many times the noise of one step. Time is then dear, so
/// the excitation grows with the error, and does not end until the inputs are known.
const FAR_OFF: f64 = 200.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Explorer {
    /// Whether each input is being excited.
    excited: Vec<bool>,
    /// The cost of one step's noise by the last model.
    noise_cost: f64,
    /// The recent mean of the error's cost.
    pub(super) recent: f64,
    /// The noise before it is scaled. It has unit variance.
    dither: Vec<f64>,
}

impl Explorer {
    pub(super) fn new(design: &Design) -> Self {
        let d = design.lags.inputs;
        Self { excited: vec![true; d], dither: vec![0.0; d], ..Self::default() }
    }

    pub(super) fn fits(&self, design: &Design) -> bool {
        [self.excited.len(), self.dither.len()] == [design.lags.inputs; 2]
    }

    /// Takes the cost of this step's error, and the steps before it since the last new set point.
    pub(super) fn observe(&mut self, error_cost: f64, settled: f64) {
        follow(&mut self.recent, error_cost, (settled + 1.0).clamp(1.0, SHORT));
    }

    /// Decides which inputs still need excitation. Near the set point it ends even if an input shows no effect, since
    /// one that is not connected would be excited for ever.
    pub(super) fn review(&mut self, design: &Design, learner: &Learner, has_law: bool) {
        let estimate = learner.mean_choice.estimate.as_ref();
        self.noise_cost = estimate.map_or(0.0, |estimate| design.state_weight.dot(&estimate.noise));
        let (is_far, is_early) = (self.recent > FAR_OFF * self.noise_cost, learner.bank.rows < 3.0 * LONG);
        for (input, is_excited) in self.excited.iter_mut().enumerate() {
            let is_unknown = estimate.is_none_or(|estimate| estimate.knowledge(input) < 1.0);
            *is_excited = (is_unknown && (is_far || is_early)) || (is_far && !has_law);
        }
    }

    /// Draws the next noise. Without normals it keeps the last.
    pub(super) fn draw(&mut self, planner: &Planner, normals: &[f64]) {
        let colour = if planner.is_plain { 0.0 } else { COLOUR };
        for (dither, normal) in self.dither.iter_mut().zip(normals) {
            *dither = colour * *dither + (1.0 - colour * colour).sqrt() * normal;
        }
    }

    /// Adds this step's noise to an input that is within its limits.
    pub(super) fn add_noise(
        &mut self,
        design: &Design,
        planner: &Planner,
        guard: GuardStatus,
        is_ignored: bool,
        input: &mut [f64],
    ) {
        let count = self.excited.iter().filter(|&&is_excited| is_excited && !planner.is_plain).count();
        // It asks for more than the guard allows, so that the guard's share grows, but leaves room for the law.
        let allowed = 3.0 * guard.share * guard.fallback_cost;
        // Noise that the actuator ignores teaches nothing, so it may then cost as much as the error does.
        let for_the_error = if is_ignored { self.recent } else { self.recent / FAR_OFF };
        let cost = self.noise_cost.max(for_the_error).min(allowed);
        for (i, input) in input.iter_mut().enumerate() {
            let variance = cost / (count.max(1) as f64 * design.input_weight[(i, i)]);
            // Noise that filled the input's range would leave nothing of the law's input, or of K₀'s.
            let most = 0.2 * (design.limits[1][i] - design.limits[0][i]);
            let excitation = f64::from(count > 0 && self.excited[i]) * variance.sqrt().min(most);
            let noisy = *input + dot(planner.spread.row(i), &self.dither) + excitation * self.dither[i];
            // Noise that would cross a limit is turned inwards, so that it still teaches something.
            *input = design.within_range(i, 2.0 * design.within_range(i, noisy) - noisy);
        }
    }
}
