//! The planner for a loop whose order nobody knows. It takes the bank's best model, and explores in
//! proportion to the error.

use serde::{Deserialize, Serialize};

use super::Design;
use super::bank::{Bank, Estimate};
use super::excitation::Excitation;
use super::explore::{Allowance, least_regret_information, shortfall};
use super::gain::{Gain, Loop, Plan, plan, plan_large};
use super::law::Law;
use super::realization::Realization;
use crate::control::GainSource;
use crate::numerics::linalg::Small;

/// The noise may cost this share of what the recent errors do. Its own effect is part of those errors,
/// so the share must stay well below one.
const BUDGET: f64 = 0.3;

/// The least information about the inputs that is kept in reserve, in units of the cost of a step. The least
/// regret asks for far less, but it allows only for the noise, and the next set point or load will be many
/// times larger.
const RESERVE: f64 = 100.0;

/// In a long run the reserve grows to this share of the number of rows. Keeping it up against the fading of
/// old data then adds about that share to the cost of a step.
const RESERVE_SHARE: f64 = 0.04;

/// The recent errors count as far above the noise if they cost this many times as much, which is about three
/// deviations.
const FAR_OFF: f64 = 10.0;

/// K₀ holds the set point if they cost under this many times as much, which is well beyond what the
/// excitation causes even when a slow plant makes it overshoot.
const HELD: f64 = 150.0;

/// Once a law is in use, the next may have this many times the uncertainty that `risk` allows the first.
/// Going back to K₀ has its own risks, as it drops the integral action.
const LEEWAY: f64 = 2.0;

/// The recent errors are averaged over this many steps, so that the noise stops soon after they do.
const RECENT_STEPS: f64 = 10.0;

/// At this uncertainty the fit's error would make the loop unstable in mean square.
const UNSTABLE: f64 = 1.0;

/// From this many states on, a Riccati equation takes some tenths of a millisecond. A step then solves at most one.
const LARGE_MODEL: usize = 18;

/// What a plan is made from.
pub(super) struct Evidence<'a> {
    pub(super) bank: &'a Bank,
    pub(super) estimate: Option<&'a Estimate>,
    /// The factor on the fit's variance that allows for its bias.
    pub(super) inflation: f64,
    /// The steps until the next plan.
    pub(super) steps: f64,
}

/// What a plan decides.
pub(super) struct Decision {
    pub(super) source: GainSource,
    /// The law, if it is trusted.
    pub(super) law: Option<Law>,
    /// The root of the exploration's covariance.
    pub(super) spread: Small,
    pub(super) realization: Option<Realization>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Planner {
    excitation: Excitation,
    /// The recent mean of the error's cost, and the number of steps in it.
    recent: f64,
    count: f64,
    /// λ of the last plan.
    price: Option<f64>,
    /// Whether the last plan found no gain that counts the input from its final value, and left the rest to this one.
    #[serde(default)]
    is_unfinished: bool,
}

impl Planner {
    pub(super) fn new(design: &Design) -> Self {
        Self {
            excitation: Excitation::new(design),
            recent: 0.0,
            count: 0.0,
            price: None,
            is_unfinished: false,
        }
    }

    pub(super) fn fits(&self, design: &Design) -> bool {
        self.excitation.fits(design)
    }

    /// Takes the cost of the present error.
    pub(super) fn observe(&mut self, cost: f64) {
        self.count = (self.count + 1.0).min(RECENT_STEPS);
        self.recent += (cost - self.recent) / self.count;
    }

    /// The next error is that of a new set point, and replaces the recent ones.
    pub(super) fn forget_errors(&mut self) {
        self.count = 0.0;
        self.excitation.start_low();
    }

    /// `last` is the law in use. If there is no decision, it stays in use, and the next step must plan again.
    pub(super) fn plan(
        &mut self,
        design: &Design,
        evidence: &Evidence<'_>,
        last: Option<&Law>,
    ) -> Option<Decision> {
        let mut decision = self.decide(design, evidence, last)?;
        let noise_cost = evidence.estimate.map_or(0.0, |estimate| design.state_weight.dot(&estimate.noise));
        let is_urgent = decision.law.is_none() && self.recent > FAR_OFF * noise_cost;
        self.excitation.review(design, evidence.estimate, evidence.bank.rows(), is_urgent);
        // While the excitation runs and K₀ holds the set point, a first law has little to gain.
        if last.is_none()
            && self.excitation.is_running()
            && self.recent < HELD * noise_cost
            && decision.law.take().is_some()
        {
            decision.source = GainSource::Uncertain;
        }
        Some(decision)
    }

