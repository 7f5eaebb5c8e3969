//! What `auto` can be told.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, check_count, check_range, check_vector};
use crate::numerics::estimate::{History, MAX_LAGS};

/// The longest horizon. Every count up to it is exact as a floating-point number.
const MOST_STEPS: u64 = 1 << 53;

/// What the controller does when it finds that the plant has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnChange {
    /// It says so, and follows the plant. The plain fit keeps its data.
    #[default]
    Warn,
    /// It says so, drops its data, falls back on K₀ and learns again.
    Relearn,
}

/// The options of the `auto` policy. None of them is needed.
///
/// ```
/// use lqac::{Auto, Controller, Cost, Settings, mat};
/// let auto = Auto::default().with_setpoint(&[50.0])?.with_input_limits(&[0.0], &[100.0])?;
/// let mut controller = Controller::new(Cost::identity(1, 1)?, Settings::new(mat![[0.0]])?.with_auto(auto), 7)?;
/// assert!((0.0..=100.0).contains(&controller.step(&[21.0])?[0]));
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Auto {
    risk: f64,
    harm: f64,
    horizon: Option<u64>,
    setpoint: Option<Vec<f64>>,
    resting_input: Option<Vec<f64>>,
    limits: Option<[Vec<f64>; 2]>,
    rate_limits: Option<Vec<f64>>,
    input_steps: Option<Vec<f64>>,
    dwell: u64,
    periods: Option<Vec<f64>>,
    starts_frozen: bool,
    lags: Option<usize>,
    on_change: OnChange,
}

impl Default for Auto {
    fn default() -> Self {
        Self {
            risk: 0.3,
            harm: 1.0,
            horizon: None,
            setpoint: None,
            resting_input: None,
            limits: None,
            rate_limits: None,
            input_steps: None,
            dwell: 1,
            periods: None,
            starts_frozen: false,
            lags: None,
            on_change: OnChange::Warn,
        }
    }
}

impl Auto {
    /// Sets how uncertain a gain may be when it replaces K₀, between 0 and 1. A
    /// higher risk learns sooner, and suits a plant that a bad step cannot harm.
    pub fn with_risk(self, risk: f64) -> Result<Self> {
        check_range("risk", risk, risk > 0.0 && risk < 1.0, "strictly between 0 and 1")?;
        Ok(Self { risk, ..self })
    }

    /// Sets how much more than under K₀ a step may cost in the mean, as a share of K₀'s cost. Beyond that, the guard
    /// draws the input back towards K₀'s. A smaller harm is safer, and learns more slowly.
    pub fn with_harm(self, harm: f64) -> Result<Self> {
        check_range("harm", harm, harm > 0.0 && harm <= 1e6, "above 0 and at most 1e6")?;
        Ok(Self { harm, ..self })
    }

    /// Tells it how many steps the run will have. It then explores early, which lowers the regret at
    /// that step and raises it before.
    pub fn with_horizon(self, steps: u64) -> Result<Self> {
        check_count("auto's horizon", steps, MOST_STEPS)?;
        Ok(Self { horizon: Some(steps), ..self })
    }

    /// Sets the state to hold. The fit then has a constant, so the plant may have any offset.
    pub fn with_setpoint(self, setpoint: &[f64]) -> Result<Self> {
        check_vector("setpoint", setpoint, setpoint.len())?;
        Ok(Self { setpoint: Some(setpoint.to_vec()), ..self })
    }

    /// Sets u₀ in u = u₀ + K₀(x - setpoint), which acts until a gain is trusted. It is zero otherwise.
    pub fn with_resting_input(self, input: &[f64]) -> Result<Self> {
        check_vector("u0", input, input.len())?;
        Ok(Self { resting_input: Some(input.to_vec()), ..self })
    }

    /// Sets the least and the greatest value of each input. Either may be infinite.
    pub fn with_input_limits(self, low: &[f64], high: &[f64]) -> Result<Self> {
        if low.len() != high.len() {
            return Err(Error::Length { name: "u_max", found: high.len(), expected: low.len() });
        }
        for (&low, &high) in low.iter().zip(high) {
            check_range("u_min", low, low < 1e100, "a number below 1e100")?;
            check_range("u_max", high, high > low && high > -1e100, "above u_min")?;
        }
        Ok(Self { limits: Some([low.to_vec(), high.to_vec()]), ..self })
    }

