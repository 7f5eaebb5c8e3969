//! The estimates and gains of a group. A lane in doubt goes to the reference code.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::plant::lane_of;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::kernel::{LANES, Lanes, Mask, Shape, Tracker, factor, lanes_in, symmetric};
use crate::numerics::linalg::dense::{from_row_major, row_major};
use crate::numerics::linalg::{Small, Solution};
use crate::simulate::noise::posterior_generator;
use crate::simulate::{Algorithm, Scenario};

pub(super) struct Learner<'a, V: Lanes, S: Shape> {
    scenario: &'a Scenario,
    shape: S,
    factor: S::Large<V>,
    lagged_factor: S::Large<V>,
    /// Thompson sampling's factor, which starts at the prior, and its generators. There are no
    /// generators under another policy.
    posterior: S::Large<V>,
    generators: Vec<ChaCha8Rng>,
    row: S::Large<V>,
    /// The [A, B] that the next gain is for.
    dynamics: S::Large<V>,
    /// The runs whose data have reached full rank.
    determined: Mask,
    pub(super) tracker: Tracker<V, S>,
    /// The runs whose gain is longer than C_K.
    pub(super) too_long: Mask,
    gain_limit: f64,
    scratch: S::Small<V>,
}

impl<'a, V: Lanes, S: Shape> Learner<'a, V, S> {
    pub(super) fn new(scenario: &'a Scenario, first_run: usize, shape: S, zero: V) -> Self {
        let (system, size) = (scenario.system(), shape.states() + shape.inputs());
        let [mut factor, lagged_factor, mut posterior, row, dynamics] =
            std::array::from_fn(|_| shape.large(zero));
        factor::clear(size, size + shape.states(), &mut factor);
        let mut generators = Vec::new();
        if let (Algorithm::Thompson, Ok(prior)) =
            (scenario.algorithm(), LeastSquares::from_prior(&system.dynamics(), system.sigma().powi(2)))
        {
            set_lanes(&mut posterior, Mask::MAX, prior.lane());
            generators.extend((0..LANES).map(|lane| posterior_generator(scenario.seed(), first_run + lane)));
        }
        let mut tracker =
            Tracker::new(shape, zero, scenario.cost().q(), scenario.cost().r(), scenario.cost().cross_term());
        if scenario.algorithm() == Algorithm::Stepwise {
            tracker.expect_rank_one();
        }
        tracker.gain = shape.constant(zero, scenario.settings().fallback_gain());
        let (gain_limit, scratch) = (scenario.settings().finite_gain_limit(), shape.small(zero));
        Self {
            scenario,
            shape,
            factor,
            lagged_factor,
            posterior,
            generators,
            row,
            dynamics,
            determined: 0,
            tracker,
            too_long: 0,
            gain_limit,
            scratch,
        }
    }

    #[inline(always)]
    pub(super) fn absorb(&mut self, state: &[V], input: &[V], next_state: &[V]) {
        let (n, size) = (self.shape.states(), self.shape.states() + self.shape.inputs());
        fill_row(self.shape, &mut self.row, state, input, next_state);
        factor::update(size, size + n, &mut self.factor, &mut self.row);
        if !self.generators.is_empty() {
            fill_row(self.shape, &mut self.row, state, input, next_state);
            update_apart(size, size + n, &mut self.posterior, &mut self.row);
        }
    }

    /// Takes the least-squares fit as the dynamics.
    #[inline(always)]
    pub(super) fn estimate(&mut self, lanes: Mask) {
        factor::solve_shaped(self.shape, &self.factor, &mut self.dynamics);
        self.check_rank(lanes);
    }

    #[inline(always)]
    fn check_rank(&mut self, lanes: Mask) {
        let (n, size) = (self.shape.states(), self.shape.states() + self.shape.inputs());
        if lanes & !self.determined != 0 {
            let rank = rank_apart(size, size + n, &self.factor);
            self.determined |= rank.independent;
            self.estimate_by_reference(lanes & !self.determined & !rank.clear_cut);
        }
    }

    /// The same after the newest transition, which leaves no lagged fit.
    #[inline(always)]
    pub(super) fn estimate_from_newest(&mut self, lanes: Mask) {
        let (n, size) = (self.shape.states(), self.shape.states() + self.shape.inputs());
        solve_apart(size, size + n, &self.factor, &mut self.dynamics);
        self.check_rank(lanes);
        self.keep_lagged();
    }

