//! A linear control law on the filters of one model.

use serde::{Deserialize, Serialize};

use super::gain::Gain;
use super::realization::parts;
use crate::control::LinearLaw;
use crate::control::auto::Design;
use crate::control::auto::learn::bank::{Bank, Structure};
use crate::control::auto::learn::filter::Filter;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// u = ū + Ks, for the state s of a `Realization`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Law {
    pub(crate) structure: Structure,
    pub(crate) gain: Gain,
    /// The map from s to the change still to come in the running mean of (y, u).
    pub(crate) to_come: Small,
}

impl Law {
    /// u = Kx, in a bank about the origin.
    pub(crate) fn plain(design: &Design, gain: &Gain) -> Self {
        let [n, d] = design.sizes();
        Self { structure: Structure::PLAIN, gain: gain.clone(), to_come: Small::zeros(n + d, n) }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(crate) fn fits(&self, design: &Design, bank: &Bank) -> bool {
        let ([n, d], Structure { member, order }) = (design.sizes(), self.structure);
        let size =
            bank.regressors(self.structure).map(|_| parts(&bank.filters[member], order, n).iter().sum());
        size.is_some_and(|size| self.gain.matrix.is_shaped(d, size) && self.to_come.is_shaped(n + d, size))
    }

    /// Writes s, from the filters of its model.
    pub(crate) fn fill_state(&self, filter: &Filter, reading: &[f64], aim: &[f64], state: &mut Vec<f64>) {
        let [kept, _, means] = parts(filter, self.structure.order, reading.len());
        filter.values[..kept].clone_into(state);
        state.extend(reading.iter().zip(&filter.mean).map(|(reading, mean)| reading - mean));
        state.extend(filter.mean.iter().zip(aim).take(means).map(|(mean, aim)| mean - aim));
    }

    /// The input at the state s.
    pub(crate) fn input(&self, filter: &Filter, state: &[f64]) -> impl Iterator<Item = f64> {
        let mean = &filter.mean[filter.mean.len() - self.gain.matrix.rows()..];
        mean.iter().enumerate().map(move |(i, mean)| mean + dot(self.gain.matrix.row(i), state))
    }

    /// The (y, u) at which the loop would come to rest from the state s.
    pub(crate) fn rest(&self, filter: &Filter, state: &[f64]) -> impl Iterator<Item = f64> {
        filter.mean.iter().enumerate().map(move |(i, mean)| mean + dot(self.to_come.row(i), state))
    }

    /// The law and the fitted plant as state-space models. The law's state ξ is its filters, followed by the running mean
    /// if it has one. `sample` is the newest (y, u), which the filters have yet to take.
    pub(crate) fn linear(&self, bank: &Bank, sample: &[f64]) -> Option<LinearLaw> {
        let (Structure { member, order }, n, size) = (self.structure, bank.states(), sample.len());
        let (mut filter, mut state) = (bank.filters[member].clone(), Vec::new());
        let (kept, means) = (parts(&filter, order, n)[0], if filter.poles.integrates() { size } else { 0 });
        let own = |filter: &Filter| [&filter.values[..kept], &filter.mean[..means]].concat();
        filter.push(sample);
        let (start, units, mut columns) = (own(&filter), Small::identity(kept + means + 2 * n), Vec::new());
        // A step is linear in (ξ, y, set point), so its matrices are what it makes of each unit vector.
        for unit in (0..units.rows()).map(|j| units.row(j)) {
            let (reading, aim) = unit[kept + means..].split_at(n);
            filter.values[..kept].copy_from_slice(&unit[..kept]);
            filter.mean[..means].copy_from_slice(&unit[kept..kept + means]);
            self.fill_state(&filter, reading, aim, &mut state);
            let input: Vec<f64> = self.input(&filter, &state).collect();
            filter.push(&[reading, &input].concat());
            columns.push([own(&filter), input]);
        }
        let map = |k: usize| Small::from_fn(columns[0][k].len(), columns.len(), |i, j| columns[j][k][i]);
        // A plant obeys the model's equation without the running mean too. Its state is (l⁻, y).
        let (transition, count) = (filter.poles.transition(order, size), order * size);
        let predicted = &bank.estimate(self.structure)?.coefficients * &transition;
        let plant = Small::zeros(count + n, count + size).with_block(0, 0, &transition);
        let plant = plant.with_block(count, 0, &predicted);
        Some(LinearLaw { update: map(0), output: map(1), state: start, plant })
    }
}
