//! Follows the Riccati solution of slowly moving dynamics, by Newton's method from the last one.

mod terms;

use std::ops::Range;

use super::doubling::Doubling;
use super::inverse::{Inverse, LEAST_APPLICATIONS, Refined, entries};
use super::renewal::Renewal;
use super::series::Series;
use super::trend::{MOST_DOUBLINGS, Move, Trend};
use super::triangle::{MOST_FUSED, add_lower, is_fused};
use super::{Dynamic, Lanes, Mask, Shape, symmetric};
use crate::numerics::linalg::Matrix;

const MAX_NEWTON_STEPS: usize = 12;

/// Newton's method stops after a correction whose squared relative size is below this. The error that it
/// leaves is of that order.
const CONVERGED: f64 = 1e-10;

/// After a correction this small, the next step reuses the same powers of L and sums half the terms. It is
/// then accurate only to 0.3%, so it must itself be smaller, by the second constant, to count as converged.
const CLOSE: f64 = 2e-8;
const CONVERGED_ROUGHLY: f64 = 1e-15;

/// The most Newton steps by an inverse, before the series takes over.
const MAX_STEPS_BY_INVERSE: usize = 3;

/// A solve by the inverse measures its correction by the sum over all entries. That is a few times the
/// largest entry, so the threshold is higher.
const CONVERGED_IN_SUM: f64 = 4.0 * CONVERGED;

/// A pivot of P below this share of its diagonal entry is no proof that P is definite.
const DEFINITE: f64 = 1e-8;

#[derive(Clone)]
pub(crate) struct Tracker<V: Lanes, S: Shape> {
    shape: S,
    q: S::Small<V>,
    r: S::Small<V>,
    /// N, n by d, unless it is zero.
    cross: Option<S::Small<V>>,
    /// P. With [`Self::forget_trend`] it is all that one solve hands to the next.
    pub(crate) cost_to_go: S::Small<V>,
    /// K, d by n.
    pub(crate) gain: S::Small<V>,
    /// The gain of the last Newton step, before its correction, and L and PL for it.
    step_gain: S::Small<V>,
    closed_loop: S::Small<V>,
    weighted_loop: S::Small<V>,
    /// Whether those three describe the last solution in every lane.
    has_trend: bool,
    /// The factors of S = R + B'PB.
    curvature: S::Small<V>,
    correction: S::Small<V>,
    scratch: S::Small<V>,
    series: Series<V, S>,
    inverse: Inverse<V, S>,
    renewal: Renewal,
    /// If the dynamics move by rank one.
    trend: Option<Trend<V>>,
    doubling: Doubling<V>,
}

impl<V: Lanes, S: Shape> Tracker<V, S> {
    pub(crate) fn new(shape: S, zero: V, q: &Matrix, r: &Matrix, cross: Option<&Matrix>) -> Self {
        let [gain, step_gain, closed_loop, weighted_loop, curvature, correction, scratch] =
            std::array::from_fn(|_| shape.small(zero));
        Self {
            shape,
            q: shape.constant(zero, q),
            r: shape.constant(zero, r),
            cross: cross.map(|cross| shape.constant(zero, cross)),
            cost_to_go: shape.constant(zero, q),
            gain,
            step_gain,
            closed_loop,
            weighted_loop,
            has_trend: false,
            curvature,
            correction,
            scratch,
            series: Series::new(shape, zero),
            inverse: Inverse::new(shape, zero),
            renewal: Renewal::new(entries(shape.states())),
            trend: None,
            doubling: Doubling::new(Dynamic { states: shape.states(), inputs: shape.inputs() }, zero),
        }
    }

    /// Says that the dynamics move by a matrix of rank one from solve to solve. Only speed depends on it.
    pub(crate) fn expect_rank_one(&mut self) {
        self.trend = Some(Trend::new(self.shape.states(), self.shape.inputs(), self.q[0]));
    }

    /// Makes the next solve start from P alone.
    #[inline(always)]
    pub(crate) fn forget_trend(&mut self) {
        self.has_trend = false;
    }

