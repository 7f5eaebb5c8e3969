//! The fourth stage of a step: the noise that is added to the law's input, so that there is something to learn from.
//!
//! A plan asks for the noise that its fit says is needed. An early fit mistakes chance for the inputs' effect, so an
//! input that is not yet known also gets an excitation that needs no model.

use serde::{Deserialize, Serialize};

use super::average::{LONG, SHORT, follow};
use super::learn::Learner;
use super::plan::Planner;
use super::{Design, GuardStatus};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// The correlation of the noise from one step to the next, under a model of the bank. Slow
/// noise gets through a plant's lags, and so teaches its delay and its steady-state gain.
const COLOUR: f64 = 0.9;

/// The loop is far from its set point if the error costs this many times the noise of one step. Time is then dear, so
/// the excitation grows with the error, and does not end until the inputs are known.
const FAR_OFF: f64 = 200.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Explorer {
    /// Whether each input is being excited.
    excited: Vec<bool>,
    /// The cost of one step's noise by the last model.
    noise_cost: Option<f64>,
    /// The recent mean of the error's cost, and the number of steps in it.
    pub(super) recent: f64,
    count: f64,
    /// The same mean from the set point itself, even if the model finds that out of reach.
    #[serde(default)]
    distance: f64,
    /// The noise before it is scaled. It has unit variance.
    dither: Vec<f64>,
    #[serde(skip)]
    spread: Small,
}

impl Explorer {
    pub(super) fn new(design: &Design) -> Self {
        let (excited, dither) = (vec![true; design.lags.inputs], vec![0.0; design.lags.inputs]);
        Self {
            excited,
            noise_cost: None,
            recent: 0.0,
            count: 0.0,
            distance: 0.0,
            dither,
            spread: Small::default(),
        }
    }

    pub(super) fn fits(&self, design: &Design) -> bool {
        [self.excited.len(), self.dither.len()] == [design.lags.inputs; 2]
    }

    /// Takes a reading, where the loop would rest, and the set point.
    pub(super) fn observe(&mut self, design: &Design, reading: &[f64], rest: &[f64], setpoint: &[f64]) {
        self.count = (self.count + 1.0).min(SHORT);
        follow(&mut self.recent, design.cost.of_error(reading, Some(rest)), self.count);
        follow(&mut self.distance, design.cost.of_error(reading, Some(setpoint)), self.count);
    }

    /// The next error is that of a new set point, and replaces the recent ones.
    pub(super) fn forget_errors(&mut self) {
        self.count = 0.0;
    }

    /// Decides which inputs still need excitation. Near the set point it ends even if an input shows no effect, since
    /// one that is not connected would be excited for ever.
    pub(super) fn review(&mut self, design: &Design, learner: &Learner, has_law: bool) {
        let estimate = learner.mean_choice.estimate();
        self.noise_cost = estimate.map(|estimate| design.state_weight.dot(&estimate.noise));
        let (is_early, is_far) =
            (learner.bank.rows() < 2.0 * LONG, self.distance > FAR_OFF * self.noise_cost.unwrap_or(0.0));
        for (input, is_excited) in self.excited.iter_mut().enumerate() {
            let is_unknown = estimate.is_none_or(|estimate| estimate.knowledge(input) < 1.0);
            *is_excited = if is_unknown { is_early || is_far } else { is_far && !has_law };
        }
    }

    /// Draws the next noise.
    pub(super) fn draw(&mut self, planner: &Planner, normals: &[f64]) {
        let colour = if planner.is_plain { 0.0 } else { COLOUR };
        let fresh = (1.0 - colour * colour).sqrt();
        self.dither
            .iter_mut()
            .zip(normals)
            .for_each(|(dither, normal)| *dither = colour * *dither + fresh * normal);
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
        self.spread.clone_from(&planner.spread);
        let count = self.excited.iter().filter(|&&is_excited| is_excited && !planner.is_plain).count();
        // It asks for more than the guard allows, so that the guard's share grows, but leaves room for the law.
        let allowed = 2.0 * guard.share * guard.fallback_cost;
        // Noise that the actuator ignores teaches nothing, so it may then cost as much as the error does.
        let for_the_error = if is_ignored { self.distance } else { self.distance / FAR_OFF };
        let cost = self.noise_cost.unwrap_or(0.0).max(for_the_error).min(allowed);
        for i in (0..input.len()).filter(|&i| count > 0 && self.excited[i]) {
            self.spread[(i, i)] +=
                (cost / (count as f64 * design.input_weight[(i, i)])).sqrt().min(crate::MAX_MAGNITUDE);
        }
        let [low, high] = &design.limits;
        for (i, input) in input.iter_mut().enumerate() {
            // Noise that would cross a limit is turned inwards, so that it still teaches something.
            let noisy = *input + dot(self.spread.row(i), &self.dither);
            *input = (2.0 * noisy.max(low[i]).min(high[i]) - noisy).max(low[i]).min(high[i]);
        }
    }
}