    /// Sets the most by which each input may change in one step. It may be infinite. The first input of a
    /// run moves from u₀.
    pub fn with_rate_limits(self, most: &[f64]) -> Result<Self> {
        most.iter().try_for_each(|&most| check_range("du_max", most, most > 0.0, "positive"))?;
        Ok(Self { rate_limits: Some(most.to_vec()), ..self })
    }

    /// Sets the distance between the levels of each input, for an on/off or a stepped actuator. It is 0 for an input
    /// that can take any value. The levels count from the least input, or from 0 if there is none.
    pub fn with_input_steps(self, steps: &[f64]) -> Result<Self> {
        Ok(Self { input_steps: Some(not_negative("u_step", steps)?), ..self })
    }

    /// Sets the fewest steps for which an input with levels stays at one of them.
    pub fn with_dwell(self, steps: u64) -> Result<Self> {
        check_count("u_dwell", steps, MOST_STEPS)?;
        Ok(Self { dwell: steps, ..self })
    }

    /// Sets the period of each measurement that is an angle, such as 360. It is 0 for any other measurement.
    pub fn with_periods(self, periods: &[f64]) -> Result<Self> {
        Ok(Self { periods: Some(not_negative("wrap", periods)?), ..self })
    }

    /// Sets whether it starts [frozen](crate::Controller::freeze), with the law that its log gives.
    pub fn with_frozen_start(self, starts_frozen: bool) -> Self {
        Self { starts_frozen, ..self }
    }

    /// Sets the highest order that the model may have, and the lags of the plain fit. 1 is x⁺ = Ax + Bu.
    /// Without it, the order is chosen from the data, and the plain fit has one lag.
    pub fn with_lags(self, lags: usize) -> Result<Self> {
        check_count("lags", lags as u64, MAX_LAGS as u64)?;
        Ok(Self { lags: Some(lags), ..self })
    }

    /// Sets the answer to a change in the plant.
    pub fn with_on_change(self, on_change: OnChange) -> Self {
        Self { on_change, ..self }
    }

    /// The risk.
    pub fn risk(&self) -> f64 {
        self.risk
    }

    /// The extra cost that is accepted, as a share of K₀'s.
    pub fn harm(&self) -> f64 {
        self.harm
    }

    /// The number of steps that the run will have, if that was stated.
    pub fn horizon(&self) -> Option<u64> {
        self.horizon
    }

    /// The first set point.
    pub fn setpoint(&self) -> Option<&[f64]> {
        self.setpoint.as_deref()
    }

    /// u₀.
    pub fn resting_input(&self) -> Option<&[f64]> {
        self.resting_input.as_deref()
    }

    /// The least and the greatest inputs.
    pub fn input_limits(&self) -> Option<[&[f64]; 2]> {
        self.limits.as_ref().map(|[low, high]| [&low[..], high])
    }

    /// The most by which each input may change in one step.
    pub fn rate_limits(&self) -> Option<&[f64]> {
        self.rate_limits.as_deref()
    }

    /// The distance between the levels of each input.
    pub fn input_steps(&self) -> Option<&[f64]> {
        self.input_steps.as_deref()
    }

    /// The fewest steps between two switches of an input with levels.
    pub fn dwell(&self) -> u64 {
        self.dwell
    }

    /// The period of each measurement.
    pub fn periods(&self) -> Option<&[f64]> {
        self.periods.as_deref()
    }

    /// Whether it starts frozen.
    pub fn starts_frozen(&self) -> bool {
        self.starts_frozen
    }

    /// The lags of the plain fit.
    pub fn lags(&self) -> usize {
        self.lags.unwrap_or(1)
    }

    /// The highest order that the model may have, if one was stated.
    pub fn most_lags(&self) -> Option<usize> {
        self.lags
    }

    /// The answer to a change in the plant.
    pub fn on_change(&self) -> OnChange {
        self.on_change
    }

