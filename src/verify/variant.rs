//! Changes to a scenario under which the paper says, or conjectures, that its results survive.

use super::Evidence;
use super::study::Study;
use crate::error::Result;
use crate::model::Schedule;
use crate::simulate::{Algorithm, Scenario, Violation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Variant {
    /// Remark 1.
    RareUpdates,
    /// Appendix A.2.
    ConstantExploration,
    /// The three of the Discussion.
    BetaHalf,
    NewestTransition,
    NoSafeguards,
}

impl Variant {
    pub(super) fn is_conjecture(self) -> bool {
        !matches!(self, Self::RareUpdates | Self::ConstantExploration)
    }

    pub(super) fn apply(self, scenario: Scenario) -> Result<Scenario> {
        let settings = scenario.settings().clone();
        let schedule = |beta: f64| Schedule::new(settings.schedule().tau(), beta, 0.0);
        Ok(match self {
            Self::RareUpdates => scenario.with_algorithm(Algorithm::Doubling),
            Self::ConstantExploration => scenario.with_schedule(schedule(1.0)?),
            Self::BetaHalf => scenario.with_schedule(schedule(0.5)?),
            Self::NewestTransition => scenario.with_algorithm(Algorithm::Stepwise).fitting_newest(),
            Self::NoSafeguards => scenario
                .with_settings(settings.with_state_limit(f64::INFINITY)?.with_gain_limit(f64::INFINITY)?)?,
        })
    }

    /// The claims that are said to survive. The conjectures leave out the regret.
    pub(super) fn claims(self) -> impl Iterator<Item = &'static str> {
        let all = [
            "theorem-1",
            "theorem-2",
            "theorem-3",
            "theorem-4",
            "corollary-1",
            "corollary-2",
            "corollary-3",
            "corollary-4",
            "corollary-5",
        ];
        all.into_iter().filter(move |id| !(self.is_conjecture() && id.ends_with("-2")))
    }

    /// Whether it breaks this assumption on purpose.
    pub(super) fn waives(self, violation: &Violation) -> bool {
        matches!(
            (self, violation),
            (Self::BetaHalf, Violation::Schedule { .. }) | (Self::NoSafeguards, Violation::NoSafeguard)
        )
    }

    /// What must be zero for its claims to agree with each other.
    ///
    /// If the gain has the error of Corollary 1, then u - Kx has (K̂ - K)x in it. At β = 1/2 and α = 0
    /// that adds a fixed share to the Gram matrix, which Theorem 1 says is not there.
    pub(super) fn consistency(self, study: &Study) -> Option<Evidence> {
        let share = study.theory.wandering_share().ok().filter(|_| self == Self::BetaHalf)?;
        let name = "limit: the wandering gain's share of the Gram matrix";
        study.theory.closed_loop_has_full_rank().then(|| Evidence::at_most(name, share, 0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::{Metric, Simulation};

    #[test]
    fn every_variant_takes_other_steps_than_its_base_and_than_the_others() {
        use Variant::*;
        let base = Scenario::stable().with_runs(8).unwrap().with_horizon(200).unwrap();
        let variants = [RareUpdates, ConstantExploration, BetaHalf, NewestTransition, NoSafeguards];
        let regret = |scenario: Scenario| {
            let results = Simulation::new(&scenario).at(&[200]).metrics(&[Metric::Regret]).run().unwrap();
            results.summary(200, Metric::Regret).unwrap().mean
        };
        let mut regrets: Vec<f64> =
            variants.map(|variant| regret(variant.apply(base.clone()).unwrap())).into();
        regrets.push(regret(base));
        regrets.sort_by(f64::total_cmp);
        assert!(regrets.windows(2).all(|pair| pair[1] - pair[0] > 1e-6 * pair[0].abs()), "{regrets:?}");
    }
}
