//! The paper's exact identities, which hold on every path and for every gain.

use crate::error::{Error, Result, check_vector};
use crate::model::System;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{add_scaled, apply, identity, quadratic_form, sandwich, transposed};
use crate::numerics::linalg::validate::check_matrix;
use crate::theory::Theory;

/// The two sides of an identity between matrices.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sides {
    /// The left side.
    pub left: Matrix,
    /// The right side.
    pub right: Matrix,
}

/// One step of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// t.
    pub time: u64,
    /// xₜ.
    pub state: Vec<f64>,
    /// uₜ.
    pub input: Vec<f64>,
    /// x₍ₜ₊₁₎.
    pub next_state: Vec<f64>,
}

/// The regret of one path over steps 1 to T, in three parts that add up to it exactly.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RegretParts {
    /// Σ (u - Kx)' S (u - Kx).
    pub excess: f64,
    /// The cost to go x'Px at step 1 less that at step T + 1, less the same for the baseline.
    pub boundary: f64,
    /// 2 Σ ε' P (m - m̄), where m = Ax + Bu and m̄ is the baseline's. Its mean is zero.
    pub martingale: f64,
}

impl RegretParts {
    /// The regret.
    pub fn total(&self) -> f64 {
        self.excess + self.boundary + self.martingale
    }
}

impl Theory {
    /// Lemma 8, after Fazel et al.: for any gain F,
    ///
    /// Q + F'RF + (A + BF)' P (A + BF) - P = (F - K)' S (F - K).
    pub fn advantage(&self, gain: &Matrix) -> Result<Sides> {
        check_matrix("the gain", gain, self.system.inputs(), self.system.states())?;
        let offset = transposed(&(gain - self.lqr.gain()));
        Ok(Sides { left: self.lqr.residual_of(gain), right: sandwich(&offset, self.lqr.curvature()) })
    }

    /// Splits the regret of a path that starts at step 0, by summing Lemma 8 along it.
    pub fn regret_parts(&self, path: &[Step]) -> Result<RegretParts> {
        let (system, p) = (&self.system, self.lqr.cost_to_go());
        let mut parts = RegretParts::default();
        let mut baseline = path.first().map(|step| step.state.clone()).unwrap_or_default();
        for (t, Step { state, input, next_state, .. }) in path.iter().enumerate() {
            check_vector("a state", state, system.states())?;
            check_vector("an input", input, system.inputs())?;
            check_vector("a next state", next_state, system.states())?;
            let (mean, baseline_mean) =
                (system.mean_next_state(state, input), apply(self.lqr.closed_loop(), &baseline));
            let noise = add_scaled(next_state, -1.0, &mean);
            let next_baseline = add_scaled(&baseline_mean, 1.0, &noise);
            if t > 0 {
                let pull = apply(p, &add_scaled(&mean, -1.0, &baseline_mean));
                parts.excess += self.lqr.excess(state, input);
                parts.martingale +=
                    2.0 * noise.iter().zip(pull).map(|(noise, pull)| noise * pull).sum::<f64>();
            }
            let ahead = quadratic_form(p, next_state) - quadratic_form(p, &next_baseline);
            if t == 0 {
                parts.boundary += ahead;
            }
            if t + 1 == path.len() {
                parts.boundary -= ahead;
            }
            baseline = next_baseline;
        }
        Ok(parts)
    }
}

/// Lemma 2: xₜ as a sum over the past, from the gains K₀ to Kₜ₋₁ and the shocks Bηₚ + εₚ:
///
/// xₜ = Σₚ (A + BKₜ₋₁) ⋯ (A + BKₚ₊₁) (Bηₚ + εₚ) + (A + BKₜ₋₁) ⋯ (A + BK₀) x₀.
pub fn expand_state(system: &System, gains: &[Matrix], shocks: &[Vec<f64>]) -> Result<Vec<f64>> {
    if gains.len() != shocks.len() {
        return Err(Error::Length { name: "the list of shocks", found: shocks.len(), expected: gains.len() });
    }
    let (mut product, mut state) = (identity(system.states()), vec![0.0; system.states()]);
    for (gain, shock) in gains.iter().zip(shocks).rev() {
        check_matrix("a gain", gain, system.inputs(), system.states())?;
        check_vector("a shock", shock, system.states())?;
        state = add_scaled(&state, 1.0, &apply(&product, shock));
        product = &product * (system.a() + system.b() * gain);
    }
    Ok(add_scaled(&state, 1.0, &apply(&product, system.initial_state())))
}
