//! The keys of [controller].

use super::ScenarioFile;
use super::value::Flat;
use crate::control::{Auto, OnChange, Rival, Settings, Update};
use crate::error::Error;
use crate::io::Problem;
use crate::io::error::{closest, excerpt};
use crate::linalg::Matrix;
use crate::model::{Cost, Schedule};
use crate::simulate::{Algorithm, Scenario};

/// A policy as it is typed: its name, then any constants, as in `ofu:oracle=1` or `auto:risk=0.5`.
#[derive(Clone, Debug)]
pub struct PolicyChoice {
    algorithm: Algorithm,
    rival: Option<Rival>,
    auto: Option<Auto>,
}

impl std::str::FromStr for PolicyChoice {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        let mut parts = text.split(':').map(str::trim);
        let name = parts.next().unwrap_or_default();
        let algorithm = Algorithm::from_name(name).ok_or_else(|| Problem::UnknownPolicy {
            name: excerpt(name),
            suggestion: closest(name, Algorithm::ALL.iter().map(|known| known.name())).map(String::from),
        })?;
        let mut choice = Self { algorithm, rival: Rival::named(algorithm.name()), auto: None };
        for part in parts {
            let (name, value) = part.split_once('=').unwrap_or((part, "1"));
            let (name, value) = (
                name.trim(),
                value.trim().parse().map_err(|_| Problem::NotANumber { text: excerpt(value) })?,
            );
            match choice.rival.take() {
                Some(rival) => choice.rival = Some(rival.with(name, value)?),
                None if algorithm == Algorithm::Auto && name == "risk" => {
                    choice.auto = Some(Auto::default().with_risk(value)?)
                }
                None => {
                    let known = if algorithm == Algorithm::Auto { vec!["risk"] } else { Vec::new() };
                    return Err(Error::UnknownConstant {
                        policy: algorithm.name(),
                        name: excerpt(name),
                        known,
                    }
                    .into());
                }
            }
        }
        Ok(choice)
    }
}

impl PolicyChoice {
    /// The policy, without its constants.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The scenario under this policy.
    pub fn apply(&self, scenario: Scenario) -> Scenario {
        let scenario = scenario.with_algorithm(self.algorithm);
        match (&self.rival, &self.auto) {
            (Some(rival), _) => scenario.with_rival(rival.clone()),
            (_, Some(auto)) => scenario.with_risk_of(auto),
            _ => scenario,
        }
    }
}

impl ScenarioFile {
    pub(super) fn policy(&self) -> Result<PolicyChoice, Problem> {
        let name = self.values.get("policy").map_or(Some("stepwise"), |value| value.as_str());
        name.ok_or(Problem::WrongType { key: "policy", expected: "a name in quotes" })?.parse()
    }

    pub(super) fn settings(&self, cost: &Cost) -> Result<Settings, Problem> {
        let gain = self.matrix("K0", if cost.inputs() == 1 { Flat::Row } else { Flat::Column })?;
        let settings = Settings::new(gain.unwrap_or_else(|| Matrix::zeros(cost.inputs(), cost.states())))?;
        let or = |key, default: f64| Ok::<_, Problem>(self.number(key)?.unwrap_or(default));
        let (usual, c_x, c_k) =
            (settings.schedule(), or("c_x", settings.state_limit())?, or("c_k", settings.gain_limit())?);
        let schedule =
            Schedule::new(or("tau", usual.tau())?, or("beta", usual.beta())?, or("alpha", usual.alpha())?)?;
        let settings = settings.with_schedule(schedule).with_state_limit(c_x)?.with_gain_limit(c_k)?;
        let policy = self.policy()?;
        let auto = self.auto(policy.auto.unwrap_or_default(), cost)?;
        let asked = [
            ("setpoint", auto.setpoint().is_some()),
            ("u0", auto.resting_input().is_some()),
            ("u_min", self.has("u_min")),
            ("u_max", self.has("u_max")),
            ("lags", auto.lags() > 1),
            ("on_change", auto.on_change() == OnChange::Relearn),
        ];
        match (policy.algorithm, asked.into_iter().find(|&(_, is_asked)| is_asked)) {
            (Algorithm::Auto, _) => Ok(settings.with_auto(auto)),
            (other, Some((key, _))) => Err(Error::NeedsAuto { policy: other.name(), key }.into()),
            (Algorithm::Doubling, None) => Ok(settings.with_update(Update::Doubling)),
            (_, None) => Ok(settings),
        }
    }

    fn auto(&self, mut auto: Auto, cost: &Cost) -> Result<Auto, Problem> {
        let (n, d) = (cost.states(), cost.inputs());
        if let Some(risk) = self.number("risk")? {
            auto = auto.with_risk(risk)?;
        }
        if let Some(setpoint) = self.vector("setpoint", n)? {
            auto = auto.with_setpoint(&setpoint)?;
        }
        if let Some(input) = self.vector("u0", d)? {
            auto = auto.with_resting_input(&input)?;
        }
        if self.has("u_min") || self.has("u_max") {
            let or = |key, free: f64| Ok::<_, Problem>(self.vector(key, d)?.unwrap_or_else(|| vec![free; d]));
            auto = auto.with_input_limits(&or("u_min", f64::NEG_INFINITY)?, &or("u_max", f64::INFINITY)?)?;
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
        let lags = self.count("lags")?.map_or(1, |lags| usize::try_from(lags).unwrap_or(usize::MAX));
        Ok(auto.with_lags(lags)?.with_on_change(on_change))
    }
}
