//! The planner for the plain model x⁺ = Ax + Bu about the origin. It aims for the least regret.

use serde::{Deserialize, Serialize};

use super::Design;
use super::explore::{Allowance, Probe, least_regret_information, shortfall};
use super::gain::{Gain, Loop};
use super::lookahead::{Proposal, Record, propose};
use super::model::Model;
use crate::control::GainSource;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::{Powers, Small};
use crate::numerics::statistics::law::Law;

/// The steps between plans, as a share of the steps so far. The fit's error falls as a power of t, so
/// plans at a fixed ratio of times keep up with it, and this ratio loses about 4% of the information.
pub(super) const GAP: f64 = 0.08;

/// From this share of the uncertainty on, exploring is what stands between K₀ and a better gain. Below it,
/// the uncertainty is about A, which only time removes.
const ABOUT_INPUTS: f64 = 0.25;

/// The weight of each plan's state in the recent cost of K₀. Plans come at every step at first, so this
/// follows a state that K₀ lets grow, and still averages over a few steps.
const RECENT: f64 = 0.2;

/// K₀ is found unstable only by this many standard errors, because the test is repeated at every plan.
const SURE: f64 = 6.0;

/// In the first steps the noise is estimated from very few residuals, so Student's t at this level may ask for more.
/// Those steps bring about ten tests, and so a false warning in 1 run in 10,000.
const SURE_LEVEL: f64 = 1.0 - 1e-5;

/// The law u = Kx + noise, and when it is planned anew.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Regulator {
    pub(crate) source: GainSource,
    /// The last plan's gain, trusted or not.
    learned: Option<Gain>,
    /// The same gain as it was judged, if it is trusted.
    trusted: Option<Gain>,
    /// The recent cost of a step under K₀, and the number of plans that have seen one.
    fallback_cost: f64,
    fallback_plans: f64,
    /// The root of the exploration's covariance.
    pub(crate) spread: Small,
    probe: Probe,
    /// The steps until the next plan, and the leverage of the data since the last.
    pub(crate) wait: u64,
    pub(super) surprise: f64,
}

impl Regulator {
    pub(crate) fn new(design: &Design) -> Self {
        let spread = Small::zeros(design.lags.inputs, design.lags.inputs);
        Self {
            source: GainSource::Start,
            learned: None,
            trusted: None,
            fallback_cost: 0.0,
            fallback_plans: 0.0,
            spread,
            probe: Probe::default(),
            wait: 0,
            surprise: 0.0,
        }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(super) fn fits(&self, design: &Design) -> bool {
        let [n, d] = design.sizes();
        self.spread.is_shaped(d, d)
            && self.learned.iter().chain(&self.trusted).all(|gain| gain.matrix.is_shaped(d, n))
    }

    pub(super) fn is_due(&self, design: &Design) -> bool {
        self.wait == 0 || self.surprise > design.surprise_limit()
    }

    /// The gain in use.
    pub(crate) fn gain<'a>(&'a self, design: &'a Design) -> &'a Small {
        if self.source == GainSource::Learned { self.learned_gain(design) } else { &design.fallback }
    }

    /// The last plan's gain, trusted or not, or else K₀.
    pub(crate) fn learned_gain<'a>(&'a self, design: &'a Design) -> &'a Small {
        self.learned.as_ref().map_or(&design.fallback, |gain| &gain.matrix)
    }

    /// The last plan's gain, if it is trusted.
    pub(super) fn trusted(&self) -> Option<&Gain> {
        self.trusted.as_ref()
    }

    /// Chooses the gain and the noise for the next steps.
    pub(crate) fn replan(&mut self, design: &Design, data: &LeastSquares, state: &[f64]) {
        (self.wait, self.surprise) = (1, 0.0);
        let was_trusted = self.trusted.take().is_some();
        let Some(fit) = Model::plain(data) else {
            self.source = GainSource::Start;
            return self.probe(design, state);
        };
        if !was_trusted {
            self.fallback_plans += 1.0;
            let cost = design.cost.of(state, &design.fallback.apply(state));
            self.fallback_cost += (cost - self.fallback_cost) * RECENT.max(self.fallback_plans.recip());
        }
        let (weight, risk) = (design.weight(), design.options.risk());
        let spent = data.mean_square(weight);
        let record =
            Record { steps: data.transitions() as f64, mean_cost: spent, fallback_cost: self.fallback_cost };
        let Some(Proposal { model, plan, trusted }) =
            propose(&fit, weight, self.learned.as_ref(), &record, risk)
        else {
            (self.source, self.learned) = (GainSource::NotStabilizable, None);
            return self.probe(design, state);
        };
        let is_trusted = trusted.is_some();
        self.source = if is_trusted { GainSource::Learned } else { GainSource::Uncertain };
        self.wait = 1 + (data.transitions() as f64 * GAP) as u64;
        let (time, steps) = ((data.transitions() + self.wait) as f64, self.wait as f64);
        let mut wanted = least_regret_information(design, &plan, time);
        let mut allowance = Allowance { budget: spent, price: None };
        if !is_trusted {
            // What the steps have cost includes the noise itself, so the fit's own figure caps it.
            let fallback = Loop::new(&model, weight, &design.fallback);
            let fallback_cost = fallback.as_ref().map_or(spent, |fallback| fallback.nominal_cost.min(spent));
            let price = fallback.map(|fallback| fallback.curvature(&model, weight));
            allowance = Allowance { budget: fallback_cost, price };
            // While K₀ costs more than the learned gain would, all of the budget is worth spending.
            if plan.input_share > ABOUT_INPUTS && fallback_cost > plan.gain.cost {
                wanted = Some(f64::INFINITY);
            }
        }
        if let Some(spread) = wanted.and_then(|wanted| shortfall(&model, &plan, wanted, steps, &allowance)) {
            self.spread = spread;
        }
        (self.learned, self.trusted) = (Some(plan.gain), trusted);
    }

    /// Whether the fit shows beyond doubt that K₀ does not stabilize the plant. `auto` often has a gain of its own
    /// before the state has grown far enough to show that, but it would still retreat to K₀.
    pub(super) fn rejects_fallback(&self, design: &Design, data: &LeastSquares) -> bool {
        let Some(fit) = self.trusted.as_ref().and_then(|_| Model::plain(data)) else { return false };
        let stacked = design.fallback.below_identity();
        let error = (fit.noise.dot(&fit.inverse_gram.congruence(&stacked))).sqrt();
        let is_unstable_by = |standard_errors: f64| {
            // An error of δ in a matrix of size n can move a repeated eigenvalue by about the n-th root of δ.
            let reach = standard_errors * error;
            let margin = reach.max(reach.powf((data.states() as f64).recip()));
            margin.is_finite() && Powers::new(&fit.dynamics * &stacked * (1.0 + margin).recip()).is_none()
        };
        let squared_t = Law { rows: 1, columns: 1, freedom: Some(data.freedom() as f64) };
        is_unstable_by(SURE) && is_unstable_by(squared_t.quantile(SURE_LEVEL).sqrt())
    }

    fn probe(&mut self, design: &Design, state: &[f64]) {
        let feedback = design.fallback.apply(state);
        self.spread = self.probe.spread(design.cost.of(state, &feedback), &feedback, &design.input_weight);
    }
}
