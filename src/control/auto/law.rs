//! A linear control law on the filters of one model.

use serde::{Deserialize, Serialize};

use super::Design;
use super::bank::{Bank, Structure};
use super::gain::Gain;
use super::realization::Layout;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;

/// u = ū + Ks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Law {
    pub(super) structure: Structure,
    pub(super) gain: Gain,
    /// The map from s to the change still to come in the running mean of (y, u).
    pub(super) to_come: Small,
    /// S. Another input than the law's costs its squared distance under this weight.
    pub(super) curvature: Small,
}

impl Law {
    /// u = Kx, in a bank about the origin.
    pub(super) fn plain(design: &Design, gain: &Gain) -> Self {
        let ([n, d], curvature) = (design.sizes(), design.input_weight.clone());
        Self { structure: Structure::PLAIN, gain: gain.clone(), to_come: Small::zeros(n + d, n), curvature }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(super) fn fits(&self, design: &Design, bank: &Bank) -> bool {
        let [n, d] = design.sizes();
        bank.regressors(self.structure).is_some() && {
            let size = Layout::new(&bank.filters[self.structure.member], self.structure.order, n).size();
            self.gain.matrix.is_shaped(d, size)
                && self.to_come.is_shaped(n + d, size)
                && self.curvature.is_shaped(d, d)
        }
    }

    /// Writes the state s that it acts on.
    pub(super) fn fill_state(&self, bank: &Bank, reading: &[f64], aim: &[f64], state: &mut Vec<f64>) {
        let filter = &bank.filters[self.structure.member];
        Layout::new(filter, self.structure.order, reading.len()).fill(filter, reading, aim, state);
    }

    /// One component of the input at the state s.
    pub(super) fn input(&self, bank: &Bank, state: &[f64], input: usize) -> f64 {
        let mean = &bank.filters[self.structure.member].mean;
        mean[mean.len() - self.gain.matrix.rows() + input] + dot(self.gain.matrix.row(input), state)
    }

    /// One component of the (y, u) at which the loop would come to rest from the state s.
    pub(super) fn rest(&self, bank: &Bank, state: &[f64], component: usize) -> f64 {
        bank.filters[self.structure.member].mean[component] + dot(self.to_come.row(component), state)
    }
}
