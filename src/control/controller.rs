//! The live controller, under Algorithm 1 or `auto`.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::auto::Live;
use super::stepwise::Stepwise;
use super::strategy::{Past, Purpose, Strategy};
use super::watch::Watch;
use super::{GainSource, Policy, Settings, Trouble};
use crate::error::{Error, Result, check_range, check_vector};
use crate::estimate::LeastSquares;
use crate::inference::{Fit, Noise, Region, RegretForecast};
use crate::linalg::Matrix;
use crate::model::Cost;

/// The adaptive controller: give it each state, and it returns the input.
///
/// Its [`Settings`] choose the policy: [`Auto`](super::Auto), which needs no tuning, or by default the
/// paper's Algorithm 1. At step t that solves the Riccati equation of the least-squares fit to the first t - 1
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
    pub(super) rng: ChaCha8Rng,
    pub(super) past: Past,
    pub(super) strategy: Box<dyn Strategy>,
    pub(super) watch: Watch,
    normals: Vec<f64>,
}

impl Controller {
    /// A controller at t = 0. The seed fixes its exploration noise.
    pub fn new(cost: Cost, settings: Settings, seed: u64) -> Result<Self> {
        Self::for_purpose(cost, settings, seed, Purpose::Live)
    }

    pub(crate) fn for_purpose(cost: Cost, settings: Settings, seed: u64, purpose: Purpose) -> Result<Self> {
        let settings = settings.live();
        settings.check_against(&cost)?;
        let strategy: Box<dyn Strategy> = match settings.auto() {
            Some(auto) => Box::new(Live::new(&cost, settings.fallback_gain(), auto, purpose)?),
            None => {
                let reference_only = matches!(purpose, Purpose::Simulation { reference_solver: true, .. });
                Box::new(Stepwise::new(&cost, &settings, reference_only))
            }
        };
        Ok(Self {
            past: Past::new(strategy.empty_fit()?, cost.inputs()),
            rng: ChaCha8Rng::seed_from_u64(seed),
            normals: vec![0.0; cost.inputs()],
            noise: Noise::Estimated,
            watch: Watch::default(),
            strategy,
            cost,
            settings,
            seed,
        })
    }

    /// Says what is known of the noise. Only the regions use it; the default is to estimate it.
    pub fn with_noise(self, noise: Noise) -> Result<Self> {
        noise.check()?;
        Ok(Self { noise, ..self })
    }

    /// Starts from logged transitions, as if it had taken those steps itself: its clock is set to
    /// their number. Its first state is not joined to the log.
    ///
    /// They must have the form of [`Self::estimate`]: an intercept exactly if there is a set point,
    /// and the same [lags](crate::History).
    pub fn with_history(mut self, data: LeastSquares) -> Result<Self> {
        check_vector("a state of the log", &vec![0.0; data.states()], self.past.data.states())?;
        check_vector("an input of the log", &vec![0.0; data.inputs()], self.past.data.inputs())?;
        let expected = ["0", "1, as there is a set point"][self.past.data.offset()];
        check_range(
            "the number of intercepts in the log's fit",
            data.offset() as f64,
            data.offset() == self.past.data.offset(),
            expected,
        )?;
        self.end_run();
        self.strategy.start_from(&data);
        (self.past.time, self.past.data) = (data.transitions(), data);
        Ok(self)
    }

    /// Says that the next state does not follow from the last step, as after a reset of the plant.
    pub fn end_run(&mut self) {
        self.past.started = false;
        self.strategy.end_run();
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
        self.strategy.step(&mut self.past, state, &self.normals);
        self.watch.observe(self.past.source);
        self.past.started = true;
        self.past.time += 1;
        &self.past.input
    }

    /// Reports the input that the plant really got after the last step, if it was saturated or
    /// overridden. The fit then uses this one.
    pub fn applied(&mut self, input: &[f64]) -> Result<()> {
        check_vector("the applied input", input, self.cost.inputs())?;
        self.last_state()?;
        self.past.input.copy_from_slice(input);
        self.strategy.applied(input);
        Ok(())
    }

