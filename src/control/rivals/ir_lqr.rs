//! `ir-lqr`: optimism as an intrinsic reward. The cost is lowered where the data are few.
//!
//! Bartos, Lee, Treven, Krause, Dörfler and Zeilinger, arXiv:2603.28938.

use super::learner::{Learner, learning};
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::{Problem, Small};

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::IrLqr,
    constants: &[SLIGHT_RIDGE, constant("prior", 0.0), constant("g1", 0.01), constant("g2", 0.01)],
    build: |setup| {
        Ok(Box::new(IntrinsicReward {
            learner: Learner::new(&setup)?,
            flat: setup.get("g1"),
            growing: setup.get("g2"),
        }))
    },
};

/// The bonus may take this share of the least eigenvalue of H. A larger one leaves the gain as it is.
const MOST: f64 = 0.95;

/// On doubling, the gain of Θ̂ for the weight H - (g₁ + g₂ √‖V‖) V⁻¹.
struct IntrinsicReward {
    learner: Learner,
    flat: f64,
    growing: f64,
}

impl Policy for IntrinsicReward {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        if learner.has_doubled() {
            let extremes = |matrix: &Small| {
                matrix
                    .symmetric_eigen()
                    .values
                    .iter()
                    .fold([f64::INFINITY, 0.0], |[low, high], &x| [x.min(low), x.max(high)])
            };
            let (estimate, root) = (learner.refit(), learner.inverse_root());
            let [least, greatest] = extremes(&Small::of(&learner.data.gram()));
            let bonus = self.flat + self.growing * greatest.sqrt();
            if bonus < MOST * least * extremes(&learner.weight)[0] {
                learner.adopt_from(&Problem::joint(
                    &estimate,
                    &(root.transpose_times(&root) * -bonus + &learner.weight),
                ));
            }
        }
        Ok(learner.act(0.0, normals))
    }

    learning!(learner);
}
