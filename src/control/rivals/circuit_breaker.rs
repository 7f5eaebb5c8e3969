//! `circuit-breaker`: certainty equivalence, with a return to K₀ whenever the input grows large.
//!
//! Lu and Mo, arXiv:2301.05537. Their plant is stable or has K₀ in an inner loop, so the input that they
//! limit is the departure from K₀x.

use super::learner::Learner;
use super::{Kind, SLIGHT_RIDGE, constant};
use crate::control::{Algorithm, Policy};
use crate::error::Result;
use crate::numerics::linalg::dense::{add_scaled, squared_length};
use crate::numerics::linalg::{Matrix, Powers, Small};

pub(super) const KIND: Kind = Kind {
    algorithm: Algorithm::CircuitBreaker,
    constants: &[SLIGHT_RIDGE, constant("noise", 1.0), constant("threshold", 1.0)],
    build: |setup| {
        Ok(Box::new(Breaker {
            learner: Learner::new(&setup)?,
            fitted: Small::of(setup.fallback),
            fallback: Small::of(setup.fallback),
            noise: setup.get("noise"),
            threshold: setup.get("threshold"),
            usual: 0.0,
            open_for: 0,
        }))
    },
};

/// It refits whenever the data have grown by this share, which loses little against refitting at every step.
const GROWTH: f64 = 0.05;

/// Its noise has the deviation `noise` · t^(-1/4). A departure beyond `threshold` · log t times its usual size brings
/// K₀ back for log t steps.
struct Breaker {
    /// Its gain is the one in use.
    learner: Learner,
    fitted: Small,
    fallback: Small,
    noise: f64,
    threshold: f64,
    /// The deviation that the departure would have if the fit were right.
    usual: f64,
    /// The steps for which K₀ stays, this one included.
    open_for: u64,
}

impl Policy for Breaker {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let learner = &mut self.learner;
        learner.observe(state, normals)?;
        let time = learner.data.transitions() as f64 + 1.0;
        if learner.is_primed() || learner.age() >= (GROWTH * time).max(1.0) {
            let estimate = learner.refit();
            learner.gain.clone_from(&self.fitted);
            learner.adopt(&estimate);
            self.fitted.clone_from(&learner.gain);
            let (departure, noise) = (
                self.fitted.clone() - &self.fallback,
                Small::identity(state.len()) * learner.noise_variance(),
            );
            let covariance =
                Powers::new(&estimate * &self.fitted.below_identity()).map(|powers| powers.covariance(noise));
            self.usual = covariance
                .map_or(0.0, |covariance| covariance.congruence(&departure.transposed()).trace().sqrt());
        }
        self.open_for = self.open_for.saturating_sub(1);
        let departure = add_scaled(&self.fitted.apply(state), -1.0, &self.fallback.apply(state));
        if self.open_for == 0 && squared_length(&departure).sqrt() > self.threshold * self.usual * time.ln() {
            self.open_for = 1 + time.ln() as u64;
        }
        learner.gain.clone_from(if self.open_for > 0 { &self.fallback } else { &self.fitted });
        Ok(learner.act(self.noise / time.sqrt().sqrt(), normals))
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.learner.learn(state, input, next_state)
    }

    fn gain(&self) -> Option<Matrix> {
        Some(self.learner.gain.matrix())
    }

    fn learned_gain(&self) -> Option<Matrix> {
        Some(self.fitted.matrix())
    }

    fn fell_back(&self) -> bool {
        self.open_for > 0
    }
}
