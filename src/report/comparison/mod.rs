//! A comparison of policies as a report, and as a page.

mod contest;
mod overview;
mod page;
mod tables;

pub use contest::Contest;
pub use page::{comparison_figure, comparison_page};
use serde_json::json;

use super::record::Report;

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
        format!("{}\n{}{tuned}\n", contest.plant, tables::ranking(contest).text())
    };
    let (report, rankings) =
        (Report::new(overview::conclusion(contests), record), contests.iter().map(of_plant));
    let mut details = rows.text();
    let report = if contests.len() > 1 {
        report.text(overview::winners(contests).text()).text(overview::counts(contests).text())
    } else {
        report
    };
    let is_tuned = contests.iter().any(|contest| !tables::tuned_constants(contest).is_empty());
    let report = if contests.len() == 1 || is_tuned {
        rankings.fold(report, Report::text).text(tables::LEGEND)
    } else {
        details = format!("{}{}\n\n{details}", rankings.collect::<String>(), tables::LEGEND);
        report
    };
    report.with_details(details).with_csv(rows)
}
