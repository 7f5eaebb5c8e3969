//! What a loop may meet besides noise: a set point, a load, limits, and flawed equipment.

use super::knobs::Knobs;
use super::loops::Loop;
use crate::control::{Auto, Settings};
use crate::error::{Error, Result};
use crate::model::Cost;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{column, entries, identity, solve};
use crate::simulate::{Equipment, Scenario};

/// Something that a drawn loop may have. Sizes are in deviations of the output under K₀.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// It starts up to 20 deviations from its set point.
    Setpoint,
    /// A constant load of up to 20 deviations arrives at the inputs during the run.
    Load,
    /// The inputs have limits, and half of the time limits on their rates.
    Limits,
    /// The sensor renews its reading only once in 2 to 20 steps.
    SlowSensor,
    /// One sample in every 2 to 10 is missed.
    MissedSamples,
    /// One of the first ten readings is an error code.
    ErrorCode,
    /// The actuator has only a few levels, and reports the one that it took.
    SteppedActuator,
    /// The actuator is cut off for up to 300 steps, and reports that.
    CutOff,
}

impl Condition {
    /// All of them.
    pub const ALL: &[Self] = &[
        Self::Setpoint,
        Self::Load,
        Self::Limits,
        Self::SlowSensor,
        Self::MissedSamples,
        Self::ErrorCode,
        Self::SteppedActuator,
        Self::CutOff,
    ];

    /// Those of a loop whose equipment is sound.
    pub const USUAL: &[Self] = &[Self::Setpoint, Self::Load, Self::Limits];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Setpoint => "setpoint",
            Self::Load => "load",
            Self::Limits => "limits",
            Self::SlowSensor => "slow-sensor",
            Self::MissedSamples => "missed-samples",
            Self::ErrorCode => "error-code",
            Self::SteppedActuator => "stepped-actuator",
            Self::CutOff => "cut-off",
        }
    }
}

/// A constant added to the inputs, and the (y, u) at which the loop then rests under K₀.
struct Push {
    size: Matrix,
    output: Vec<f64>,
    input: Vec<f64>,
}

/// A push in a random direction, whose rest point costs as much as an error of 2 to 20 deviations.
fn push(plant: &Loop, knobs: &mut Knobs<'_>) -> Result<Push> {
    let (system, feedback) = (&plant.system, &plant.fallback * &plant.sensor);
    let direction =
        column(&knobs.list(system.inputs(), 2, |knobs| knobs.spread(0.2, 1.0) * knobs.one_of(&[1.0, -1.0])));
    let state =
        solve(&(identity(system.states()) - system.a() - system.b() * &feedback), &(system.b() * &direction))
            .ok_or(Error::IllConditioned { name: "the steady state" })?;
    let (output, input) = (&plant.sensor * &state, feedback * state + &direction);
    let scale = knobs.spread(2.0, 20.0)
        / (output.squared_norm_l2() + plant.price * direction.squared_norm_l2()).sqrt();
    let [size, output, input] = [direction, output, input].map(|part| knobs.rounded(&(part * scale)));
    Ok(Push { size, output: entries(&output), input: entries(&input) })
}

/// The loop under `auto`. Half of the loops that need no set point have one of zero, which asks for integral action.
pub(super) fn scenario(plant: Loop, allowed: &[Condition], knobs: &mut Knobs<'_>) -> Result<Scenario> {
    let drawn: Vec<Condition> = Condition::ALL.iter().copied().filter(|_| knobs.chance(1.0 / 3.0)).collect();
    let has = |condition| drawn.contains(&condition) && allowed.contains(&condition);
    let ((measurements, inputs), mut auto) = ((plant.sensor.nrows(), plant.system.inputs()), Auto::default());
    let (integrates, aim, load) = (knobs.chance(0.5), push(&plant, knobs)?, push(&plant, knobs)?);
    if has(Condition::Setpoint) {
        auto = auto.with_setpoint(&aim.output)?;
    } else if integrates || has(Condition::Load) {
        auto = auto.with_setpoint(&vec![0.0; measurements])?;
    }
    // Each input has room for its set point and its load, and to spare for an input that costs up to 25 steps.
    let spare = knobs.spread(0.2, 5.0) / plant.price.sqrt();
    let needed = |i: usize| {
        f64::from(has(Condition::Setpoint)) * aim.input[i].abs()
            + f64::from(has(Condition::Load)) * load.size[(i, 0)].abs()
    };
    let reach: Vec<f64> = (0..inputs).map(|i| knobs.round(1.5 * needed(i) + spare)).collect();
    let parts = |knobs: &Knobs<'_>, share: f64| {
        reach.iter().map(|reach| knobs.round(share * reach)).collect::<Vec<_>>()
    };
    let (is_slow, rate) = (knobs.chance(0.5), knobs.spread(0.05, 1.0));
    if has(Condition::Limits) {
        auto = auto.with_input_limits(&parts(knobs, -1.0), &reach)?;
        auto = if is_slow { auto.with_rate_limits(&parts(knobs, rate))? } else { auto };
    }
    let (hold, missed, level) =
        (knobs.count(2, 20) as u64, knobs.count(2, 10) as u64, knobs.spread(0.05, 0.5));
    let (code_time, code) = (knobs.count(0, 9) as u64, knobs.spread(30.0, 1e4) * knobs.one_of(&[1.0, -1.0]));
    let [cut_time, cut_length, load_time] = [1000, 300, 1500].map(|most| knobs.count(1, most) as u64);
    let mut equipment = Equipment::default().with_sensor_noise(&plant.sensor_noise)?;
    for &condition in drawn.iter().filter(|&&condition| has(condition)) {
        equipment = match condition {
            Condition::SlowSensor => equipment.with_hold(hold)?,
            Condition::MissedSamples => equipment.with_missed_samples(missed)?,
            Condition::ErrorCode => equipment.with_error_code(code_time, code)?,
            Condition::SteppedActuator => equipment.with_actuator_step(&parts(knobs, level))?,
            Condition::CutOff => equipment.with_cut_off(cut_time, cut_time + cut_length)?,
            Condition::Setpoint | Condition::Load | Condition::Limits => equipment,
        };
    }
    let cost = Cost::new(identity(measurements), plant.price * identity(inputs))?;
    let settings = Settings::new(plant.fallback)?.with_auto(auto);
    let scenario = Scenario::with_sensor(plant.system.clone(), plant.sensor, cost, settings)?
        .with_equipment(equipment)?;
    let offset = entries(&(plant.system.b() * load.size));
    if has(Condition::Load) {
        scenario.with_change(load_time, plant.system, Some(&offset))
    } else {
        Ok(scenario)
    }
}
