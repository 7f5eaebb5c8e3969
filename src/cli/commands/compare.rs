//! `lqac compare`.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::Scenario;
use crate::compare::Comparison;
use crate::io::PolicyChoice;
use crate::report::{self, Contest, File};
use crate::simulate::{Algorithm, logarithmic_times};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{open_scenario, regulation, steps};
use crate::cli::output::{Folder, Show, Style, command_line, progress, tell};

/// Rank the field's algorithms on the field's plants, all on the same noise
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac compare uav --runs 10 --horizon 200 --out report\n  \
    lqac compare stable examples/plant.toml --policies auto,stepwise,rbmle --tuned --runs 10")]
pub struct Arguments {
    /// Built-ins or files [default: the eleven benchmark plants, and the paper's two]
    #[arg(value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// Each with any constants, as in ofu:oracle=1:step=0.1 or auto:risk=0.5 [default: all]
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    policies: Vec<PolicyChoice>,
    /// First tune each rival on each plant, with another seed. auto is never tuned
    #[arg(long)]
    tuned: bool,
    /// First give each policy this many free steps under K0, with unit input noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    warm_up: u64,
    /// Runs of each policy on each plant
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = steps)]
    runs: u64,
    /// The last step of a run
    #[arg(long, value_name = "T", default_value_t = 2000, value_parser = steps)]
    horizon: u64,
    /// The times to report; the ranking is at the last [default: three to a decade, and the horizon]
    #[arg(long, value_name = "T,T", value_delimiter = ',', value_parser = steps)]
    at: Vec<u64>,
    /// The seed of the noise [default: the plant's]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Write index.html and results.csv into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub fn run(mut self, style: Style, words: &[OsString]) -> Result<Outcome, Failure> {
        if self.plants.is_empty() {
            self.plants = Comparison::usual_plants().map(PathBuf::from).collect();
        }
        if self.policies.is_empty() {
            self.policies =
                Algorithm::ALL.iter().map(|algorithm| algorithm.name().parse()).collect::<Result<_, _>>()?;
        }
        if self.at.is_empty() {
            self.at = logarithmic_times(10, self.horizon, 3);
        }
        let plants = self.plants.iter().map(|source| self.plant(source)).collect::<Result<Vec<_>, _>>()?;
        let folder = self.out.as_deref().map(Folder::prepare).transpose()?;
        let last = self.at.iter().copied().max().unwrap_or(self.horizon);
        progress::plan(
            last.saturating_mul(self.runs).saturating_mul((plants.len() * self.policies.len()) as u64),
        );
        let contests = plants
            .iter()
            .zip(&self.plants)
            .map(|(plant, source)| self.contest(plant, source))
            .collect::<Result<Vec<_>, _>>()?;

        let report = report::comparison(&contests, self.horizon, self.warm_up);
        if let Some(folder) = folder {
            let page = report::comparison_page(&contests, &command_line(words))?;
            folder.write(&[File::new("results.csv", report.csv()?), File::new("index.html", page)])?;
            tell("report", folder.index().display());
        }
        report.show(style)?;
        Ok(Outcome::Done)
    }

    fn plant(&self, source: &std::path::Path) -> Result<Scenario, Failure> {
        let plant = regulation(open_scenario(source)?.scenario()?)?;
        let seed = self.seed.unwrap_or(plant.seed());
        Ok(plant
            .with_runs(usize::try_from(self.runs).unwrap_or(usize::MAX))?
            .with_horizon(self.horizon)?
            .with_seed(seed))
    }

    fn contest(&self, plant: &Scenario, source: &std::path::Path) -> Result<Contest, Failure> {
        let comparison =
            Comparison::new(plant).at(&self.at).warm_up(self.warm_up).on_progress(&progress::advance);
        let comparison = self
            .policies
            .iter()
            .fold(comparison, |comparison, policy| comparison.with_configured(|plant| policy.apply(plant)));
        let comparison = if self.tuned { comparison.tuned() } else { comparison };
        Ok(Contest::new(&source.display().to_string(), comparison.run()?))
    }
}
