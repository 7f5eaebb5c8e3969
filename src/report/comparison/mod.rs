//! A comparison of policies as a report, and as a page.

mod contest;
mod overview;
mod page;
mod tables;

pub use contest::Contest;
pub use page::{comparison_figure, comparison_page};
use serde_json::json;

use super::File;
use super::record::Report;
use crate::compare::Standing;

/// More plants than this are shown only as a whole, unless the details are asked for.
const MOST_LISTED: usize = 20;

/// The ranking on one plant, or the overview of several, as a LaTeX table.
pub fn comparison_latex(contests: &[Contest]) -> String {
    match contests {
        [contest] => tables::ranking(contest).latex(),
        _ => overview::counts(contests).latex(),
    }
}

/// The page, every number as CSV, and the LaTeX table. The page says that `command` made it.
pub fn comparison_files(contests: &[Contest], command: &str) -> std::io::Result<Vec<File>> {
    Ok(vec![
        File::new("results.csv", tables::rows(contests).csv()?),
        File::new("ranking.tex", comparison_latex(contests)),
        File::new("index.html", comparison_page(contests, command)?),
    ])
}

/// The ranking on one plant, or an overview of several. Its table has every metric of every policy at every recorded time.
pub fn comparison(contests: &[Contest], horizon: u64, warm_up: u64) -> Report {
    let rows = tables::rows(contests);
    let record = json!({
        "runs": contests.first().map(|contest| contest.runs), "horizon": horizon, "warm_up": warm_up,
        "ranking": tables::ranking_json(contests), "rows": rows.json(), "profile": overview::json(contests),
    });
    let of_plant = |contest: &Contest| {
        let tuned: String =
            tables::tuned_constants(contest).iter().map(|policy| format!("tuned: {policy}\n")).collect();
        format!(
            "{}\n{}\n{}{tuned}\n",
            contest.plant,
            tables::ranking(contest).text(),
            tables::conduct(contest).text()
        )
    };
    let (report, rankings) =
        (Report::new(overview::conclusion(contests), record), contests.iter().map(of_plant));
    let mut details = rows.text();
    let report = match contests.len() {
        ..=1 => report,
        2..=MOST_LISTED => {
            report.text(overview::winners(contests).text()).text(overview::counts(contests).text())
        }
        _ => report.text(overview::counts(contests).text()),
    };
    let heedless = contests
        .iter()
        .take(1)
        .flat_map(|contest| &contest.standings)
        .filter(|standing| standing.conduct.has_ignored_data);
    let warning = |standing: &Standing| {
        format!("{} has no learn method, so it gets nothing from the warm-up or the prior", standing.label)
    };
    let report = report.with_warnings(heedless.map(warning).collect());
    let is_tuned = contests.iter().any(|contest| !tables::tuned_constants(contest).is_empty());
    let report = if contests.len() == 1 || is_tuned {
        rankings.fold(report, Report::text).text(tables::LEGEND)
    } else {
        details = format!("{}{}\n\n{details}", rankings.collect::<String>(), tables::LEGEND);
        report
    };
    report.with_details(details).with_csv(rows)
}
