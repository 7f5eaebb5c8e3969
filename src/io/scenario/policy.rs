//! The keys of [controller].

use super::ScenarioFile;
use super::keys::{CONTROLLER, find_in};
use super::value::Flat;
use crate::control::{Algorithm, Auto, Choice, OnChange, Settings, TextError};
use crate::error::Error;
use crate::io::Problem;
use crate::io::error::{closest, excerpt};
use crate::model::Cost;
use crate::numerics::linalg::Matrix;
use crate::simulate::Scenario;

/// A policy as it is typed: its name, then any constants, as in `ofu:oracle=1` or `auto:risk=0.5`.
#[derive(Clone, Debug)]
pub struct PolicyChoice {
    algorithm: Algorithm,
    /// It has been checked. Constants that it leaves out are those of the scenario that it is applied to.
    specification: String,
}

impl From<TextError> for Problem {
    fn from(error: TextError) -> Self {
        match error {
            TextError::UnknownPolicy(name) => Self::UnknownPolicy {
                suggestion: closest(&name, Algorithm::ALL.iter().map(|known| known.name())).map(String::from),
                name: excerpt(&name),
            },
            TextError::NotANumber(text) => Self::NotANumber { text: excerpt(&text) },
            TextError::Invalid(error) => error.into(),
        }
    }
}

impl std::str::FromStr for PolicyChoice {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        let algorithm = Choice::default().with_specification(text)?.algorithm();
        Ok(Self { algorithm, specification: text.into() })
    }
}

impl PolicyChoice {
    /// The policy, without its constants.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The scenario under this policy.
    pub fn apply(&self, scenario: Scenario) -> Scenario {
        let choice = self.applied_to(scenario.settings().choice());
        scenario.with_choice(choice)
    }

    fn applied_to(&self, base: &Choice) -> Choice {
        // Each constant is valid by itself, so a specification that parsed once parses on any base.
        base.clone().with_specification(&self.specification).unwrap_or_else(|_| base.clone())
    }
}

impl ScenarioFile {
    pub(super) fn policy(&self) -> Result<PolicyChoice, Problem> {
        let name = self.values.get("policy").map_or(Some("stepwise"), |value| value.as_str());
        name.ok_or(Problem::WrongType { key: "policy", expected: "a name in quotes" })?.parse()
    }

    /// A constant can be a key of its own, or part of the policy's text. This removes the spelling that `key`, which
    /// has just been set, is to override.
    pub(super) fn drop_other_spelling(&mut self, key: &str) {
        let Some(policy) = self.values.get("policy").and_then(|policy| policy.as_str()).map(String::from)
        else {
            return;
        };
        let key_of = |part: &str| find_in(part.split('=').next().unwrap_or(part).trim(), CONTROLLER);
        if key == "policy" {
            policy.split(':').filter_map(key_of).for_each(|constant| _ = self.values.remove(constant));
        } else {
            let kept: Vec<&str> = policy.split(':').filter(|part| key_of(part) != Some(key)).collect();
            self.values.insert("policy", kept.join(":").into());
        }
    }

    pub(super) fn settings(&self, cost: &Cost) -> Result<Settings, Problem> {
        let gain = self.matrix("K0", if cost.inputs() == 1 { Flat::Row } else { Flat::Column })?;
        let settings = Settings::new(gain.unwrap_or_else(|| Matrix::zeros(cost.inputs(), cost.states())))?;
        let mut choice = Choice::default();
        for key in Choice::PAPER_KEYS {
            if let Some(value) = self.number(key)? {
                choice = choice.with_paper_constant(key, value)?;
            }
        }
        let choice = self.policy()?.applied_to(&choice);
        let auto = self.auto(choice.auto().cloned().unwrap_or_default(), cost)?;
        let (algorithm, settings) = (choice.algorithm(), settings.with_choice(choice));
        let asked = [
            ("harm", self.has("harm")),
            ("setpoint", auto.setpoint().is_some()),
            ("u0", auto.resting_input().is_some()),
            ("u_min", self.has("u_min")),
            ("u_max", self.has("u_max")),
            ("du_max", self.has("du_max")),
            ("u_step", self.has("u_step")),
            ("u_dwell", self.has("u_dwell")),
            ("wrap", self.has("wrap")),
            ("freeze", auto.starts_frozen()),
            ("horizon", auto.horizon().is_some()),
            ("lags", auto.lags() > 1),
            ("on_change", auto.on_change() == OnChange::Relearn),
        ];
        match (algorithm, asked.into_iter().find(|&(_, is_asked)| is_asked)) {
            (Algorithm::Auto, _) => Ok(settings.with_auto(auto)),
            (other, Some((key, _))) => Err(Error::NeedsAuto { policy: other.name(), key }.into()),
            (_, None) => Ok(settings),
        }
    }

    fn auto(&self, mut auto: Auto, cost: &Cost) -> Result<Auto, Problem> {
        let (n, d) = (cost.states(), cost.inputs());
        auto = auto
            .with_some(self.number("risk")?, Auto::with_risk)?
            .with_some(self.number("harm")?, Auto::with_harm)?
            .with_some(self.count("controller.horizon")?, Auto::with_horizon)?
            .with_some(self.vector("setpoint", n)?.as_deref(), Auto::with_setpoint)?
            .with_some(self.vector("u0", d)?.as_deref(), Auto::with_resting_input)?
            .with_some(self.vector("du_max", d)?.as_deref(), Auto::with_rate_limits)?
            .with_some(self.vector("u_step", d)?.as_deref(), Auto::with_input_steps)?
            .with_some(self.count("u_dwell")?, Auto::with_dwell)?
            .with_some(self.vector("wrap", n)?.as_deref(), Auto::with_periods)?;
        if self.has("u_min") || self.has("u_max") {
            let or = |key, free: f64| Ok::<_, Problem>(self.vector(key, d)?.unwrap_or_else(|| vec![free; d]));
            auto = auto.with_input_limits(&or("u_min", f64::NEG_INFINITY)?, &or("u_max", f64::INFINITY)?)?;
        }
        if let Some(value) = self.values.get("freeze") {
            let is_frozen = value.as_bool().or_else(|| value.as_str()?.parse().ok());
            auto = auto.with_frozen_start(
                is_frozen.ok_or(Problem::WrongType { key: "freeze", expected: "true or false" })?,
            );
        }
        let on_change =
            match self.values.get("on_change").map(|value| value.as_str().map(str::to_ascii_lowercase)) {
                None => OnChange::Warn,
                Some(Some(word)) if word == "warn" => OnChange::Warn,
                Some(Some(word)) if word == "relearn" => OnChange::Relearn,
                Some(_) => {
                    return Err(Problem::WrongType { key: "on_change", expected: "\"warn\" or \"relearn\"" });
                }
            };
        let is_chosen =
            |value: &toml::Value| value.as_str().is_some_and(|word| word.trim().eq_ignore_ascii_case("auto"));
        if self.values.get("lags").is_some_and(|value| !is_chosen(value)) {
            let lags = self
                .count("lags")
                .map_err(|_| Problem::WrongType { key: "lags", expected: "a whole number, or \"auto\"" })?;
            auto = auto.with_lags(lags.and_then(|lags| usize::try_from(lags).ok()).unwrap_or(usize::MAX))?;
        }
        Ok(auto.with_on_change(on_change))
    }
}

impl Auto {
    /// Applies a setter if the file has a value for it.
    fn with_some<T>(
        self,
        value: Option<T>,
        set: impl Fn(Self, T) -> Result<Self, Error>,
    ) -> Result<Self, Error> {
        value.into_iter().try_fold(self, set)
    }
}
