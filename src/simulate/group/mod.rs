//! Four runs that advance in step, one to a lane. The rules of [`crate::numerics::kernel`] apply.

#![allow(clippy::needless_range_loop, reason = "indices keep the loops close to the formulas")]

mod auto;
mod learner;
mod plant;

use super::snapshot::{DIVERGED, Snapshot};
use super::{Algorithm, Scenario};
use crate::control::{FIRST_FIT, Tick};
use crate::numerics::kernel::{LANES, Lanes, Mask, Shape, dot, lanes_in};
use crate::numerics::linalg::dense::from_row_major;
pub(super) use auto::AutoGroup;
use learner::Learner;
use plant::{Plant, lane_of};

/// A [`Group`] of any shape and instruction set.
pub(super) trait Advance {
    /// Takes one step for each tick, with n + d normals each. `recorded` says that a snapshot will
    /// follow the last one.
    fn advance(&mut self, ticks: &[Tick], normals: &[[f64; LANES]], recorded: bool);

    /// One run at the last step, unless it has diverged.
    fn snapshot(&self, lane: usize) -> Option<Snapshot>;
}

pub(super) struct Group<'a, V: Lanes, S: Shape> {
    scenario: &'a Scenario,
    shape: S,
    algorithm: Algorithm,
    plant: Plant<V, S>,
    learner: Learner<'a, V, S>,
    fallback: S::Small<V>,
    time: u64,
    /// The runs that have not diverged.
    alive: Mask,
    /// The runs in which a safeguard fired at the last step.
    fell_back: Mask,
    fallbacks: [u64; LANES],
    largest_square: V,
}

impl<'a, V: Lanes, S: Shape> Group<'a, V, S> {
    pub(super) fn new(scenario: &'a Scenario, first_run: usize, shape: S, zero: V) -> Self {
        Self {
            scenario,
            shape,
            algorithm: scenario.algorithm(),
            plant: Plant::new(scenario, shape, zero),
            learner: Learner::new(scenario, first_run, shape, zero),
            fallback: shape.constant(zero, scenario.settings().fallback_gain()),
            time: 0,
            alive: (1 << LANES) - 1,
            fell_back: 0,
            fallbacks: [0; LANES],
            largest_square: zero,
        }
    }

    #[inline(always)]
    fn step(&mut self, tick: Tick, normals: &[[f64; LANES]], recorded: bool) {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        let Self { plant, learner, .. } = self;
        let samples = self.algorithm == Algorithm::Thompson && tick.time >= FIRST_FIT;
        // Algorithm 1 fits before the newest transition is added, and Thompson sampling after.
        let refits = samples || self.scenario.settings().update().is_due(tick.time);
        let lags = !self.scenario.fits_newest();
        if refits && !samples && lags {
            learner.estimate(self.alive);
        }
        if recorded {
            learner.keep_lagged();
        }
        if tick.time > 0 {
            learner.absorb(&plant.state, &plant.input, &plant.next_state);
        }
        if samples {
            learner.draw();
        } else if !lags {
            learner.estimate_from_newest(self.alive);
        }
        if refits {
            learner.solve(self.alive, !samples);
        }

        plant.state[..n].copy_from_slice(&plant.next_state[..n]);
        let state = &plant.state;
        let size = dot!(k < n, state[k], state[k]);
        self.largest_square = self.largest_square.max(size);
        let within = size.at_most(size.splat(tick.squared_state_limit)) & !learner.too_long;
        self.fell_back = if samples { 0 } else { self.alive & !within };
        let scale = size.splat(if samples { 0.0 } else { tick.scale });
        for i in 0..d {
            let noise = scale * size.pack(normals[n + i]);
            plant.input[i] = dot!(noise; k < n, learner.tracker.gain[i * n + k], state[k]);
            if self.fell_back != 0 {
                plant.input[i] = plant.input[i]
                    .blend(self.fell_back, dot!(noise; k < n, self.fallback[i * n + k], state[k]));
            }
        }
        if self.fell_back != 0 {
            for lane in lanes_in(self.fell_back) {
                self.fallbacks[lane] += 1;
            }
        }
        let size = plant.advance(normals, tick.time > 0);
        self.alive &= size.at_most(size.splat(DIVERGED));
        self.time = tick.time;
    }
}

impl<V: Lanes, S: Shape> Advance for Group<'_, V, S> {
    fn advance(&mut self, ticks: &[Tick], normals: &[[f64; LANES]], recorded: bool) {
        self.plant.regret.vectorize(
            #[inline(always)]
            || {
                let width = self.shape.states() + self.shape.inputs();
                for i in 0..ticks.len() {
                    self.step(ticks[i], &normals[i * width..][..width], recorded && i + 1 == ticks.len());
                }
            },
        );
    }

    fn snapshot(&self, lane: usize) -> Option<Snapshot> {
        let (n, d, plant) = (self.shape.states(), self.shape.inputs(), &self.plant);
        let fell_back = self.fell_back >> lane & 1 == 1;
        let learned = from_row_major(d, n, &lane_of(&self.learner.tracker.gain, d * n, lane));
        (self.alive >> lane & 1 == 1).then(|| Snapshot {
            step: plant.step(self.time, lane),
            data: self.learner.data(lane, self.time),
            lagged: self.learner.lagged_data(lane, self.time.saturating_sub(1)),
            applied_gain: Some(
                if fell_back { self.scenario.settings().fallback_gain() } else { &learned }.clone(),
            ),
            learned_gain: Some(learned),
            fell_back,
            fallbacks: self.fallbacks[lane],
            regret: plant.regret.lane(lane),
            excess: plant.excess.lane(lane),
            largest_square: self.largest_square.lane(lane),
        })
    }
}
