//! Which policy runs, with its constants. It is parsed, printed and stored here and nowhere else.

use serde::{Deserialize, Serialize};

use super::algorithm1::constants::Constants;
use super::{Algorithm, Auto, Rival, Update};
use crate::error::{Error, Result};

/// A policy with the constants that only it has.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Method {
    #[default]
    Algorithm1,
    Thompson,
    Auto(Auto),
    Rival(Rival),
}

/// A policy with all its constants.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub(crate) struct Choice {
    method: Method,
    /// They are kept under every policy, because a scenario's predictions are about Algorithm 1.
    pub(super) constants: Constants,
}

/// Why a specification such as `ofu:step=0.1` was refused.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TextError {
    #[error("unknown policy {0:?}")]
    UnknownPolicy(String),
    #[error("{0:?} is not a number")]
    NotANumber(String),
    #[error(transparent)]
    Invalid(#[from] Error),
}

impl Choice {
    /// The keys of Algorithm 1's constants.
    pub(crate) const PAPER_KEYS: [&str; 5] = Constants::KEYS;

    pub(crate) fn method(&self) -> &Method {
        &self.method
    }

    pub(crate) fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    pub(crate) fn auto(&self) -> Option<&Auto> {
        if let Method::Auto(auto) = &self.method { Some(auto) } else { None }
    }

    pub(crate) fn algorithm(&self) -> Algorithm {
        match (&self.method, self.constants.update) {
            (Method::Algorithm1, Update::Stepwise) => Algorithm::Stepwise,
            (Method::Algorithm1, Update::Doubling) => Algorithm::Doubling,
            (Method::Thompson, _) => Algorithm::Thompson,
            (Method::Auto(_), _) => Algorithm::Auto,
            (Method::Rival(rival), _) => rival.algorithm(),
        }
    }

    /// This policy with its default constants. `auto` keeps its options if it was the policy already.
    pub(crate) fn with_algorithm(self, algorithm: Algorithm) -> Self {
        let method = match algorithm {
            Algorithm::Auto => Method::Auto(self.auto().cloned().unwrap_or_default()),
            Algorithm::Thompson => Method::Thompson,
            other => Rival::named(other.name()).map_or(Method::Algorithm1, Method::Rival),
        };
        let update = if algorithm == Algorithm::Doubling { Update::Doubling } else { Update::Stepwise };
        Self { method, constants: Constants { update, ..self.constants } }
    }

    /// The policy of a specification: its name, then any constants, as in `ofu:oracle=1:step=0.1`.
    pub(crate) fn with_specification(self, text: &str) -> Result<Self, TextError> {
        let mut parts = text.split(':').map(str::trim);
        let name = parts.next().unwrap_or_default();
        let algorithm = Algorithm::from_name(name).ok_or_else(|| TextError::UnknownPolicy(name.into()))?;
        parts.try_fold(self.with_algorithm(algorithm), |choice, part| {
            let (name, value) = part.split_once('=').unwrap_or((part, "1"));
            let value = value.trim().parse().map_err(|_| TextError::NotANumber(value.into()))?;
            Ok(choice.with_constant(name.trim(), value)?)
        })
    }

    /// Sets one of the policy's own constants.
    pub(crate) fn with_constant(self, name: &str, value: f64) -> Result<Self> {
        let method = match &self.method {
            Method::Algorithm1 | Method::Thompson => return self.with_paper_constant(name, value),
            Method::Auto(auto) => Method::Auto(auto.clone().with_constant(name, value)?),
            Method::Rival(rival) => Method::Rival(rival.clone().with(name, value)?),
        };
        Ok(self.with_method(method))
    }

    /// Sets one of Algorithm 1's constants, whatever the policy is.
    pub(crate) fn with_paper_constant(self, name: &str, value: f64) -> Result<Self> {
        let index = Constants::KEYS.iter().position(|key| *key == name.replace('-', "_"));
        let mut values = self.constants.values();
        values[index
            .ok_or_else(|| Error::unknown_constant(self.algorithm().name(), name, Constants::KEYS))?] = value;
        Ok(Self { constants: self.constants.with_values(values)?, ..self })
    }

    /// The text that turns `base` into this choice: the name, and each constant that differs.
    pub(crate) fn specification(&self, base: &Self) -> String {
        let changed: Vec<(&str, f64)> = match &self.method {
            Method::Rival(rival) => return rival.specification(),
            Method::Auto(auto) => auto.changed_constants().collect(),
            Method::Algorithm1 | Method::Thompson => self.paper_constants_unlike(base).collect(),
        };
        self.algorithm().with_constants(changed)
    }

    /// The keys and values of Algorithm 1's constants, where they are not those of `other`.
    pub(super) fn paper_constants_unlike(&self, other: &Self) -> impl Iterator<Item = (&'static str, f64)> {
        let named = Constants::KEYS.into_iter().zip(self.constants.values());
        named.zip(other.constants.values()).filter(|((_, own), other)| own != other).map(|(named, _)| named)
    }

    /// What the policy is told that a real controller would not know, if anything.
    pub(crate) fn advantage(&self) -> Option<&'static str> {
        match &self.method {
            Method::Thompson => Some("prior at the truth"),
            Method::Rival(rival) => rival.advantage(),
            Method::Algorithm1 | Method::Auto(_) => None,
        }
    }

    /// Its name in a table: the specification, and then any advantage in brackets.
    pub(crate) fn label(&self, base: &Self) -> String {
        let name = self.specification(base);
        self.advantage().map_or(name.clone(), |advantage| format!("{name} ({advantage})"))
    }
}

/// A choice in a checkpoint. JSON has no infinity, so a safeguard that is off is null.
#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    doubling: bool,
    constants: [Option<f64>; 5],
    auto: Option<Auto>,
}

impl From<Choice> for Stored {
    fn from(choice: Choice) -> Self {
        Self {
            name: choice.specification(&choice),
            doubling: choice.constants.update == Update::Doubling,
            constants: choice.constants.values().map(|value| value.is_finite().then_some(value)),
            auto: choice.auto().cloned(),
        }
    }
}

impl TryFrom<Stored> for Choice {
    type Error = TextError;

    fn try_from(stored: Stored) -> Result<Self, TextError> {
        let named = Self::default().with_specification(&stored.name)?;
        let update = if stored.doubling { Update::Doubling } else { Update::Stepwise };
        let values = stored.constants.map(|value| value.unwrap_or(f64::INFINITY));
        Ok(Self {
            method: stored.auto.map_or(named.method, Method::Auto),
            constants: Constants { update, ..named.constants }.with_values(values)?,
        })
    }
}
