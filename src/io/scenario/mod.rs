//! The scenario file.

mod keys;
mod names;
mod plant;
mod policy;
mod value;
mod write;

use std::path::Path;

use keys::Keys;
pub use names::Labels;
pub use policy::PolicyChoice;
use toml::Value;
pub use value::parse_weight;
use value::{Flat, count, matrix, number, unrounded, vector};

use super::{FileError, Lines, Problem};
use crate::control::Controller;
use crate::error::Error;
use crate::inference::Noise;
use crate::model::{Cost, Lqr};
use crate::numerics::estimate::Experience;
use crate::numerics::linalg::Matrix;
use crate::simulate::{Algorithm, DEFAULT_HORIZON, Scenario};

const MAX_FILE_BYTES: usize = 16 << 20;

/// Something in a scenario file that was not taken as it stands.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Notice {
    #[error(
        "{key} is indefinite only by the rounding of its digits; the nearest semidefinite matrix was used"
    )]
    Rounded { key: &'static str },
    #[error("risk has no effect under the policy {policy}; it is auto's")]
    UnusedRisk { policy: &'static str },
    #[error(
        "the controller starts from a log and has no input limits, so it may ask for far more than the log ever had; set u_min and u_max"
    )]
    NoInputLimits,
}

/// The keys of a scenario file, before defaults. Each reader needs only some of them.
///
/// ```
/// let file = lqac::io::ScenarioFile::parse("inline", "[system]\nA = 0.9\nB = 1")?;
/// assert_eq!(file.scenario()?.runs(), 1000);
/// # Ok::<(), lqac::io::FileError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScenarioFile {
    name: String,
    values: Keys,
}

