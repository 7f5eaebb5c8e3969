//! `lqac lqr`.

use std::path::PathBuf;

use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::options::Overrides;
use crate::output::{CONVENTION, Format, print_record, rows};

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
    pub fn run(self, format: Format) -> Result<Outcome, Failure> {
        let lqr = self.overrides.file(&self.scenario)?.lqr()?;
        let record = json!({
            "P": rows(lqr.cost_to_go()),
            "K": rows(lqr.gain()),
            "convention": CONVENTION,
            "spectral_radius": lqr.spectral_radius(),
            "residual": lqr.residual(),
        });
        print_record(&record, format)?;
        Ok(Outcome::Done)
    }
}