    /// Applies a setter if there is a value for it.
    pub(crate) fn with_some<T>(
        self,
        value: Option<T>,
        set: impl Fn(Self, T) -> Result<Self>,
    ) -> Result<Self> {
        value.into_iter().try_fold(self, set)
    }

    /// Sets a constant of a specification such as `auto:risk=0.5`.
    pub(crate) fn with_constant(self, name: &str, value: f64) -> Result<Self> {
        match name {
            "risk" => self.with_risk(value),
            "harm" => self.with_harm(value),
            "horizon" => {
                check_range(
                    "auto's horizon",
                    value,
                    value.fract() == 0.0 && value >= 1.0,
                    "a whole number of steps",
                )?;
                self.with_horizon(value as u64)
            }
            _ => Err(Error::unknown_constant("auto", name, ["risk", "harm", "horizon"])),
        }
    }

    /// The constants of a specification that are not at their defaults.
    pub(crate) fn changed_constants(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let risk = (self.risk != Self::default().risk).then_some(("risk", self.risk));
        let harm = (self.harm != Self::default().harm).then_some(("harm", self.harm));
        risk.into_iter().chain(harm).chain(self.horizon.map(|steps| ("horizon", steps as f64)))
    }

    /// The key of each option that may change while it runs, and whether `other` has another value.
    pub(crate) fn differences(&self, other: &Self) -> Vec<(&'static str, bool)> {
        let limit_differs = |side: usize| {
            let finite = |auto: &Self| {
                let limits = auto.limits.iter().flat_map(|limits| limits[side].iter().copied().enumerate());
                limits.filter(|(_, limit)| limit.is_finite()).collect::<Vec<_>>()
            };
            finite(self) != finite(other)
        };
        vec![
            ("risk", self.risk != other.risk),
            ("harm", self.harm != other.harm),
            ("horizon", self.horizon != other.horizon),
            ("setpoint", self.setpoint != other.setpoint),
            ("u0", self.resting_input != other.resting_input),
            ("u_min", limit_differs(0)),
            ("u_max", limit_differs(1)),
            ("du_max", self.rate_limits != other.rate_limits),
            ("u_step", self.input_steps != other.input_steps),
            ("u_dwell", self.dwell != other.dwell),
            ("wrap", self.periods != other.periods),
            ("freeze", self.starts_frozen != other.starts_frozen),
            ("lags", self.lags != other.lags),
            ("on_change", self.on_change != other.on_change),
        ]
    }

    /// The same options where each measurement and each input is a number this many times as large.
    pub(crate) fn in_units(&self, measurements: &[f64], inputs: &[f64]) -> Self {
        let mut other = self.clone();
        let scale = |values: &mut Vec<f64>, factors: &[f64]| {
            values.iter_mut().zip(factors).for_each(|(value, by)| *value *= by)
        };
        other.setpoint.iter_mut().chain(&mut other.periods).for_each(|values| scale(values, measurements));
        let of_inputs =
            other.limits.iter_mut().flatten().chain(&mut other.resting_input).chain(&mut other.rate_limits);
        of_inputs.chain(&mut other.input_steps).for_each(|values| scale(values, inputs));
        other
    }

    /// Whether the fit has a constant.
    pub(crate) fn has_offset(&self) -> bool {
        self.setpoint.is_some() || self.resting_input.is_some()
    }

    /// Whether it only regulates a fully measured state about the origin, with free inputs.
    pub(crate) fn is_plain(&self) -> bool {
        *self == Self { lags: self.lags.filter(|&lags| lags == 1), ..self.plain() }
    }

    /// Only the options that such a problem has.
    pub(crate) fn plain(&self) -> Self {
        Self { risk: self.risk, harm: self.harm, horizon: self.horizon, ..Self::default() }
    }

