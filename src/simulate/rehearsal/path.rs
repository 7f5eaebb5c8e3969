//! One run's samples, and how well it held its set point.

use std::sync::{Mutex, PoisonError};

use crate::control::Policy;
use crate::error::Result;
use crate::numerics::linalg::dense::{apply, sandwich};
use crate::numerics::linalg::{Lyapunov, Matrix};
use crate::simulate::Scenario;

/// A measurement has settled once it stays within this share of its first error, as is usual.
const SETTLING_SHARE: f64 = 0.05;

/// The band is also at least this many deviations of the optimal loop, which its noise all but never leaves.
const SETTLING_DEVIATIONS: f64 = 5.0;

/// What the runs are held against, and which of their samples are kept.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only reports read all of it"))]
pub(crate) struct Goal {
    pub(crate) states: usize,
    pub(crate) inputs: usize,
    pub(crate) setpoint: Option<Vec<f64>>,
    /// The least and the greatest inputs, which may be infinite.
    pub(crate) limits: [Vec<f64>; 2],
    /// Whether each measurement has a weight. One that has none is only fed forward.
    pub(crate) is_controlled: Vec<bool>,
    /// Each measurement's first distance below its set point, and the band within which it counts as settled.
    rise: Vec<f64>,
    pub(crate) band: Vec<f64>,
    /// The first `runs` keep every `stride`-th sample.
    runs: usize,
    pub(crate) stride: u64,
}

impl Goal {
    pub(super) fn new(scenario: &Scenario, runs: usize, stride: u64) -> Result<Self> {
        let (system, cost, auto) = (scenario.system(), scenario.own_cost(), scenario.settings().auto());
        let (n, d) = (cost.states(), cost.inputs());
        let sensor = scenario.sensor();
        let noise =
            Lyapunov::checked("A + BK", scenario.lqr().closed_loop())?.solve(&system.noise_covariance());
        let (noise, first) = (sandwich(&sensor, &noise), apply(&sensor, system.initial_state()));
        let setpoint = auto.and_then(|auto| auto.setpoint()).map(<[f64]>::to_vec);
        let rise: Vec<f64> =
            (0..n).map(|i| setpoint.as_ref().map_or(0.0, |setpoint| setpoint[i]) - first[i]).collect();
        let band =
            |i: usize| (SETTLING_SHARE * rise[i].abs()).max(SETTLING_DEVIATIONS * noise[(i, i)].sqrt());
        let free = || [f64::NEG_INFINITY, f64::INFINITY].map(|limit| vec![limit; d]);
        Ok(Self {
            states: n,
            inputs: d,
            setpoint,
            limits: auto
                .and_then(|auto| auto.input_limits())
                .map_or_else(free, |limits| limits.map(<[f64]>::to_vec)),
            is_controlled: (0..n).map(|i| cost.q()[(i, i)] > 0.0).collect(),
            band: (0..n).map(band).collect(),
            rise,
            runs,
            stride,
        })
    }
}

/// One run of a rehearsal. It is cut short if it diverged.
#[derive(Clone, Debug, Default)]
pub struct Path {
    samples: Vec<f64>,
    pub(crate) steps: u64,
    /// The first step under a learnt gain.
    pub(crate) takeover: Option<u64>,
    pub(crate) tracking: Vec<Tracking>,
    /// The steps that each input spent at a limit.
    pub(crate) at_limit: Vec<u64>,
}

/// One measurement against its set point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tracking {
    pub(crate) squared_errors: f64,
    /// The furthest that it went past the set point. If it started there, either side counts.
    pub(crate) overshoot: f64,
    /// The step after the last one outside the band.
    pub(crate) settled_at: u64,
}

impl Path {
    /// The samples that were kept, in turn: each is the measurements and then the inputs.
    pub fn samples(&self) -> &[f64] {
        &self.samples
    }

    fn push(&mut self, task: &Goal, state: &[f64], input: &[f64]) {
        self.steps += 1;
        for (i, tracking) in self.tracking.iter_mut().enumerate() {
            let error = state[i] - task.setpoint.as_ref().map_or(0.0, |setpoint| setpoint[i]);
            let beyond =
                if task.rise[i].abs() > task.band[i] { error * task.rise[i].signum() } else { error.abs() };
            tracking.squared_errors += error * error;
            tracking.overshoot = tracking.overshoot.max(beyond);
            if error.abs() > task.band[i] {
                tracking.settled_at = self.steps;
            }
        }
        for (i, (count, input)) in self.at_limit.iter_mut().zip(input).enumerate() {
            *count += u64::from(*input <= task.limits[0][i] || *input >= task.limits[1][i]);
        }
    }
}

/// A policy that notes what another sees and does, and hands in its path when the run is over.
pub(super) struct Recorder<'a> {
    policy: Box<dyn Policy>,
    run: usize,
    task: &'a Goal,
    path: Path,
    /// The last reading and the last input.
    last: [Vec<f64>; 2],
    paths: &'a Mutex<Vec<Path>>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        policy: Box<dyn Policy>,
        run: usize,
        task: &'a Goal,
        paths: &'a Mutex<Vec<Path>>,
    ) -> Self {
        let path = Path {
            tracking: vec![Tracking::default(); task.states],
            at_limit: vec![0; task.inputs],
            ..Path::default()
        };
        Self { policy, run, task, path, paths, last: Default::default() }
    }

    fn note(&mut self) {
        let ([state, input], path) = (&self.last, &mut self.path);
        if self.run < self.task.runs && path.steps.is_multiple_of(self.task.stride) {
            path.samples.extend(state.iter().chain(input));
        }
        path.takeover = path.takeover.or(self.policy.uses_learned_gain().then_some(path.steps));
        path.push(self.task, state, input);
    }
}

impl Drop for Recorder<'_> {
    fn drop(&mut self) {
        self.paths.lock().unwrap_or_else(PoisonError::into_inner)[self.run] = std::mem::take(&mut self.path);
    }
}

impl Policy for Recorder<'_> {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        let input = self.policy.input(state, normals)?;
        self.last = [state.to_vec(), input.clone()];
        self.note();
        Ok(input)
    }

    /// The last reading stands for the one that was missed.
    fn input_without_sample(&mut self, normals: &[f64]) -> Result<Option<Vec<f64>>> {
        let input = self.policy.input_without_sample(normals)?;
        input.iter().for_each(|input| self.last[1].clone_from(input));
        self.note();
        Ok(input)
    }

    fn note_applied(&mut self, input: &[f64]) -> Result<()> {
        self.policy.note_applied(input)
    }

    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.policy.learn(state, input, next_state)
    }

    fn gain(&self) -> Option<Matrix> {
        self.policy.gain()
    }

    fn learned_gain(&self) -> Option<Matrix> {
        self.policy.learned_gain()
    }

    fn fell_back(&self) -> bool {
        self.policy.fell_back()
    }
}
