//! Algorithm 1: stepwise noisy certainty-equivalent control.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::solver::Solver;
use super::{FIRST_FIT, Policy, Settings};
use crate::error::{Error, Result, check_range, check_vector};
use crate::estimate::LeastSquares;
use crate::inference::{Fit, Noise, Region, RegretForecast, forecast_regret};
use crate::linalg::Matrix;
use crate::linalg::dense::{from_row_major, row_major, squared_length};
use crate::model::Cost;

/// Where the gain of a step came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GainSource {
    /// K₀, because there is no estimate yet.
    Start,
    /// The Riccati equation of the estimate.
    Learned,
    /// K₀, because the estimate has no stabilizing solution.
    NotStabilizable,
    /// K₀, because ‖x‖ > Cₓ log t.
    StateTooLarge,
    /// K₀, because the learned gain is longer than C_K.
    GainTooLarge,
}

impl GainSource {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Learned => "learned",
            Self::NotStabilizable => "not-stabilizable",
            Self::StateTooLarge => "state-too-large",
            Self::GainTooLarge => "gain-too-large",
        }
    }
}

/// The adaptive controller: give it each state, and it returns the input.
///
/// At step t it solves the Riccati equation of the least-squares fit to the first t - 1
/// transitions, falls back on K₀ if a safeguard fires, and adds exploration noise. Once the data
/// determine the fit, a step allocates nothing unless the estimate is nearly unstabilizable.
///
/// ```
/// use lqac::{Controller, Cost, Settings, mat};
/// let mut controller = Controller::new(Cost::identity(1, 1)?, Settings::new(mat![[0.0]])?, 7)?;
/// let input = controller.step(&[0.3])?[0];
/// controller.applied(&[input.clamp(-0.5, 0.5)])?;
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone)]
pub struct Controller {
    cost: Cost,
    settings: Settings,
    noise: Noise,
    seed: u64,
    pub(crate) data: LeastSquares,
    pub(crate) memory: Memory,
    pub(crate) rng: ChaCha8Rng,
    solver: Solver,
    fallback: Vec<f64>,
    normals: Vec<f64>,
}

/// What one step hands to the next, besides the data. Checkpoints store it under these names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// The time of the next step.
    pub(crate) time: u64,
    /// Whether `state` and `input` are those of a step, waiting for the state that they lead to.
    pub(crate) started: bool,
    pub(crate) state: Vec<f64>,
    pub(crate) input: Vec<f64>,
    /// The gain before the safeguards, row after row, and where it came from.
    pub(crate) gain: Vec<f64>,
    pub(crate) fitted: GainSource,
    /// Where the last step's gain came from.
    pub(crate) applied: GainSource,
    pub(crate) cost_to_go: Vec<f64>,
}

impl Controller {
    /// A controller at t = 0. The seed fixes its exploration noise.
    pub fn new(cost: Cost, settings: Settings, seed: u64) -> Result<Self> {
        settings.check_against(&cost)?;
        let (n, d) = (cost.states(), cost.inputs());
        let fallback = row_major(settings.fallback_gain());
        let memory = Memory {
            time: 0,
            started: false,
            state: vec![0.0; n],
            input: vec![0.0; d],
            gain: fallback.clone(),
            fitted: GainSource::Start,
            applied: GainSource::Start,
            cost_to_go: row_major(cost.q()),
        };
        Ok(Self {
            data: LeastSquares::new(n, d)?,
            solver: Solver::new(&cost, false),
            rng: ChaCha8Rng::seed_from_u64(seed),
            normals: vec![0.0; d],
            noise: Noise::Estimated,
            cost,
            settings,
            seed,
            memory,
            fallback,
        })
    }

    /// Solves every Riccati equation from scratch with the reference solver.
    pub(crate) fn into_reference(self) -> Self {
        Self { solver: Solver::new(&self.cost, true), ..self }
    }

    /// Says what is known of the noise. Only the regions use it; the default is to estimate it.
    pub fn with_noise(self, noise: Noise) -> Result<Self> {
        noise.check()?;
        Ok(Self { noise, ..self })
    }

    /// Starts from logged transitions, without an intercept, as if it had taken those steps
    /// itself: its clock is set to their number. Its first state is not joined to the log.
    pub fn with_history(self, data: LeastSquares) -> Result<Self> {
        let (n, d) = (self.cost.states(), self.cost.inputs());
        check_vector("a state of the log", &vec![0.0; data.states()], n)?;
        check_vector("an input of the log", &vec![0.0; data.inputs()], d)?;
        check_range(
            "the number of intercepts in the log's fit",
            data.offset() as f64,
            data.offset() == 0,
            "0",
        )?;
        let memory =
            Memory { time: data.transitions(), started: false, fitted: GainSource::Start, ..self.memory };
        Ok(Self { data, memory, ..self })
    }

    /// The input for this state. On an error the controller is unchanged.
    pub fn step(&mut self, state: &[f64]) -> Result<&[f64]> {
        check_vector("the state", state, self.cost.states())?;
        for normal in &mut self.normals {
            *normal = self.rng.sample(StandardNormal);
        }
        Ok(self.advance(state))
    }

