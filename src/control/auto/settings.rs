//! What `auto` can be told.

use serde::{Deserialize, Deserializer, Serialize};

use crate::error::{Error, Result, check_count, check_length, check_probability, check_range, check_value};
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
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Options")]
pub struct Auto(Options);

/// The options as a checkpoint has them, before they are checked. JSON writes an infinite limit as null.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Options {
    risk: f64,
    harm: f64,
    horizon: Option<u64>,
    setpoint: Option<Vec<f64>>,
    u0: Option<Vec<f64>>,
    #[serde(deserialize_with = "read_limits")]
    limits: Option<[Vec<f64>; 2]>,
    #[serde(deserialize_with = "read_rate_limits")]
    du_max: Option<Vec<f64>>,
    u_step: Option<Vec<f64>>,
    u_dwell: u64,
    wrap: Option<Vec<f64>>,
    freeze: bool,
    lags: Option<usize>,
    relearn: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            risk: 0.3,
            harm: 1.0,
            horizon: None,
            setpoint: None,
            u0: None,
            limits: None,
            du_max: None,
            u_step: None,
            u_dwell: 1,
            wrap: None,
            freeze: false,
            lags: None,
            relearn: false,
        }
    }
}

fn read_limits<'de, D: Deserializer<'de>>(from: D) -> Result<Option<[Vec<f64>; 2]>, D::Error> {
    let sides = Option::<[_; 2]>::deserialize(from)?;
    Ok(sides.map(|[low, high]| [null_as(f64::NEG_INFINITY, low), null_as(f64::INFINITY, high)]))
}

fn read_rate_limits<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Vec<f64>>, D::Error> {
    Ok(Option::deserialize(from)?.map(|most| null_as(f64::INFINITY, most)))
}

fn null_as(infinity: f64, limits: Vec<Option<f64>>) -> Vec<f64> {
    limits.into_iter().map(|limit| limit.unwrap_or(infinity)).collect()
}

impl TryFrom<Options> for Auto {
    type Error = Error;

    /// Checks each option by itself. `check_against` checks those that must agree with the plant or with each other.
    fn try_from(options: Options) -> Result<Self> {
        let Options { risk, harm, setpoint, u0, limits, du_max, u_step, wrap, .. } = &options;
        check_probability("risk", *risk)?;
        check_range("harm", *harm, *harm > 0.0 && *harm <= 1e6, "above 0 and at most 1e6")?;
        check_count("auto's horizon", options.horizon.unwrap_or(1), MOST_STEPS)?;
        check_count("u_dwell", options.u_dwell, MOST_STEPS)?;
        check_count("lags", options.lags.unwrap_or(1) as u64, MAX_LAGS as u64)?;
        for (name, values) in [("setpoint", setpoint), ("u0", u0), ("u_step", u_step), ("wrap", wrap)] {
            let least = if matches!(name, "setpoint" | "u0") { f64::MIN } else { 0.0 };
            for &value in values.iter().flatten() {
                check_value(name, value).and(check_range(name, value, value >= least, "zero or positive"))?;
            }
        }
        du_max.iter().flatten().try_for_each(|&most| check_range("du_max", most, most > 0.0, "positive"))?;
        if let Some([low, high]) = limits {
            check_length("u_max", high.len(), low.len())?;
            for (&low, &high) in low.iter().zip(high) {
                check_range("u_min", low, low < 1e100, "a number below 1e100")?;
                check_range("u_max", high, high > low && high > -1e100, "above u_min")?;
            }
        }
        Ok(Self(options))
    }
}

impl Auto {
    /// Sets how uncertain a gain may be when it replaces K₀, between 0 and 1. A
    /// higher risk learns sooner, and suits a plant that a bad step cannot harm.
    pub fn with_risk(self, risk: f64) -> Result<Self> {
        Options { risk, ..self.0 }.try_into()
    }

    /// Sets how much more than under K₀ a step may cost in the mean, as a share of K₀'s cost. Beyond that, the guard
    /// draws the input back towards K₀'s. A smaller harm is safer, and learns more slowly.
    pub fn with_harm(self, harm: f64) -> Result<Self> {
        Options { harm, ..self.0 }.try_into()
    }

    /// Tells it how many steps the run will have. It then explores early, which lowers the regret at
    /// that step and raises it before.
    pub fn with_horizon(self, steps: u64) -> Result<Self> {
        Options { horizon: Some(steps), ..self.0 }.try_into()
    }

