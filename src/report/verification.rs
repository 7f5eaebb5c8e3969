//! The verdicts on the paper's claims as a report.

use serde_json::{Value, json};

use super::record::Report;
use super::table::Table;
use super::text::{printable, rows, significant};
use crate::Interval;
use crate::simulate::Scenario;
use crate::verify::{ALLOWANCE, COMPARISON_LEVEL, Claim, Headline, RESOLUTION, Verdict};

/// The summary gives at most this many reasons, so that it fits a screen or two.
const MOST_REASONS: usize = 4;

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
    let tally = Verdict::ALL
        .iter()
        .map(|&verdict| format!("{} {}", count(verdict), verdict.name()))
        .collect::<Vec<_>>()
        .join(", ");
    let conclusion = format!(
        "{tally}.\nThis checks the paper on simulations of {} as it is written, not that model against any data.",
        printable(subject.name)
    );
    let evidence = all.iter().map(|claim| {
        let resolution =
            claim.resolution.filter(|&resolution| resolution < 100.0).map_or(String::new(), |resolution| {
                format!(
                    " An error of {:.0}% would have been caught nine times in ten.",
                    (100.0 * resolution).ceil()
                )
            });
        let Claim { id, statement, reason, .. } = claim;
        format!(
            "{id}: {}\nThe claim is that {statement}; {reason}.{resolution}\n{}\n",
            claim.verdict.name(),
            evidence(claim).text()
        )
    });
    let details = evidence.collect::<String>();
    let mut report = Report::new(conclusion, record).text(table(all).text());
    let reasons = reasons(all);
    if !reasons.is_empty() {
        report = report.text(reasons);
    }
    if !conjectures.is_empty() {
        report = report.text("The paper's conjectures set no exit code.");
    }
    if count(Verdict::Inconclusive) > 0 && !subject.is_settled {
        report = report.text(format!(
            "{} chooses constants under which the loop settles.",
            crate::spelling::either("--settle", "settle=True")
        ));
    }
    report.with_details(details).with_csv(csv(&claims))
}

/// Each different reason for a verdict that is no support, with the first claim that has it.
fn reasons(claims: &[Claim]) -> String {
    let mut explained: Vec<&Claim> = Vec::new();
    for claim in claims.iter().filter(|claim| claim.verdict > Verdict::Converging) {
        if explained.len() < MOST_REASONS && explained.iter().all(|other| other.reason != claim.reason) {
            explained.push(claim);
        }
    }
    explained.iter().map(|claim| format!("{}: {}\n", claim.id, claim.reason)).collect()
}

/// A claim's measured value, with its interval if it has one.
pub(super) fn measured(headline: &Headline) -> String {
    let Interval { value, low, high, .. } = headline.measured;
    match low == high {
        true if value.fract() == 0.0 => value.to_string(),
        true => significant(value, 2),
        false => format!("{} ({} to {})", significant(value, 3), significant(low, 3), significant(high, 3)),
    }
}

pub(super) fn predicted(headline: &Headline) -> String {
    format!("{}{}", if headline.is_bound { "≤ " } else { "" }, headline.predicted)
}

pub(super) fn headline_json(headline: &Headline) -> Value {
    let Interval { value, low, high, .. } = headline.measured;
    json!({
        "name": headline.name, "value": value, "low": low, "high": high, "predicted": headline.predicted,
        "with_finite_form": headline.with_finite_form,
    })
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
        "title": claim.title, "headline": claim.headline.as_ref().map(headline_json),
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

/// One line for each claim.
fn table(claims: &[Claim]) -> Table {
    let mut table = Table::new(&["claim", "verdict", "measured (predicted)"]);
    for claim in claims {
        let number = claim.headline.as_ref().map(|headline| {
            let value = headline.measured.value;
            let value = if value.fract() == 0.0 {
                value.to_string()
            } else {
                significant(value, if value < 1e-4 { 1 } else { 3 })
            };
            format!("{} {value} ({})", headline.name, predicted(headline))
        });
        table.push(json!([claim.title, claim.verdict.name(), number]));
    }
    table
}

/// How often each claim got each verdict on generated plants. `files` names those on which one failed.
pub fn survey(plants: &[Vec<Claim>], files: &[String]) -> Report {
    let columns: Vec<&str> =
        ["claim"].into_iter().chain(Verdict::ALL.iter().map(|verdict| verdict.name())).collect();
    let [mut by_title, mut by_id] = [(); 2].map(|()| Table::new(&columns));
    for (index, claim) in plants.first().into_iter().flatten().enumerate() {
        let count = |verdict: &Verdict| {
            json!(plants.iter().filter(|claims| claims[index].verdict == *verdict).count())
        };
        for (table, name) in [(&mut by_title, claim.title), (&mut by_id, claim.id)] {
            table.push([json!(name)].into_iter().chain(Verdict::ALL.iter().map(count)).collect());
        }
    }
    let conclusion = match files.len() {
        0 => format!("No claim fails on any of {} generated plants.", plants.len()),
        count => format!(
            "A claim fails on {count} of {} generated plants. The first is {}.",
            plants.len(),
            printable(&files[0])
        ),
    };
    let record = json!({ "plants": plants.len(), "counts": by_id.json(), "failures": files });
    Report::new(conclusion, record).text(by_title.text()).with_csv(by_id)
}