    /// As [`Self::step`], with the caller's d standard normal numbers as the exploration noise.
    pub fn step_with(&mut self, state: &[f64], normals: &[f64]) -> Result<&[f64]> {
        check_vector("the state", state, self.cost.states())?;
        check_vector("the exploration noise", normals, self.cost.inputs())?;
        self.normals.copy_from_slice(normals);
        Ok(self.advance(state))
    }

    fn advance(&mut self, state: &[f64]) -> &[f64] {
        let Self { memory, settings, solver, data, .. } = self;
        let tick = settings.tick(memory.time);
        // The fit comes before the newest transition is added: that is the algorithm's lag.
        if settings.update().is_due(tick.time)
            || (tick.time >= FIRST_FIT && memory.fitted == GainSource::Start)
        {
            memory.fitted = GainSource::Learned;
            if !solver.solve(data, &self.cost, &mut memory.cost_to_go, &mut memory.gain) {
                memory.fitted = GainSource::NotStabilizable;
                memory.gain.copy_from_slice(&self.fallback);
            }
        }
        if memory.started {
            data.absorb(&memory.state, &memory.input, state);
        }
        memory.applied = if squared_length(state) > tick.squared_state_limit {
            GainSource::StateTooLarge
        } else if tick.time >= FIRST_FIT
            && !solver.is_within(&memory.gain, memory.input.len(), settings.finite_gain_limit())
        {
            GainSource::GainTooLarge
        } else {
            memory.fitted
        };
        let gain = if memory.applied == GainSource::Learned { &memory.gain } else { &self.fallback };
        for ((input, row), normal) in
            memory.input.iter_mut().zip(gain.chunks_exact(state.len())).zip(&self.normals)
        {
            *input = row.iter().zip(state).map(|(k, x)| k * x).sum::<f64>() + tick.scale * normal;
        }
        memory.state.copy_from_slice(state);
        memory.started = true;
        memory.time += 1;
        &memory.input
    }

    /// Reports the input that the plant really got after the last step, if it was saturated or
    /// overridden. The fit then uses this one.
    pub fn applied(&mut self, input: &[f64]) -> Result<()> {
        check_vector("the applied input", input, self.cost.inputs())?;
        self.last_state()?;
        self.memory.input.copy_from_slice(input);
        Ok(())
    }

    /// The time of the next step, which is the number of steps so far.
    pub fn time(&self) -> u64 {
        self.memory.time
    }

    /// The cost that it minimizes.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    /// Its settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What it was told of the noise.
    pub fn noise(&self) -> Noise {
        self.noise
    }

    /// The seed of its exploration noise.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Every transition so far, with the estimate of [A, B].
    pub fn estimate(&self) -> &LeastSquares {
        &self.data
    }

    /// The input of the last step, as proposed or as [applied](Self::applied).
    pub fn last_input(&self) -> Option<&[f64]> {
        self.memory.started.then_some(&self.memory.input)
    }

    /// Where the last step's gain came from.
    pub fn gain_source(&self) -> GainSource {
        self.memory.applied
    }

    /// The gain of the last step, for u = Kx.
    pub fn applied_gain(&self) -> Matrix {
        self.as_gain(if self.memory.applied == GainSource::Learned {
            &self.memory.gain
        } else {
            &self.fallback
        })
    }

    /// The estimate with its error bars, once the data determine it.
    pub fn fit(&self) -> Result<Fit> {
        Fit::new(&self.data, self.noise)
    }

    /// The confidence region for [A, B] (Corollary 3).
    pub fn dynamics_region(&self, level: f64) -> Result<Region> {
        self.fit()?.dynamics_region(level)
    }

    /// The confidence region for the optimal gain (Corollary 4), from all the data so far.
    pub fn gain_region(&self, level: f64) -> Result<Region> {
        self.fit()?.gain_region(&self.cost, level)
    }

    /// The region for the state that would follow if this input were applied at the last state.
    pub fn prediction_region(&self, input: &[f64], level: f64) -> Result<Region> {
        self.fit()?.prediction_region(self.last_state()?, input, level)
    }

    /// The regret of exploration from step 1 to a horizon (Corollary 2).
    pub fn forecast_regret(&self, horizon: f64) -> Result<RegretForecast> {
        self.data.check_rank()?;
        forecast_regret(&self.data.dynamics(), &self.cost, self.settings.schedule(), horizon)
    }

    fn last_state(&self) -> Result<&[f64]> {
        if self.memory.started { Ok(&self.memory.state) } else { Err(Error::NotStarted) }
    }

    fn as_gain(&self, entries: &[f64]) -> Matrix {
        from_row_major(self.cost.inputs(), self.cost.states(), entries)
    }
}

impl std::fmt::Debug for Controller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Controller")
            .field("settings", &self.settings)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

impl Policy for Controller {
    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        self.step_with(state, normals).map(<[f64]>::to_vec)
    }

    fn gain(&self) -> Option<Matrix> {
        Some(self.applied_gain())
    }

    fn learned_gain(&self) -> Option<Matrix> {
        Some(self.as_gain(&self.memory.gain))
    }

    fn fell_back(&self) -> bool {
        matches!(self.memory.applied, GainSource::StateTooLarge | GainSource::GainTooLarge)
    }
}
