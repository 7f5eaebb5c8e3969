//! The paper's assumptions.

use super::Scenario;
use crate::control::Algorithm;
use crate::numerics::linalg::spectral_norm;
use crate::numerics::linalg::validate::is_definite;

/// An assumption of the paper that a scenario breaks. It still runs.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Violation {
    #[error(
        "the theory needs 1/2 < beta < 1, or beta = 1/2 with alpha > 3/2, or beta = 1 with alpha <= 0; here beta = {beta} and alpha = {alpha}"
    )]
    Schedule { beta: f64, alpha: f64 },
    #[error("the theory needs c_k above the optimal gain's norm; here c_k = {c_k} and |K| = {norm:.4}")]
    GainLimit { c_k: f64, norm: f64 },
    #[error("the theory needs a finite c_x and a finite c_k")]
    NoSafeguard,
    #[error("the theory needs Q positive definite; here it is singular")]
    SingularQ,
    #[error("the theory is about Algorithm 1, not Thompson sampling")]
    Thompson,
    #[error("the theory needs noise in every direction; here noise_covariance is singular")]
    SingularNoise,
    #[error("the theory is about Algorithm 1, not {name}")]
    OtherPolicy { name: &'static str },
}

impl Scenario {
    /// The paper's assumptions that it breaks.
    pub fn violations(&self) -> Vec<Violation> {
        let (schedule, c_k) = (self.settings.schedule(), self.settings.gain_limit());
        let norm = spectral_norm(self.lqr.gain());
        let broken = [
            (!schedule.is_covered())
                .then_some(Violation::Schedule { beta: schedule.beta(), alpha: schedule.alpha() }),
            (c_k <= norm).then_some(Violation::GainLimit { c_k, norm }),
            (c_k.is_infinite() || self.settings.state_limit().is_infinite())
                .then_some(Violation::NoSafeguard),
            (!is_definite(self.cost.joint())).then_some(Violation::SingularQ),
            (!self.system.has_definite_noise()).then_some(Violation::SingularNoise),
        ];
        match self.algorithm() {
            Algorithm::Stepwise | Algorithm::Doubling => broken.into_iter().flatten().collect(),
            Algorithm::Thompson => vec![Violation::Thompson],
            other => vec![Violation::OtherPolicy { name: other.name() }],
        }
    }
}
