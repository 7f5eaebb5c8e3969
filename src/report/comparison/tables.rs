//! The numbers of a comparison, and its ranking.

use crate::simulate::{Comparison, Gap, Metric, Standing, Summary};
use serde_json::{Value, json};

use super::contest::Contest;
use crate::report::table::Table;
use crate::report::text::{significant, with_error};

pub const LEGEND: &str = "\
Policies are ranked by diverged runs, then by mean excess (regret without its martingale noise). A diverged run counts as infinite.
A gap is to the policy above, run by run; it is real if a paired test at 5% says so. A name in brackets is told some of the truth.";

/// JSON has no infinity, and its null would pass for a run that was left out.
fn number(value: f64) -> Value {
    if value == f64::INFINITY { json!("inf") } else { json!(value) }
}

fn last(standing: &Standing, metric: Metric) -> Option<Summary> {
    standing.summary(*standing.times().last()?, metric)
}

pub fn rows(contests: &[Contest]) -> Table {
    let mut table = Table::new(&["plant", "policy", "t", "metric", "mean", "se", "q05", "median", "q95"]);
    for Contest { plant, standings, .. } in contests {
        for (standing, &time) in
            standings.iter().flat_map(|standing| standing.times().iter().map(move |time| (standing, time)))
        {
            let excess = standing.values(time, Metric::Excess).unwrap_or_default();
            let diverged =
                Summary::of(&excess.iter().map(|excess| f64::from(excess.is_infinite())).collect::<Vec<_>>());
            let measured = Comparison::METRICS
                .iter()
                .filter_map(|&metric| Some((metric.name(), standing.summary(time, metric)?)));
            for (metric, Summary { mean, se, q05, median, q95, .. }) in
                measured.chain([("diverged", diverged)])
            {
                let [mean, se, q05, median, q95] = [mean, se, q05, median, q95].map(number);
                table.push(json!([plant, standing.label, time, metric, mean, se, q05, median, q95]));
            }
        }
    }
    table
}

pub fn ranking(contest: &Contest) -> Table {
    let columns = [
        "rank",
        "policy",
        "mean excess",
        "median",
        "diverged",
        "gap",
        "worse in",
        "gap is",
        "suboptimality",
        "CPU ms a run",
    ];
    let mut table = Table::new(&columns);
    for (rank, standing) in contest.standings.iter().enumerate() {
        let (excess, gap) = (last(standing, Metric::Excess), standing.behind_previous);
        table.push(json!([
            rank + 1,
            standing.label,
            excess.map(|excess| with_error(excess.mean, excess.se)),
            excess.map(|excess| significant(excess.median, 3)),
            format!("{}/{}", standing.diverged, contest.runs),
            gap.map(|gap| with_error(gap.mean, gap.se)),
            gap.map(|gap| format!("{:.0}% of runs", 100.0 * gap.share_worse)),
            gap.map(|gap| if gap.is_significant { "real" } else { "within error" }),
            last(standing, Metric::Suboptimality).map(|summary| significant(summary.median, 2)),
            significant(1e3 * standing.seconds_per_run, 2),
        ]));
    }
    table
}

pub fn ranking_json(contests: &[Contest]) -> Value {
    let gap = |gap: Gap| json!({ "mean": number(gap.mean), "se": gap.se, "share_worse": gap.share_worse, "significant": gap.is_significant });
    let entries = contests.iter().flat_map(|contest| {
        contest.standings.iter().enumerate().map(|(rank, standing)| {
            json!({
                "plant": contest.plant, "rank": rank + 1, "policy": standing.label, "told_the_truth": standing.has_advantage,
                "excess": last(standing, Metric::Excess).map(|excess| number(excess.mean)), "diverged": standing.diverged,
                "behind_previous": standing.behind_previous.map(gap), "behind_best": standing.behind_best.map(gap),
                "cpu_seconds_per_run": standing.seconds_per_run,
            })
        })
    });
    entries.collect()
}

pub fn conclusion(contests: &[Contest]) -> String {
    let time = contests.first().map_or(0, Contest::last_time);
    let mut winners: Vec<(&str, Vec<&str>)> = Vec::new();
    for Contest { plant, standings, .. } in contests {
        let best = standings
            .iter()
            .find(|standing| !standing.has_advantage)
            .map_or("none", |standing| &standing.label);
        match winners.iter_mut().find(|(label, _)| *label == best) {
            Some((_, plants)) => plants.push(plant),
            None => winners.push((best, vec![plant])),
        }
    }
    let listed: Vec<String> =
        winners.iter().map(|(label, plants)| format!("{label} on {}", plants.join(", "))).collect();
    format!(
        "The least mean excess at t = {time}, of the policies that are not told the truth: {}.",
        listed.join("; ")
    )
}
