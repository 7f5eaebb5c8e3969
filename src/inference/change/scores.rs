//! Prediction errors as standard normal scores, by the residuals before them.

use crate::inference::noise::{noisy_states, residual_root};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::kernel::symmetric;

/// A state is quiet if it has almost no noise of its own. Its residual variance over the variance of its
/// steps x⁺ - x is then below this share of the same ratio for the noisiest state. Its residuals are rounding
/// or a slight nonlinearity, and far from normal, so it is scored as if it had this much noise.
const QUIET: f64 = 1e-3;

/// The transitions between looks at which states are quiet.
const REVIEW: u64 = 16;

#[derive(Clone, Debug)]
pub(super) struct Scorer {
    /// Each state's sum of squared steps.
    steps: Vec<f64>,
    pub(super) quiet: Vec<bool>,
    /// The mean square that is added to each quiet state's residuals.
    floors: Vec<f64>,
    /// Whether any state has residuals that are more than rounding.
    is_noisy: bool,
    /// The LDL' factors of the residuals' sum of squares.
    factors: Vec<f64>,
    freedom: f64,
}

impl Scorer {
    pub(super) fn new(n: usize) -> Self {
        Self {
            steps: vec![0.0; n],
            quiet: vec![false; n],
            floors: vec![0.0; n],
            is_noisy: false,
            factors: vec![0.0; n * n],
            freedom: 0.0,
        }
    }

    pub(super) fn track(&mut self, state: &[f64], next_state: &[f64]) {
        self.steps
            .iter_mut()
            .zip(state.iter().zip(next_state))
            .for_each(|(sum, (state, next))| *sum += (next - state).powi(2));
    }

    /// Returns whether the residuals so far can standardize the next error.
    pub(super) fn prepare(&mut self, data: &LeastSquares, freedom: u64) -> bool {
        let (n, count) = (data.states(), data.transitions() as f64);
        if !self.is_noisy || freedom.is_multiple_of(REVIEW) {
            let shares =
                (0..n).map(|i| data.residuals()[i * n + i] / self.steps[i]).filter(|share| share.is_finite());
            let least = QUIET * shares.fold(0.0, f64::max).min(1.0);
            let noisy = noisy_states(&residual_root(data, |i| least * self.steps[i]));
            for (i, responses) in data.response_squares().into_iter().enumerate() {
                self.quiet[i] = !noisy.contains(&i);
                self.floors[i] = if self.quiet[i] {
                    (least * self.steps[i] + 1e-20 * responses + 1e-200) / count
                } else {
                    0.0
                };
            }
            self.is_noisy = !noisy.is_empty();
        }
        self.freedom = freedom as f64;
        self.factors.copy_from_slice(data.residuals());
        (0..n).for_each(|i| self.factors[i * n + i] += count * self.floors[i]);
        let is_sound = self.is_noisy
            && symmetric::factorize(n, &mut self.factors, 0.0) == 1
            && self.factors.iter().all(|x| x.is_finite());
        self.factors.iter_mut().filter(|_| !is_sound).for_each(|entry| *entry = 0.0);
        is_sound
    }

    pub(super) fn score(&self, error: &mut [f64]) {
        normal_scores(&self.factors, self.freedom, error);
    }
}

/// Turns an error into standard normal scores, given the factors of the earlier residuals' sum of
/// squares.
///
/// Given the components before it, component i is Student's t with ν - i degrees of freedom.
/// Wallace's (1959) formula maps that to a normal.
fn normal_scores(factors: &[f64], freedom: f64, error: &mut [f64]) {
    let size = error.len();
    symmetric::eliminate(size, 1, factors, error);
    let mut before = 1.0;
    for (i, value) in error.iter_mut().enumerate() {
        let (nu, whitened_square) = (freedom - i as f64, *value * *value * factors[i * size + i]);
        *value = ((8.0 * nu + 1.0) / (8.0 * nu + 3.0) * (nu * (whitened_square / before).ln_1p()).sqrt())
            .copysign(*value);
        before += whitened_square;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_match_students_t() {
        // Whitened, the error is (0.5, -1), which is t = 0.5 √20 and -√(19 / 1.25) with 20 and 19
        // degrees of freedom. SciPy's norm.ppf(t.cdf(...)) gives these scores.
        let (mut squares, mut error) = ([4.0, 2.0, 2.0, 10.0], [1.0, -2.5]);
        symmetric::factorize(2, &mut squares, 0.0);
        normal_scores(&squares, 20.0, &mut error);
        approx::assert_relative_eq!(error[..], [2.0868, -3.3004][..], epsilon = 0.005);
    }
}
