//! `lqac verify`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lqac::Scenario;
use lqac::verify::{
    ALLOWANCE, COMPARISON_LEVEL, Claim, Progress, RESOLUTION, Slip, Verdict, Verifier, claim_ids,
    conjecture_ids, settle,
};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::options::{Overrides, regulation};
use crate::output::{Report, Show, Style, Table, progress, rows, tell};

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
            _ => {}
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
        let printed =
            self.report(&scenario, &all).show(Style { details: style.details || self.evidence, ..style });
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
        let constants = constants(&scenario);
        let listed =
            constants.as_object().into_iter().flatten().map(|(key, value)| format!("{key} = {value}"));
        tell("settled", listed.collect::<Vec<_>>().join(", "));
        Ok(scenario)
    }

    fn report(&self, scenario: &Scenario, all: &[Claim]) -> Report {
        // A program that reads `claims` for a failure must not find a conjecture that it did not ask for.
        let (claims, conjectures): (Vec<&Claim>, Vec<&Claim>) =
            all.iter().partition(|claim| !claim.is_conjecture || !self.claims.is_empty());
        let record = json!({
            "comparison_level": COMPARISON_LEVEL,
            "allowance": ALLOWANCE,
            "required_resolution": RESOLUTION,
            "settled": self.settle.then(|| constants(scenario)),
            "claims": claims.iter().copied().map(as_json).collect::<Value>(),
            "conjectures": conjectures.iter().copied().map(as_json).collect::<Value>(),
        });
        let count = |verdict: Verdict| claims.iter().filter(|claim| claim.verdict == verdict).count();
        let verdicts = [
            Verdict::Fails,
            Verdict::Holds,
            Verdict::Converging,
            Verdict::Inconclusive,
            Verdict::NotApplicable,
        ];
        let tally = verdicts.map(|verdict| format!("{} {}", count(verdict), verdict.name())).join(", ");
        let conclusion = format!(
            "{tally}.\nThis checks the paper on simulations of {} as it is written, not that model against any data.",
            self.scenario.display()
        );
        let mut report = Report::new(conclusion, record).text(table("claim", &claims).text());
        if !conjectures.is_empty() {
            report = report.text(table("conjecture (sets no exit code)", &conjectures).text());
        }
        let mut note =
            "The resolution is the smallest relative error that would have been caught nine times in ten."
                .to_string();
        if count(Verdict::Inconclusive) > 0 && !self.settle {
            note += "\n--settle chooses constants under which the loop settles.";
        }
        let details = all
            .iter()
            .map(|claim| format!("{}: {}\n{}\n", claim.id, claim.verdict.name(), evidence(claim).text()));
        report.text(note).with_details(details.collect()).with_csv(csv(&claims))
    }
}

fn constants(scenario: &Scenario) -> Value {
    let (settings, schedule) = (scenario.settings(), scenario.settings().schedule());
    json!({
        "K0": rows(settings.fallback_gain()), "tau": schedule.tau(), "beta": schedule.beta(), "alpha": schedule.alpha(),
        "c_x": settings.state_limit(), "c_k": settings.gain_limit(), "horizon": scenario.horizon(),
    })
}

fn evidence(claim: &Claim) -> Table {
    let mut table = Table::new(&["name", "value", "low", "high", "passes"]);
    claim
        .evidence
        .iter()
        .for_each(|item| table.push(json!([item.name, item.value, item.low, item.high, item.passes()])));
    table
}

fn as_json(claim: &Claim) -> Value {
    json!({
        "id": claim.id, "statement": claim.statement, "verdict": claim.verdict.name(), "reason": claim.reason,
        "resolution": claim.resolution, "runs_needed": claim.runs_needed, "evidence": evidence(claim).json(),
    })
}

fn csv(claims: &[&Claim]) -> Table {
    let columns = [
        "id",
        "verdict",
        "reason",
        "evidence",
        "value",
        "low",
        "high",
        "passes",
        "resolution",
        "runs_needed",
    ];
    let mut table = Table::new(&columns);
    let bound = |value: f64| if value.is_finite() { json!(value) } else { json!("") };
    for Claim { id, verdict, reason, evidence, resolution, runs_needed, .. } in claims {
        let verdict = verdict.name();
        if evidence.is_empty() {
            table.push(json!([id, verdict, reason, "", "", "", "", "", resolution, runs_needed]));
        }
        for item in evidence {
            let [low, high] = [item.low, item.high].map(bound);
            table.push(json!([
                id,
                verdict,
                reason,
                item.name,
                item.value,
                low,
                high,
                item.passes(),
                resolution,
                runs_needed
            ]));
        }
    }
    table
}

fn table(heading: &'static str, claims: &[&Claim]) -> Table {
    let mut table = Table::new(&[heading, "statement", "verdict", "resolution", "reason"]);
    for claim in claims {
        let resolution = claim.resolution.filter(|&resolution| resolution < 100.0);
        let resolution = resolution.map(|resolution| format!("{:.0}%", (100.0 * resolution).ceil()));
        table.push(json!([claim.id, claim.statement, claim.verdict.name(), resolution, claim.reason]));
    }
    table
}
