//! `lqac falsify`.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{named, open_scenario, steps};
use crate::cli::output::{Folder, Show, Style, command_line, progress, tell};
use crate::falsify::{Bounds, Falsifier, Property};
use crate::io::PolicyChoice;
use crate::report;
use crate::simulate::generate::{Condition, Family, Neighbourhood};

/// Search for a plant that breaks a policy, and shrink it
///
/// The policy runs beside K0 on the same noise. The exit code is 1 if some plant breaks a property.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac falsify --policy fixed --plants 100\n  \
    lqac falsify --policy greedy:start=0 --plants 100 --out found # exits with 1\n  lqac falsify examples/tank.toml --plants 20")]
pub struct Arguments {
    /// Draw plants near this one, in place of the families
    #[arg(conflicts_with_all = ["family", "conditions", "units"])]
    scenario: Option<PathBuf>,
    /// The policy, with any constants [default: the scenario's, or else auto]
    #[arg(long)]
    policy: Option<String>,
    /// The families to draw from in turn [default: measured, process, coupled and integrator for auto; otherwise measured]
    #[arg(long, value_name = "F,F", value_delimiter = ',', value_parser = named(Family::ALL, Family::name))]
    family: Vec<Family>,
    /// What a third of the loops each have. With no value they have none [default: setpoint,load,limits]
    #[arg(long, value_name = "C,C", num_args = 0.., value_delimiter = ',', value_parser = named(Condition::ALL, Condition::name))]
    conditions: Option<Vec<Condition>>,
    /// The random plants. A fifth as many again are then sought near the worst
    #[arg(long, value_name = "N", default_value = "1000", value_parser = steps)]
    plants: u64,
    /// The steps of a run [default: 2000, or the scenario's if that is shorter]
    #[arg(long, value_name = "T", value_parser = steps)]
    steps: Option<u64>,
    /// The seed of the plants and of their noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The folder for index.html, plants.csv and counterexample.toml
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The most that a run may cost, over K0's [default: 10]
    #[arg(long, value_name = "X", help_heading = "Properties")]
    max_cost: Option<f64>,
    /// The most that its last quarter may cost, over K0's [default: 10]
    #[arg(long, value_name = "X", help_heading = "Properties")]
    max_late_cost: Option<f64>,
    /// The largest peak of the outputs, over K0's [default: 10]
    #[arg(long, value_name = "X", help_heading = "Properties")]
    max_output_peak: Option<f64>,
    /// The largest peak of the inputs, over the root of the cost of K0's dearest step [default: 10]
    #[arg(long, value_name = "X", help_heading = "Properties")]
    max_input_peak: Option<f64>,
    /// Also test that the plant's units do not matter. auto and fixed always claim that
    #[arg(long, help_heading = "Properties")]
    units: bool,
    /// Each input's effect may be off by this factor [default: 2]
    #[arg(long, value_name = "X", requires = "scenario", help_heading = "Near a scenario")]
    gain: Option<f64>,
    /// The lags may be slower or faster by this factor [default: 2]
    #[arg(long, value_name = "X", requires = "scenario", help_heading = "Near a scenario")]
    lag: Option<f64>,
    /// The most steps of added dead time [default: 2]
    #[arg(long, value_name = "N", requires = "scenario", help_heading = "Near a scenario")]
    dead_time: Option<usize>,
}

impl Arguments {
    pub fn run(self, style: Style, words: &[OsString]) -> Result<Outcome, Failure> {
        let scenario = self.scenario.as_deref().map(|path| self.near(path)).transpose()?;
        let policy = self
            .policy
            .as_deref()
            .or(scenario.as_ref().map(|scenario| scenario.algorithm().name()))
            .unwrap_or("auto");
        let choice: PolicyChoice = policy.parse()?;
        let mut falsifier = Falsifier::new()
            .families(&self.family)
            .plants(self.plants)?
            .seed(self.seed)
            .bounds(self.bounds()?);
        falsifier =
            self.steps.into_iter().try_fold(falsifier, Falsifier::steps)?.on_progress(&progress::follow);
        if let Some(conditions) = &self.conditions {
            falsifier = falsifier.conditions(conditions);
        }
        if let Some(scenario) = &scenario {
            falsifier = falsifier.near(scenario, self.neighbourhood()?);
        }
        let folder = self.out.as_deref().map(Folder::prepare).transpose()?;
        let result = if self.units { falsifier.claiming_units() } else { falsifier }.run(&choice)?;
        if let Some(folder) = folder {
            folder.write(&report::falsification_files(&result, policy, &command_line(words))?)?;
            tell("report", folder.index().display());
        }
        let printed = report::falsification(&result, policy).show(style);
        if result.counterexample().is_some() {
            return Ok(Outcome::Rejected);
        }
        printed?;
        Ok(Outcome::Done)
    }

    fn near(&self, path: &std::path::Path) -> Result<crate::Scenario, Failure> {
        let mut file = open_scenario(path)?;
        self.policy.iter().try_for_each(|policy| file.set("policy", policy))?;
        Ok(file.scenario()?)
    }

    fn bounds(&self) -> crate::Result<Bounds> {
        let given = [self.max_cost, self.max_late_cost, self.max_output_peak, self.max_input_peak];
        let mut given =
            Property::ALL.iter().zip(given).filter_map(|(&property, multiple)| Some((property, multiple?)));
        given.try_fold(Bounds::default(), |bounds, (property, multiple)| bounds.with(property, multiple))
    }

    fn neighbourhood(&self) -> crate::Result<Neighbourhood> {
        let around = self.gain.into_iter().try_fold(Neighbourhood::default(), Neighbourhood::with_gain)?;
        let around = self.lag.into_iter().try_fold(around, Neighbourhood::with_speed)?;
        self.dead_time.into_iter().try_fold(around, Neighbourhood::with_dead_time)
    }
}
