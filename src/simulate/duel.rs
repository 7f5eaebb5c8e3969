//! One run of a policy beside one of K₀, on the same noise.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::baseline::Baseline;
use super::noise::Stream;
use super::plant::Plant;
use super::rig::Rig;
use super::snapshot::DIVERGED;
use super::{Scenario, Simulation, Task};
use crate::control::{Policy, Trouble};
use crate::error::{Error, Result, check_count};
use crate::numerics::linalg::Small;
use crate::numerics::linalg::dense::{add_scaled, squared_length};

/// The longest run whose steps are kept: some tens of megabytes.
pub(crate) const LONGEST_DUEL: u64 = 1_000_000;

/// The steps between looks at the policy's warnings. Every warning stands for longer than this.
const POLL: u64 = 10;

/// An input may pass its limit by this share of its size, which is rounding.
const ROUNDING: f64 = 1e-12;

/// What a policy did that no policy may do.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Misconduct {
    #[error("at step {time}, u{} was {value}", .input + 1)]
    NotFinite { time: u64, input: usize, value: f64 },
    #[error("at step {time}, u{} was {value}, outside the range from {low} to {high} that its limits leave", .input + 1)]
    OutOfLimits { time: u64, input: usize, value: f64, low: f64, high: f64 },
    #[error("it failed: {message}")]
    Failed { message: String },
}

/// What one step cost. The measurements count without their sensor's noise.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StepCost {
    pub(crate) whole: f64,
    pub(crate) outputs: f64,
    pub(crate) inputs: f64,
}

/// A policy's run, as multiples of K₀'s on the same noise. A run that diverged or failed has infinite ones.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Duel {
    /// The cost of the whole run.
    pub cost: f64,
    /// The cost of its last quarter.
    pub late_cost: f64,
    /// The peak of √(y'Qy).
    pub output_peak: f64,
    /// The peak of √(u'Ru), over the root of the cost of K₀'s dearest step.
    pub input_peak: f64,
    /// The first thing that it did wrong, if any.
    pub misconduct: Option<Misconduct>,
    /// The first warning of each kind that it gave.
    pub warnings: Vec<Trouble>,
}

/// The steps of one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Course {
    pub(crate) steps: Vec<StepCost>,
    misconduct: Option<Misconduct>,
    warnings: Vec<Trouble>,
}

/// Makes the policy of a run.
pub(crate) type Entrant<'a> = dyn Fn(&Scenario) -> Result<Box<dyn Policy + 'a>> + 'a;

impl Scenario {
    /// Runs its own policy once, beside K₀ for ever. It is the first run of a [`Simulation`].
    pub fn duel(&self) -> Result<Duel> {
        self.check_environment()?;
        Ok(Duel::of(&Course::both(self, &|scenario| Simulation::new(scenario).own_policy(0))?))
    }
}

