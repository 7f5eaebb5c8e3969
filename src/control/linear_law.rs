//! A learnt law as a state-space model, and how robust it is on the fitted plant.

use crate::numerics::linalg::{Matrix, Powers, Small};

/// Gains are tried in steps of the first factor, up to the second and down to its inverse.
const GAIN_STEP: f64 = 1.02;
const LARGEST_GAIN: f64 = 1000.0;

/// The longest delay that is tried, summed over the inputs. Each try costs its cube.
const LONGEST_DELAY: usize = 128;

/// A loop counts as stable if its poles are inside this radius. A law with more inputs than measurements has
/// poles at 1, which the plant never sees.
const RADIUS: f64 = 1.0 + 1e-6;

/// The controller ξ⁺ = Aξ + Bw, u = Cξ + Dw, where w is the measurement followed by the set point.
///
/// A [frozen](super::Controller::freeze) controller gives exactly these inputs, as long as it meets no limit and
/// believes its readings.
#[derive(Clone, Debug)]
pub struct LinearLaw {
    /// [A, B] and [C, D].
    pub(super) update: Small,
    pub(super) output: Small,
    pub(super) state: Vec<f64>,
    /// [A, B] of the fitted plant, whose last states are the measurements.
    pub(super) plant: Small,
}

/// How far the fitted plant may be changed before the loop is unstable. All inputs are changed together. A margin is
/// absent if the loop was stable at every change that was tried.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// The greatest factor on the plant's gain, to 2%. It is sought up to 1000.
    pub gain: Option<f64>,
    /// The least factor on the plant's gain, to 2%. It is sought down to 0.001.
    pub gain_reduction: Option<f64>,
    /// The most whole steps of extra delay. It is sought up to 128 over the number of inputs.
    pub delay: Option<usize>,
}

impl LinearLaw {
    /// A, B, C and D.
    pub fn matrices(&self) -> [Matrix; 4] {
        let order = self.state.len();
        let [[a, b], [c, d]] = [&self.update, &self.output].map(|joint| {
            [
                joint.block(0, 0, joint.rows(), order),
                joint.block(0, order, joint.rows(), joint.columns() - order),
            ]
        });
        [a, b, c, d].map(|part| part.matrix())
    }

    /// ξ at the next step.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The margins on the fitted plant. A loop that is unstable as it stands has gain margins of 1 and no delay to spare.
    pub fn margins(&self) -> Margins {
        let gain = |step: f64| {
            let gains = std::iter::successors(Some(1.0), |gain| Some(gain * step));
            let mut tried = gains.take_while(|gain| gain.max(gain.recip()) < LARGEST_GAIN);
            tried
                .find(|&gain| !self.is_stable(gain, 0))
                .map(|gain| if gain == 1.0 { gain } else { gain / step })
        };
        let delay = (0..=LONGEST_DELAY / self.output.rows()).find(|&delay| !self.is_stable(1.0, delay));
        Margins {
            gain: gain(GAIN_STEP),
            gain_reduction: gain(GAIN_STEP.recip()),
            delay: delay.map(|delay| delay.saturating_sub(1)),
        }
    }

    /// The loop's state is ξ, the plant's state, and then the delayed inputs from the newest.
    fn is_stable(&self, gain: f64, delay: usize) -> bool {
        let (order, plant, d) = (self.state.len(), self.plant.rows(), self.output.rows());
        let (n, first_delayed) = ((self.output.columns() - order) / 2, order + plant);
        let size = first_delayed + delay * d;
        let select =
            |first: usize, count: usize| Small::from_fn(count, size, |i, j| f64::from(j == first + i));
        let seen = Small::zeros(order + 2 * n, size).with_block(0, 0, &select(0, order)).with_block(
            order,
            0,
            &select(first_delayed - n, n),
        );
        let inputs = Small::zeros((delay + 1) * d, size)
            .with_block(0, 0, &(&self.output * &seen))
            .with_block(d, 0, &select(first_delayed, delay * d));
        let driving = Small::zeros(plant + d, size).with_block(0, 0, &select(order, plant)).with_block(
            plant,
            0,
            &(inputs.block(delay * d, 0, d, size) * gain),
        );
        let closed = Small::zeros(size, size)
            .with_block(0, 0, &(&self.update * &seen))
            .with_block(order, 0, &(&self.plant * &driving))
            .with_block(first_delayed, 0, &inputs.block(0, 0, delay * d, size));
        Powers::new(closed * RADIUS.recip()).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn margins(pole: f64, gain: f64) -> Margins {
        let (update, output) = (Small::zeros(0, 2), Small::from_rows(1, 2, &[-gain, gain]));
        LinearLaw { update, output, state: Vec::new(), plant: Small::from_rows(1, 2, &[pole, 1.0]) }.margins()
    }

    /// x⁺ = ax - kx is stable for a - 1 < k < a + 1. With a = 1 and m steps of delay, it is stable for
    /// k < 2 cos(mπ / (2m + 1)) (Levin and May, 1976), which is 0.209 at m = 7 and 0.185 at m = 8.
    #[test]
    fn the_margins_of_a_first_order_loop_are_the_known_ones() {
        let is_just_inside =
            |found: Option<f64>, exact: f64| (found.unwrap() / exact).ln().abs() < GAIN_STEP.ln();
        let unstable = margins(1.5, 1.0);
        assert!(
            is_just_inside(unstable.gain, 2.5) && is_just_inside(unstable.gain_reduction, 0.5),
            "{unstable:?}"
        );
        assert!(unstable.gain < Some(2.5) && unstable.gain_reduction > Some(0.5));
        assert_eq!(margins(1.0, 0.2).delay, Some(7));
        assert_eq!((margins(0.5, 0.2).gain_reduction, margins(0.5, 0.2).delay), (None, None));
        assert_eq!(margins(3.0, 1.0), Margins { gain: Some(1.0), gain_reduction: Some(1.0), delay: Some(0) });
    }
}