    /// Moves the set point. The controller must have started with one, so that its fit has a constant.
    pub fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        check_vector("the set point", setpoint, self.cost.states())?;
        self.strategy.set_setpoint(setpoint)
    }

    /// The present set point.
    pub fn setpoint(&self) -> Option<&[f64]> {
        self.strategy.setpoint()
    }

    /// The state and the input that it steers to, if it has a set point.
    pub fn target(&self) -> Option<[&[f64]; 2]> {
        self.strategy.target()
    }

    /// What is wrong at present, and the last change in the plant. Algorithm 1 watches only for K₀
    /// overriding most steps.
    pub fn troubles(&self) -> Vec<Trouble> {
        self.watch.troubles().chain(self.strategy.troubles()).collect()
    }

    /// Refuses a state that cannot have followed from the data, such as a corrupted reading. One such
    /// state would outweigh all others in the fit for good. [`Self::step`] does not ask.
    pub fn check_plausible(&self, state: &[f64]) -> Result<()> {
        check_vector("the state", state, self.cost.states())?;
        let last = self.regressors_with(&self.past.input).ok();
        super::plausible::check(&self.past, last.as_ref().map(|[state, input]| [&state[..], input]), state)
    }

    /// The time of the next step, which is the number of steps so far.
    pub fn time(&self) -> u64 {
        self.past.time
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
        &self.past.data
    }

    /// The input of the last step, as proposed or as [applied](Self::applied).
    pub fn last_input(&self) -> Option<&[f64]> {
        self.past.started.then_some(&self.past.input)
    }

    /// Where the last step's gain came from.
    pub fn gain_source(&self) -> GainSource {
        self.past.source
    }

    /// The gain of the last step, for u = Kx. With lags, x is followed by the earlier states and
    /// inputs, from the newest. With a set point, both are taken from the [target](Self::target).
    pub fn applied_gain(&self) -> Matrix {
        match self.past.source {
            GainSource::Learned => self.strategy.learned_gain(&self.past),
            _ => self.strategy.fallback_gain(),
        }
    }

    /// The estimate with its error bars, once the data determine it. Under `auto` they allow for its
    /// having chosen the data by this fit.
    pub fn fit(&self) -> Result<Fit> {
        Ok(self.strategy.allow_for_steering(Fit::new(&self.past.data, self.noise)?))
    }

    /// The confidence region for [A, B] (Corollary 3).
    pub fn dynamics_region(&self, level: f64) -> Result<Region> {
        self.fit()?.dynamics_region(level)
    }

    /// The confidence region for the optimal gain (Corollary 4), from all the data so far. Under
    /// `auto` it is widened for the curvature of the gain.
    pub fn gain_region(&self, level: f64) -> Result<Region> {
        self.fit()?.gain_region(&self.cost, level)
    }

    /// The region for the state that would follow if this input were applied at the last state.
    pub fn prediction_region(&self, input: &[f64], level: f64) -> Result<Region> {
        check_vector("the input", input, self.cost.inputs())?;
        let fit = self.fit()?;
        let [state, input] = self.regressors_with(input)?;
        fit.prediction_region(&state, &input, level)
    }

    /// The regret of exploration from step 1 to a horizon (Corollary 2); under `auto`, 2d √(2mT).
    pub fn forecast_regret(&self, horizon: f64) -> Result<RegretForecast> {
        self.strategy.forecast_regret(&self.past, &|| self.fit(), horizon)
    }

    fn last_state(&self) -> Result<&[f64]> {
        if self.past.started { Ok(&self.past.state) } else { Err(Error::NotStarted) }
    }

    /// The last state, and this input followed by any earlier samples.
    fn regressors_with(&self, input: &[f64]) -> Result<[Vec<f64>; 2]> {
        let earlier = self.strategy.earlier_samples().ok_or(Error::NotStarted)?;
        Ok([self.last_state()?.to_vec(), [input, earlier].concat()])
    }
}

impl std::fmt::Debug for Controller {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Controller")
            .field("settings", &self.settings)
            .field("past", &self.past)
            .finish_non_exhaustive()
    }
}

impl Policy for Controller {
    fn learn(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.past.data.push(state, input, next_state)?;
        self.past.time += 1;
        Ok(())
    }

    fn input(&mut self, state: &[f64], normals: &[f64]) -> Result<Vec<f64>> {
        self.step_with(state, normals).map(<[f64]>::to_vec)
    }

    fn gain(&self) -> Option<Matrix> {
        Some(self.applied_gain())
    }

    fn learned_gain(&self) -> Option<Matrix> {
        Some(self.strategy.learned_gain(&self.past))
    }

    fn fell_back(&self) -> bool {
        matches!(
            self.past.source,
            GainSource::StateTooLarge | GainSource::GainTooLarge | GainSource::Uncertain
        )
    }
}