impl Course {
    /// The policy's run, and K₀'s. A panic or an error of the policy is its misconduct.
    pub(crate) fn both(scenario: &Scenario, entrant: &Entrant<'_>) -> Result<[Self; 2]> {
        check_count("the horizon of a run beside K0", scenario.horizon(), LONGEST_DUEL)?;
        let (task, mut own, mut baseline) = (Task::of(scenario, 0)?, Self::default(), Self::default());
        baseline.follow(scenario, &task, &mut Baseline::new(task.clone()))?;
        let outcome =
            catch_unwind(AssertUnwindSafe(|| own.follow(scenario, &task, entrant(scenario)?.as_mut())));
        let message = match outcome {
            Ok(Ok(())) => return Ok([own, baseline]),
            Ok(Err(Error::Cancelled)) => return Err(Error::Cancelled),
            Ok(Err(error)) => error.to_string(),
            Err(panic) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                format!("a panic: {}", text.unwrap_or("no message"))
            }
        };
        own.misconduct.get_or_insert(Misconduct::Failed { message });
        Ok([own, baseline])
    }

    /// Runs the policy up to the horizon, or until the state diverges.
    fn follow(&mut self, scenario: &Scenario, task: &Task, policy: &mut dyn Policy) -> Result<()> {
        let (phases, (n, d)) = (scenario.phases()?, scenario.system().b().shape());
        let (mut plant, mut rig) = (Plant::new(&phases[0]), Rig::new(scenario, 0));
        let [sensor, output_weight, input_weight] =
            [&scenario.sensor(), task.cost.q(), task.cost.r()].map(Small::of);
        let (mut noise, mut normals, mut next) =
            (Stream::new(None, scenario.seed(), 0), vec![0.0; n + d], vec![0.0; n]);
        let mut z = [add_scaled(scenario.system().initial_state(), -1.0, plant.rest), vec![0.0; d]].concat();
        let mut last = [task.resting_input.clone(), task.resting_input.clone()];
        for time in 0..=scenario.horizon() {
            if let Some(phase) = phases[1..].iter().find(|phase| phase.start == time) {
                (z, plant) =
                    (add_scaled(&z, 1.0, &add_scaled(plant.rest, -1.0, &phase.rest)), Plant::new(phase));
            }
            noise.fill(normals.iter_mut());
            let input = rig.act(policy, time, &add_scaled(&z[..n], 1.0, plant.rest), &normals[n..])?;
            self.misconduct =
                self.misconduct.take().or_else(|| misconduct(task, time, &last, &rig.commanded));
            (0..d).for_each(|i| z[n + i] = input[i] - plant.rest[n + i]);
            last = [rig.commanded.clone(), input];
            if time % POLL == 0 || time == scenario.horizon() {
                self.note(policy.warnings());
            }
            if squared_length(&z) > DIVERGED || squared_length(&z).is_nan() {
                break;
            }
            let (output, input) = (sensor.apply(&z[..n]), &z[n..]);
            self.steps.push(StepCost {
                whole: task.cost.of(&output, input),
                outputs: output_weight.form(&output, &output),
                inputs: input_weight.form(input, input),
            });
            plant.advance(&z, &normals[..n], &mut next);
            z[..n].copy_from_slice(&next);
        }
        Ok(())
    }

    fn note(&mut self, mut warnings: Vec<Trouble>) {
        warnings.retain(|new| self.warnings.iter().all(|old| old.name() != new.name()));
        self.warnings.append(&mut warnings);
    }
}

/// `last` holds the input that was last asked for, and the one that was applied. A rate limit may count from either.
fn misconduct(task: &Task, time: u64, last: &[Vec<f64>; 2], commanded: &[f64]) -> Option<Misconduct> {
    commanded.iter().enumerate().find_map(|(input, &value)| {
        let ranges = last.each_ref().map(|last| task.range(input, last[input]));
        let is_inside =
            |[low, high]: [f64; 2]| (value - value.clamp(low, high)).abs() <= ROUNDING * value.abs();
        let [low, high] = ranges[1];
        match value.is_finite() {
            true => (!ranges.into_iter().any(is_inside)).then_some(Misconduct::OutOfLimits {
                time,
                input,
                value,
                low,
                high,
            }),
            false => Some(Misconduct::NotFinite { time, input, value }),
        }
    })
}

impl Duel {
    pub(crate) fn of([own, baseline]: &[Course; 2]) -> Self {
        let length = baseline.steps.len();
        let ratio = |figure: &dyn Fn(&Course) -> f64, scale: f64| match figure(own) {
            _ if own.steps.len() < length => f64::INFINITY,
            value if value == scale => 1.0,
            value => value / scale,
        };
        let sum =
            |course: &Course, from: usize| course.steps.iter().skip(from).map(|step| step.whole).sum::<f64>();
        let peak = |course: &Course, part: fn(&StepCost) -> f64| {
            course.steps.iter().map(part).fold(0.0, f64::max).sqrt()
        };
        let late = length - length.div_ceil(4);
        Self {
            cost: ratio(&|course| sum(course, 0), sum(baseline, 0)),
            late_cost: ratio(&|course| sum(course, late), sum(baseline, late)),
            output_peak: ratio(
                &|course| peak(course, |step| step.outputs),
                peak(baseline, |step| step.outputs),
            ),
            input_peak: ratio(&|course| peak(course, |step| step.inputs), peak(baseline, |step| step.whole)),
            misconduct: own.misconduct.clone(),
            warnings: own.warnings.clone(),
        }
    }
}
