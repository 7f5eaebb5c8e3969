//! `lqac compare`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::Scenario;
use crate::compare::{Comparison, Track};
use crate::io::PolicyChoice;
use crate::report::{self, Contest};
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
    /// Rank on this many drawn plants, on which no policy was tuned
    #[arg(long, value_name = "N", conflicts_with = "plants", value_parser = clap::value_parser!(u64).range(1..=10_000))]
    generated: Option<u64>,
    /// The start that every policy gets [default: none; each rival then pays for 50 steps of noise]
    #[arg(long, value_parser = tracks())]
    track: Option<Track>,
    /// Each with any constants, as in ofu:oracle=1:step=0.1 or auto:risk=0.5 [default: all]
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    policies: Vec<PolicyChoice>,
    /// First tune each rival on each plant, with another seed. auto is never tuned
    #[arg(long)]
    tuned: bool,
    /// First give each policy this many free steps under K0, with input noise [default: 50 on the warm track, else 0]
    #[arg(long, value_name = "N")]
    warm_up: Option<u64>,
    /// The deviation of that noise [default: the plant's own noise on a track, else 1]
    #[arg(long, value_name = "SIZE")]
    warm_up_noise: Option<f64>,
    /// Runs of each policy on each plant
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = steps)]
    runs: u64,
    /// The last step of a run [default: 500 on the warm track, 200 on prior and unstable, else 2000]
    #[arg(long, value_name = "T", value_parser = steps)]
    horizon: Option<u64>,
    /// The times to report; the ranking is at the last [default: three to a decade, and the horizon]
    #[arg(long, value_name = "T,T", value_delimiter = ',', value_parser = steps)]
    at: Vec<u64>,
    /// The seed of the noise, and of any drawn plants [default: the plant's]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Write index.html, results.csv and ranking.tex into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn tracks() -> impl TypedValueParser<Value = Track> {
    let named =
        |name: String| Track::ALL.iter().copied().find(|track| track.name() == name).ok_or("no such track");
    PossibleValuesParser::new(Track::ALL.iter().map(|track| track.name())).try_map(named)
}

impl Arguments {
    pub fn run(mut self, style: Style, words: &[OsString]) -> Result<Outcome, Failure> {
        let horizon = self.horizon.unwrap_or(self.track.unwrap_or(Track::Cold).horizon());
        let warm_up = self.warm_up.or(self.track.map(Track::warm_up)).unwrap_or(0);
        if self.policies.is_empty() {
            self.policies =
                Algorithm::ALL.iter().map(|algorithm| algorithm.name().parse()).collect::<Result<_, _>>()?;
        }
        if self.at.is_empty() {
            // A page draws no curves for many plants.
            self.at =
                if self.generated.is_some() { vec![horizon] } else { logarithmic_times(10, horizon, 3) };
        }
        let plants = self.plants()?;
        let folder = self.out.as_deref().map(Folder::prepare).transpose()?;
        let last = self.at.iter().copied().max().unwrap_or(horizon);
        progress::plan(
            last.saturating_mul(self.runs).saturating_mul((plants.len() * self.policies.len()) as u64),
        );
        let contest = |(name, plant): (String, Scenario)| {
            let plant =
                plant.with_runs(usize::try_from(self.runs).unwrap_or(usize::MAX))?.with_horizon(horizon)?;
            Ok(Contest::new(&name, self.comparison(&plant, warm_up).run()?))
        };
        let contests = plants.into_iter().map(contest).collect::<Result<Vec<_>, Failure>>()?;
        if let Some(folder) = folder {
            folder.write(&report::comparison_files(&contests, &command_line(words))?)?;
            tell("report", folder.index().display());
        }
        report::comparison(&contests, horizon, warm_up).show(style)?;
        Ok(Outcome::Done)
    }

    /// Each plant with its name.
    fn plants(&self) -> Result<Vec<(String, Scenario)>, Failure> {
        if let Some(count) = self.generated {
            return Ok(Comparison::generated_plants(count, self.seed.unwrap_or(0))?);
        }
        let usual: Vec<PathBuf> = Comparison::usual_plants().map(PathBuf::from).collect();
        let read = |source: &PathBuf| {
            let plant = regulation(open_scenario(source)?.scenario()?)?;
            let seed = self.seed.unwrap_or(plant.seed());
            Ok((source.display().to_string(), plant.with_seed(seed)))
        };
        if self.plants.is_empty() { &usual } else { &self.plants }.iter().map(read).collect()
    }

    fn comparison<'a>(&self, plant: &'a Scenario, warm_up: u64) -> Comparison<'a> {
        let mut comparison = Comparison::new(plant).at(&self.at).on_progress(&progress::advance);
        comparison = self.track.into_iter().fold(comparison, Comparison::on_track).warm_up(warm_up);
        comparison = self.warm_up_noise.into_iter().fold(comparison, Comparison::warm_up_noise);
        for policy in &self.policies {
            comparison = comparison.with_configured(|plant| policy.apply(plant));
        }
        if self.tuned { comparison.tuned() } else { comparison }
    }
}
