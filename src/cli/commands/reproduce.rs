//! `lqac reproduce`.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::steps;
use crate::cli::output::{Folder, Show, Style, progress, tell};
use crate::report;
use crate::reproduce::{Reproducer, figure_ids};

/// Check the paper's theorems, redraw its figures, and write one page that says what holds
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac reproduce --runs 20 --horizon 500 --out quick\n  lqac reproduce 1 I.2 --runs 100"
)]
pub struct Arguments {
    /// Draw only these figures [default: the theorems, and the paper's seven figures, which is all but long-horizon]
    #[arg(value_name = "FIGURE", ignore_case = true, value_parser = PossibleValuesParser::new(figure_ids()))]
    figures: Vec<String>,
    /// The folder for index.html, results.json, and each figure's SVG and CSV
    #[arg(long, value_name = "DIR", default_value = "target/reproduction")]
    out: PathBuf,
    /// Runs of each setting, at least 2 [default: the paper's 1000; 200 for long-horizon]
    #[arg(long, value_name = "N", value_parser = steps)]
    runs: Option<u64>,
    /// Steps of each run, at least 100 [default: the paper's 10000 and 5000; 1e7 for long-horizon]
    #[arg(long, value_name = "T", value_parser = steps)]
    horizon: Option<u64>,
    /// The seed of the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Repeat all of it on this many more seeds, and give each claim's rate of replication
    #[arg(long, value_name = "N", value_parser = steps)]
    repeats: Option<u64>,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let ids: Vec<&str> = self.figures.iter().map(String::as_str).collect();
        let mut reproducer = Reproducer::new().only(&ids)?.seed(self.seed).on_progress(&progress::follow);
        reproducer = self.runs.into_iter().try_fold(reproducer, Reproducer::runs)?;
        reproducer = self.horizon.into_iter().try_fold(reproducer, Reproducer::horizon)?;
        reproducer = self.repeats.into_iter().try_fold(reproducer, Reproducer::repeats)?;
        let folder = Folder::prepare(&self.out)?;
        let (reproduction, index) = (reproducer.run()?, folder.index().display().to_string());
        folder.write(&report::reproduction_files(&reproduction)?)?;
        tell("report", &index);
        report::reproduction(&reproduction, Some(&index)).show(style)?;
        Ok(Outcome::Done)
    }
}
