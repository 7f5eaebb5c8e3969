//! Naming a scenario, and overriding its keys.

use std::path::Path;

use crate::Scenario;
use crate::io::ScenarioFile;
use crate::simulate::{Algorithm, Violation};
use clap::Args;

use crate::cli::failure::Failure;
use crate::cli::output::tell;

macro_rules! overrides {
    ($($(#[$attribute:meta])* $key:ident,)*) => {
        /// Flags that override the keys of a scenario.
        #[derive(Args)]
        #[command(next_help_heading = "Scenario keys")]
        pub struct Overrides {
            $($(#[$attribute])* #[arg(long, allow_hyphen_values = true)] pub $key: Option<String>,)*
        }

        impl Overrides {
            /// The keys that were given, with their values.
            pub fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
                [$((stringify!($key), &self.$key),)*].into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)))
            }
        }
    };
}

overrides! {
    /// Independent runs
    #[arg(value_name = "N")]
    runs,
    /// The last step of a run
    #[arg(value_name = "T")]
    horizon,
    /// The seed of the noise
    #[arg(value_name = "N")]
    seed,
    /// auto, which needs no tuning; the paper's stepwise (the default), doubling or thompson; or one of compare's
    policy,
    /// The weight on the state: a number (times I), a diagonal 1,10, or rows '[2 1; 1 2]'
    #[arg(value_name = "WEIGHT", alias = "Q")]
    q,
    /// The weight on the input, in the same forms
    #[arg(value_name = "WEIGHT", alias = "R")]
    r,
    /// A gain that stabilizes the plant, for u = K0 x, as in 0.5,1 or '[1 0; 0 1]'
    #[arg(value_name = "GAIN", alias = "K0")]
    k0,
    /// auto: how uncertain a gain may be when it replaces K0, between 0 and 1
    risk,
    /// auto: how much more than under K0 a step may cost while it learns, as a share of K0's cost [default: 1]
    harm,
    /// auto: the state to hold
    #[arg(value_name = "X,X")]
    setpoint,
    /// auto: the least value of each input
    #[arg(value_name = "U,U")]
    u_min,
    /// auto: the greatest value of each input
    #[arg(value_name = "U,U")]
    u_max,
    /// auto: the most by which each input may change in one step
    #[arg(value_name = "U,U")]
    du_max,
    /// auto: the distance between the levels of an on/off or stepped input
    #[arg(value_name = "U,U")]
    u_step,
    /// auto: the fewest steps for which a stepped input stays at a level
    #[arg(value_name = "STEPS")]
    u_dwell,
    /// auto: the period of each measurement that is an angle, and 0 for the others
    #[arg(value_name = "X,X")]
    wrap,
    /// auto: the highest order that its model may have [default: auto, which chooses it from the data]
    #[arg(value_name = "P|auto")]
    lags,
    /// auto: warn or relearn when the plant changes
    on_change,
    /// Algorithm 1's exploration variance is tau^2 t^(beta-1) log^alpha t
    beta,
    /// See --beta
    alpha,
    /// See --beta
    tau,
    /// Under Algorithm 1, K0 takes over while |x| > c_x log t; inf turns that off
    c_x,
    /// Under Algorithm 1, K0 takes over while the learned gain's norm exceeds this
    c_k,
    /// The standard deviation of the system's noise
    sigma,
}

impl Overrides {
    pub fn file(&self, source: &Path) -> Result<ScenarioFile, Failure> {
        let mut file = read(source)?;
        self.given().try_for_each(|(key, value)| file.set(key, value))?;
        file.notices().iter().for_each(|notice| tell("notice", notice));
        Ok(file)
    }

    pub fn scenario(&self, source: &Path) -> Result<Scenario, Failure> {
        checked_scenario(&self.file(source)?)
    }

    /// Says which flags were for Algorithm 1, if the policy is another.
    pub fn note_unused(&self, policy: Algorithm) {
        let is_unused = |key: &str| ["beta", "alpha", "tau", "c_x", "c_k"].contains(&key);
        if !matches!(policy, Algorithm::Stepwise | Algorithm::Doubling | Algorithm::Thompson) {
            for (key, _) in self.given().filter(|(key, _)| is_unused(key)) {
                tell(
                    "notice",
                    format!("--{} has no effect under the policy {}", key.replace('_', "-"), policy.name()),
                );
            }
        }
    }
}

/// The scenario, after a notice for each assumption of the paper that it breaks.
pub fn checked_scenario(file: &ScenarioFile) -> Result<Scenario, Failure> {
    let scenario = file.scenario()?;
    let is_news = |violation: &&Violation| !matches!(violation, Violation::OtherPolicy { .. });
    scenario.violations().iter().filter(is_news).for_each(|violation| tell("notice", violation));
    Ok(scenario)
}

/// The scenario as the paper's kind of problem, with a notice if it was not one.
pub fn regulation(scenario: Scenario) -> crate::Result<Scenario> {
    if !scenario.is_regulation() {
        let left_out =
            "in deviations from its rest point, with its whole state measured and no limits, lags or change";
        tell("notice", format!("this command takes the plant {left_out}"));
    }
    scenario.regulation()
}

pub fn open_scenario(source: &Path) -> Result<ScenarioFile, Failure> {
    read(source).inspect(|file| file.notices().iter().for_each(|notice| tell("notice", notice)))
}

/// The names of the paper's systems win over a file, which `./NAME` reaches. A file wins over the
/// name of a benchmark plant.
fn read(source: &Path) -> Result<ScenarioFile, Failure> {
    let name = source.display().to_string();
    let is_shadowed = Scenario::BENCHMARKS.contains(&name.as_str()) && source.exists() && !source.is_dir();
    match Scenario::built_in(&name).filter(|_| !is_shadowed) {
        Some(scenario) => Ok(ScenarioFile::parse(&name, &ScenarioFile::format_as_set(&scenario))?),
        None if source.try_exists().is_ok_and(|exists| !exists) => Err(Failure::NoScenario(name)),
        None => Ok(ScenarioFile::open(source)?),
    }
}
