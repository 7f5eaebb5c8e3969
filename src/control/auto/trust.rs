//! A trust region on the inputs of the first laws.
//!
//! A first law rests on a few small moves of the inputs, and its model may have even their sign wrong. So
//! its input may depart from K₀'s only a little further than the data have, and that distance grows step by
//! step. The plant's answer then arrives while a mistake is still small.

use serde::{Deserialize, Serialize};

/// The first law may move an input this many times as far as the exploration did.
const FIRST_REACH: f64 = 3.0;

/// The factor by which the region grows at each step that it holds an input back. That is a hundredfold in
/// some 20 steps, which is longer than most plants take to start answering.
const GROWTH: f64 = 1.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct TrustRegion {
    /// How far each input may be from K₀'s.
    reach: Vec<f64>,
}

impl TrustRegion {
    pub(super) fn new(inputs: usize) -> Self {
        Self { reach: vec![0.0; inputs] }
    }

    pub(super) fn fits(&self, inputs: usize) -> bool {
        self.reach.len() == inputs
    }

    /// Takes an input that explored around K₀'s.
    pub(super) fn observe(&mut self, input: &[f64], fallback: &[f64]) {
        for (reach, (input, fallback)) in self.reach.iter_mut().zip(input.iter().zip(fallback)) {
            *reach = reach.max(FIRST_REACH * (input - fallback).abs()).min(crate::MAX_MAGNITUDE);
        }
    }

    /// Draws a law's input towards K₀'s along the line between them, until it is inside.
    pub(super) fn confine(&mut self, wanted: &mut [f64], fallback: &[f64]) {
        let explored = (0..wanted.len()).filter(|&i| self.reach[i] > 0.0);
        let excess = explored.map(|i| (wanted[i] - fallback[i]).abs() / self.reach[i]).fold(0.0, f64::max);
        if excess > 1.0 && excess.is_finite() {
            wanted
                .iter_mut()
                .zip(fallback)
                .for_each(|(input, base)| *input = base + (*input - base) / excess);
            self.reach.iter_mut().for_each(|reach| *reach = (GROWTH * *reach).min(crate::MAX_MAGNITUDE));
        }
    }
}
