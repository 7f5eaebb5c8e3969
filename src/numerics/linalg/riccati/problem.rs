//! One Riccati equation and its terms.

use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::Storage;

/// The matrices of one equation, already validated.
#[derive(Clone, Debug)]
pub(crate) struct Problem<S: Storage = Vec<f64>> {
    pub(crate) a: Small<S>,
    pub(crate) b: Small<S>,
    pub(crate) q: Small<S>,
    pub(crate) r: Small<S>,
    /// N, unless it is zero.
    pub(crate) cross: Option<Small<S>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Solution<S: Storage = Vec<f64>> {
    pub(crate) cost_to_go: Small<S>,
    pub(crate) gain: Small<S>,
}

impl Problem {
    /// The equation of the dynamics [A, B] under the weight [Q N; N' R].
    pub(crate) fn joint(dynamics: &Small, weight: &Small) -> Self {
        let (n, d) = (dynamics.rows(), dynamics.columns() - dynamics.rows());
        Self {
            a: dynamics.block(0, 0, n, n),
            b: dynamics.block(0, n, n, d),
            q: weight.block(0, 0, n, n),
            r: weight.block(n, n, d, d),
            cross: Some(weight.block(0, n, n, d)).filter(|cross| cross.largest() > 0.0),
        }
    }

    /// The equation in v = u + R⁻¹N'x, which has the same P and no cross term.
    pub(super) fn without_cross_term(&self) -> Self {
        let mut plain = Self { cross: None, ..self.clone() };
        if let Some(cross) = &self.cross
            && let Some(shift) = self.r.solve(&(cross.transposed() * -1.0))
        {
            plain.a.add_product(&self.b, &shift);
            plain.q = (plain.q + &(cross * &shift)).symmetrized();
        }
        plain
    }

    /// G = B R⁻¹ B'.
    pub(super) fn reach(&self) -> Option<Small> {
        Some((&self.b * &self.r.solve(&self.b.transposed())?).symmetrized())
    }

    /// S = R + B'PB.
    pub(crate) fn curvature(&self, p: &Small) -> Small {
        let [mut curvature, mut weighted] = Default::default();
        self.set_curvature(p, &mut curvature, &mut weighted);
        curvature
    }

    /// K = -S⁻¹ (B'PA + N').
    pub(crate) fn gain(&self, p: &Small) -> Option<Small> {
        let [mut gain, mut curvature, mut scratch] = Default::default();
        self.set_gain(p, &mut gain, &mut curvature, &mut scratch);
        gain.is_finite().then_some(gain)
    }

    /// L = A + BK.
    pub(crate) fn closed_loop(&self, gain: &Small) -> Small {
        let mut closed_loop = Small::default();
        self.set_closed_loop(gain, &mut closed_loop);
        closed_loop
    }

    /// Q + K'RK + NK + K'N'.
    pub(crate) fn stage_weight(&self, gain: &Small) -> Small {
        let [mut weight, mut scratch] = Default::default();
        self.set_stage_weight(gain, &mut weight, &mut scratch);
        weight
    }

    /// The stage weight + L'PL - P, in which an error in K counts only to second order.
    pub(crate) fn residual(&self, p: &Small, gain: &Small, closed_loop: &Small) -> Small {
        let [mut residual, mut scratch] = Default::default();
        self.set_residual(p, gain, closed_loop, &mut residual, &mut scratch);
        residual
    }
}

/// The same terms in place.
impl<S: Storage> Problem<S> {
    /// Writes B'P too.
    #[inline(always)]
    fn set_curvature(&self, p: &Small<S>, curvature: &mut Small<S>, weighted: &mut Small<S>) {
        weighted.set_transpose_product(&self.b, p);
        curvature.set_product(weighted, &self.b);
        *curvature += &self.r;
        curvature.symmetrize();
    }

    /// Writes S too.
    #[inline(always)]
    pub(super) fn set_gain(
        &self,
        p: &Small<S>,
        gain: &mut Small<S>,
        curvature: &mut Small<S>,
        scratch: &mut Small<S>,
    ) {
        self.set_curvature(p, curvature, scratch);
        gain.set_product(scratch, &self.a);
        if let Some(cross) = &self.cross {
            gain.add_transpose(cross);
        }
        scratch.clone_from(curvature);
        *scratch *= -1.0;
        scratch.eliminate([gain]);
    }

    #[inline(always)]
    pub(super) fn set_closed_loop(&self, gain: &Small<S>, closed_loop: &mut Small<S>) {
        closed_loop.clone_from(&self.a);
        closed_loop.add_product(&self.b, gain);
    }

    #[inline(always)]
    fn set_stage_weight(&self, gain: &Small<S>, weight: &mut Small<S>, scratch: &mut Small<S>) {
        weight.clone_from(&self.q);
        scratch.set_product(&self.r, gain);
        weight.add_transpose_product(gain, scratch);
        if let Some(cross) = &self.cross {
            scratch.set_product(cross, gain);
            *weight += scratch;
            weight.add_transpose(scratch);
        }
    }

    #[inline(always)]
    pub(super) fn set_residual(
        &self,
        p: &Small<S>,
        gain: &Small<S>,
        closed_loop: &Small<S>,
        residual: &mut Small<S>,
        scratch: &mut Small<S>,
    ) {
        self.set_stage_weight(gain, residual, scratch);
        scratch.set_product(p, closed_loop);
        residual.add_transpose_product(closed_loop, scratch);
        *residual -= p;
        residual.symmetrize();
    }
}
