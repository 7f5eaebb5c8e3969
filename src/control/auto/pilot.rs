//! The steps of `auto`: an affine law with noise, and when and how it is planned anew.

use serde::{Deserialize, Serialize};

use super::Auto;
use super::explore::{Allowance, Probe, shortfall};
use super::gain::{Gain, Loop, plan};
use super::model::{Model, mean_cost};
use super::target::{Recent, target};
use crate::control::GainSource;
use crate::error::MAX_MAGNITUDE;
use crate::estimate::{History, LeastSquares};
use crate::linalg::small::dot;
use crate::linalg::{Matrix, Small};
use crate::model::{Cost, Lags};

/// The steps between plans, as a share of the steps so far.
const GAP: f64 = 0.08;

/// The new leverage for each regressor that calls for a plan before its time.
const SURPRISE: f64 = 0.15;

/// From this share of the doubt on, exploring is what stands between K₀ and a better gain.
const ABOUT_INPUTS: f64 = 0.25;

/// What stays the same at every step.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(crate) lags: Lags,
    /// H over (y, u), and over (ξ, u).
    own_weight: Small,
    pub(super) weight: Small,
    /// R.
    input_weight: Small,
    /// K₀ over ξ.
    pub(super) fallback: Small,
    risk: f64,
    limits: [Vec<f64>; 2],
}

impl Design {
    pub(crate) fn new(cost: &Cost, fallback: &Matrix, auto: &Auto) -> Self {
        let lags = Lags { measured: cost.states(), inputs: cost.inputs(), count: auto.lags() };
        let free = [-MAX_MAGNITUDE, MAX_MAGNITUDE].map(|limit| vec![limit; lags.inputs]);
        let finite =
            |limits: &[f64]| limits.iter().map(|limit| limit.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)).collect();
        Self {
            lags,
            own_weight: cost.joint().clone(),
            weight: lags.reordered(cost.joint()),
            input_weight: Small::of(cost.r()),
            fallback: Small::zeros(lags.inputs, lags.states()).with_block(0, 0, &Small::of(fallback)),
            risk: auto.risk(),
            limits: auto.input_limits().map_or(free, |limits| limits.map(finite)),
        }
    }

    pub(crate) fn limits(&self) -> [&[f64]; 2] {
        [&self.limits[0], &self.limits[1]]
    }

    pub(crate) fn surprise_limit(&self) -> f64 {
        SURPRISE * self.lags.regressors() as f64
    }
}

/// All that one step of `auto` hands to the next, besides the data. Checkpoints store it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pilot {
    pub(crate) history: History,
    pub(crate) source: GainSource,
    /// The last plan's gain, trusted or not.
    learned: Option<Gain>,
    /// The root of the exploration's covariance.
    pub(crate) spread: Small,
    probe: Probe,
    /// The steps until the next plan, and the leverage since the last.
    pub(crate) wait: u64,
    pub(crate) surprise: f64,
    pub(crate) setpoint: Option<Vec<f64>>,
    /// The (y, u) that the law is centred on.
    pub(crate) rest: Vec<f64>,
    pub(crate) falls_short: bool,
    recent: Recent,
    /// Each input of the last step before noise and limits.
    pub(crate) wanted: Vec<f64>,
}

impl Pilot {
    pub(crate) fn new(design: &Design, auto: &Auto) -> Self {
        let Lags { measured: n, inputs: d, count } = design.lags;
        let or_zeros =
            |values: Option<&[f64]>, length: usize| values.map_or(vec![0.0; length], <[f64]>::to_vec);
        let setpoint = or_zeros(auto.setpoint(), n);
        Self {
            history: History::unchecked(n, d, count),
            source: GainSource::Start,
            learned: None,
            spread: Small::zeros(d, d),
            probe: Probe::default(),
            wait: 0,
            surprise: 0.0,
            rest: [&setpoint[..], &or_zeros(auto.resting_input(), d)].concat(),
            setpoint: auto.has_offset().then_some(setpoint),
            falls_short: false,
            recent: Recent::new(design.lags.regressors(), n),
            wanted: vec![0.0; d],
        }
    }

    pub(crate) fn empty_fit(&self, design: &Design) -> crate::Result<LeastSquares> {
        LeastSquares::empty(design.lags.measured, self.history.fitted_inputs(), self.setpoint.is_some())
    }

