//! A simulation as a report.

use serde_json::json;

use super::record::Report;
use super::table::Table;
use super::text::with_error;
use crate::simulate::{Metric, Results, Scenario};

/// A table with more rows than this would not fit a screen, so the summary then gives only the means.
const MOST_ROWS: usize = 24;

/// The means at this many times fit side by side.
const MOST_TIMES: usize = 3;

/// The metrics that apply to a scenario's policy.
///
/// Those of Algorithm 1's own expressions say nothing of another policy.
pub fn usual_metrics(scenario: &Scenario) -> Vec<Metric> {
    let is_papers = scenario.algorithm().is_in_paper();
    let is_parametric = |name: &str| {
        ["regret_ratio", "gram_", "_parametric", "_finite"].iter().any(|part| name.contains(part))
    };
    Metric::ALL.iter().copied().filter(|metric| is_papers || !is_parametric(metric.name())).collect()
}

/// A summary of each metric at each recorded time.
pub fn simulation(scenario: &Scenario, results: &Results) -> Report {
    let columns = ["t", "metric", "mean", "se", "q05", "median", "q95", "undefined"];
    // The CSV has never had the last column, and keeps its shape.
    let (mut table, mut csv, mut notices) = (Table::new(&columns), Table::new(&columns[..7]), Vec::new());
    for &time in results.times() {
        let mut undefined = Vec::new();
        for (metric, summary) in results
            .metrics()
            .iter()
            .filter_map(|&metric| Some((metric.name(), results.summary(time, metric)?)))
        {
            let row = json!([
                time,
                metric,
                summary.mean,
                summary.se,
                summary.q05,
                summary.median,
                summary.q95,
                summary.undefined
            ]);
            csv.push(row.clone());
            table.push(row);
            undefined.extend((summary.undefined > 0).then(|| format!("{metric} in {}", summary.undefined)));
        }
        if !undefined.is_empty() {
            notices.push(
                format!(
                    "at t = {time}, of {} runs, these are undefined (singular data, an unstable gain, or a diverged run) and left out: {}",
                    scenario.runs(),
                    undefined.join(", ")
                ),
            );
        }
    }
    if scenario.runs() == 1 {
        notices.push("one run has no standard error".into());
    }
    let (last, lead) = (results.times()[results.times().len() - 1], results.metrics()[0]);
    let mean =
        results.summary(last, lead).map_or_else(String::new, |summary| with_error(summary.mean, summary.se));
    let (runs, policy) = (scenario.runs(), scenario.label());
    let record = json!({ "runs": runs, "horizon": scenario.horizon(), "seed": scenario.seed(), "policy": policy, "rows": table.json() });
    let conclusion =
        format!("Over {runs} runs of {policy}, the mean {} at t = {last} is {mean}.", lead.name());
    let report = Report::new(conclusion, record).with_csv(csv).with_warnings(notices);
    if results.times().len() * results.metrics().len() <= MOST_ROWS {
        report.text(table.text())
    } else {
        report.text(means(results).text()).with_details(table.text())
    }
}

/// Each metric's mean and its standard error at the last few times.
fn means(results: &Results) -> Table {
    let times = &results.times()[results.times().len().saturating_sub(MOST_TIMES)..];
    let headings: Vec<String> = times.iter().map(|time| format!("t = {time}")).collect();
    let mut table =
        Table::new(&["mean of"].into_iter().chain(headings.iter().map(String::as_str)).collect::<Vec<_>>());
    for &metric in results.metrics() {
        let mean = |&time: &u64| {
            let summary = results.summary(time, metric).filter(|summary| !summary.mean.is_nan());
            json!(summary.map(|summary| with_error(summary.mean, summary.se)))
        };
        table.push([json!(metric.name())].into_iter().chain(times.iter().map(mean)).collect());
    }
    table
}
