//! The numbers of a comparison, and its ranking.

use crate::compare::{Comparison, Conduct, Gap, Standing};
use crate::numerics::statistics::Interval;
use crate::simulate::{Metric, Summary};
use serde_json::{Value, json};

use super::contest::Contest;
use crate::report::table::Table;
use crate::report::text::{number, significant, with_error};

pub const LEGEND: &str = "\
Excess is regret without the noise that no policy can affect. Policies are ranked by their diverged runs, and then by \
mean excess. Each is compared run by run with the one above it, by a signed-rank test at 5%; \
\"only\" marks one that is usually better and has a few bad runs. Ranges are 95% intervals. \
Unstable counts the runs in which some gain in use did not stabilize the plant, and covered those whose last 95% region held [A, B]. \
The largest state is that of all runs. CPU ms is for one run. A policy with a note in brackets is given part of the true plant.";

pub(super) fn last(standing: &Standing, metric: Metric) -> Option<Summary> {
    standing.summary(*standing.times().last()?, metric)
}

/// A quantile of the last excess, with its 95% interval.
fn quantile(standing: &Standing, share: f64) -> Interval {
    let mut sorted = standing.last_excess();
    sorted.sort_by(f64::total_cmp);
    Interval::of_quantile(&sorted, share, 0.95)
}

fn largest_state(standing: &Standing) -> f64 {
    let values = standing.times().last().and_then(|&time| standing.values(time, Metric::LargestState));
    values.into_iter().flatten().fold(0.0, f64::max)
}

fn seconds_per_update(conduct: Conduct) -> Option<f64> {
    (conduct.updates > 0).then(|| conduct.update_seconds / conduct.updates as f64)
}

/// The figures besides the cost.
pub fn conduct(contest: &Contest) -> Table {
    let mut table =
        Table::new(&["policy", "diverged", "unstable", "largest state", "covered", "update µs", "CPU ms"]);
    let share = |count: usize, runs: usize| if runs == 0 { "-".into() } else { format!("{count}/{runs}") };
    for standing in &contest.standings {
        let conduct = standing.conduct;
        table.push(json!([
            standing.label,
            share(standing.diverged, contest.runs),
            share(conduct.unstable_runs, conduct.runs_with_gains),
            significant(largest_state(standing), 3),
            share(conduct.covered_runs, conduct.runs_with_region),
            seconds_per_update(conduct).map_or("-".into(), |seconds| significant(1e6 * seconds, 2)),
            significant(1e3 * standing.seconds_per_run, 2),
        ]));
    }
    table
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
    let mut table = Table::new(&["policy", "mean excess", "median", "90%", "against the one above"]);
    let ranged = |Interval { value, low, high }| {
        format!("{} ({} to {})", significant(value, 3), significant(low, 2), significant(high, 2))
    };
    for standing in &contest.standings {
        let excess = last(standing, Metric::Excess);
        let against = standing.behind_previous.map_or_else(String::new, |gap| {
            let share = (100.0 * gap.share_worse).round();
            match (gap.is_significant, gap.is_reversed) {
                (true, _) => format!("worse in {share}%, real"),
                (_, true) => format!("worse in only {share}%"),
                _ => format!("worse in {share}%, unsure"),
            }
        });
        table.push(json!([
            standing.label,
            excess.map(|excess| with_error(excess.mean, excess.se)),
            ranged(quantile(standing, 0.5)),
            ranged(quantile(standing, 0.9)),
            against,
        ]));
    }
    table
}

/// The constants that tuning chose, as `--policies` takes them, one policy to a line.
pub fn tuned_constants(contest: &Contest) -> Vec<&str> {
    contest.standings.iter().filter_map(|standing| standing.tuned.as_deref()).collect()
}

pub fn ranking_json(contests: &[Contest]) -> Value {
    let gap = |gap: Gap| json!({ "mean": number(gap.mean), "se": gap.se, "share_worse": gap.share_worse, "significant": gap.is_significant, "reversed": gap.is_reversed });
    let ranged = |Interval { value, low, high }| json!({ "value": number(value), "low": number(low), "high": number(high) });
    let share = |count: usize, runs: usize| (runs > 0).then(|| count as f64 / runs as f64);
    let entries = contests.iter().flat_map(|contest| {
        contest.standings.iter().enumerate().map(|(rank, standing)| {
            json!({
                "plant": contest.plant, "rank": rank + 1, "policy": standing.label, "told_the_truth": standing.has_advantage,
                "excess": last(standing, Metric::Excess).map(|excess| number(excess.mean)), "diverged": standing.diverged,
                "behind_previous": standing.behind_previous.map(gap), "behind_best": standing.behind_best.map(gap),
                "cpu_seconds_per_run": standing.seconds_per_run, "tuned": standing.tuned,
                "excess_se": last(standing, Metric::Excess).map(|excess| number(excess.se)),
                "median": ranged(quantile(standing, 0.5)), "q90": ranged(quantile(standing, 0.9)),
                "unstable_share": share(standing.conduct.unstable_runs, standing.conduct.runs_with_gains),
                "coverage": share(standing.conduct.covered_runs, standing.conduct.runs_with_region),
                "largest_state": number(largest_state(standing)), "cpu_seconds_per_update": seconds_per_update(standing.conduct),
            })
        })
    });
    entries.collect()
}
