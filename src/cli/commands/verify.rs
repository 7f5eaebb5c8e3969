//! `lqac verify`.

use std::path::PathBuf;

use crate::Scenario;
use crate::report::parts::{Subject, settled_constants, verification};
use crate::verify::{Progress, Slip, Verdict, Verifier, claim_ids, conjecture_ids, settle};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{Overrides, regulation};
use crate::cli::output::{Show, Style, progress, tell};

/// Check each statement of the paper on simulations of a scenario
///
/// The scenario is taken as the truth. Whether it fits a real plant is for identify --validate to say.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac verify\n  lqac verify examples/plant.toml --claims corollary-3 --evidence"
)]
pub struct Arguments {
    /// A built-in or a file
    #[arg(default_value = "stable")]
    scenario: PathBuf,
    /// The claims to check [default: all, or those that --slip changes]
    #[arg(long, value_name = "ID,ID", value_delimiter = ',', value_parser = PossibleValuesParser::new(claim_ids().chain(conjecture_ids())))]
    claims: Vec<String>,
    /// Put a mistake into the claims first, to see the checks fail
    #[arg(long, value_parser = slip_parser())]
    slip: Option<Slip>,
    /// Keep the plant and the cost, and choose the other constants so that the loop settles
    #[arg(long, conflicts_with_all = ["policy", "beta", "alpha", "tau", "c_x", "c_k", "horizon"])]
    settle: bool,
    /// List every comparison behind each verdict (JSON and CSV always do)
    #[arg(long)]
    evidence: bool,
    #[command(flatten)]
    overrides: Overrides,
}

fn slip_parser() -> impl TypedValueParser<Value = Slip> {
    let find =
        |name: String| Slip::ALL.iter().copied().find(|slip| slip.name() == name).ok_or("no such slip");
    PossibleValuesParser::new(Slip::ALL.iter().map(|slip| slip.name())).try_map(find)
}

impl Arguments {
    pub fn run(self, style: Style) -> Result<Outcome, Failure> {
        let scenario = self.scenario()?;
        let report_progress = |progress: Progress| match progress {
            Progress::Planned(steps) => progress::plan(steps),
            Progress::Finished(steps) => progress::advance(steps),
        };
        let mut ids: Vec<&str> = claim_ids().chain(conjecture_ids()).collect();
        let mut verifier = Verifier::new(&scenario).on_progress(&report_progress);
        if let Some(slip) = self.slip {
            (verifier, ids) = (verifier.with_slip(slip), slip.claims().to_vec());
            if !slip.changes(&scenario) {
                tell(
                    "notice",
                    format!("{} is no mistake on this scenario, so nothing can fail for it", slip.name()),
                );
            }
        }
        if !self.claims.is_empty() {
            ids = self.claims.iter().map(String::as_str).collect();
        }
        let all = verifier.only(&ids).run()?;
        let name = self.scenario.display().to_string();
        let subject = Subject {
            name: &name,
            scenario: &scenario,
            is_settled: self.settle,
            is_chosen: !self.claims.is_empty(),
        };
        let printed =
            verification(subject, &all).show(Style { details: style.details || self.evidence, ..style });
        if all.iter().any(|claim| claim.verdict == Verdict::Fails && !claim.is_conjecture) {
            return Ok(Outcome::Rejected);
        }
        printed?;
        Ok(Outcome::Done)
    }

    fn scenario(&self) -> Result<Scenario, Failure> {
        if !self.settle {
            return Ok(regulation(self.overrides.scenario(&self.scenario)?)?);
        }
        progress::working("choosing the constants".into());
        let scenario = settle(&self.overrides.file(&self.scenario)?.plant()?)?;
        scenario.violations().iter().for_each(|violation| tell("notice", violation));
        let constants = settled_constants(&scenario);
        let listed =
            constants.as_object().into_iter().flatten().map(|(key, value)| format!("{key} = {value}"));
        tell("settled", listed.collect::<Vec<_>>().join(", "));
        Ok(scenario)
    }
}
