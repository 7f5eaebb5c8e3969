//! The part of the page on the figures, and their files.

use std::io;

use serde_json::{Value, json};

use crate::report::html::{File, panels, table, text};
use crate::report::table::Table;
use crate::reproduce::finding::Test;
use crate::reproduce::{Figure, Finding, Reproduction, Verdict};

const READING: &str = "<p>A solid line is a mean over the runs, and its band holds 5 to 95% of them. For a coverage the band is an exact 90% interval. \
A measurement is given with its standard error, or with an exact binomial 95% interval. It is <b>not reproduced</b> only if its whole interval misses what is wanted: \
three standard errors for a range, and two for one side. It is <b>far from its limit</b> if it misses the paper's limit and agrees with the finite-horizon form, \
and <b>inconclusive</b> if the interval is too wide to tell. A claim is reproduced <b>in part</b> if some of its measurements agree and some do not.</p>\n";

fn styled(verdict: Verdict, words: &str) -> String {
    let class = match verdict {
        Verdict::Reproduced => "yes",
        Verdict::FarFromLimit => "slow",
        Verdict::Inconclusive => "open",
        Verdict::InPart | Verdict::NotReproduced => "no",
    };
    format!("<b class=\"{class}\">{words}</b>")
}

fn row(finding: &Finding) -> Vec<String> {
    let item = |test: &Test| {
        let mark = match test.verdict {
            Verdict::Reproduced => "✓",
            Verdict::FarFromLimit => "→",
            Verdict::Inconclusive => "?",
            Verdict::InPart | Verdict::NotReproduced => "✗",
        };
        format!("<li>{} {}</li>", styled(test.verdict, mark), text(&test.measured))
    };
    vec![
        format!("<b>{}.</b> {}", text(finding.topic), text(finding.claim)),
        styled(finding.verdict(), finding.verdict().name()),
        format!("<ul>{}</ul>", finding.tests.iter().map(item).collect::<String>()),
    ]
}

fn section(figure: &Figure) -> String {
    let points = figure.chart.panels.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
    let undefined = match points.map(|point| point.undefined).max() {
        Some(0) | None => String::new(),
        Some(most) => format!(
            "<p>Some points leave out runs that have no value, at most {most}. The CSV counts them.</p>\n"
        ),
    };
    let findings = table(&["What the paper says", "Verdict", "Measured"], figure.findings.iter().map(row));
    format!(
        "<h3 id=\"figure-{}\">{}</h3>\n{}{findings}{undefined}",
        figure.id,
        text(figure.title()),
        panels(&figure.chart.panels)
    )
}

pub(super) fn sections(reproduction: &Reproduction) -> String {
    let rates = match reproduction.repeats {
        0 => String::new(),
        repeats => format!(
            "<h2>Replication</h2>\n<p>The whole experiment was repeated on the next {repeats} seeds. {}</p>\n<div class=\"wide\">{}</div>\n",
            UPHELD,
            replications(reproduction).html()
        ),
    };
    format!(
        "<h2>The figures</h2>\n{READING}{}{rates}",
        reproduction.figures.iter().map(section).collect::<String>()
    )
}

const UPHELD: &str = "A claim is upheld if it is reproduced, holds, or is on its way to a far limit.";

/// "14 in part, 6 reproduced".
fn tally(verdicts: &[&str]) -> String {
    let mut verdicts = verdicts.to_vec();
    verdicts.sort_unstable();
    let counts = verdicts.chunk_by(PartialEq::eq).map(|same| format!("{} {}", same.len(), same[0]));
    counts.collect::<Vec<_>>().join(", ")
}

/// A line for each claim that was not upheld on every seed.
pub(super) fn unsteady_claims(Reproduction { replications, repeats, .. }: &Reproduction) -> String {
    let unsteady = replications.iter().filter(|each| each.rate().value < 1.0);
    let lines: Vec<String> = unsteady
        .map(|each| format!("\n  - {}, {}: {}", each.subject, each.claim, tally(&each.verdicts)))
        .collect();
    let (all, steady) = (replications.len(), replications.len() - lines.len());
    format!(
        "Replication. {UPHELD} Of {all} claims, {steady} were upheld on each of {repeats} fresh seeds.{}",
        lines.concat()
    )
}

/// Each claim's rate of replication, with its interval and its verdicts.
pub(super) fn replications(reproduction: &Reproduction) -> Table {
    let mut table = Table::new(&["subject", "claim", "upheld", "low", "high", "verdicts"]);
    for each in &reproduction.replications {
        let [rate, low, high] =
            [each.rate().value, each.rate().low, each.rate().high].map(|share| (share * 1e3).round() / 1e3);
        table.push(json!([each.subject, each.claim, rate, low, high, tally(&each.verdicts)]));
    }
    table
}

pub(super) fn record(figure: &Figure) -> Value {
    let test = |Test { measured, interval, verdict }: &Test| json!({ "text": measured, "value": interval.value, "low": interval.low, "high": interval.high, "verdict": verdict.name() });
    let finding = |finding: &Finding| {
        let measurements: Value = finding.tests.iter().map(test).collect();
        json!({ "topic": finding.topic, "claim": finding.claim, "verdict": finding.verdict().name(), "measurements": measurements })
    };
    json!({ "id": figure.id, "title": figure.title(), "findings": figure.findings.iter().map(finding).collect::<Value>() })
}

/// The whole figure, its numbers, and each panel by itself.
pub(super) fn files(figure: &Figure) -> io::Result<Vec<File>> {
    let name = |ending: &str| format!("figure-{}{ending}", figure.id);
    let mut files =
        vec![File::new(name(".svg"), figure.chart.svg()?), File::new(name(".csv"), numbers(figure).csv()?)];
    files.extend(
        figure
            .chart
            .panels
            .iter()
            .zip('a'..)
            .map(|(panel, letter)| File::new(name(&format!("{letter}.svg")), panel.svg())),
    );
    Ok(files)
}

/// Every plotted number. A cell that does not apply to a series is empty.
fn numbers(figure: &Figure) -> Table {
    let mut table = Table::new(&["panel", "series", "t", "value", "se", "low", "high", "undefined"]);
    let cell = |value: Option<f64>| value.map_or(json!(""), |value| json!(value));
    for (panel, letter) in figure.chart.panels.iter().zip('a'..) {
        for (name, point) in
            panel.series.iter().flat_map(|series| series.points.iter().map(|point| (&series.name, point)))
        {
            let [low, high] = [0, 1].map(|side| cell(point.band.map(|band| band[side])));
            table.push(json!([
                letter,
                name,
                point.x as u64,
                point.y,
                cell(point.se),
                low,
                high,
                point.undefined
            ]));
        }
    }
    table
}