    /// Solves for the n by (n + d) dynamics [A, B]. Returns those of `lanes` in which the gain has
    /// converged and is proved to stabilize. The others hold nothing of use.
    #[inline(always)]
    pub(crate) fn solve(&mut self, dynamics: &[V], lanes: Mask) -> Mask {
        let may_invert = is_fused(self.shape.states()) && self.has_trend && self.series.is_long();
        if may_invert && self.renewal.is_serving() {
            if self.follow(dynamics, lanes) {
                return lanes;
            }
        } else if self.has_trend {
            self.extrapolate(dynamics);
        }
        let mut restarted = false;
        loop {
            let solved = self.newton(dynamics, lanes);
            if solved == lanes || restarted {
                self.has_trend = solved == lanes;
                if may_invert && self.renewal.summed() {
                    self.inverse.prepare(&self.closed_loop, &self.cost_to_go);
                }
                return solved;
            }
            self.doubling.restart(dynamics, &self.q, &self.r, lanes & !solved, &mut self.cost_to_go);
            restarted = true;
        }
    }

    /// The same steps by the inverse, which spares the series. Returns whether it has solved all of `lanes`.
    ///
    /// Of the Riccati equation's solutions, only the stabilizing one can be positive definite.
    #[inline(always)]
    fn follow(&mut self, dynamics: &[V], lanes: Mask) -> bool {
        let (n, mut work) = (self.shape.states(), 0);
        self.differentiate(dynamics);
        self.inverse.solve_roughly(&self.correction, &mut self.scratch);
        add_lower(n, &self.scratch, &mut self.cost_to_go);
        for _ in 0..MAX_STEPS_BY_INVERSE {
            if self.evaluate(dynamics) & lanes != lanes {
                break;
            }
            let Self { inverse, closed_loop, correction, scratch, .. } = self;
            let Some(Refined { size, applications }) = inverse.solve(closed_loop, correction, scratch, lanes)
            else {
                break;
            };
            add_lower(n, &self.correction, &mut self.cost_to_go);
            work += applications;
            if size.at_most(size.splat(CONVERGED_IN_SUM / self.series.amplification())) & lanes == lanes {
                self.correct_gain(dynamics);
                if self.renewal.served(work - LEAST_APPLICATIONS) {
                    self.inverse.prepare(&self.closed_loop, &self.cost_to_go);
                }
                return symmetric::is_definite(n, &self.cost_to_go, DEFINITE, &mut self.scratch) & lanes
                    == lanes;
            }
        }
        false
    }

    /// Moves P along its derivative, dP = L'dP L + dL'PL + L'P dL, with the last solve's factors.
    /// That does the work of a Newton step at a fraction of the cost.
    #[inline(always)]
    pub(super) fn extrapolate(&mut self, dynamics: &[V]) {
        let (n, mut doublings) = (self.shape.states(), self.series.doublings(true));
        match &mut self.trend {
            Some(trend) if n > MOST_FUSED => {
                let (gain, closed_loop, weighted_loop) =
                    (&self.step_gain, &self.closed_loop, &self.weighted_loop);
                doublings.start = doublings.end.min(MOST_DOUBLINGS);
                let moved = Move { inputs: self.shape.inputs(), dynamics, gain, closed_loop, weighted_loop };
                trend.sum(n, moved, doublings.start, &mut self.correction);
            }
            _ => self.differentiate(dynamics),
        }
        self.apply_correction(doublings);
    }

    #[inline(always)]
    fn newton(&mut self, dynamics: &[V], mut lanes: Mask) -> Mask {
        let (mut steps, mut is_close) = (0, false);
        loop {
            lanes &= self.evaluate(dynamics);
            if !is_close {
                lanes = self.series.prepare(&self.closed_loop, lanes);
            }
            self.apply_correction(self.series.doublings(is_close));
            let converged = self.converged(if is_close { CONVERGED_ROUGHLY } else { CONVERGED }) & lanes;
            steps += 1;
            if converged == lanes || steps == MAX_NEWTON_STEPS {
                self.correct_gain(dynamics);
                return converged;
            }
            is_close = self.shape.states() > 2 && !is_close && self.converged(CLOSE) & lanes == lanes;
        }
    }

    /// Turns the residual in `correction` into the X with X = L'XL + residual, and adds X to P.
    #[inline(always)]
    fn apply_correction(&mut self, doublings: Range<usize>) {
        let n = self.shape.states();
        self.series.solve(&self.closed_loop, &mut self.correction, &mut self.scratch, doublings);
        add_lower(n, &self.correction, &mut self.cost_to_go);
    }
}
