//! The scenario file.

use std::collections::BTreeMap;
use std::path::Path;

use toml::{Table, Value};

use super::error::{closest, excerpt};
use super::value::{Flat, count, format_matrix, matrix, number};
use super::{FileError, Lines, Problem};
use crate::control::{Controller, Settings, Update};
use crate::error::{Error, check_dimension};
use crate::inference::Noise;
use crate::linalg::Matrix;
use crate::linalg::dense::{entries, identity};
use crate::linalg::validate::check_matrix;
use crate::model::{Cost, Lqr, Schedule, System};
use crate::simulate::{Algorithm, DEFAULT_HORIZON, Scenario};

/// The version of the format. A file need not state it.
const VERSION: u64 = 1;

const MAX_FILE_BYTES: usize = 16 << 20;

const SECTIONS: [(&str, &[&str]); 4] = [
    ("system", &["A", "B", "sigma", "x0"]),
    ("cost", &["Q", "R"]),
    ("controller", &["K0", "policy", "beta", "alpha", "tau", "c_x", "c_k"]),
    ("experiment", &["runs", "horizon", "seed"]),
];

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
    values: BTreeMap<&'static str, Value>,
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
        let table: Table = text.parse().map_err(|error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let (line, column) =
                (before.matches('\n').count(), before.chars().rev().take_while(|&c| c != '\n').count());
            let message =
                format!("{}, in {:?}", error.message(), excerpt(text.lines().nth(line).unwrap_or_default()));
            FileError::new(name, Problem::Syntax { message }).on_line(line as u64 + 1).in_column(column)
        })?;
        let mut file = Self { name: name.into(), values: BTreeMap::new() };
        file.take(table).map_err(|problem| FileError::new(name, problem))?;
        Ok(file)
    }

    fn take(&mut self, mut table: Table) -> Result<(), Problem> {
        let version = table
            .keys()
            .find(|key| key.eq_ignore_ascii_case("version"))
            .cloned()
            .and_then(|key| table.remove(&key));
        if let Some(found) =
            version.map(|version| count("version", &version)).transpose()?.filter(|&found| found > VERSION)
        {
            return Err(Problem::NewerFormat { found, newest: VERSION });
        }
        for (name, value) in table {
            let found = SECTIONS.iter().find(|(section, _)| name.eq_ignore_ascii_case(section));
            let (section, keys) = found.ok_or_else(|| unknown(&name))?;
            let Value::Table(section) = value else {
                return Err(Problem::WrongType { key: section, expected: "a section, in single brackets" });
            };
            for (name, value) in section {
                let key = find_key(&name, keys).ok_or_else(|| unknown(&name))?;
                if self.values.insert(key, value).is_some() {
                    return Err(Problem::DuplicateKey { key });
                }
            }
        }
        Ok(())
    }

    /// The text of a file that holds this scenario exactly.
    pub fn format(scenario: &Scenario) -> String {
        let (system, cost, settings) = (scenario.system(), scenario.cost(), scenario.settings());
        let [a, b, q, r, k0] =
            [system.a(), system.b(), cost.q(), cost.r(), settings.fallback_gain()].map(format_matrix);
        let (sigma, x0, policy, schedule) =
            (system.sigma(), system.initial_state(), scenario.algorithm().name(), settings.schedule());
        let [beta, alpha, tau, c_x, c_k] = [
            schedule.beta(),
            schedule.alpha(),
            schedule.tau(),
            settings.state_limit(),
            settings.gain_limit(),
        ];
        let runs = scenario.chosen_runs().map_or_else(String::new, |runs| format!("runs = {runs}\n"));
        let horizon = scenario.horizon();
        // TOML's integers end at 2^63.
        let seed = i64::try_from(scenario.seed())
            .map_or_else(|_| format!("\"{}\"", scenario.seed()), |seed| seed.to_string());
        format!(
            "version = {VERSION}\n\n[system]\nA = {a}\nB = {b}\nsigma = {sigma:?}\nx0 = {x0:?}\n\n[cost]\nQ = {q}\nR = {r}\n\n\
             [controller]\nK0 = {k0}  # u = K0 x\npolicy = \"{policy}\"\nbeta = {beta:?}\nalpha = {alpha:?}\ntau = {tau:?}\n\
             c_x = {c_x:?}\nc_k = {c_k:?}\n\n[experiment]\n{runs}horizon = {horizon}\nseed = {seed}\n"
        )
    }

    /// Overrides a scalar key, as a flag does. The value is checked when it is used.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), FileError> {
        let known = SECTIONS
            .iter()
            .find_map(|(_, keys)| find_key(key, keys))
            .ok_or_else(|| FileError::new(&self.name, unknown(key)))?;
        self.values.insert(known, Value::String(value.into()));
        Ok(())
    }

    /// The whole scenario. It needs A and B, and K0 unless A is stable.
    pub fn scenario(&self) -> Result<Scenario, FileError> {
        let horizon = self.horizon()?;
        self.explain(|| {
            let system = self.system()?;
            let cost = self.weights(system.states(), system.inputs())?;
            let settings = self.settings(&cost)?;
            let mut scenario = match Scenario::new(system, cost, settings) {
                Err(Error::NotStabilizing { .. }) if !self.values.contains_key("K0") => {
                    return Err(Problem::MissingKey {
                        key: "K0",
                        why: ": A is not stable, so a gain that stabilizes it (u = K0 x) is needed",
                    });
                }
                other => other?.with_algorithm(self.algorithm()?).with_seed(self.count("seed")?.unwrap_or(0)),
            };
            if let Some(runs) = self.count("runs")? {
                scenario = scenario.with_runs(usize::try_from(runs).unwrap_or(usize::MAX))?;
            }
            Ok(scenario.with_horizon(horizon)?)
        })
    }

    /// The plant, the cost, the runs and the seed, under Algorithm 1 with the optimal gain as K0.
    pub fn plant(&self) -> Result<Scenario, FileError> {
        let mut file = self.clone();
        file.values.retain(|key, _| !SECTIONS[2].1.contains(key));
        let gain = self
            .lqr()?
            .gain()
            .row_iter()
            .map(|row| row.iter().copied().collect::<Vec<f64>>())
            .collect::<Vec<_>>();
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
            Ok(Lqr::new(&system, &self.weights(system.states(), system.inputs())?)?)
        })
    }

    /// The cost alone, for a plant of this size.
    pub fn cost(&self, states: usize, inputs: usize) -> Result<Cost, FileError> {
        self.explain(|| self.weights(states, inputs))
    }

    /// A live controller. It needs no A or B: K0, or Q and R, give the dimensions. If A and B are
    /// there, they serve only to check K0. Without `sigma`, the noise is estimated.
    pub fn controller(&self) -> Result<Controller, FileError> {
        let checked = self.values.contains_key("A").then(|| self.scenario()).transpose()?;
        self.explain(|| {
            if self.algorithm()? == Algorithm::Thompson {
                return Err(Problem::WrongType { key: "policy", expected: "stepwise or doubling for live control (the Thompson prior needs the true plant)" });
            }
            let size = |key| Ok::<_, Problem>(self.matrix(key, Flat::Column)?.map(|weight| weight.nrows()));
            let (states, inputs) = (size("Q")?, size("R")?);
            let gain = self.matrix("K0", if states == Some(1) { Flat::Column } else { Flat::Row })?;
            let states = states.or(gain.as_ref().map(Matrix::ncols));
            let cost = match (checked, states, inputs.or(gain.as_ref().map(Matrix::nrows))) {
                (Some(scenario), ..) => scenario.cost().clone(),
                (None, Some(states), Some(inputs)) => self.weights(states, inputs)?,
                _ => return Err(Problem::MissingKey { key: "K0", why: ": it, or both Q and R, must give the dimensions" }),
            };
            let (settings, noise) = (self.settings(&cost)?, self.number("sigma")?.map_or(Noise::Estimated, Noise::Known));
            Ok(Controller::new(cost, settings, self.count("seed")?.unwrap_or(0))?.with_noise(noise)?)
        })
    }

    fn explain<T>(&self, build: impl FnOnce() -> Result<T, Problem>) -> Result<T, FileError> {
        build().map_err(|problem| FileError::new(&self.name, problem))
    }

    fn system(&self) -> Result<System, Problem> {
        let required =
            |key, flat| self.matrix(key, flat)?.ok_or(Problem::MissingKey { key, why: " from [system]" });
        let a = required("A", Flat::Column)?;
        let b = required("B", if a.nrows() == 1 { Flat::Row } else { Flat::Column })?;
        let mut system = System::new(a, b)?.with_sigma(self.number("sigma")?.unwrap_or(1.0))?;
        if let Some(start) = self.matrix("x0", Flat::Column)? {
            if start.nrows() > 1 {
                check_matrix("x0", &start, system.states(), 1)?;
            }
            system = system.with_initial_state(&entries(&start))?;
        }
        Ok(system)
    }

    fn weights(&self, states: usize, inputs: usize) -> Result<Cost, Problem> {
        let weight = |key, size| {
            check_dimension("the size of a matrix", size)?;
            let weight = self.matrix(key, Flat::Row)?.unwrap_or_else(|| identity(size));
            check_matrix(key, &weight, size, size)?;
            Ok::<_, Problem>(weight)
        };
        Ok(Cost::new(weight("Q", states)?, weight("R", inputs)?)?)
    }

    fn settings(&self, cost: &Cost) -> Result<Settings, Problem> {
        let gain = self.matrix("K0", if cost.inputs() == 1 { Flat::Row } else { Flat::Column })?;
        let settings = Settings::new(gain.unwrap_or_else(|| Matrix::zeros(cost.inputs(), cost.states())))?;
        let or = |key, default: f64| Ok::<_, Problem>(self.number(key)?.unwrap_or(default));
        let (usual, c_x, c_k) =
            (settings.schedule(), or("c_x", settings.state_limit())?, or("c_k", settings.gain_limit())?);
        let schedule =
            Schedule::new(or("tau", usual.tau())?, or("beta", usual.beta())?, or("alpha", usual.alpha())?)?;
        let update =
            if self.algorithm()? == Algorithm::Doubling { Update::Doubling } else { Update::Stepwise };
        Ok(settings
            .with_schedule(schedule)
            .with_update(update)
            .with_state_limit(c_x)?
            .with_gain_limit(c_k)?)
    }

    fn algorithm(&self) -> Result<Algorithm, Problem> {
        let Some(value) = self.values.get("policy") else { return Ok(Algorithm::Stepwise) };
        let name =
            value.as_str().ok_or(Problem::WrongType { key: "policy", expected: "a name in quotes" })?.trim();
        Algorithm::ALL.iter().copied().find(|known| name.eq_ignore_ascii_case(known.name())).ok_or_else(
            || Problem::UnknownPolicy {
                name: excerpt(name),
                suggestion: closest(name, Algorithm::ALL.iter().map(|known| known.name())).map(String::from),
            },
        )
    }

    fn number(&self, key: &'static str) -> Result<Option<f64>, Problem> {
        self.values.get(key).map(|value| number(key, value)).transpose()
    }

    fn count(&self, key: &'static str) -> Result<Option<u64>, Problem> {
        self.values.get(key).map(|value| count(key, value)).transpose()
    }

    fn matrix(&self, key: &'static str, flat: Flat) -> Result<Option<Matrix>, Problem> {
        self.values.get(key).map(|value| matrix(key, value, flat)).transpose()
    }
}

fn find_key(name: &str, keys: &[&'static str]) -> Option<&'static str> {
    keys.iter().copied().find(|key| name.replace('-', "_").eq_ignore_ascii_case(key))
}

fn unknown(name: &str) -> Problem {
    let words = SECTIONS.iter().flat_map(|(section, keys)| keys.iter().chain([section]).copied());
    let suggestion =
        closest(name, words).map(|word| match SECTIONS.iter().find(|(_, keys)| keys.contains(&word)) {
            Some((section, _)) => format!("{word}, in [{section}]"),
            None => format!("[{word}]"),
        });
    Problem::UnknownKey { key: excerpt(name), suggestion }
}
