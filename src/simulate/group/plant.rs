//! The plant of a group, its optimal baseline, and the costs of both.

use crate::numerics::kernel::{LANES, Lanes, Shape, dot};
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::column;
use crate::simulate::Scenario;
use crate::theory::identities::Step;

pub(super) struct Plant<V: Lanes, S: Shape> {
    shape: S,
    a: S::Small<V>,
    b: S::Small<V>,
    sigma: V,
    /// The root of W, unless that is σ²I.
    noise_root: Option<S::Small<V>>,
    /// 2N, unless it is zero.
    cross: Option<S::Small<V>>,
    /// -K.
    negated_gain: S::Small<V>,
    closed_loop: S::Small<V>,
    /// Q, R, S and -(Q + K'RK), each folded into its lower triangle.
    q: S::Small<V>,
    r: S::Small<V>,
    curvature: S::Small<V>,
    baseline_credit: S::Small<V>,
    pub(super) state: S::Small<V>,
    pub(super) input: S::Small<V>,
    pub(super) next_state: S::Small<V>,
    baseline: S::Small<V>,
    scratch: S::Small<V>,
    pub(super) regret: V,
    pub(super) excess: V,
}

impl<V: Lanes, S: Shape> Plant<V, S> {
    pub(super) fn new(scenario: &Scenario, shape: S, zero: V) -> Self {
        let (system, lqr) = (scenario.system(), scenario.lqr());
        let folded = |weight: &Matrix| {
            let size = weight.nrows();
            shape.constant(
                zero,
                &Matrix::from_fn(
                    size,
                    size,
                    |i, j| if i == j { weight[(i, j)] } else { 2.0 * weight[(i, j)] },
                ),
            )
        };
        let start = shape.constant(zero, &column(system.initial_state()));
        Self {
            shape,
            a: shape.constant(zero, system.a()),
            b: shape.constant(zero, system.b()),
            sigma: zero.splat(system.sigma()),
            noise_root: (!system.is_isotropic()).then(|| shape.constant(zero, system.noise_root())),
            cross: scenario.cost().cross_term().map(|cross| shape.constant(zero, &(2.0 * cross))),
            negated_gain: shape.constant(zero, &-lqr.gain()),
            closed_loop: shape.constant(zero, lqr.closed_loop()),
            q: folded(scenario.cost().q()),
            r: folded(scenario.cost().r()),
            curvature: folded(lqr.curvature()),
            baseline_credit: folded(&-lqr.stage_weight()),
            state: shape.small(zero),
            input: shape.small(zero),
            next_state: start.clone(),
            baseline: start,
            scratch: shape.small(zero),
            regret: zero,
            excess: zero,
        }
    }

    /// The last step of one run.
    pub(super) fn step(&self, time: u64, lane: usize) -> Step {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        Step {
            time,
            state: lane_of(&self.state, n, lane),
            input: lane_of(&self.input, d, lane),
            next_state: lane_of(&self.next_state, n, lane),
        }
    }

    /// Pays for the present state and input, if they count, and moves on. Returns ‖u‖² + ‖x⁺‖².
    #[inline(always)]
    pub(super) fn advance(&mut self, normals: &[[f64; LANES]], counts: bool) -> V {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        let Self { state, input, next_state, baseline, scratch, .. } = self;
        if counts {
            let credit = add_form(n, &self.baseline_credit, baseline, self.sigma.splat(0.0));
            self.regret = self.regret + add_form(d, &self.r, input, add_form(n, &self.q, state, credit));
            if let Some(cross) = &self.cross {
                self.regret = dot!(self.regret; i < n, state[i], dot!(k < d, cross[i * d + k], input[k]));
            }
            for i in 0..d {
                scratch[i] = dot!(input[i]; k < n, self.negated_gain[i * n + k], state[k]);
            }
            self.excess = add_form(d, &self.curvature, scratch, self.excess);
        }
        for i in 0..n {
            let shock = match &self.noise_root {
                None => self.sigma * self.sigma.pack(normals[i]),
                Some(root) => dot!(k < i + 1, root[i * n + k], self.sigma.pack(normals[k])),
            };
            let free = dot!(shock; k < n, self.a[i * n + k], state[k]);
            next_state[i] = dot!(free; k < d, self.b[i * d + k], input[k]);
            scratch[i] = dot!(shock; k < n, self.closed_loop[i * n + k], baseline[k]);
        }
        baseline[..n].copy_from_slice(&scratch[..n]);
        dot!(dot!(k < d, input[k], input[k]); k < n, next_state[k], next_state[k])
    }
}

/// `sum` + x'Mx, for an M that is folded into its lower triangle.
#[inline(always)]
fn add_form<V: Lanes>(size: usize, folded: &[V], x: &[V], sum: V) -> V {
    dot!(sum; i < size, x[i], dot!(k < i + 1, folded[i * size + k], x[k]))
}

/// The first `count` entries of one lane.
pub(super) fn lane_of<V: Lanes>(values: &[V], count: usize, lane: usize) -> Vec<f64> {
    values[..count].iter().map(|value| value.lane(lane)).collect()
}