    /// Whether it has the sizes of this one, as one that was read from a file may not.
    pub(crate) fn is_like(&self, other: &Self, design: &Design) -> bool {
        let (d, sizes) = (design.lags.inputs, |pilot: &Self| {
            [pilot.rest.len(), pilot.wanted.len(), pilot.setpoint.as_ref().map_or(0, Vec::len)]
        });
        let has_gain = self.learned.as_ref().map_or(self.source != GainSource::Learned, |gain| {
            gain.matrix.is_shaped(d, design.lags.states())
        });
        self.history.is_like(&other.history)
            && self.recent.is_like(&other.recent)
            && self.spread.is_shaped(d, d)
            && has_gain
            && sizes(self) == sizes(other)
    }

    /// Learns from the transition that ends in this state, if there is one.
    pub(crate) fn learn(&mut self, data: &mut LeastSquares, state: &[f64]) {
        let Some([last_state, input]) = self.history.regressors() else { return };
        let weight = data.absorb(last_state, input, state);
        self.surprise += 1.0 - weight;
        if self.setpoint.is_some() && self.recent.observe(self.history.values(), state, data, weight) {
            (self.recent.steps, self.wait) = (0, 0);
        }
    }

    /// Writes the input for this state.
    pub(crate) fn act(
        &mut self,
        design: &Design,
        data: &LeastSquares,
        state: &[f64],
        normals: &[f64],
        input: &mut [f64],
    ) {
        self.history.push(state, input);
        if self.wait == 0 || self.surprise > design.surprise_limit() {
            self.replan(design, data, state);
        }
        self.wait -= 1;
        let (lags, [low, high]) = (design.lags, design.limits());
        for (i, input) in input.iter_mut().enumerate() {
            let wanted =
                self.rest[lags.measured + i] + self.feedback(design, self.gain(design).row(i), state);
            self.wanted[i] = if wanted.is_nan() {
                self.rest[lags.measured + i]
            } else {
                wanted.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
            };
            // Noise that would cross a limit is turned inwards, so that it still teaches something.
            let noisy = self.wanted[i].clamp(low[i], high[i]) + dot(self.spread.row(i), normals);
            let limited = noisy.max(low[i]).min(high[i]);
            *input = (limited + (limited - noisy)).max(low[i]).min(high[i]);
        }
        self.history.set_input(input);
    }

    /// A row of a gain times ξ less its rest point. Samples from before the run count as at rest.
    fn feedback(&self, design: &Design, row: &[f64], state: &[f64]) -> f64 {
        let (n, size) = (design.lags.measured, self.rest.len());
        let newest: f64 =
            row.iter().zip(state).zip(&self.rest).map(|((gain, state), rest)| gain * (state - rest)).sum();
        let earlier = self.history.values()[..self.history.known() * size]
            .iter()
            .skip(size)
            .zip(self.rest.iter().cycle());
        newest + row[n..].iter().zip(earlier).map(|(gain, (value, rest))| gain * (value - rest)).sum::<f64>()
    }

    /// The gain in use, over ξ.
    pub(crate) fn gain<'a>(&'a self, design: &'a Design) -> &'a Small {
        self.learned
            .as_ref()
            .filter(|_| self.source == GainSource::Learned)
            .map_or(&design.fallback, |gain| &gain.matrix)
    }

    pub(crate) fn learned_gain<'a>(&'a self, design: &'a Design) -> &'a Small {
        self.learned.as_ref().map_or(&design.fallback, |gain| &gain.matrix)
    }

