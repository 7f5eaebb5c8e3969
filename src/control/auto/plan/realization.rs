//! A model of the bank as one state-space loop, with the running mean inside it.
//!
//! The state is s = (l⁻, ỹ, ȳ - r) for the set point r, and the input is ũ. Only the rows of ỹ⁺ are
//! fitted. The last block adds up ỹ, so any stabilizing gain has integral action.

use super::model::Model;
use crate::control::auto::Design;
use crate::control::auto::learn::bank::Estimate;
use crate::control::auto::learn::filter::{Filter, Poles};
use crate::model::steady::{Objective, SteadyStates};
use crate::numerics::linalg::Small;

/// Where several steady states are as near to the set point, this trace of R picks the one that moves
/// the inputs least. It is too small to leave an error that a sensor could show.
const TIE_BREAK: f64 = 1e-10;

/// The lengths of the parts of s.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) filters: usize,
    measured: usize,
    means: usize,
}

impl Layout {
    pub(crate) fn new(filter: &Filter, order: usize, measured: usize) -> Self {
        // With plain lags the oldest sample drops out, so it need not be in the state.
        let kept = order - usize::from(filter.poles.filter == 0.0);
        let means = if filter.poles.integrates() { measured } else { 0 };
        Self { filters: kept * filter.mean.len(), measured, means }
    }

    pub(crate) fn size(self) -> usize {
        self.filters + self.measured + self.means
    }

    /// Writes s.
    pub(crate) fn fill(self, filter: &Filter, reading: &[f64], aim: &[f64], state: &mut Vec<f64>) {
        state.clear();
        state.extend(&filter.values[..self.filters]);
        state.extend(reading.iter().zip(&filter.mean).map(|(reading, mean)| reading - mean));
        state.extend(filter.mean.iter().zip(aim).take(self.means).map(|(mean, aim)| mean - aim));
    }
}

/// The steady states that a model can reach from s: Δȳ = Θ∞ Δz̄ + `offset` s, for the change Δz̄ still
/// to come in the running mean.
struct Statics {
    /// Θ∞, the response of the prediction to a constant sample.
    response: Small,
    offset: Small,
}

pub(crate) struct Realization {
    pub(crate) model: Model,
    layout: Layout,
    statics: Option<Statics>,
    /// The map from s to the Δz̄ that ends nearest to the set point, if the inputs have no limits.
    pub(crate) to_come: Small,
}

impl Realization {
    /// `inflation` multiplies the fit's uncertainty.
    pub(crate) fn new(design: &Design, filter: &Filter, estimate: &Estimate, inflation: f64) -> Option<Self> {
        let ([n, d], order, poles) = (design.sizes(), estimate.structure.order, filter.poles);
        let (layout, transition) = (Layout::new(filter, order, n), poles.transition(order, n + d));
        let (count, kept, size) = (transition.rows(), layout.filters, layout.size());
        // The regressors l, as a function of (s, ũ).
        let regressors = Small::zeros(count, size + d)
            .with_block(0, 0, &transition.block(0, 0, count, kept))
            .with_block(0, kept, &transition.block(0, count, count, n))
            .with_block(0, size, &transition.block(0, count + n, count, d));
        let mut dynamics = Small::zeros(size, size + d)
            .with_block(0, 0, &regressors.block(0, 0, kept, size + d))
            .with_block(kept, 0, &(&estimate.coefficients * &regressors));
        for i in kept + n..size {
            (dynamics[(i, i - n)], dynamics[(i, i)]) = (1.0 - poles.mean, 1.0);
        }
        let mut shocks = Small::zeros(size, n).with_block(kept, 0, &Small::identity(n));
        let (mut statics, mut to_come) = (None, Small::zeros(n + d, size));
        if poles.integrates() {
            let found = Statics::new(poles, layout, &transition, &estimate.coefficients)?;
            to_come = found.best_change(design, layout)?;
            // No input changes the error that will be left in the end, so it is taken out of the state.
            let left = layout.mean_error() + &to_come.block(0, 0, n, size);
            let removal = Small::zeros(size, size).with_block(kept + n, 0, &(left * -1.0)).plus_identity(1.0);
            (dynamics, shocks, statics) = (&removal * &dynamics, &removal * &shocks, Some(found));
        }
        let model = Model {
            dynamics,
            inverse_gram: estimate.inverse_gram.congruence(&regressors) * inflation,
            noise: estimate.noise.congruence(&shocks.transposed()),
        };
        Some(Self { model, layout, statics, to_come })
    }

