//! A comparison of policies as a report, and as a page.

mod contest;
mod page;
mod tables;

pub use contest::Contest;
pub use page::comparison_page;
use serde_json::json;

use super::record::Report;

/// The ranking on each plant. Its table has every metric of every policy at every recorded time.
pub fn comparison(contests: &[Contest], horizon: u64, warm_up: u64) -> Report {
    let rows = tables::rows(contests);
    let record = json!({
        "runs": contests.first().map(|contest| contest.runs), "horizon": horizon, "warm_up": warm_up,
        "ranking": tables::ranking_json(contests), "rows": rows.json(),
    });
    let report =
        contests.iter().fold(Report::new(tables::conclusion(contests), record), |report, contest| {
            report.text(format!("{}\n{}", contest.plant, tables::ranking(contest).text()))
        });
    report.text(tables::LEGEND).with_details(rows.text()).with_csv(rows)
}
