//! Exploration that needs no model.
//!
//! The next set point or load will be many times the noise, so a loop needs a better model than regret
//! alone asks for. An early fit cannot say how much noise that takes, since it mistakes chance for the
//! inputs' effect. So the noise starts small, and grows until the readings are seen to swing.

use serde::{Deserialize, Serialize};

use super::Design;
use super::bank::Estimate;
use crate::numerics::linalg::Small;

/// The readings may swing by this many times the cost of the one-step noise, which is three times its
/// deviation. That is enough to show a delay within some hundred steps.
const SWING: f64 = 9.0;

/// Far from the set point they may swing by this share of the error's cost, since time is then dear.
const SHARE_OF_ERROR: f64 = 0.03;

/// The least and the greatest cost of the noise under R, as multiples of the swing that is allowed. The
/// least is harmless even if an input is ten times stronger than R suggests.
const LEAST_LEVEL: f64 = 0.01;
const GREATEST_LEVEL: f64 = 1.0;

/// The factor by which that cost grows or shrinks in a step. A plant that answers 15 steps late then
/// swings by twice the deviation that was meant.
const RAMP: f64 = 1.1;

/// The swing is the readings' deviation from their mean over the first number of steps, which leaves out a
/// slow drift. Its cost is averaged over the second number, so that the noise stops growing soon after it
/// shows.
const MEAN_STEPS: f64 = 30.0;
const SWING_STEPS: f64 = 10.0;

/// The excitation ends after this many rows even if some input shows no effect. An input that is not
/// connected would otherwise be excited for ever.
const MOST_ROWS: f64 = 400.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Excitation {
    /// Whether each input is being excited.
    inputs: Vec<bool>,
    level: f64,
    /// The readings' recent mean, the cost of their swing about it, and the number of readings.
    mean: Vec<f64>,
    swing: f64,
    count: f64,
    /// The cost of the one-step noise by the last model, and whether the error is far above that.
    noise_cost: Option<f64>,
    is_urgent: bool,
}

impl Excitation {
    pub(super) fn new(design: &Design) -> Self {
        let [n, d] = design.sizes();
        let (inputs, mean) = (vec![true; d], vec![0.0; n]);
        Self { inputs, level: LEAST_LEVEL, mean, swing: 0.0, count: 0.0, noise_cost: None, is_urgent: true }
    }

    pub(super) fn fits(&self, design: &Design) -> bool {
        [self.mean.len(), self.inputs.len()] == design.sizes()
    }

    /// Decides which inputs still need excitation. All of them do while the error is far above the noise,
    /// which `is_urgent` says.
    pub(super) fn review(
        &mut self,
        design: &Design,
        estimate: Option<&Estimate>,
        rows: f64,
        is_urgent: bool,
    ) {
        let is_unknown = |input: usize| estimate.is_none_or(|estimate| estimate.knowledge(input) < 1.0);
        for (input, is_surveyed) in self.inputs.iter_mut().enumerate() {
            *is_surveyed = is_urgent || (rows < MOST_ROWS && is_unknown(input));
        }
        (self.noise_cost, self.is_urgent) =
            (estimate.map(|estimate| design.state_weight.dot(&estimate.noise)), is_urgent);
    }

    pub(super) fn is_running(&self) -> bool {
        self.inputs.contains(&true)
    }

    /// Starts the noise low again. The set point has moved, and the larger error would otherwise allow a
    /// sudden large noise.
    pub(super) fn start_low(&mut self) {
        self.level = LEAST_LEVEL;
    }

    /// Takes a reading and the recent cost of the error, and adds its noise to a root of the covariance.
    pub(super) fn add_noise(
        &mut self,
        design: &Design,
        reading: &[f64],
        error_cost: f64,
        spread: &mut Small,
    ) {
        self.count += 1.0;
        let rate = 1.0 / self.count.min(MEAN_STEPS);
        self.mean.iter_mut().zip(reading).for_each(|(mean, value)| *mean += rate * (value - *mean));
        self.swing +=
            (design.cost.of_error(reading, Some(&self.mean)) - self.swing) / self.count.min(SWING_STEPS);
        let excited = self.inputs.iter().filter(|&&is_surveyed| is_surveyed).count();
        if excited == 0 {
            return self.start_low();
        }
        let by_error = if self.is_urgent { SHARE_OF_ERROR * error_cost } else { 0.0 };
        let allowed = self.noise_cost.map_or(self.swing, |noise_cost| SWING * noise_cost).max(by_error);
        self.level = (self.level * if self.swing < allowed { RAMP } else { 1.0 / RAMP })
            .clamp(LEAST_LEVEL, GREATEST_LEVEL);
        for i in (0..self.inputs.len()).filter(|&i| self.inputs[i]) {
            let variance = self.level * allowed / (excited as f64 * design.input_weight[(i, i)]);
            spread[(i, i)] += variance.sqrt().min(crate::MAX_MAGNITUDE);
        }
    }
}
