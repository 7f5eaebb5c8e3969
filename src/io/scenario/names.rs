//! The keys of [names], which label a plant's plots and records.

use super::ScenarioFile;
use crate::error::check_range;
use crate::io::{FileError, Problem};

/// What a plant's measurements and inputs are called, and the time between its samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Labels {
    /// The names of the measurements.
    pub states: Vec<String>,
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The sampling interval, if it is known.
    pub interval: Option<f64>,
}

impl Labels {
    /// The section of a scenario file that holds them.
    #[cfg(feature = "report")]
    pub(crate) fn section(&self) -> String {
        let [states, inputs] = [&self.states, &self.inputs].map(|names| toml::Value::from(names.clone()));
        let interval =
            self.interval.map_or_else(String::new, |interval| format!("interval = {interval:?}\n"));
        format!("[names]\nstates = {states}\ninputs = {inputs}\n{interval}")
    }
}

impl ScenarioFile {
    /// The labels of a plant with so many measurements and inputs. The default names are x1, ... and u1, ...,
    /// and the default interval is `dt`.
    pub fn labels(&self, states: usize, inputs: usize) -> Result<Labels, FileError> {
        self.explain(|| {
            let interval = self.number("interval")?.or(self.number("dt")?);
            let check =
                |&value: &f64| check_range("interval", value, value > 0.0 && value.is_finite(), "positive");
            interval.iter().try_for_each(check)?;
            Ok(Labels {
                states: self.names("states", 'x', states)?,
                inputs: self.names("inputs", 'u', inputs)?,
                interval,
            })
        })
    }

    fn names(&self, key: &'static str, prefix: char, count: usize) -> Result<Vec<String>, Problem> {
        let Some(value) = self.values.get(key) else {
            return Ok((1..=count).map(|i| format!("{prefix}{i}")).collect());
        };
        let listed = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let names: Option<Vec<String>> = listed.iter().map(|name| name.as_str().map(String::from)).collect();
        let expected = "a list with a name in quotes for each";
        names.filter(|names| names.len() == count).ok_or(Problem::WrongType { key, expected })
    }
}
