//! Four runs of `auto`. Between its plans it is a linear law with noise, so only that is in lanes.
//! The plans and the guard are the live controller's own code.

use super::Advance;
use super::learner::{fill_row, set_lanes};
use super::plant::{Plant, lane_of};
use crate::control::auto::{Design, Guard, Pace, Proposal, Regulator, SURPRISE};
use crate::control::{GainSource, Tick};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::kernel::{LANES, Lanes, Mask, Shape, dot, factor, lanes_in};
use crate::simulate::Scenario;
use crate::simulate::snapshot::{DIVERGED, Snapshot};

pub(in crate::simulate) struct AutoGroup<V: Lanes, S: Shape> {
    shape: S,
    plant: Plant<V, S>,
    factor: S::Large<V>,
    row: S::Large<V>,
    /// The lower triangle of the residuals' sum of squares.
    residuals: S::Small<V>,
    gain: S::Small<V>,
    spread: S::Small<V>,
    /// K₀, the weight H, and room for (x, K₀x) and for the departure from it.
    fallback: S::Small<V>,
    weight: Vec<V>,
    own: S::Large<V>,
    departure: S::Small<V>,
    harm: f64,
    surprise: V,
    surprise_limit: f64,
    largest_square: V,
    time: u64,
    alive: Mask,
    /// The first step at which any run is due for a plan.
    next_plan: u64,
    planner: Planner,
}

/// The part that is the same for every shape.
struct Planner {
    design: Design,
    data: LeastSquares,
    runs: [Run; LANES],
}

struct Run {
    regulator: Regulator,
    guard: Guard,
    planned_at: u64,
    /// The steps under K₀ before that plan.
    fallbacks: u64,
}

impl Run {
    fn fallbacks_before(&self, time: u64) -> u64 {
        self.fallbacks + u64::from(self.regulator.source == GainSource::Uncertain) * (time - self.planned_at)
    }
}

fn extract<V: Lanes>(data: &mut LeastSquares, factor: &[V], residuals: &[V], lane: usize, transitions: u64) {
    let n = data.states();
    let residual = |i: usize, j: usize| residuals[i.max(j) * n + i.min(j)].lane(lane);
    data.load_lane(factor.iter().map(|value| value.lane(lane)), residual, transitions);
}

impl<V: Lanes, S: Shape> AutoGroup<V, S> {
    /// Nothing under another policy.
    pub(in crate::simulate) fn new(scenario: &Scenario, shape: S, zero: V) -> Option<Self> {
        let auto = scenario.settings().auto()?;
        let design = Design::new(scenario.cost(), scenario.settings().fallback_gain(), auto, true);
        let runs: [Run; LANES] = std::array::from_fn(|_| Run {
            regulator: Regulator::new(&design),
            guard: Guard::new(),
            planned_at: 0,
            fallbacks: 0,
        });
        let (data, mut stored) = (design.empty_fit().ok()?, shape.large(zero));
        factor::clear(data.regressors(), data.width(), &mut stored);
        let mut fallback = shape.small(zero);
        set_lanes(&mut fallback, (1 << LANES) - 1, runs[0].regulator.gain(&design).entries());
        Some(Self {
            shape,
            plant: Plant::new(scenario, shape, zero),
            factor: stored,
            row: shape.large(zero),
            residuals: shape.small(zero),
            gain: shape.small(zero),
            spread: shape.small(zero),
            fallback,
            weight: scenario.cost().joint().entries().iter().map(|&entry| zero.splat(entry)).collect(),
            own: shape.large(zero),
            departure: shape.small(zero),
            harm: auto.harm(),
            surprise: zero,
            surprise_limit: SURPRISE * data.regressors() as f64,
            largest_square: zero,
            time: 0,
            alive: (1 << LANES) - 1,
            next_plan: 0,
            planner: Planner { design, data, runs },
        })
    }

