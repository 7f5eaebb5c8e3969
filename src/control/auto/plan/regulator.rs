//! The planner for the plain model x⁺ = Ax + Bu about the origin. It aims for the least regret.

use std::cell::LazyCell;

use serde::{Deserialize, Serialize};

use super::gain::{Gain, Loop, plan};
use super::information::{least_regret_information, shortfall};
use super::model::Model;
use crate::control::GainSource;
use crate::control::auto::{Design, Guard, SURPRISE};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::{Powers, Small};
use crate::numerics::statistics::law::Law;

/// The steps between plans, as a share of the steps so far. The fit's error falls as a power of t, so
/// plans at a fixed ratio of times keep up with it, and this ratio loses about 4% of the information.
pub(crate) const GAP: f64 = 0.08;

/// Where K₀ costs over four times what the learnt gain would, waiting is the greater risk, and the allowed uncertainty
/// grows as the root of that ratio. It grows by this factor at most, so that one wild state does not open the way to any
/// gain. It does not grow at all on a live plant, which is least linear just where K₀ does badly.
const BOLDEST: f64 = 10.0;

/// The share of a step's cost that the noise may add before there is a fit.
const PROBE: f64 = 0.03;

/// K₀ is found unstable only if Student's t is this far in its tail, because the test is repeated at every plan.
const SURE: f64 = 1.0 - 1e-9;

/// The law u = Kx + noise, and when it is planned anew.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Regulator {
    pub(crate) source: GainSource,
    /// The last plan's gain, trusted or not.
    learned: Option<Gain>,
    /// The gain in use, if that one is trusted.
    pub(crate) trusted: Option<Gain>,
    /// The root of the exploration's covariance.
    pub(crate) spread: Small,
    /// The steps until the next plan, and the leverage of the data since the last.
    pub(crate) wait: u64,
    pub(crate) surprise: f64,
}

impl Regulator {
    pub(crate) fn new(design: &Design) -> Self {
        Self { spread: Small::zeros(design.lags.inputs, design.lags.inputs), ..Self::default() }
    }

    /// Whether it has the right sizes, as one that was read from a file may not.
    pub(crate) fn fits(&self, design: &Design) -> bool {
        let [n, d] = design.sizes();
        self.spread.is_shaped(d, d)
            && self.learned.iter().chain(&self.trusted).all(|gain| gain.matrix.is_shaped(d, n))
    }

    pub(crate) fn is_due(&self, design: &Design) -> bool {
        self.wait == 0 || self.surprise > SURPRISE * design.lags.regressors() as f64
    }

    /// The gain in use.
    pub(crate) fn gain<'a>(&'a self, design: &'a Design) -> &'a Small {
        self.trusted.as_ref().map_or(&design.fallback, |gain| &gain.matrix)
    }

    /// The gain in use if that is a learnt one, or else the last plan's, or else K₀.
    pub(crate) fn learned_gain<'a>(&'a self, design: &'a Design) -> &'a Small {
        self.trusted.as_ref().or(self.learned.as_ref()).map_or(&design.fallback, |gain| &gain.matrix)
    }

