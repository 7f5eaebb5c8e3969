//! A linear control law on the filters of one model.

use serde::{Deserialize, Serialize};

use super::gain::Gain;
use super::realization::Layout;
use crate::control::LinearLaw;
use crate::control::auto::Design;
use crate::control::auto::learn::bank::{Bank, Structure};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// u = ū + Ks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Law {
    pub(crate) structure: Structure,
    pub(crate) gain: Gain,
    /// The map from s to the change still to come in the running mean of (y, u).
    pub(crate) to_come: Small,
    /// S. Another input than the law's costs its squared distance under this weight.
    pub(crate) curvature: Small,
}

impl Law {
    /// u = Kx, in a bank about the origin.
    pub(crate) fn plain(design: &Design, gain: &Gain) -> Self {
        let ([n, d], curvature) = (design.sizes(), design.input_weight.clone());
        Self { structure: Structure::PLAIN, gain: gain.clone(), to_come: Small::zeros(n + d, n), curvature }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(crate) fn fits(&self, design: &Design, bank: &Bank) -> bool {
        let [n, d] = design.sizes();
        bank.regressors(self.structure).is_some() && {
            let size = Layout::new(&bank.filters[self.structure.member], self.structure.order, n).size();
            self.gain.matrix.is_shaped(d, size)
                && self.to_come.is_shaped(n + d, size)
                && self.curvature.is_shaped(d, d)
        }
    }

    /// Writes the state s that it acts on.
    pub(crate) fn fill_state(&self, bank: &Bank, reading: &[f64], aim: &[f64], state: &mut Vec<f64>) {
        let filter = &bank.filters[self.structure.member];
        Layout::new(filter, self.structure.order, reading.len()).fill(filter, reading, aim, state);
    }

    /// One component of the input at the state s.
    pub(crate) fn input(&self, bank: &Bank, state: &[f64], input: usize) -> f64 {
        let mean = &bank.filters[self.structure.member].mean;
        mean[mean.len() - self.gain.matrix.rows() + input] + dot(self.gain.matrix.row(input), state)
    }

    /// The law and the fitted plant as state-space models. The law's state is its filters, followed by the running mean
    /// if it has one. `sample` is the newest (y, u), which the filters have yet to take.
    pub(crate) fn linear(&self, bank: &Bank, sample: &[f64]) -> Option<LinearLaw> {
        let (mut filter, order, n) =
            (bank.filters[self.structure.member].clone(), self.structure.order, bank.states());
        let (poles, size, coefficients) =
            (filter.poles, sample.len(), bank.estimate(self.structure)?.coefficients);
        let (layout, transition) = (Layout::new(&filter, order, n), poles.transition(order, size));
        let (kept, means, count) =
            (layout.filters, if poles.integrates() { size } else { 0 }, transition.rows());
        filter.push(sample);
        // Each map is from (ξ, y, set point).
        let width = kept + means + 2 * n;
        let select =
            |first: usize, rows: usize| Small::from_fn(rows, width, |i, j| f64::from(j == first + i));
        let stack = |parts: &[&Small]| {
            let entries: Vec<f64> = parts.iter().flat_map(|part| part.entries()).copied().collect();
            Small::from_rows(entries.len() / width, width, &entries)
        };
        let (filters, reading, mean) =
            (select(0, kept), select(kept + means, n), select(kept, size) * f64::from(means > 0));
        let error =
            (mean.block(0, 0, n, width) - &select(kept + means + n, n)).block(0, 0, means.min(n), width);
        let state = stack(&[&filters, &(reading.clone() - &mean.block(0, 0, n, width)), &error]);
        let output = &self.gain.matrix * &state + &mean.block(n, 0, size - n, width);
        let deviation = stack(&[&reading, &output]) - &mean;
        let next_filters = &transition.block(0, 0, kept, kept) * &filters
            + &(&transition.block(0, count, kept, size) * &deviation);
        let next_mean = (deviation * (1.0 - poles.mean) + &mean).block(0, 0, means, width);
        // A plant obeys the model's equation without the running mean too. Its state is (l⁻, y).
        let plant = Small::zeros(count + n, count + size).with_block(0, 0, &transition).with_block(
            count,
            0,
            &(&coefficients * &transition),
        );
        let state = [&filter.values[..kept], &filter.mean[..means]].concat();
        Some(LinearLaw { update: stack(&[&next_filters, &next_mean]), output, state, plant })
    }

    /// One component of the (y, u) at which the loop would come to rest from the state s.
    pub(crate) fn rest(&self, bank: &Bank, state: &[f64], component: usize) -> f64 {
        bank.filters[self.structure.member].mean[component] + dot(self.to_come.row(component), state)
    }
}