    pub(crate) fn check_against(&self, states: usize, inputs: usize) -> Result<()> {
        let check = |name, values: Option<&[f64]>, expected: usize| match values.map(<[f64]>::len) {
            Some(found) if found != expected => Err(Error::Length { name, found, expected }),
            _ => Ok(()),
        };
        check("setpoint", self.setpoint(), states)?;
        check("u0", self.resting_input(), inputs)?;
        check("u_min", self.input_limits().map(|[low, _]| low), inputs)?;
        check("du_max", self.rate_limits(), inputs)?;
        check("u_step", self.input_steps(), inputs)?;
        check("wrap", self.periods(), states)?;
        check_range(
            "u_dwell",
            self.dwell as f64,
            self.dwell == 1 || self.input_steps.is_some(),
            "1 unless u_step is given",
        )?;
        for (i, &step) in self.input_steps.iter().flatten().enumerate() {
            let range = self.input_limits().map_or(f64::INFINITY, |[low, high]| high[i] - low[i]);
            let most = self.rate_limits().map_or(range, |rates| rates[i].min(range));
            check_range("u_step", step, step <= most * (1.0 + 1e-9), "at most du_max and the input's range")?;
        }
        History::new(states, inputs, self.lags()).map(drop)
    }
}

fn not_negative(name: &'static str, values: &[f64]) -> Result<Vec<f64>> {
    check_vector(name, values, values.len())?;
    values.iter().try_for_each(|&value| check_range(name, value, value >= 0.0, "zero or positive"))?;
    Ok(values.to_vec())
}

/// The options in a checkpoint. JSON has no infinity, so a side with no limit is null.
#[derive(Serialize, Deserialize)]
struct Stored {
    risk: f64,
    harm: Option<f64>,
    horizon: Option<u64>,
    setpoint: Option<Vec<f64>>,
    u0: Option<Vec<f64>>,
    limits: Option<[Vec<Option<f64>>; 2]>,
    du_max: Option<Vec<Option<f64>>>,
    lags: Option<usize>,
    relearn: bool,
    u_step: Option<Vec<f64>>,
    u_dwell: Option<u64>,
    wrap: Option<Vec<f64>>,
    #[serde(default)]
    freeze: bool,
}

impl From<Auto> for Stored {
    fn from(auto: Auto) -> Self {
        let finite =
            |side: Vec<f64>| side.into_iter().map(|limit| limit.is_finite().then_some(limit)).collect();
        Self {
            risk: auto.risk,
            harm: Some(auto.harm),
            horizon: auto.horizon,
            setpoint: auto.setpoint,
            u0: auto.resting_input,
            limits: auto.limits.map(|limits| limits.map(finite)),
            du_max: auto.rate_limits.map(finite),
            lags: auto.lags,
            u_step: auto.input_steps,
            u_dwell: Some(auto.dwell),
            wrap: auto.periods,
            freeze: auto.starts_frozen,
            relearn: auto.on_change == OnChange::Relearn,
        }
    }
}

impl TryFrom<Stored> for Auto {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        let Stored {
            risk,
            harm,
            horizon,
            setpoint,
            u0,
            limits,
            du_max,
            lags,
            relearn,
            u_step,
            u_dwell,
            wrap,
            freeze,
        } = stored;
        let or = |side: Vec<Option<f64>>, free: f64| {
            side.into_iter().map(|limit| limit.unwrap_or(free)).collect::<Vec<_>>()
        };
        let auto = Self { starts_frozen: freeze, ..Self::default() }.with_on_change(if relearn {
            OnChange::Relearn
        } else {
            OnChange::Warn
        });
        auto.with_risk(risk)?
            .with_some(harm, Self::with_harm)?
            .with_some(horizon, Self::with_horizon)?
            .with_some(lags, Self::with_lags)?
            .with_some(setpoint.as_deref(), Self::with_setpoint)?
            .with_some(u0.as_deref(), Self::with_resting_input)?
            .with_some(limits, |auto, [low, high]| {
                auto.with_input_limits(&or(low, f64::NEG_INFINITY), &or(high, f64::INFINITY))
            })?
            .with_some(du_max, |auto, most| auto.with_rate_limits(&or(most, f64::INFINITY)))?
            .with_some(u_step.as_deref(), Self::with_input_steps)?
            .with_some(u_dwell, Self::with_dwell)?
            .with_some(wrap.as_deref(), Self::with_periods)
    }
}