    /// Sets the state to hold. The fit then has a constant, so the plant may have any offset.
    pub fn with_setpoint(self, setpoint: &[f64]) -> Result<Self> {
        Options { setpoint: Some(setpoint.to_vec()), ..self.0 }.try_into()
    }

    /// Sets u₀ in u = u₀ + K₀(x - setpoint), which acts until a gain is trusted. It is zero otherwise.
    pub fn with_resting_input(self, input: &[f64]) -> Result<Self> {
        Options { u0: Some(input.to_vec()), ..self.0 }.try_into()
    }

    /// Sets the least and the greatest value of each input. Either may be infinite.
    pub fn with_input_limits(self, low: &[f64], high: &[f64]) -> Result<Self> {
        Options { limits: Some([low.to_vec(), high.to_vec()]), ..self.0 }.try_into()
    }

    /// Sets the most by which each input may change in one step. It may be infinite. The first input of a
    /// run moves from u₀.
    pub fn with_rate_limits(self, most: &[f64]) -> Result<Self> {
        Options { du_max: Some(most.to_vec()), ..self.0 }.try_into()
    }

    /// Sets the distance between the levels of each input, for an on/off or a stepped actuator. It is 0 for an input
    /// that can take any value. The levels count from the least input, or from 0 if there is none.
    pub fn with_input_steps(self, steps: &[f64]) -> Result<Self> {
        Options { u_step: Some(steps.to_vec()), ..self.0 }.try_into()
    }

    /// Sets the fewest steps for which an input with levels stays at one of them.
    pub fn with_dwell(self, steps: u64) -> Result<Self> {
        Options { u_dwell: steps, ..self.0 }.try_into()
    }

    /// Sets the period of each measurement that is an angle, such as 360. It is 0 for any other measurement.
    pub fn with_periods(self, periods: &[f64]) -> Result<Self> {
        Options { wrap: Some(periods.to_vec()), ..self.0 }.try_into()
    }

    /// Sets whether it starts [frozen](crate::Controller::freeze), with the law that its log gives.
    pub fn with_frozen_start(self, starts_frozen: bool) -> Self {
        Self(Options { freeze: starts_frozen, ..self.0 })
    }

    /// Sets the highest order that the model may have, and the lags of the plain fit. 1 is x⁺ = Ax + Bu.
    /// Without it, the order is chosen from the data, and the plain fit has one lag.
    pub fn with_lags(self, lags: usize) -> Result<Self> {
        Options { lags: Some(lags), ..self.0 }.try_into()
    }

    /// Sets the answer to a change in the plant.
    pub fn with_on_change(self, on_change: OnChange) -> Self {
        Self(Options { relearn: on_change == OnChange::Relearn, ..self.0 })
    }

    /// The risk.
    pub fn risk(&self) -> f64 {
        self.0.risk
    }

    /// The extra cost that is accepted, as a share of K₀'s.
    pub fn harm(&self) -> f64 {
        self.0.harm
    }

    /// The number of steps that the run will have, if that was stated.
    pub fn horizon(&self) -> Option<u64> {
        self.0.horizon
    }

    /// The first set point.
    pub fn setpoint(&self) -> Option<&[f64]> {
        self.0.setpoint.as_deref()
    }

    /// u₀.
    pub fn resting_input(&self) -> Option<&[f64]> {
        self.0.u0.as_deref()
    }

    /// The least and the greatest inputs.
    pub fn input_limits(&self) -> Option<[&[f64]; 2]> {
        self.0.limits.as_ref().map(|[low, high]| [&low[..], high])
    }

    /// The most by which each input may change in one step.
    pub fn rate_limits(&self) -> Option<&[f64]> {
        self.0.du_max.as_deref()
    }

    /// The distance between the levels of each input.
    pub fn input_steps(&self) -> Option<&[f64]> {
        self.0.u_step.as_deref()
    }

    /// The fewest steps between two switches of an input with levels.
    pub fn dwell(&self) -> u64 {
        self.0.u_dwell
    }

    /// The period of each measurement.
    pub fn periods(&self) -> Option<&[f64]> {
        self.0.wrap.as_deref()
    }

    /// Whether it starts frozen.
    pub fn starts_frozen(&self) -> bool {
        self.0.freeze
    }

    /// The lags of the plain fit.
    pub fn lags(&self) -> usize {
        self.0.lags.unwrap_or(1)
    }

    /// The highest order that the model may have, if one was stated.
    pub fn most_lags(&self) -> Option<usize> {
        self.0.lags
    }