    /// The cost's weight on (s, ũ). It counts y from its final value. It counts u from its final value
    /// too if `from_final_input`, and otherwise from its running mean, which needs no steady-state gain.
    pub(crate) fn weight(&self, design: &Design, from_final_input: bool) -> Small {
        let ([n, d], size) = (design.sizes(), self.layout.size());
        let counted = if from_final_input { n + d } else { n };
        let mut deviation =
            Small::zeros(n + d, size + d).with_block(0, 0, &(self.to_come.block(0, 0, counted, size) * -1.0));
        (0..n).for_each(|i| deviation[(i, self.layout.filters + i)] += 1.0);
        (0..d).for_each(|i| deviation[(n + i, size + i)] = 1.0);
        design.weight().congruence(&deviation)
    }

    /// The steady (y, u) within the limits that is nearest to the set point that `state` counts from.
    /// Nothing if the limits do not matter.
    pub(crate) fn nearest_within_limits(
        &self,
        design: &Design,
        filter: &Filter,
        state: &[f64],
    ) -> Option<Vec<f64>> {
        let ([n, d], Statics { response, offset }) = (design.sizes(), self.statics.as_ref()?);
        let pull = design.state_weight.apply(&state[state.len() - n..]).into_iter().map(|pull| -pull);
        let objective =
            Objective { weight: tie_broken_weight(design), pull: pull.chain(vec![0.0; d]).collect() };
        let [low, high] = design.limits.each_ref().map(|side| {
            side.iter().zip(&filter.mean[n..]).map(|(limit, mean)| limit - mean).collect::<Vec<_>>()
        });
        let steady = SteadyStates::new(response, &offset.apply(state), &Small::zeros(d, n))?;
        let change = steady.best(&objective, Some([&low, &high]))?;
        let free = self.to_come.apply(state);
        let is_limited = (0..d).any(|i| !(low[i]..=high[i]).contains(&free[n + i]));
        let rest = change.iter().zip(&filter.mean).map(|(change, mean)| mean + change);
        let mut rest: Vec<f64> = rest.collect();
        // An input that is at its limit but for rounding is put exactly there.
        for (i, input) in rest[n..].iter_mut().enumerate() {
            let sides = [(low[i], design.limits[0][i]), (high[i], design.limits[1][i])];
            let reached =
                sides.into_iter().find(|(room, _)| (change[n + i] - room).abs() <= 1e-6 * free[n + i].abs());
            *input = reached.map_or(*input, |(_, limit)| limit);
        }
        is_limited.then_some(rest)
    }
}

impl Layout {
    /// The map from s to ȳ - r.
    fn mean_error(self) -> Small {
        let first = self.filters + self.measured;
        Small::from_fn(self.measured, self.size(), |i, j| f64::from(j == first + i))
    }
}

fn tie_broken_weight(design: &Design) -> Small {
    let [n, d] = design.sizes();
    Small::zeros(n + d, n + d).with_block(0, 0, &design.state_weight).with_block(
        n,
        n,
        &(design.input_weight.clone() * TIE_BREAK),
    )
}

impl Statics {
    /// Summing the model over all steps to come gives Σỹ - ỹ = Θ (I - F)⁻¹ (F l⁻ + g Σz̃), and
    /// Δz̄ is (1 - ρ) Σz̃.
    fn new(poles: Poles, layout: Layout, transition: &Small, coefficients: &Small) -> Option<Self> {
        let (count, n) = (transition.rows(), layout.measured);
        let decay = (transition.block(0, 0, count, count) * -1.0).plus_identity(1.0);
        let summed = coefficients * &decay.solve_lower(transition);
        let offset = Small::zeros(n, layout.size())
            .with_block(0, 0, &summed.block(0, 0, n, layout.filters))
            .with_block(0, layout.filters, &Small::identity(n));
        let response = summed.block(0, count, n, transition.columns() - count);
        response.is_finite().then(|| Self { response, offset: offset * (1.0 - poles.mean) })
    }

    /// Minimizes the final error's cost subject to the steady-state equation, by Lagrange multipliers.
    fn best_change(&self, design: &Design, layout: Layout) -> Option<Small> {
        let ([n, d], size) = (design.sizes(), layout.size());
        let constraint = (self.response.clone() * -1.0).plus_identity(1.0);
        let system = Small::zeros(2 * n + d, 2 * n + d)
            .with_block(0, 0, &tie_broken_weight(design))
            .with_block(0, n + d, &constraint.transposed())
            .with_block(n + d, 0, &constraint);
        let right = Small::zeros(2 * n + d, size)
            .with_block(0, 0, &(&design.state_weight * &layout.mean_error() * -1.0))
            .with_block(n + d, 0, &self.offset);
        Some(system.solve(&right)?.block(0, 0, n + d, size))
    }
}
