//! The regressors of a model: Laguerre filters of the samples, less their running mean.
//!
//! For z = (y, u), let z̃ = z - z̄ and z̄⁺ = z̄ + (1 - ρ) z̃. A linear plant obeys the same equation in z̃,
//! whatever its offset. The filters are l₁ = a l₁⁻ + √(1 - a²) z̃ and lₖ = a lₖ⁻ + lₖ₋₁⁻ - a lₖ₋₁, where
//! ⁻ marks the step before. With a = 0 they are plain lags, and with ρ = 1 no mean is taken out.

use serde::{Deserialize, Serialize};

use crate::numerics::linalg::Small;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Poles {
    /// ρ. It is the pole with which a load is estimated.
    pub(crate) mean: f64,
    /// a. It is the pole with which the hidden states are estimated.
    pub(crate) filter: f64,
}

impl Poles {
    pub(crate) fn integrates(self) -> bool {
        self.mean < 1.0
    }

    /// Moves the filters `values` on by the sample z̃, whose entries `deviation` gives.
    #[inline]
    fn advance(self, values: &mut [f64], size: usize, deviation: impl Fn(usize) -> f64) {
        let (a, fade) = (self.filter, 1.0 - self.filter * self.filter);
        for channel in 0..size {
            let mut drive = fade.sqrt() * deviation(channel);
            for value in values[channel..].iter_mut().step_by(size) {
                let new = a * *value + drive;
                drive = fade * *value - a * drive;
                // Numbers that have decayed this far would soon be subnormal, and slow to compute with.
                *value = if new.abs() < 1e-150 { 0.0 } else { new };
            }
        }
    }

    /// [F, g] in l = F l⁻ + g z̃, for `order` filters of samples of length `size`.
    pub(crate) fn transition(self, order: usize, size: usize) -> Small {
        let count = order * size;
        let mut columns = Small::zeros(count + size, count);
        for (j, column) in columns.entries_mut().chunks_exact_mut(count).enumerate() {
            column.iter_mut().enumerate().for_each(|(i, entry)| *entry = f64::from(i == j));
            self.advance(column, size, |channel| f64::from(j == count + channel));
        }
        columns.transposed()
    }
}

/// The filters of one pair of poles, after some sample.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Filter {
    pub(crate) poles: Poles,
    /// z̄, for the next sample.
    pub(crate) mean: Vec<f64>,
    /// l₁, l₂, and so on.
    pub(crate) values: Vec<f64>,
}

impl Filter {
    pub(crate) fn new(poles: Poles, order: usize, size: usize) -> Self {
        Self { poles, mean: vec![0.0; size], values: vec![0.0; order * size] }
    }

    /// Starts a run, as if the plant had long been at rest at this sample.
    pub(crate) fn rest_at(&mut self, sample: &[f64]) {
        self.values.fill(0.0);
        if self.poles.integrates() {
            self.mean.copy_from_slice(sample);
        }
    }

    pub(crate) fn push(&mut self, sample: &[f64]) {
        let Self { poles, mean, values } = self;
        poles.advance(values, sample.len(), |channel| sample[channel] - mean[channel]);
        mean.iter_mut().zip(sample).for_each(|(mean, value)| *mean += (1.0 - poles.mean) * (value - *mean));
    }
}