    /// The answer to a change in the plant.
    pub fn on_change(&self) -> OnChange {
        if self.0.relearn { OnChange::Relearn } else { OnChange::Warn }
    }

    /// Sets a constant of a specification such as `auto:risk=0.5`.
    pub(crate) fn with_constant(self, name: &str, value: f64) -> Result<Self> {
        let is_whole = value.fract() == 0.0 && value >= 1.0;
        match name {
            "risk" => self.with_risk(value),
            "harm" => self.with_harm(value),
            "horizon" => check_range("auto's horizon", value, is_whole, "a whole number of steps")
                .and_then(|()| self.with_horizon(value as u64)),
            _ => Err(Error::unknown_constant("auto", name, ["risk", "harm", "horizon"])),
        }
    }

    /// The constants of a specification that are not at their defaults.
    pub(crate) fn changed_constants(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let risk = (self.risk() != Self::default().risk()).then_some(("risk", self.risk()));
        let harm = (self.harm() != Self::default().harm()).then_some(("harm", self.harm()));
        risk.into_iter().chain(harm).chain(self.horizon().map(|steps| ("horizon", steps as f64)))
    }

    /// The key of each option that may change while it runs, and whether the other options have another value.
    pub(crate) fn differences(&self, Self(other): &Self) -> Vec<(&'static str, bool)> {
        let finite = |options: &Options, side: usize| -> Vec<(usize, f64)> {
            let limits = options.limits.iter().flat_map(|limits| limits[side].iter().copied().enumerate());
            limits.filter(|(_, limit)| limit.is_finite()).collect()
        };
        let [own, others] = [&self.0, other].map(|options| serde_json::json!(options));
        let keys = "risk harm horizon setpoint u0 du_max u_step u_dwell wrap freeze lags".split(' ');
        let side = |key, side| (key, finite(&self.0, side) != finite(other, side));
        let renamed = [side("u_min", 0), side("u_max", 1), ("on_change", self.0.relearn != other.relearn)];
        keys.map(|key| (key, own[key] != others[key])).chain(renamed).collect()
    }

    /// The same options where each measurement and each input is a number this many times as large.
    pub(crate) fn in_units(mut self, measurements: &[f64], inputs: &[f64]) -> Self {
        let Options { setpoint, u0, limits, du_max, u_step, wrap, .. } = &mut self.0;
        let of_states = setpoint.iter_mut().chain(wrap).map(|values| (values, measurements));
        let of_inputs = limits.iter_mut().flatten().chain(u0).chain(du_max).chain(u_step);
        for (values, factors) in of_states.chain(of_inputs.map(|values| (values, inputs))) {
            values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }
        self
    }

    /// Whether the fit has a constant.
    pub(crate) fn has_offset(&self) -> bool {
        self.0.setpoint.is_some() || self.0.u0.is_some()
    }

    /// Whether it only regulates a fully measured state about the origin, with free inputs.
    pub(crate) fn is_plain(&self) -> bool {
        self.0 == Options { lags: self.0.lags.filter(|&lags| lags == 1), ..self.plain().0 }
    }

    /// Only the options that such a problem has.
    pub(crate) fn plain(&self) -> Self {
        Self(Options { risk: self.0.risk, harm: self.0.harm, horizon: self.0.horizon, ..Options::default() })
    }

    pub(crate) fn check_against(&self, states: usize, inputs: usize) -> Result<()> {
        let check =
            |name, values: Option<&[f64]>, size| check_length(name, values.map_or(size, <[f64]>::len), size);
        check("setpoint", self.setpoint(), states)?;
        check("u0", self.resting_input(), inputs)?;
        check("u_min", self.input_limits().map(|[low, _]| low), inputs)?;
        check("du_max", self.rate_limits(), inputs)?;
        check("u_step", self.input_steps(), inputs)?;
        check("wrap", self.periods(), states)?;
        let can_dwell = self.dwell() == 1 || self.input_steps().is_some();
        check_range("u_dwell", self.dwell() as f64, can_dwell, "1 unless u_step is given")?;
        for (i, &step) in self.0.u_step.iter().flatten().enumerate() {
            let range = self.input_limits().map_or(f64::INFINITY, |[low, high]| high[i] - low[i]);
            let most = self.rate_limits().map_or(range, |rates| rates[i].min(range));
            check_range("u_step", step, step <= most * (1.0 + 1e-9), "at most du_max and the input's range")?;
        }
        History::new(states, inputs, self.lags()).map(drop)
    }
}
