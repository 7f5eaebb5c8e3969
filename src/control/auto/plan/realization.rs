//! A model of the bank as one state-space loop, with the running mean inside it.
//!
//! The state is s = (l⁻, ỹ, ȳ - r) for the set point r, and the input is ũ. Only the rows of ỹ⁺ are
//! fitted. The last block adds up ỹ, so any stabilizing gain has integral action.

use super::model::Model;
use crate::control::auto::Design;
use crate::control::auto::learn::bank::Estimate;
use crate::control::auto::learn::filter::Filter;
use crate::model::steady::{Objective, SteadyStates};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::dense::add_scaled;

/// Where several steady states are as near to the set point, this trace of R picks the one that moves
/// the inputs least. It is too small to leave an error that a sensor could show.
const TIE_BREAK: f64 = 1e-10;

/// The lengths of the three parts of s. With plain lags the oldest sample drops out, so it need not be in the state.
pub(super) fn parts(filter: &Filter, order: usize, measured: usize) -> [usize; 3] {
    let kept = order - usize::from(filter.poles.filter == 0.0);
    [kept * filter.mean.len(), measured, if filter.poles.integrates() { measured } else { 0 }]
}

pub(crate) struct Realization {
    pub(crate) model: Model,
    /// The length of l⁻.
    kept: usize,
    /// Θ∞ and C in Δȳ = Θ∞ Δz̄ + Cs, which the change Δz̄ still to come in the running mean must obey.
    statics: Option<[Small; 2]>,
    /// The map from s to the Δz̄ that ends nearest to the set point, if the inputs have no limits.
    pub(crate) to_come: Small,
}

impl Realization {
    /// `inflation` multiplies the fit's uncertainty.
    pub(crate) fn new(design: &Design, filter: &Filter, estimate: &Estimate, inflation: f64) -> Option<Self> {
        let ([n, d], order, poles) = (design.sizes(), estimate.structure.order, filter.poles);
        let ([kept, _, means], transition) = (parts(filter, order, n), poles.transition(order, n + d));
        let (count, size) = (transition.rows(), kept + n + means);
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
            // Summing the model over all steps to come gives Σỹ - ỹ = Θ (I - F)⁻¹ (F l⁻ + g Σz̃), and Δz̄ is (1 - ρ) Σz̃.
            let decay = (transition.block(0, 0, count, count) * -1.0).plus_identity(1.0);
            let summed = &estimate.coefficients * &decay.solve_lower(&transition);
            let offset =
                shocks.transposed().with_block(0, 0, &summed.block(0, 0, n, kept)) * (1.0 - poles.mean);
            let response = summed.block(0, count, n, n + d);
            let mean_error = Small::zeros(n, size).with_block(0, kept + n, &Small::identity(n));
            to_come = best_change(design, &response, &offset, &mean_error)?;
            // No input changes the error that will be left in the end, so it is taken out of the state.
            let left = mean_error + &to_come.block(0, 0, n, size);
            let removal = Small::zeros(size, size).with_block(kept + n, 0, &(left * -1.0)).plus_identity(1.0);
            (dynamics, shocks, statics) =
                (&removal * &dynamics, &removal * &shocks, Some([response, offset]));
        }
        let model = Model {
            dynamics,
            inverse_gram: estimate.inverse_gram.congruence(&regressors) * inflation,
            noise: estimate.noise.congruence(&shocks.transposed()),
        };
        Some(Self { model, kept, statics, to_come })
    }

    /// The cost's weight on (s, ũ). It counts y from its final value. It counts u from its final value
    /// too if `from_final_input`, and otherwise from its running mean, which needs no steady-state gain.
    pub(crate) fn weight(&self, design: &Design, from_final_input: bool) -> Small {
        let ([n, d], size) = (design.sizes(), self.to_come.columns());
        let counted = if from_final_input { n + d } else { n };
        let mut deviation =
            Small::zeros(n + d, size + d).with_block(0, 0, &(self.to_come.block(0, 0, counted, size) * -1.0));
        (0..n).for_each(|i| deviation[(i, self.kept + i)] += 1.0);
        (0..d).for_each(|i| deviation[(n + i, size + i)] = 1.0);
        design.cost.joint().congruence(&deviation)
    }

    /// The steady (y, u) within the limits that is nearest to the set point that `state` counts from. `mean` is z̄.
    /// Nothing if the limits do not matter.
    pub(crate) fn limited_rest(&self, design: &Design, mean: &[f64], state: &[f64]) -> Option<Vec<f64>> {
        let ([n, d], [response, offset]) = (design.sizes(), self.statics.as_ref()?);
        let pull = design.state_weight.apply(&state[state.len() - n..]).into_iter().map(|pull| -pull);
        let objective = Objective { weight: tie_broken(design), pull: pull.chain(vec![0.0; d]).collect() };
        let [low, high] = design.limits.each_ref().map(|side| add_scaled(side, -1.0, &mean[n..]));
        let steady = SteadyStates::new(response, &offset.apply(state), &Small::zeros(d, n))?;
        let (change, free) = (steady.best(&objective, Some([&low, &high]))?, self.to_come.apply(state));
        let mut rest = add_scaled(mean, 1.0, &change);
        // An input that is at its limit but for rounding is put exactly there.
        for (side, room) in design.limits.iter().zip([&low, &high]) {
            let is_there = |&i: &usize| (change[n + i] - room[i]).abs() <= 1e-6 * free[n + i].abs();
            (0..d).filter(is_there).for_each(|i| rest[n + i] = side[i]);
        }
        (0..d).any(|i| !(low[i]..=high[i]).contains(&free[n + i])).then_some(rest)
    }
}

fn tie_broken(design: &Design) -> Small {
    let ([n, d], inputs) = (design.sizes(), design.input_weight.clone() * TIE_BREAK);
    Small::zeros(n + d, n + d).with_block(0, 0, &design.state_weight).with_block(n, n, &inputs)
}

/// Minimizes the final error's cost subject to the steady-state equation, by Lagrange multipliers. `mean_error` is the
/// map from s to ȳ - r.
fn best_change(design: &Design, response: &Small, offset: &Small, mean_error: &Small) -> Option<Small> {
    let ([n, d], size) = (design.sizes(), offset.columns());
    let constraint = (response.clone() * -1.0).plus_identity(1.0);
    let system = Small::zeros(2 * n + d, 2 * n + d)
        .with_block(0, 0, &tie_broken(design))
        .with_block(0, n + d, &constraint.transposed())
        .with_block(n + d, 0, &constraint);
    let right = Small::zeros(2 * n + d, size).with_block(0, 0, &(&design.state_weight * mean_error * -1.0));
    Some(system.solve(&right.with_block(n + d, 0, offset))?.block(0, 0, n + d, size))
}
