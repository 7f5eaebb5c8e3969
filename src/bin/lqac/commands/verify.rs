//! `lqac verify`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lqac::verify::{ALLOWANCE, COMPARISON_LEVEL, Claim, Slip, Verdict, Verifier, claim_ids};
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::options::Overrides;
use crate::output::{Format, Table, print, print_json};

/// Check each statement of the paper on a scenario
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lqac verify\n  lqac verify examples/plant.toml --claims corollary-3 --evidence"
)]
pub struct Arguments {
    /// A built-in or a file
    #[arg(default_value = "stable")]
    scenario: PathBuf,
    /// The claims to check [default: all, or those that --slip changes]
    #[arg(long, value_name = "ID,ID", value_delimiter = ',', value_parser = PossibleValuesParser::new(claim_ids()))]
    claims: Vec<String>,
    /// Put a mistake into the claims first, to see the checks fail
    #[arg(long, value_parser = slip_parser())]
    slip: Option<Slip>,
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
    pub fn run(self, format: Format) -> Result<Outcome, Failure> {
        let scenario = self.overrides.scenario(&self.scenario)?;
        let mut verifier = Verifier::new(&scenario);
        if let Some(slip) = self.slip {
            verifier = verifier.with_slip(slip).only(slip.claims());
        }
        if !self.claims.is_empty() {
            verifier = verifier.only(&self.claims.iter().map(String::as_str).collect::<Vec<_>>());
        }
        let claims = verifier.run()?;
        let printed = match format {
            Format::Table => print(&text(&claims, self.evidence)),
            Format::Csv => print(&csv(&claims).csv()?),
            Format::Json => print_json(&json!({
                "comparison_level": COMPARISON_LEVEL,
                "allowance": ALLOWANCE,
                "claims": claims.iter().map(as_json).collect::<Value>(),
            })),
        };
        if claims.iter().any(|claim| claim.verdict == Verdict::Fails) {
            return Ok(Outcome::Rejected);
        }
        printed?;
        Ok(Outcome::Done)
    }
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
    json!({ "id": claim.id, "statement": claim.statement, "verdict": claim.verdict.name(), "reason": claim.reason, "evidence": evidence(claim).json() })
}

fn csv(claims: &[Claim]) -> Table {
    let mut table = Table::new(&["id", "verdict", "reason", "evidence", "value", "low", "high", "passes"]);
    let bound = |value: f64| if value.is_finite() { json!(value) } else { json!("") };
    for claim @ Claim { id, reason, .. } in claims {
        let verdict = claim.verdict.name();
        if claim.evidence.is_empty() {
            table.push(json!([id, verdict, reason, "", "", "", "", ""]));
        }
        for item in &claim.evidence {
            table.push(json!([
                id,
                verdict,
                reason,
                item.name,
                item.value,
                bound(item.low),
                bound(item.high),
                item.passes()
            ]));
        }
    }
    table
}

fn text(claims: &[Claim], with_evidence: bool) -> String {
    let mut table = Table::new(&["claim", "statement", "verdict", "passed", "reason"]);
    let mut details = String::new();
    for claim in claims {
        let passed = format!(
            "{}/{}",
            claim.evidence.iter().filter(|item| item.passes()).count(),
            claim.evidence.len()
        );
        table.push(json!([claim.id, claim.statement, claim.verdict.name(), passed, claim.reason]));
        if with_evidence {
            details += &format!("\n{}: {}\n{}", claim.id, claim.verdict.name(), evidence(claim).text());
        }
    }
    table.text()
        + if with_evidence { &details } else { "\n--evidence lists the comparisons behind each verdict.\n" }
}
