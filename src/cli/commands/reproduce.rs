//! `lqac reproduce`.

use std::path::PathBuf;

use crate::io::{AtomicFile, FileError};
use clap::builder::PossibleValuesParser;
use serde_json::json;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::figures::{FIGURES, Figure, Plan, Scale, report};
use crate::cli::options::steps;
use crate::cli::output::{Format, Report, Show, Style, Table, progress, tell};

/// Simulate the paper's figures, and write a report with a verdict on each
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac reproduce --runs 20 --horizon 500 --out quick\n  lqac reproduce 1 I.2 --runs 100"
)]
pub struct Arguments {
    /// The figures to draw [default: the paper's seven, which is all but long-horizon]
    #[arg(value_name = "FIGURE", ignore_case = true, value_parser = PossibleValuesParser::new(FIGURES.iter().map(|figure| figure.id)))]
    figures: Vec<String>,
    /// The folder for index.html and each figure's SVG and CSV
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
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let named = |id: &str| self.figures.iter().any(|figure| figure.eq_ignore_ascii_case(id));
        let recipes: Vec<_> = FIGURES
            .iter()
            .filter(|recipe| if self.figures.is_empty() { recipe.in_paper } else { named(recipe.id) })
            .collect();
        let scale = Scale::new(self.runs, self.horizon, self.seed)?;
        let plan = Plan::new(recipes.iter().flat_map(|recipe| (recipe.needs)()), scale)?;
        std::fs::create_dir_all(&self.out).map_err(|error| FileError::new(self.out.display(), error))?;
        let index = self.out.join("index.html");
        // An unwritable folder should show before the simulation, not after it.
        drop(AtomicFile::create(&index)?);
        progress::plan(plan.steps());
        let data = plan.run(&progress::advance)?;
        let figures =
            recipes.iter().map(|recipe| recipe.draw(&data)).collect::<crate::Result<Vec<Figure>>>()?;
        let (mut files, mut drawings) = (Vec::new(), Vec::new());
        for figure in &figures {
            let (svg, csv) = (figure.chart.svg()?, figure.numbers().csv()?);
            files.push(AtomicFile::with_contents(&self.out.join(figure.file("svg")), svg.as_bytes())?);
            files.push(AtomicFile::with_contents(&self.out.join(figure.file("csv")), csv.as_bytes())?);
            drawings.push(svg);
        }
        files.push(AtomicFile::with_contents(&index, report(&figures, &drawings, &data).as_bytes())?);
        files.into_iter().try_for_each(AtomicFile::commit)?;
        tell("report", index.display());
        let columns = ["figure", "topic", "verdict", "claim", "measured"];
        let mut table = Table::new(&columns[..if style.format == Format::Table { 3 } else { 5 }]);
        for figure in &figures {
            for finding in &figure.findings {
                let measured: Vec<&str> = finding.tests.iter().map(|test| test.measured.as_str()).collect();
                table.push(json!([
                    figure.id,
                    finding.topic,
                    finding.verdict().name(),
                    finding.claim,
                    measured.join("; ")
                ]));
            }
        }
        let record =
            json!({ "report": index.display().to_string(), "seed": self.seed, "findings": table.json() });
        Report::new(
            format!("{} has the figures, and the measurements behind each verdict.", index.display()),
            record,
        )
        .text(table.text())
        .with_csv(table)
        .show(style)?;
        Ok(Outcome::Done)
    }
}