impl ScenarioFile {
    /// Reads a file.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        Self::read(Lines::open(path)?)
    }

    /// Reads any source of lines.
    pub fn read(mut lines: Lines<'_>) -> Result<Self, FileError> {
        let (mut text, mut line) = (String::new(), String::new());
        while lines.read(&mut line)? {
            // Text copied from a web page or a document has no-break spaces, which TOML refuses.
            text.extend([&line.replace('\u{a0}', " "), "\n"]);
            if text.len() > MAX_FILE_BYTES {
                return Err(FileError::new(
                    lines.name(),
                    Problem::TooLong { what: "the scenario", limit: MAX_FILE_BYTES },
                ));
            }
        }
        Self::parse(lines.name(), &text)
    }

    /// Parses TOML text. Errors call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, FileError> {
        Ok(Self { name: name.into(), values: keys::parse(name, text)? })
    }

    /// Takes sections that are already typed. It is for this project's Python package, and not part of the API.
    #[doc(hidden)]
    pub fn of_table(name: &str, sections: toml::Table) -> Result<Self, FileError> {
        Ok(Self {
            name: name.into(),
            values: keys::take(sections).map_err(|problem| FileError::new(name, problem))?,
        })
    }

    /// The text of a file that holds this scenario exactly.
    pub fn format(scenario: &Scenario) -> String {
        write::text(scenario, Some(scenario.runs()))
    }

    /// The same without `runs` if they were never set, so that each command takes as many as it needs.
    pub fn format_as_set(scenario: &Scenario) -> String {
        write::text(scenario, scenario.chosen_runs())
    }

    /// Overrides a key, as a flag does; a list is written `1,2`. The value is checked when it is used.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), FileError> {
        let key = self.explain(|| keys::find(key))?;
        let text = |value: &str| Value::String(value.trim_matches(['[', ']', ' ']).into());
        let is_list = ["setpoint", "u0", "u_min", "u_max", "du_max", "u_step", "wrap"].contains(&key)
            && value.contains(',');
        let value = match value::from_flag(value) {
            Some(gain) if key == "K0" => gain,
            Some(weight) if ["Q", "R"].contains(&key) && value.trim().parse::<f64>().is_err() => weight,
            _ if is_list => Value::Array(value.split(',').map(text).collect()),
            _ => text(value),
        };
        self.values.insert(key, value);
        self.drop_other_spelling(key);
        if key == "sigma" {
            self.values.remove("noise_covariance");
        }
        Ok(())
    }

    /// Whether the file, or a flag, gives this key.
    pub fn has(&self, key: &str) -> bool {
        self.values.contains_key(key)
    }

    /// What was not taken as it stands.
    pub fn notices(&self) -> Vec<Notice> {
        let is_rounded = |&key: &&'static str| {
            self.matrix(key, Flat::Column)
                .is_ok_and(|given| given.is_some_and(|given| unrounded(&given).is_some()))
        };
        let policy = self
            .policy()
            .ok()
            .map(|policy| policy.algorithm())
            .filter(|&policy| self.has("risk") && policy != Algorithm::Auto);
        let rounded =
            ["Q", "noise_covariance"].into_iter().filter(is_rounded).map(|key| Notice::Rounded { key });
        rounded.chain(policy.map(|policy| Notice::UnusedRisk { policy: policy.name() })).collect()
    }

    /// The whole scenario. It needs A and B, and K0 unless A is stable.
    pub fn scenario(&self) -> Result<Scenario, FileError> {
        let horizon = self.horizon()?;
        self.explain(|| {
            let (system, sensor) = (self.system()?, self.matrix("C", Flat::Row)?);
            let cost =
                self.weights(sensor.as_ref().map_or(system.states(), Matrix::nrows), system.inputs())?;
            let settings = self.settings(&cost)?;
            let built = match sensor {
                Some(sensor) => Scenario::with_sensor(system, sensor, cost, settings),
                None => Scenario::new(system, cost, settings),
            };
            let mut scenario = match built {
                Err(Error::NotStabilizing { .. }) if !self.has("K0") => {
                    return Err(Problem::MissingKey {
                        key: "K0",
                        why: ": A is not stable, so a gain that stabilizes it (u = K0 x) is needed",
                    });
                }
                other => self.with_disturbances(other?)?.with_seed(self.count("seed")?.unwrap_or(0)),
            };
            if scenario.algorithm() != Algorithm::Auto {
                scenario = self.policy()?.apply(scenario);
            }
            if let Some(experience) = self.experience(scenario.own_cost())? {
                scenario = scenario.with_experience(experience)?;
            }
            if let Some(runs) = self.count("runs")? {
                scenario = scenario.with_runs(usize::try_from(runs).unwrap_or(usize::MAX))?;
            }
            Ok(scenario.with_horizon(horizon)?)
        })
    }

    /// The plant, the cost, the runs and the seed, as [regulation](Scenario::regulation) under
    /// Algorithm 1 with the optimal gain as K0. The file need not have a K0 of its own.
    pub fn plant(&self) -> Result<Scenario, FileError> {
        let mut file = self.clone();
        if self.has("C") || self.has("offset") || self.has("setpoint") {
            return self.scenario().and_then(|scenario| self.explain(|| Ok(scenario.regulation()?)));
        }
        file.values.retain(|key, _| !keys::CONTROLLER.contains(key));
        let gain: Vec<Vec<f64>> =
            self.lqr()?.gain().row_iter().map(|row| row.iter().copied().collect()).collect();
        file.values.insert("K0", gain.into());
        file.scenario()
    }

    /// The horizon alone.
    pub fn horizon(&self) -> Result<u64, FileError> {
        self.explain(|| Ok(self.count("horizon")?.unwrap_or(DEFAULT_HORIZON)))
    }

    /// The optimal regulator. It needs only A and B, with Q and R if they are not identities.
    pub fn lqr(&self) -> Result<Lqr, FileError> {
        self.explain(|| {
            let system = self.system()?;
            let cost = match self.matrix("C", Flat::Row)? {
                Some(sensor) => self.weights(sensor.nrows(), system.inputs())?.through(&sensor)?,
                None => self.weights(system.states(), system.inputs())?,
            };
            Ok(Lqr::new(&system, &cost)?)
        })
    }

    /// The cost alone, for a plant of this size.
    pub fn cost(&self, states: usize, inputs: usize) -> Result<Cost, FileError> {
        self.explain(|| self.weights(states, inputs))
    }

    /// A live controller. It needs no A or B: K0, or Q and R, give the dimensions. If A and B are
    /// there, they serve only to check K0. Under `auto` it starts from `[experience]`. Without `sigma`, the noise is estimated.
    pub fn controller(&self) -> Result<Controller, FileError> {
        let checked = self.has("A").then(|| self.scenario()).transpose()?;
        self.explain(|| {
            if !self.policy()?.algorithm().is_live() {
                let expected = "auto, stepwise or doubling for live control (the others are for simulation)";
                return Err(Problem::WrongType { key: "policy", expected });
            }
            let cost = match checked {
                Some(scenario) => scenario.check_environment().map(|()| scenario.own_cost().clone())?,
                None => self.dimensions().and_then(|[states, inputs]| self.weights(states, inputs))?,
            };
            let (settings, noise) =
                (self.settings(&cost)?, self.number("sigma")?.map_or(Noise::Estimated, Noise::Known));
            let experience = self.experience(&cost)?.filter(|_| settings.auto().is_some());
            let controller =
                Controller::new(cost, settings, self.count("seed")?.unwrap_or(0))?.with_noise(noise)?;
            Ok(experience.iter().try_fold(controller, Controller::with_experience)?)
        })
    }

    /// Drops the samples of `[experience]`, so that a controller starts from nothing or from a log.
    pub fn forget_experience(&mut self) {
        self.values.remove("samples");
    }

    fn experience(&self, cost: &Cost) -> Result<Option<Experience>, Problem> {
        let Some(value) = self.values.get("samples") else { return Ok(None) };
        let misshapen = || Problem::WrongType {
            key: "samples",
            expected: "a list of runs, each a flat list of numbers with a state and then an input for each step",
        };
        let (n, size) = (cost.states(), cost.states() + cost.inputs());
        let mut experience = Experience::new(n, cost.inputs())?;
        for run in value.as_array().ok_or_else(misshapen)? {
            let run = run.as_array().filter(|run| run.len().is_multiple_of(size)).ok_or_else(misshapen)?;
            let values = run.iter().map(|value| number("samples", value)).collect::<Result<Vec<_>, _>>()?;
            values.chunks_exact(size).try_for_each(|sample| experience.push(&sample[..n], &sample[n..]))?;
            experience.end_run();
        }
        Ok(Some(experience))
    }

    /// n and d, without a plant. A weight that is one number counts only if nothing else says.
    fn dimensions(&self) -> Result<[usize; 2], Problem> {
        let size = |key| Ok::<_, Problem>(self.matrix(key, Flat::Column)?.map(|given| given.nrows()));
        let first = |keys: &[&'static str]| {
            Ok::<_, Problem>(
                keys.iter().map(|&key| size(key)).collect::<Result<Vec<_>, _>>()?.into_iter().flatten().max(),
            )
        };
        let (states, inputs) =
            (first(&["Q", "setpoint", "wrap"])?, first(&["R", "u0", "u_min", "u_max", "du_max", "u_step"])?);
        let gain =
            self.matrix("K0", if states == Some(1) && inputs != Some(1) { Flat::Column } else { Flat::Row })?;
        let choose = |given: Option<usize>, of_gain: Option<usize>| {
            given.filter(|&size| size > 1).or(of_gain).or(given)
        };
        let columns = gain.as_ref().map(Matrix::ncols).filter(|_| states.is_none() || !self.has("lags"));
        let sizes = choose(states, columns).zip(choose(inputs, gain.as_ref().map(Matrix::nrows)));
        sizes
            .map(Into::into)
            .ok_or(Problem::MissingKey { key: "K0", why: ": it, or both Q and R, must give the dimensions" })
    }

    fn explain<T>(&self, build: impl FnOnce() -> Result<T, Problem>) -> Result<T, FileError> {
        build().map_err(|problem| FileError::new(&self.name, problem))
    }

    fn number(&self, key: &'static str) -> Result<Option<f64>, Problem> {
        self.values.get(key).map(|value| number(key, value)).transpose()
    }

    fn count(&self, key: &'static str) -> Result<Option<u64>, Problem> {
        self.values.get(key).map(|value| count(key, value)).transpose()
    }

    fn vector(&self, key: &'static str, length: usize) -> Result<Option<Vec<f64>>, Problem> {
        self.values.get(key).map(|value| vector(key, value, length)).transpose()
    }

    fn matrix(&self, key: &'static str, flat: Flat) -> Result<Option<Matrix>, Problem> {
        self.values.get(key).map(|value| matrix(key, value, flat)).transpose()
    }
}