    /// Chooses the gain and the noise for the steps from the state x. It tells the guard, if one is given, what the fit says of K₀.
    pub(crate) fn plan(
        &mut self,
        design: &Design,
        data: &LeastSquares,
        x: &[f64],
        guard: Option<&mut Guard>,
    ) {
        (self.wait, self.surprise, self.trusted) = (1, 0.0, None);
        let Some(model) = Model::plain(data) else {
            self.source = GainSource::Start;
            return self.probe(design, x);
        };
        let (weight, risk) = (design.cost.joint(), design.options.risk());
        let spent = data.mean_square(weight);
        let fallback = LazyCell::new(|| Loop::new(&model, weight, &design.fallback));
        let fitted_cost = || fallback.as_ref().map_or(f64::INFINITY, |fallback| fallback.nominal_cost);
        let measured_cost = guard.map_or(spent, |guard| {
            // On a live plant the model may be wrong, so its figure for K₀ counts only once it is well determined.
            let is_sure = || match fallback.as_ref() {
                Some(fallback) => fallback.slow_uncertainty() < risk.sqrt(),
                None => is_unstable_by(design, &model, 3.0),
            };
            if guard.is_binding() && (design.is_linear || is_sure()) {
                guard.vouch(fitted_cost());
            }
            guard.status().fallback_cost
        });
        let Some(plan) = plan(&model, weight, self.learned.as_ref(), spent, risk) else {
            (self.source, self.learned) = (GainSource::NotStabilizable, None);
            return self.probe(design, x);
        };
        self.trusted = trusted(design, &model, &plan.gain.matrix, measured_cost);
        self.source = if self.trusted.is_some() { GainSource::Learned } else { GainSource::Uncertain };
        self.wait = 1 + (data.transitions() as f64 * GAP) as u64;
        let (time, steps) = ((data.transitions() + self.wait) as f64, self.wait as f64);
        // What the steps have cost includes the noise itself, so under K₀ the fit's own figure caps it.
        let budget = if self.trusted.is_some() { spent } else { fitted_cost().min(spent) };
        let wanted = least_regret_information(design, &plan, time);
        if let Some(spread) = wanted.and_then(|wanted| shortfall(&model, &plan, wanted, steps, budget)) {
            self.spread = spread;
        }
        self.learned = Some(plan.gain);
    }

    /// Whether the fit shows beyond doubt that K₀ does not stabilize the plant. `auto` often has a gain of its own
    /// before the state has grown far enough to show that, but it would still retreat to K₀.
    pub(crate) fn rejects_fallback(&self, design: &Design, data: &LeastSquares) -> bool {
        let Some(fit) = self.trusted.as_ref().and_then(|_| Model::plain(data)) else { return false };
        let squared_t = Law { rows: 1, columns: 1, freedom: Some(data.freedom() as f64) };
        // The first test is the quick one, and the quantile is always above it.
        is_unstable_by(design, &fit, 6.0) && is_unstable_by(design, &fit, squared_t.quantile(SURE).sqrt())
    }

    /// With no fit, the noise costs a small share of the step. The guard decides how much of that is safe.
    fn probe(&mut self, design: &Design, state: &[f64]) {
        let (d, cost) = (design.lags.inputs, PROBE * design.cost.of(state, &design.fallback.apply(state)));
        let deviation =
            |i| (cost / (d as f64 * design.input_weight[(i, i)])).sqrt().min(crate::MAX_MAGNITUDE);
        self.spread = Small::from_fn(d, d, |i, j| if i == j { deviation(i) } else { 0.0 });
    }
}

/// Whether the fit finds K₀'s loop unstable by this many of its standard errors.
fn is_unstable_by(design: &Design, fit: &Model, standard_errors: f64) -> bool {
    let stacked = design.fallback.below_identity();
    let reach = standard_errors * fit.noise.dot(&fit.inverse_gram.congruence(&stacked)).sqrt();
    // An error of δ in a matrix of size n can move a repeated eigenvalue by about the n-th root of δ.
    let margin = reach.max(reach.powf((stacked.columns() as f64).recip()));
    margin.is_finite() && Powers::new(&fit.dynamics * &stacked * (1.0 + margin).recip()).is_none()
}

/// The gain to use in place of K₀, if the fit knows the planned one well enough.
fn trusted(design: &Design, model: &Model, planned: &Small, fallback_cost: f64) -> Option<Gain> {
    let (weight, risk) = (design.cost.joint(), design.options.risk().sqrt());
    let closed = Loop::new(model, weight, planned)?;
    let most = if design.is_linear { BOLDEST } else { 1.0 };
    let boldness = (fallback_cost / (4.0 * closed.nominal_cost)).sqrt().clamp(1.0, most);
    // The leverage counts half, as it costs only a factor of 1 / (1 - h). A fit with no noise makes the boldness
    // 0 / 0, and `max` then takes the other term.
    let uncertainty = (0.5 * closed.leverage).max(closed.slow_uncertainty() / boldness);
    (uncertainty < risk && closed.leverage < 0.5 * (1.0 + risk))
        .then(|| Gain { uncertainty, ..closed.summary(planned.clone()) })
}
