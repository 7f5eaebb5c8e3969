//! One page that says whether the paper holds, with its numbers and its figures as files.

mod claims;
mod conclusion;
mod figures;
mod mathml;
mod statements;

use std::io;

use serde_json::{Value, json};

use super::html::{File, page, table, text};
use super::record::Report;
use super::table::Table;
use super::text::number;
use super::verification::headline_json;
use crate::chart::Chart;
use crate::reproduce::{Figure, Reproduction};
use crate::simulate::Scenario;
use crate::verify::{Claim, Dossier};

const VERSION: &str = env!("CARGO_PKG_VERSION");

const SCENARIOS: &str = "<p><b>stable</b> and <b>unstable</b> are the paper's two systems, under its own constants. <b>fast</b> is \
<code>examples/fast.toml</code>, which was chosen so that every limit arrives within a few thousand steps.</p>\n";

fn opening(dossiers: &[Dossier], figures: &[Figure]) -> String {
    let point = |finding: conclusion::Finding| {
        let items: String = finding.items.iter().map(|item| format!("<li>{}</li>", text(item))).collect();
        let list = if items.is_empty() { items } else { format!("<ul>{items}</ul>") };
        format!("<li><b>{}.</b> {}{list}</li>\n", finding.heading, text(&finding.lead))
    };
    format!(
        "<section class=\"conclusion\">\n<h2>{}</h2>\n<ul>\n{}</ul>\n</section>\n",
        text(&conclusion::answer(dossiers).unwrap_or("Conclusion".into())),
        conclusion::findings(dossiers, figures).into_iter().map(point).collect::<String>()
    )
}

/// The version, the seed, the command, and every simulation with its runs.
fn ending<'a>(
    seed: u64,
    command: &str,
    scenarios: impl Iterator<Item = (String, &'a Scenario, String)>,
) -> String {
    let row = |(name, scenario, runs): (String, &Scenario, String)| {
        let (limits, schedule) = (scenario.settings(), scenario.settings().schedule());
        let numbers =
            [schedule.beta(), schedule.alpha(), schedule.tau(), limits.state_limit(), limits.gain_limit()];
        let covered = if scenario.violations().is_empty() { "yes" } else { "no" };
        let (first, last) = (
            [text(&name), scenario.algorithm().name().into()],
            [runs, scenario.horizon().to_string(), covered.into()],
        );
        first.into_iter().chain(numbers.map(|number| number.to_string())).chain(last).collect()
    };
    let header =
        ["scenario", "policy", "beta", "alpha", "tau", "c_x", "c_k", "runs", "horizon", "inside the theory"];
    format!(
        "<h2 id=\"settings\">How this page was made</h2>\n{}<p>Made by lqac {VERSION}, seed {seed}, with the runs above. Every number is in \
         <a href=\"results.json\">results.json</a>. This command makes it again:</p>\n<pre>{}</pre>\n",
        table(&header, scenarios.map(row)),
        text(command)
    )
}

fn dossier_row(dossier: &Dossier) -> (String, &Scenario, String) {
    (format!("{} (claims)", dossier.name), &dossier.scenario, dossier.runs.to_string())
}

fn dossier_record(dossier: &Dossier) -> Value {
    let claim = |claim: &Claim| {
        let limit = statements::THEOREMS
            .iter()
            .find(|statement| statement.id == claim.id)
            .and_then(|statement| statement.limit);
        let caught = dossier.controls.iter().filter(|control| control.caught_by.contains(&claim.id));
        json!({
            "id": claim.id, "title": claim.title, "verdict": claim.verdict.name(), "reason": claim.reason,
            "headline": claim.headline.as_ref().map(headline_json), "resolution": claim.resolution,
            "within_10_percent_from": limit.and_then(|limit| conclusion::arrival(dossier, limit)).map(number),
            "catches": caught.map(|control| control.slip.name()).collect::<Value>(),
        })
    };
    let claims: Value = dossier.claims.iter().map(claim).collect();
    json!({ "name": dossier.name, "runs": dossier.runs, "horizon": dossier.scenario.horizon(), "claims": claims })
}

fn record(seed: u64, command: &str, dossiers: &[Dossier], figures: &[Figure]) -> Value {
    let points = conclusion::findings(dossiers, figures)
        .into_iter()
        .map(|finding| (finding.heading, finding.joined(" ")));
    json!({
        "version": VERSION, "seed": seed, "command": command, "answer": conclusion::answer(dossiers),
        "conclusion": points.collect::<Value>(), "scenarios": dossiers.iter().map(dossier_record).collect::<Value>(),
        "figures": figures.iter().map(figures::record).collect::<Value>(),
    })
}

fn shared_files(title: &str, body: &str, record: &Value, dossiers: &[Dossier]) -> Vec<File> {
    let plots =
        claims::plots(dossiers).into_iter().map(|(id, panel)| File::new(format!("{id}.svg"), panel.svg()));
    plots
        .chain([
            File::new("results.json", format!("{record:#}\n")),
            File::new("index.html", page(title, body)),
        ])
        .collect()
}

