//! `lqac lqr`.

use std::path::PathBuf;

use serde_json::json;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::Overrides;
use crate::cli::output::{CONVENTION, Names, Report, Show, Style, rows, tell};
use crate::error::significant;

/// Solve the Riccati equation of a known system
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lqac lqr stable\n  lqac lqr examples/plant.toml --format json")]
pub struct Arguments {
    /// A built-in, or a file with at least A and B
    scenario: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let lqr = self.overrides.file(&self.scenario)?.lqr()?;
        for (key, _) in self.overrides.given() {
            let aside = if key == "beta" { "; it sets the exploration, and is no discount" } else { "" };
            tell("notice", format!("--{} has no effect here{aside}", key.replace('_', "-")));
        }
        let record = json!({
            "P": rows(lqr.cost_to_go()),
            "K": rows(lqr.gain()),
            "convention": CONVENTION,
            "spectral_radius": lqr.spectral_radius(),
            "residual": lqr.residual(),
        });
        let (states, inputs) =
            (Names::numbered('x', lqr.gain().ncols()), Names::numbered('u', lqr.gain().nrows()));
        let radius = significant(lqr.spectral_radius(), 5);
        Report::new(
            format!("The optimal gain stabilizes the plant: A + BK has spectral radius {radius}."),
            record,
        )
        .matrix(&format!("K, for {CONVENTION}"), [&inputs, &states], lqr.gain(), None)
        .matrix("P, for the cost to go x'Px", [&states, &states], lqr.cost_to_go(), None)
        .show(style)?;
        Ok(Outcome::Done)
    }
}
