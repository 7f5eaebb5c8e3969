//! The verdicts on the paper's claims as a report.

use serde_json::{Value, json};

use super::record::Report;
use super::table::Table;
use super::text::{printable, rows};
use crate::simulate::Scenario;
use crate::verify::{ALLOWANCE, COMPARISON_LEVEL, Claim, RESOLUTION, Verdict};

/// Up to this many claims fit a screen with their statements and reasons.
const MOST_IN_FULL: usize = 10;

/// The summary of more claims gives this many reasons for each verdict that needs one.
const MOST_REASONS: usize = 2;

const VERDICTS: [Verdict; 5] =
    [Verdict::Fails, Verdict::Holds, Verdict::Converging, Verdict::Inconclusive, Verdict::NotApplicable];

/// What was verified.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub name: &'a str,
    pub scenario: &'a Scenario,
    /// Whether its constants were chosen by settling.
    pub is_settled: bool,
    /// Whether the claims were asked for by name.
    pub is_chosen: bool,
}

pub fn verification(subject: Subject<'_>, all: &[Claim]) -> Report {
    // A program that reads `claims` for a failure must not find a conjecture that it did not ask for.
    let (claims, conjectures): (Vec<&Claim>, Vec<&Claim>) =
        all.iter().partition(|claim| !claim.is_conjecture || subject.is_chosen);
    let record = json!({
        "comparison_level": COMPARISON_LEVEL,
        "allowance": ALLOWANCE,
        "required_resolution": RESOLUTION,
        "settled": subject.is_settled.then(|| settled_constants(subject.scenario)),
        "claims": claims.iter().copied().map(as_json).collect::<Value>(),
        "conjectures": conjectures.iter().copied().map(as_json).collect::<Value>(),
    });
    let count = |verdict: Verdict| claims.iter().filter(|claim| claim.verdict == verdict).count();
    let tally = VERDICTS.map(|verdict| format!("{} {}", count(verdict), verdict.name())).join(", ");
    let conclusion = format!(
        "{tally}.\nThis checks the paper on simulations of {} as it is written, not that model against any data.",
        printable(subject.name)
    );
    let in_full = format!(
        "{}\nThe resolution is the smallest relative error that would have been caught nine times in ten.\n",
        table("claim", &all.iter().collect::<Vec<_>>()).text()
    );
    let evidence = all
        .iter()
        .map(|claim| format!("{}: {}\n{}\n", claim.id, claim.verdict.name(), evidence(claim).text()));
    let (mut report, mut details) = (Report::new(conclusion, record), evidence.collect::<String>());
    if all.len() <= MOST_IN_FULL {
        report = report.text(in_full);
    } else {
        report = VERDICTS.iter().filter_map(|&verdict| group(&claims, verdict)).fold(report, Report::text);
        details = format!("{in_full}\n{details}");
        let verdicts: Vec<String> =
            conjectures.iter().map(|claim| format!("  {} {}", claim.id, claim.verdict.name())).collect();
        if !verdicts.is_empty() {
            report = report
                .text(format!("The paper's conjectures, which set no exit code:\n{}", verdicts.join("\n")));
        }
    }
    if count(Verdict::Inconclusive) > 0 && !subject.is_settled {
        report = report.text("--settle chooses constants under which the loop settles.");
    }
    report.with_details(details).with_csv(csv(&claims))
}

/// The claims with one verdict, and the first few reasons for it.
fn group(claims: &[&Claim], verdict: Verdict) -> Option<String> {
    let own: Vec<&Claim> = claims.iter().copied().filter(|claim| claim.verdict == verdict).collect();
    let mut explained: Vec<&Claim> = Vec::new();
    for claim in own.iter().filter(|_| verdict > Verdict::Converging) {
        if explained.len() < MOST_REASONS && explained.iter().all(|other| other.reason != claim.reason) {
            explained.push(claim);
        }
    }
    let meaning = match verdict {
        Verdict::Holds => " (the simulation matches the statement)",
        Verdict::Converging => " (it matches a finite-horizon form that tends to the statement)",
        _ => "",
    };
    let ids = own.iter().map(|claim| claim.id).collect::<Vec<_>>().join(", ");
    let reasons: String =
        explained.iter().map(|claim| format!("\n  {}: {}", claim.id, claim.reason)).collect();
    (!own.is_empty()).then(|| format!("{}{meaning}:\n  {ids}{reasons}", verdict.name()))
}

/// The constants that settling chose.
pub fn settled_constants(scenario: &Scenario) -> Value {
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

fn table(heading: &str, claims: &[&Claim]) -> Table {
    let mut table = Table::new(&[heading, "verdict", "resolution", "statement and reason"]);
    for claim in claims {
        let resolution = claim.resolution.filter(|&resolution| resolution < 100.0);
        let resolution = resolution.map(|resolution| format!("{:.0}%", (100.0 * resolution).ceil()));
        table.push(json!([
            claim.id,
            claim.verdict.name(),
            resolution,
            format!("{}: {}", claim.statement, claim.reason)
        ]));
    }
    table
}