    /// Chooses the gain, the rest point and the noise for the next steps.
    pub(crate) fn replan(&mut self, design: &Design, data: &LeastSquares, state: &[f64]) {
        (self.wait, self.surprise) = (1, 0.0);
        let Some(model) = Model::new(data, design.lags) else {
            self.source = GainSource::Start;
            return self.probe(design, state);
        };
        let spent = mean_cost(data, &design.own_weight, &self.rest);
        let Some(plan) = plan(&model, &design.weight, self.learned.as_ref(), spent, design.risk) else {
            (self.source, self.learned) = (GainSource::NotStabilizable, None);
            return self.probe(design, state);
        };
        let is_trusted = plan.gain.doubt < design.risk;
        self.source = if is_trusted { GainSource::Learned } else { GainSource::Uncertain };
        if let Some(setpoint) = self.setpoint.as_ref().filter(|_| is_trusted && self.recent.steps > 0)
            && let Some(target) = target(design, &model, &plan.gain, &self.recent, setpoint)
        {
            self.rest = [&target.rest[..design.lags.measured], &target.rest[design.lags.states()..]].concat();
            self.falls_short = target.falls_short;
        }
        // The fit's error falls as a power of t, so plans at a fixed ratio of times keep up with it.
        let age = if self.setpoint.is_some() { self.recent.steps } else { data.transitions() };
        self.wait = 1 + (age as f64 * GAP) as u64;
        let (time, steps) = ((data.transitions() + self.wait) as f64, self.wait as f64);
        let mut allowance = Allowance { budget: spent, price: None, is_urgent: false };
        if !is_trusted {
            // What the steps have cost includes the noise itself, so the fit's own figure caps it.
            let fallback = Loop::new(&model, &design.weight, &design.fallback);
            let fallback_cost = fallback.as_ref().map_or(spent, |fallback| fallback.nominal_cost.min(spent));
            allowance = Allowance {
                budget: fallback_cost,
                price: fallback.map(|fallback| fallback.curvature(&model, &design.weight)),
                is_urgent: plan.input_share > ABOUT_INPUTS && fallback_cost > plan.gain.cost,
            };
        }
        self.spread = shortfall(&model, &plan, &design.input_weight, time, steps, &allowance)
            .unwrap_or_else(|| self.spread.clone());
        self.learned = Some(plan.gain);
        self.limit_spread(design);
    }

    fn probe(&mut self, design: &Design, state: &[f64]) {
        let d = design.lags.inputs;
        let mut deviation: Vec<f64> =
            state.iter().zip(&self.rest).map(|(state, rest)| state - rest).collect();
        let feedback: Vec<f64> =
            (0..d).map(|i| self.feedback(design, design.fallback.row(i), state)).collect();
        deviation.extend(&feedback);
        let cost = design.own_weight.form(&deviation, &deviation);
        let spread = self.probe.spread(cost, &feedback, &design.input_weight);
        self.spread = Some(spread).filter(Small::is_finite).unwrap_or_else(|| Small::zeros(d, d));
        self.limit_spread(design);
    }

    /// No input's noise has a deviation above a third of its range.
    fn limit_spread(&mut self, design: &Design) {
        let ([low, high], d) = (design.limits(), design.lags.inputs);
        for (i, row) in self.spread.entries_mut().chunks_mut(d).enumerate() {
            let excess = 3.0 * dot(row, row).sqrt() / (high[i] - low[i]);
            row.iter_mut().for_each(|entry| *entry /= excess.max(1.0));
        }
    }

    /// Moves the set point. Until a gain is trusted, K₀ acts around it.
    pub(crate) fn aim_at(&mut self, setpoint: &[f64]) {
        if self.source != GainSource::Learned {
            self.rest[..setpoint.len()].copy_from_slice(setpoint);
        }
        (self.setpoint, self.falls_short, self.wait) = (Some(setpoint.to_vec()), false, 0);
        self.recent.steps = self.recent.steps.min(1);
    }

    /// Starts again from K₀, around the present rest point.
    pub(crate) fn forget(&mut self) {
        (self.source, self.learned, self.probe) = (GainSource::Start, None, Probe::default());
        (self.wait, self.recent.steps, self.falls_short) = (0, 0, false);
    }

    /// Takes the mean of a log as where the plant has been lately.
    pub(crate) fn start_from(&mut self, data: &LeastSquares) {
        if self.setpoint.is_some() && data.transitions() > 0 {
            self.recent.start_at(&data.sums.factor[1..data.width()]);
        }
    }

    /// What a step under K₀ costs by the fit, if the fit is determined and finds K₀ stable.
    pub(crate) fn fallback_cost(design: &Design, data: &LeastSquares) -> Option<f64> {
        Some(Loop::new(&Model::new(data, design.lags)?, &design.weight, &design.fallback)?.nominal_cost)
    }
}