    /// Takes a draw from the posterior as the dynamics: U⁻¹(C + σ D^(-1/2) Z).
    #[inline(always)]
    pub(super) fn draw(&mut self) {
        let (n, size) = (self.shape.states(), self.shape.states() + self.shape.inputs());
        let sigma = self.row[0].splat(self.scenario.system().sigma());
        for i in 0..size {
            self.row[i] = sigma / self.posterior[i * (size + n) + i].sqrt();
        }
        for k in 0..n * size {
            let (normals, i) = (sigma.pack(draw_normals(&mut self.generators)), k % size);
            self.dynamics[k] = normals.mul_add(self.row[i], self.posterior[i * (size + n) + size + k / size]);
        }
        substitute_apart(size, size + n, &self.posterior, &mut self.dynamics);
    }

    /// Computes the gain of the dynamics, and checks its length if `guarded`.
    #[inline(always)]
    pub(super) fn solve(&mut self, lanes: Mask, guarded: bool) {
        let unsolved = lanes & !self.tracker.solve(&self.dynamics, lanes);
        if unsolved != 0 {
            self.solve_by_reference(unsolved);
        }
        if guarded {
            let (n, d) = (self.shape.states(), self.shape.inputs());
            self.too_long =
                !symmetric::norm_at_most(d, n, &self.tracker.gain, self.gain_limit, lanes, &mut self.scratch);
        }
    }

    #[inline(never)]
    fn estimate_by_reference(&mut self, lanes: Mask) {
        for lane in lanes_in(lanes) {
            let dynamics = self.data(lane, 1).dynamics();
            set_lanes(&mut self.dynamics, 1 << lane, &row_major(&dynamics));
        }
    }

    #[cold]
    #[inline(never)]
    fn solve_by_reference(&mut self, lanes: Mask) {
        let (n, size) = (self.shape.states(), self.shape.states() + self.shape.inputs());
        let cost = self.scenario.cost();
        for lane in lanes_in(lanes) {
            let dynamics = from_row_major(n, size, &lane_of(&self.dynamics, n * size, lane));
            let solution = cost.problem(&dynamics).try_solve().unwrap_or_else(|| Solution {
                gain: Small::of(self.scenario.settings().fallback_gain()),
                cost_to_go: Small::of(cost.q()),
            });
            set_lanes(&mut self.tracker.gain, 1 << lane, solution.gain.entries());
            set_lanes(&mut self.tracker.cost_to_go, 1 << lane, solution.cost_to_go.entries());
        }
    }

    #[inline(never)]
    pub(super) fn keep_lagged(&mut self) {
        self.lagged_factor.copy_from_slice(&self.factor);
    }

    pub(super) fn data(&self, lane: usize, transitions: u64) -> LeastSquares {
        self.extract(&self.factor, lane, transitions)
    }

    pub(super) fn lagged_data(&self, lane: usize, transitions: u64) -> LeastSquares {
        self.extract(&self.lagged_factor, lane, transitions)
    }

    fn extract(&self, factor: &[V], lane: usize, transitions: u64) -> LeastSquares {
        let mut data = LeastSquares::unchecked(self.shape.states(), self.shape.inputs(), false);
        data.load_lane(factor.iter().map(|value| value.lane(lane)), |_, _| 0.0, transitions);
        data
    }
}

#[inline(always)]
pub(super) fn fill_row<V: Lanes, S: Shape>(
    shape: S,
    row: &mut [V],
    state: &[V],
    input: &[V],
    next_state: &[V],
) {
    let (n, d) = (shape.states(), shape.inputs());
    row[..n].copy_from_slice(&state[..n]);
    row[n..n + d].copy_from_slice(&input[..d]);
    row[n + d..2 * n + d].copy_from_slice(&next_state[..n]);
}

/// A function of [`factor`] that Algorithm 1 seldom or never calls. One copy serves every shape, and
/// stays out of the step's own code.
macro_rules! apart {
    ($name:ident = $function:ident($first:ident: $first_type:ty $(, $other:ident: $type:ty)*) -> $result:ty) => {
        #[inline(never)]
        fn $name<V: Lanes>(regressors: usize, width: usize, $first: $first_type $(, $other: $type)*) -> $result {
            $first[0].vectorize(
                #[inline(always)]
                || factor::$function(regressors, width, $first $(, $other)*),
            )
        }
    };
}
apart!(update_apart = update(stored: &mut [V], row: &mut [V]) -> V);
apart!(solve_apart = solve(stored: &[V], fit: &mut [V]) -> ());
apart!(substitute_apart = substitute(stored: &[V], fit: &mut [V]) -> ());
apart!(rank_apart = rank(stored: &[V]) -> factor::Rank);

#[inline(never)]
fn draw_normals(generators: &mut [ChaCha8Rng]) -> [f64; LANES] {
    std::array::from_fn(|lane| generators[lane].sample(StandardNormal))
}

pub(super) fn set_lanes<V: Lanes>(slots: &mut [V], lanes: Mask, values: &[f64]) {
    for (slot, &value) in slots.iter_mut().zip(values) {
        *slot = slot.blend(lanes, slot.splat(value));
    }
}
