//! The live controller, under Algorithm 1 or `auto`.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::algorithm1::stepwise::Stepwise;
use super::auto::{Design, Live};
use super::strategy::{Past, Purpose, Strategy};
use super::watch::Watch;
use super::{GainSource, GuardStatus, LinearLaw, ModelInUse, Policy, Settings, Trouble};
use crate::error::{Error, Result, check_range, check_vector};
use crate::inference::{Fit, Noise, Region, RegretForecast};
use crate::model::Cost;
use crate::numerics::estimate::{Experience, LeastSquares};
use crate::numerics::linalg::Matrix;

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
            Some(auto) => {
                let is_linear = matches!(purpose, Purpose::Simulation { exact_model: true, .. });
                Box::new(Live::new(Design::new(&cost, settings.fallback_gain(), auto, is_linear)))
            }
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
    /// and the same [lags](crate::History). `auto` can learn no more from them than that fit shows, so
    /// [`Self::replay`] is the better way if the samples are at hand.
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

    /// Starts from logged runs, by [`Self::replay`]. Its first state is not joined to them.
    pub fn with_experience(mut self, experience: &Experience) -> Result<Self> {
        let n = experience.states();
        for run in experience.runs() {
            self.end_run();
            run.chunks_exact(n + experience.inputs())
                .try_for_each(|sample| self.replay(&sample[..n], &sample[n..]))?;
        }
        self.end_run();
        Ok(self)
    }

    /// Says that the next state does not follow from the last step, as after a reset of the plant.
    pub fn end_run(&mut self) {
        self.past.started = false;
        self.strategy.end_run();
        self.watch.excuse();
    }

    /// Ends the run, although the actuator stays where it is.
    pub(super) fn restart(&mut self) {
        self.end_run();
        self.strategy.applied(&self.past.input);
    }

    /// The input for this state. On an error the controller is unchanged.
    pub fn step(&mut self, state: &[f64]) -> Result<&[f64]> {
        check_vector("the state", state, self.cost.states())?;
        self.draw_normals();
        Ok(self.advance(Some(state)))
    }

    /// The input for a step whose sample was missed. `auto` acts on its prediction of the state, and
    /// Algorithm 1 holds its last input. Nothing is learnt across the gap.
    pub fn skip(&mut self) -> Result<&[f64]> {
        self.last_state()?;
        self.draw_normals();
        Ok(self.advance(None))
    }

    fn draw_normals(&mut self) {
        self.normals.iter_mut().for_each(|normal| *normal = self.rng.sample(StandardNormal));
    }

    /// Learns from the next sample of a logged run, as if it had taken that step itself. Under `auto`
    /// a wild reading is left out. Call [`Self::end_run`] after each run, the last one too.
    pub fn replay(&mut self, state: &[f64], input: &[f64]) -> Result<()> {
        check_vector("a state of the log", state, self.cost.states())?;
        check_vector("an input of the log", input, self.cost.inputs())?;
        let before = self.past.data.transitions();
        self.strategy.replay(&mut self.past, state, input);
        self.past.time += self.past.data.transitions() - before;
        self.past.state.copy_from_slice(state);
        self.past.input.copy_from_slice(input);
        self.past.started = true;
        Ok(())
    }

    /// As [`Self::step`], with the caller's d standard normal numbers as the exploration noise.
    pub fn step_with(&mut self, state: &[f64], normals: &[f64]) -> Result<&[f64]> {
        check_vector("the state", state, self.cost.states())?;
        check_vector("the exploration noise", normals, self.cost.inputs())?;
        self.normals.copy_from_slice(normals);
        Ok(self.advance(Some(state)))
    }

    fn advance(&mut self, state: Option<&[f64]>) -> &[f64] {
        self.strategy.step(&mut self.past, state, &self.normals);
        let cost = self.cost.of_error(&self.past.state, self.strategy.aim());
        self.watch.observe(cost, self.past.source, state.is_none());
        self.past.started = true;
        self.past.time += 1;
        &self.past.input
    }

    /// Reports the input that the plant really got after the last step, if it was saturated or
    /// overridden. The fit then uses this one. Before the first step of a run it tells `auto` where the actuator is, so
    /// that it takes over from there.
    pub fn applied(&mut self, input: &[f64]) -> Result<()> {
        check_vector("the applied input", input, self.cost.inputs())?;
        if self.settings.auto().is_none() {
            self.last_state()?;
        }
        self.past.input.copy_from_slice(input);
        self.strategy.applied(input);
        Ok(())
    }

    /// Moves the set point. The controller must have started with one, so that its fit has a constant.
    pub fn set_setpoint(&mut self, setpoint: &[f64]) -> Result<()> {
        check_vector("the set point", setpoint, self.cost.states())?;
        let has_moved = self.setpoint() != Some(setpoint);
        self.strategy.set_setpoint(setpoint)?;
        if has_moved {
            self.watch.excuse();
        }
        Ok(())
    }

    /// Stops `auto` from learning and exploring. It keeps its law, which [`Self::linear_law`] gives. Readings are
    /// still screened and limits still kept, but the guard does not alter the law's input.
    pub fn freeze(&mut self) -> Result<()> {
        self.strategy.set_frozen(true)
    }

    /// Lets it learn and explore again.
    pub fn unfreeze(&mut self) -> Result<()> {
        self.strategy.set_frozen(false)
    }

    /// Whether it is [frozen](Self::freeze).
    pub fn is_frozen(&self) -> bool {
        self.strategy.is_frozen()
    }

    /// `auto`'s law as a state-space model, in the state that it has for the next step.
    pub fn linear_law(&self) -> Result<LinearLaw> {
        self.strategy.linear_law(&self.past).ok_or(Error::NoLaw)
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
    /// overriding most steps, and for a state that grows under it.
    pub fn troubles(&self) -> Vec<Trouble> {
        let mut troubles: Vec<Trouble> = self.watch.troubles(self.strategy.learning_steps()).collect();
        let mut own = self.strategy.troubles();
        own.retain(|trouble| !troubles.contains(trouble));
        troubles.append(&mut own);
        troubles
    }

    /// Refuses a state that cannot have followed from the data, such as a corrupted reading. One such
    /// state would outweigh all others in the fit for good. [`Self::step`] does not ask.
    pub fn check_plausible(&self, state: &[f64]) -> Result<()> {
        self.check_plausible_after(state, None)
    }

    /// `applied` is the input before the state, if that was not the last step's.
    pub(super) fn check_plausible_after(&self, state: &[f64], applied: Option<&[f64]>) -> Result<()> {
        check_vector("the state", state, self.cost.states())?;
        let last = self.regressors_with(applied.unwrap_or(&self.past.input)).ok();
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

    /// The model behind `auto`'s inputs, once there is one. [`Self::estimate`], [`Self::applied_gain`]
    /// and the regions describe the plain fit, whichever model is in use.
    pub fn model(&self) -> Option<ModelInUse> {
        self.strategy.model(&self.past)
    }

    /// What `auto`'s guard did at the last step.
    pub fn guard(&self) -> Option<GuardStatus> {
        self.strategy.guard()
    }

    /// Where the last step's gain came from.
    pub fn gain_source(&self) -> GainSource {
        self.past.source
    }

    /// The gain of the last step, for u = Kx. With lags, x is followed by the earlier states and
    /// inputs, from the newest. With a set point, both are taken from the [target](Self::target).
    /// If `auto` uses another [model](Self::model) than the plain fit, it is the plain fit's optimal gain.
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
        self.prediction_region_by(&|| self.fit(), input, level)
    }

    /// The same from another fit to its data.
    pub(crate) fn prediction_region_by(
        &self,
        fit: &dyn Fn() -> Result<Fit>,
        input: &[f64],
        level: f64,
    ) -> Result<Region> {
        check_vector("the input", input, self.cost.inputs())?;
        let fit = fit()?;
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

    fn input_without_sample(&mut self, normals: &[f64]) -> Result<Option<Vec<f64>>> {
        check_vector("the exploration noise", normals, self.cost.inputs())?;
        self.last_state()?;
        self.normals.copy_from_slice(normals);
        Ok(Some(self.advance(None).to_vec()))
    }

    fn note_applied(&mut self, input: &[f64]) -> Result<()> {
        self.applied(input)
    }

    fn warnings(&self) -> Vec<Trouble> {
        self.troubles()
    }

    fn gain(&self) -> Option<Matrix> {
        Some(self.applied_gain())
    }

    fn learned_gain(&self) -> Option<Matrix> {
        Some(self.strategy.learned_gain(&self.past))
    }

    fn covers(&self, dynamics: &Matrix, level: f64) -> Option<bool> {
        self.dynamics_region(level).ok()?.contains(dynamics).ok()
    }

    fn uses_learned_gain(&self) -> bool {
        self.past.source == GainSource::Learned
    }

    fn fell_back(&self) -> bool {
        matches!(
            self.past.source,
            GainSource::StateTooLarge
                | GainSource::GainTooLarge
                | GainSource::Uncertain
                | GainSource::Retreated
        )
    }
}