    fn decide(&mut self, design: &Design, evidence: &Evidence<'_>, last: Option<&Law>) -> Option<Decision> {
        let is_unfinished = std::mem::take(&mut self.is_unfinished);
        let Some(estimate) = evidence.estimate else {
            return Some(Decision::without_law(design, GainSource::Start));
        };
        let (structure, risk) = (estimate.structure, design.options.risk());
        let risk = if last.is_some() { (LEEWAY * risk).min(0.5 * (risk + UNSTABLE)) } else { risk };
        let filter = &evidence.bank.filters[structure.member];
        let noise_cost = design.state_weight.dot(&estimate.noise);
        let Some(realization) = Realization::new(design, filter, estimate, evidence.inflation) else {
            return Some(Decision::without_law(design, GainSource::NotStabilizable));
        };
        let is_large = realization.model.dynamics.rows() >= LARGE_MODEL;
        let plan = if is_large { plan_large } else { plan };
        let attempt = |from_final_input: bool, start: Option<&Gain>| {
            let weight = realization.weight(design, from_final_input);
            plan(&realization.model, &weight, start, self.price.unwrap_or(noise_cost), risk)
        };
        // The cost should count the input from its final value, but that is unreliable until the steady-state
        // gain is known. So it is tried only once a law is trusted.
        let last = last.filter(|_| !is_unfinished);
        let full = last
            .and_then(|law| attempt(true, Some(&law.gain).filter(|_| law.structure == structure)))
            .filter(|plan| plan.gain.uncertainty < risk);
        if is_large && last.is_some() && full.is_none() {
            self.is_unfinished = true;
            return None;
        }
        let Some(plan) = full.or_else(|| attempt(false, None)) else {
            self.price = None;
            return Some(Decision::without_law(design, GainSource::NotStabilizable));
        };
        let is_trusted = plan.gain.uncertainty < risk;
        let wanted = wanted_information(design, &plan, evidence.bank.rows());
        let allowance = Allowance { budget: BUDGET * self.recent, price: None };
        let spread = shortfall(
            &realization.model,
            &plan,
            wanted * evidence.inflation.recip(),
            evidence.steps,
            &allowance,
        );
        self.price = Some(plan.gain.cost);
        let Plan { gain, curvature, .. } = plan;
        Some(Decision {
            source: if is_trusted { GainSource::Learned } else { GainSource::Uncertain },
            law: is_trusted.then(|| Law { structure, gain, to_come: realization.to_come.clone(), curvature }),
            spread: spread.unwrap_or_else(|| Decision::without_law(design, GainSource::Start).spread),
            realization: Some(realization),
        })
    }

    /// Takes the present reading, and adds the excitation's noise to a root of the exploration's covariance.
    pub(super) fn add_excitation(&mut self, design: &Design, reading: &[f64], spread: &mut Small) {
        self.excitation.add_noise(design, reading, self.recent, spread);
    }
}

impl Decision {
    /// K₀, with no noise beyond the excitation's.
    pub(super) fn without_law(design: &Design, source: GainSource) -> Self {
        Self {
            source,
            law: None,
            spread: Small::zeros(design.lags.inputs, design.lags.inputs),
            realization: None,
        }
    }
}

fn wanted_information(design: &Design, plan: &Plan, rows: f64) -> f64 {
    let reserve =
        if design.options.has_offset() { RESERVE.max(RESERVE_SHARE * rows) * plan.gain.cost } else { 0.0 };
    least_regret_information(design, plan, rows).unwrap_or(0.0).max(reserve)
}

/// Whether an earlier law is still stable on the newest fit of its model.
pub(super) fn still_holds(design: &Design, bank: &Bank, law: &Law) -> bool {
    let closed = || {
        let (filter, estimate) = (&bank.filters[law.structure.member], bank.estimate(law.structure)?);
        let realization = Realization::new(design, filter, &estimate, 1.0)?;
        Loop::new(&realization.model, &realization.weight(design, false), &law.gain.matrix)
    };
    closed().is_some()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Auto;
    use crate::control::auto::bank::Structure;
    use crate::model::Cost;
    use crate::numerics::linalg::Matrix;

    /// The source of each of three plans in a row for y⁺ = 0.5 y + u, once a law is in use. The planner is stored
    /// and read back between them.
    fn sources(order: usize, variance: f64) -> [Option<GainSource>; 3] {
        let cost = Cost::new(Matrix::identity(1, 1), Matrix::identity(1, 1)).unwrap();
        let design =
            Design::new(&cost, &Matrix::zeros(1, 1), &Auto::default().with_setpoint(&[0.0]).unwrap());
        let (bank, mut planner) = (Bank::new(&design), Planner::new(&design));
        let estimate = |variance: f64| Estimate {
            structure: Structure { member: 0, order },
            coefficients: Small::zeros(1, 2 * order).with_block(0, 0, &Small::from_rows(1, 2, &[0.5, 1.0])),
            inverse_gram: Small::identity(2 * order) * variance,
            noise: Small::identity(1),
        };
        let mut plan = |estimate: &Estimate, last: Option<&Law>| {
            planner = serde_json::from_value(serde_json::to_value(&planner).unwrap()).unwrap();
            planner.decide(
                &design,
                &Evidence { bank: &bank, estimate: Some(estimate), inflation: 1.0, steps: 1.0 },
                last,
            )
        };
        let law = plan(&estimate(1e-9), None).unwrap().law.unwrap();
        [(); 3].map(|()| plan(&estimate(variance), Some(&law)).map(|decision| decision.source))
    }

    #[test]
    fn a_large_model_takes_a_second_step_for_its_second_attempt() {
        assert_eq!(sources(12, 1e-9), [Some(GainSource::Learned); 3]);
        assert_eq!(sources(12, 1.0), [None, Some(GainSource::Uncertain), None]);
        assert_eq!(sources(2, 1.0), [Some(GainSource::Uncertain); 3]);
    }
}
