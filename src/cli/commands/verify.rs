//! `lqac verify`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use crate::Scenario;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::{Overrides, named, regulation, steps};
use crate::cli::output::{Folder, Show, Style, command_line, progress, tell};
use crate::io::ScenarioFile;
use crate::report::parts::{Subject, settled_constants, verification};
use crate::report::{self, File, verification_files};
use crate::verify::{Claim, Slip, Surveyed, Verdict, Verifier, claim_ids, conjecture_ids, settle, survey};

/// Check each statement of the paper on simulations of a scenario
///
/// The scenario is taken as the truth. Whether it fits a real plant is for identify --validate to say.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac verify\n  lqac verify examples/plant.toml --claims corollary-3 --evidence\n  lqac verify --generated 2 --claims corollary-3"
)]
pub struct Arguments {
    /// A built-in or a file
    #[arg(default_value = "stable")]
    scenario: PathBuf,
    /// The claims to check [default: all, or those that --slip changes]
    #[arg(long, value_name = "ID,ID", value_delimiter = ',', value_parser = PossibleValuesParser::new(claim_ids().chain(conjecture_ids())))]
    claims: Vec<String>,
    /// Put a mistake into the claims first, to see the checks fail
    #[arg(long, value_parser = named(Slip::ALL, Slip::name))]
    slip: Option<Slip>,
    /// Keep the plant and the cost, and choose the other constants so that the loop settles
    #[arg(long, conflicts_with_all = ["policy", "beta", "alpha", "tau", "c_x", "c_k", "horizon"])]
    settle: bool,
    /// List every comparison behind each verdict (JSON and CSV always do)
    #[arg(long)]
    evidence: bool,
    /// Also write a page with the verdicts into this folder. With --generated, the plants that fail go there
    /// [default with --generated: target/verification]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Draw this many plants, settle each, and count the verdicts of each claim
    #[arg(long, value_name = "N", value_parser = steps, conflicts_with_all = ["scenario", "settle", "evidence"])]
    generated: Option<u64>,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub fn run(self, style: Style, words: &[OsString]) -> Result<Outcome, Failure> {
        if let Some(count) = self.generated {
            return self.survey(count, style);
        }
        let (scenario, name) = (self.scenario()?, self.scenario.display().to_string());
        let folder = self.out.as_deref().map(Folder::prepare).transpose()?;
        let mut verifier = Verifier::new(&scenario).only(&self.ids(true)).on_progress(&progress::follow);
        if let Some(slip) = self.slip {
            verifier = verifier.with_slip(slip);
            if !slip.changes(&scenario) {
                tell(
                    "notice",
                    format!("{} is no mistake on this scenario, so nothing can fail for it", slip.name()),
                );
            }
        }
        let all = match folder {
            Some(folder) => {
                let dossier = verifier.dossier(&name, if self.slip.is_some() { &[] } else { Slip::ALL })?;
                folder.write(&verification_files(&dossier, &command_line(words)))?;
                tell("report", folder.index().display());
                dossier.claims
            }
            None => verifier.run()?,
        };
        let subject = Subject {
            name: &name,
            scenario: &scenario,
            is_settled: self.settle,
            is_chosen: !self.claims.is_empty(),
        };
        let printed =
            verification(subject, &all).show(Style { details: style.details || self.evidence, ..style });
        if is_refuted(&all) {
            return Ok(Outcome::Rejected);
        }
        printed?;
        Ok(Outcome::Done)
    }

    /// The claims that were asked for, or else those that the slip changes, or else all.
    fn ids(&self, with_conjectures: bool) -> Vec<&str> {
        match self.slip {
            _ if !self.claims.is_empty() => self.claims.iter().map(String::as_str).collect(),
            Some(slip) => slip.claims().to_vec(),
            None => claim_ids()
                .chain(conjecture_ids().filter(|_| with_conjectures))
                .map(|id| -> &str { id })
                .collect(),
        }
    }

    fn survey(&self, count: u64, style: Style) -> Result<Outcome, Failure> {
        if let Some((key, _)) = self.overrides.given().find(|(key, _)| !["runs", "seed"].contains(key)) {
            return Err(crate::Error::Unsupported { what: "--generated", with: key }.into());
        }
        // A built-in scenario reads the two flags as any other does.
        let given = self.overrides.scenario(&self.scenario)?;
        let (out, mut plants, mut files) =
            (self.out.clone().unwrap_or("target/verification".into()), Vec::new(), Vec::new());
        progress::plan(count);
        for number in 0..count {
            let Surveyed { scenario, claims } =
                survey(given.seed(), number, given.chosen_runs(), &self.ids(false), self.slip)?;
            if is_refuted(&claims) {
                let name = format!("plant-{number}.toml");
                files.push(out.join(&name).display().to_string());
                Folder::prepare(&out)?.write(&[File { name, text: ScenarioFile::format(&scenario) }])?;
            }
            plants.push(claims.into_iter().map(|claim| Claim { evidence: Vec::new(), ..claim }).collect());
            progress::advance(1);
        }
        report::parts::survey(&plants, &files).show(style)?;
        Ok(if files.is_empty() { Outcome::Done } else { Outcome::Rejected })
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

fn is_refuted(claims: &[Claim]) -> bool {
    claims.iter().any(|claim| claim.verdict == Verdict::Fails && !claim.is_conjecture)
}
