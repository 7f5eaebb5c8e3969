//! The steady state to hold, when there is a set point.

use serde::{Deserialize, Serialize};

use super::gain::Gain;
use super::model::Model;
use super::pilot::Design;
use crate::estimate::LeastSquares;
use crate::linalg::Small;
use crate::linalg::small::dot;
use crate::model::steady::{Objective, SteadyStates};

/// The recent errors are averaged over this many steps to notice a new load.
const QUICK: f64 = 40.0;

/// The deviations by which their mean must stray. Chance does that about once in a million steps.
const STRAYED: f64 = 5.0;

/// Where the plant has been lately. The fit's mean error there is added to its constant, which acts
/// as an integrator would: a model that is wrong leaves no steady error. The average covers the last
/// quarter of the steps since the set point or the load changed, so its own noise fades.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Recent {
    /// The mean of (z, y⁺).
    mean: Vec<f64>,
    pub(super) steps: u64,
    /// The fit's errors, averaged quickly and as slowly as `mean`.
    quick_errors: Vec<f64>,
    slow_errors: Vec<f64>,
}

impl Recent {
    pub(super) fn new(regressors: usize, states: usize) -> Self {
        Self {
            mean: vec![0.0; regressors + states],
            steps: 0,
            quick_errors: vec![0.0; states],
            slow_errors: vec![0.0; states],
        }
    }

    pub(super) fn start_at(&mut self, mean: &[f64]) {
        self.mean.copy_from_slice(mean);
        self.steps = 1;
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        [&self.mean, &self.quick_errors, &self.slow_errors].map(Vec::len)
            == [&other.mean, &other.quick_errors, &other.slow_errors].map(Vec::len)
    }

    /// Takes a transition that the fit has just absorbed with this weight. Returns whether the load
    /// seems to have changed.
    pub(super) fn observe(
        &mut self,
        regressors: &[f64],
        next_state: &[f64],
        data: &LeastSquares,
        weight: f64,
    ) -> bool {
        self.steps += 1;
        let rate = if data.transitions() == 1 { 1.0 } else { 4.0 / (self.steps as f64 + 20.0) };
        self.mean
            .iter_mut()
            .zip(regressors.iter().chain(next_state))
            .for_each(|(mean, value)| *mean += rate * (value - *mean));
        let (n, mut has_strayed) = (next_state.len(), false);
        for (i, error) in data.last_prediction_error().iter().enumerate() {
            self.quick_errors[i] += (weight * error - self.quick_errors[i]) / QUICK;
            self.slow_errors[i] += (weight * error - self.slow_errors[i]) * rate;
            let variance = data.sums.residuals[i * n + i] / (2.0 * QUICK * data.transitions() as f64);
            has_strayed |=
                (self.quick_errors[i] - self.slow_errors[i]).powi(2) > STRAYED * STRAYED * variance;
        }
        has_strayed && self.steps as f64 > 8.0 * QUICK
    }
}

pub(super) struct Target {
    /// (ξ, u) at rest.
    pub(super) rest: Vec<f64>,
    /// Whether the set point is out of reach by more than the noise and the fit's error explain.
    pub(super) falls_short: bool,
}

/// The steady state that minimizes (y - r)'Q(y - r) + λ (z - z̄)'G⁻¹(z - z̄) within the limits, where
/// z̄ is the recent mean. The second term keeps an early target near the data, and vanishes at rest.
pub(super) fn target(
    design: &Design,
    model: &Model,
    gain: &Gain,
    recent: &Recent,
    setpoint: &[f64],
) -> Option<Target> {
    let (lags, n) = (design.lags, design.lags.measured);
    let mean: Vec<f64> = (0..lags.regressors()).map(|k| recent.mean[lags.place(k)]).collect();
    let offset = |i: usize| {
        if i < n { recent.mean[lags.regressors() + i] - dot(model.dynamics.row(i), &mean) } else { 0.0 }
    };
    let states = SteadyStates::new(
        &model.dynamics,
        &(0..lags.states()).map(offset).collect::<Vec<_>>(),
        &gain.matrix,
    )?;

    let (weight, doubt) = (design.weight.block(0, 0, n, n), model.inverse_gram.clone() * gain.cost);
    let tracking = Small::zeros(lags.regressors(), lags.regressors()).with_block(0, 0, &weight);
    let mut pull = doubt.apply(&mean);
    pull.iter_mut().zip(weight.apply(setpoint)).for_each(|(pull, towards)| *pull += towards);
    let objective = Objective { weight: tracking + &doubt, pull };
    let rest = states.best(&objective, Some(design.limits()))?;

    let miss: Vec<f64> = rest.iter().zip(setpoint).map(|(rest, wanted)| rest - wanted).collect();
    let moved: Vec<f64> = rest.iter().zip(&mean).map(|(rest, mean)| rest - mean).collect();
    let has_arrived = weight.form(&moved[..n], &moved[..n]) < 0.05 * weight.form(&miss, &miss);
    Some(Target {
        falls_short: has_arrived && recent.steps > 50 && weight.form(&miss, &miss) > gain.cost,
        rest,
    })
}