/// The page on one scenario, its numbers and its plots. It says that `command` made it.
pub fn verification_files(dossier: &Dossier, command: &str) -> Vec<File> {
    let (dossiers, seed) = (std::slice::from_ref(dossier), dossier.scenario.seed());
    let body = opening(dossiers, &[])
        + statements::SOURCES
        + &claims::sections(dossiers)
        + &ending(seed, command, dossiers.iter().map(dossier_row));
    let title = format!("Does Wang and Janson's theory hold on {}?", dossier.name);
    shared_files(&title, &body, &record(seed, command, dossiers, &[]), dossiers)
}

/// The command that makes a reproduction again.
fn command(Reproduction { figures, dossiers, scale, repeats, .. }: &Reproduction) -> String {
    let ids = figures.iter().filter(|_| dossiers.is_empty()).map(|figure| format!(" {}", figure.id));
    let flags = [
        ("runs", scale.runs),
        ("horizon", scale.horizon),
        ("repeats", Some(*repeats).filter(|&count| count > 0)),
        ("seed", Some(scale.seed)),
    ];
    let flags = flags.into_iter().filter_map(|(flag, value)| Some(format!(" --{flag} {}", value?)));
    format!("lqac reproduce{}", ids.chain(flags).collect::<String>())
}

fn reproduction_record(reproduction: &Reproduction) -> Value {
    let mut record = record(
        reproduction.scale.seed,
        &command(reproduction),
        &reproduction.dossiers,
        &reproduction.figures,
    );
    record["replication"] = figures::replications(reproduction).json();
    record
}

/// The page on the whole paper, its numbers, and each figure and panel as an SVG.
///
/// # Errors
/// If a table cannot be written as CSV.
pub fn reproduction_files(reproduction: &Reproduction) -> io::Result<Vec<File>> {
    let Reproduction { figures, dossiers, settings, scale, .. } = reproduction;
    let by_hand =
        "<p><b>The runs or the horizon were set by hand, so this may not be the paper's scale.</b></p>\n";
    let settings = settings
        .iter()
        .map(|(setting, scenario)| (setting.plant.name().into(), scenario, scenario.runs().to_string()));
    let opening = opening(dossiers, figures);
    let body = [
        opening.as_str(),
        if scale.runs.or(scale.horizon).is_some() { by_hand } else { "" },
        if dossiers.is_empty() { "" } else { SCENARIOS },
        statements::SOURCES,
        &claims::sections(dossiers),
        &figures::sections(reproduction),
        statements::SAMPLE_CODE,
        &ending(scale.seed, &command(reproduction), dossiers.iter().map(dossier_row).chain(settings)),
    ];
    let title = "Does “Exact Asymptotics for Linear Quadratic Adaptive Control” hold?";
    let of_figures = figures.iter().map(figures::files).collect::<io::Result<Vec<_>>>()?.concat();
    Ok([of_figures, shared_files(title, &body.concat(), &reproduction_record(reproduction), dossiers)]
        .concat())
}

/// The conclusion, and the verdict on each claim about a figure. `page` says where the page was written, if it was.
pub fn reproduction(reproduction: &Reproduction, page: Option<&str>) -> Report {
    let Reproduction { figures, dossiers, .. } = reproduction;
    let columns = ["figure", "topic", "verdict", "claim", "measured"];
    let [mut brief, mut whole] = [3, 5].map(|count| Table::new(&columns[..count]));
    for (id, finding) in
        figures.iter().flat_map(|figure| figure.findings.iter().map(|finding| (figure.id, finding)))
    {
        let measured = finding.measurements().collect::<Vec<_>>().join("; ");
        let row = json!([id, finding.topic, finding.verdict().name(), finding.claim, measured]);
        brief.push(row.clone());
        whole.push(row);
    }
    let mut record = reproduction_record(reproduction);
    (record["report"], record["findings"]) = (json!(page), whole.json());
    let points = conclusion::findings(dossiers, figures)
        .into_iter()
        .map(|finding| format!("{}. {}", finding.heading, finding.joined("\n  - ")));
    let rates = (reproduction.repeats > 0).then(|| figures::unsteady_claims(reproduction));
    let pointer =
        page.map(|page| format!("{page} has the figures, and the measurements behind each verdict."));
    let mut paragraphs = conclusion::answer(dossiers)
        .into_iter()
        .chain(points)
        .chain([brief.text()])
        .chain(rates)
        .chain(pointer);
    let report = Report::new(paragraphs.next().unwrap_or_default(), record);
    paragraphs.fold(report, Report::text).with_csv(whole)
}

/// Each figure under its id, and then the theorems' plots under "theorems".
pub fn reproduction_charts(reproduction: &Reproduction) -> Vec<(&'static str, Chart)> {
    let panels: Vec<_> = claims::plots(&reproduction.dossiers).into_iter().map(|(_, panel)| panel).collect();
    let theorems = (!panels.is_empty())
        .then(|| ("theorems", Chart { title: "The theorems".into(), columns: 3, panels }));
    reproduction.figures.iter().map(|figure| (figure.id, figure.chart.clone())).chain(theorems).collect()
}