    #[inline(always)]
    fn step(&mut self, time: u64, normals: &[[f64; LANES]]) {
        let (n, d) = (self.shape.states(), self.shape.inputs());
        if time > 0 {
            fill_row(self.shape, &mut self.row, &self.plant.state, &self.plant.input, &self.plant.next_state);
            let weight = factor::update(n + d, 2 * n + d, &mut self.factor, &mut self.row);
            self.surprise = self.surprise + (weight.splat(1.0) - weight);
            for i in 0..n {
                let weighted = weight * self.row[n + d + i];
                for j in 0..i + 1 {
                    self.residuals[i * n + j] =
                        weighted.mul_add(self.row[n + d + j], self.residuals[i * n + j]);
                }
            }
        }
        self.plant.state[..n].copy_from_slice(&self.plant.next_state[..n]);
        let surprised = self.alive & !self.surprise.at_most(self.surprise.splat(self.surprise_limit));
        if surprised != 0 || time >= self.next_plan {
            self.plan(time, surprised);
        }
        let (plant, zero) = (&mut self.plant, self.surprise.splat(0.0));
        self.own[..n].copy_from_slice(&plant.state[..n]);
        for i in 0..d {
            let noise = dot!(k < d, self.spread[i * d + k], zero.pack(normals[n + k]));
            self.own[n + i] = dot!(k < n, self.fallback[i * n + k], plant.state[k]);
            self.departure[i] = dot!(k < n, self.gain[i * n + k], plant.state[k]) - self.own[n + i] + noise;
        }
        let (weight, own, departure, width) =
            (&self.weight[..(n + d) * (n + d)], &self.own, &self.departure, n + d);
        let fallback_cost = dot!(i < width, own[i], dot!(k < width, weight[i * width + k], own[k]));
        let slope = dot!(i < d, departure[i], dot!(k < width, weight[(n + i) * width + k], own[k]));
        let size = dot!(i < d, departure[i], dot!(k < d, weight[(n + i) * width + n + k], departure[k]));
        let mut passed = [0.0; LANES];
        for (lane, Run { guard, .. }) in self.planner.runs.iter_mut().enumerate() {
            let proposal = Proposal {
                fallback_cost: fallback_cost.lane(lane),
                slope: 2.0 * slope.lane(lane),
                size: size.lane(lane),
                swing: fallback_cost.lane(lane),
                steadiness: 0.0,
                has_limits: false,
            };
            passed[lane] = guard.confine(&proposal, self.harm, Pace::Immediate);
        }
        for i in 0..d {
            plant.input[i] = zero.pack(passed).mul_add(departure[i], own[n + i]);
        }
        self.largest_square = self.largest_square.max(dot!(k < n, plant.state[k], plant.state[k]));
        self.alive &= plant.advance(normals, time > 0).at_most(zero.splat(DIVERGED));
        self.time = time;
    }

    #[inline(never)]
    fn plan(&mut self, time: u64, surprised: Mask) {
        let Planner { design, data, runs } = &mut self.planner;
        self.next_plan = u64::MAX;
        for lane in lanes_in(self.alive) {
            let run = &mut runs[lane];
            if surprised >> lane & 1 == 1 || time >= run.planned_at + run.regulator.wait {
                (run.fallbacks, run.planned_at) = (run.fallbacks_before(time), time);
                extract(data, &self.factor, &self.residuals, lane, time);
                run.regulator.plan(
                    design,
                    data,
                    &lane_of(&self.plant.state, data.states(), lane),
                    Some(&mut run.guard),
                );
                set_lanes(&mut self.gain, 1 << lane, run.regulator.gain(design).entries());
                set_lanes(&mut self.spread, 1 << lane, run.regulator.spread.entries());
                set_lanes(std::slice::from_mut(&mut self.surprise), 1 << lane, &[0.0]);
            }
            self.next_plan = self.next_plan.min(run.planned_at + run.regulator.wait);
        }
    }
}

impl<V: Lanes, S: Shape> Advance for AutoGroup<V, S> {
    fn advance(&mut self, ticks: &[Tick], normals: &[[f64; LANES]], _: bool) {
        self.surprise.vectorize(
            #[inline(always)]
            || {
                let width = self.shape.states() + self.shape.inputs();
                for i in 0..ticks.len() {
                    self.step(ticks[i].time, &normals[i * width..][..width]);
                }
            },
        );
    }

    /// `auto` has no lag, so its lagged fit is the fit itself.
    fn snapshot(&self, lane: usize) -> Option<Snapshot> {
        let (Planner { design, runs, .. }, mut data) = (&self.planner, self.planner.data.clone());
        extract(&mut data, &self.factor, &self.residuals, lane, self.time);
        (self.alive >> lane & 1 == 1).then(|| Snapshot {
            step: self.plant.step(self.time, lane),
            lagged: data.clone(),
            data,
            learned_gain: Some(runs[lane].regulator.learned_gain(design).matrix()),
            applied_gain: Some(runs[lane].regulator.gain(design).matrix()),
            fell_back: runs[lane].regulator.source == GainSource::Uncertain,
            fallbacks: runs[lane].fallbacks_before(self.time + 1),
            regret: self.plant.regret.lane(lane),
            excess: self.plant.excess.lane(lane),
            largest_square: self.largest_square.lane(lane),
        })
    }
}
