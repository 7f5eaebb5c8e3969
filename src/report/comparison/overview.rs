//! All plants at once: each policy's mean excess over the best policy's on the same plant.

use serde_json::{Value, json};

use super::contest::Contest;
use super::tables::last;
use crate::compare::Standing;
use crate::report::table::Table;
use crate::report::text::{number, significant};
use crate::simulate::Metric;

/// One policy on every plant.
pub(super) struct Profile<'a> {
    pub(super) label: &'a str,
    /// Its ratio on each plant. It is infinite where a run diverged.
    pub(super) ratios: Vec<f64>,
    pub(super) geometric_mean: f64,
    /// The geometric mean of its median excess over that of the best policy.
    of_medians: f64,
}

impl Profile<'_> {
    /// The number of plants on which it is within this factor of the best.
    pub(super) fn within(&self, factor: f64) -> usize {
        self.ratios.iter().filter(|&&ratio| ratio <= factor).count()
    }
}

fn mean_excess(standing: &Standing) -> f64 {
    last(standing, Metric::Excess).map_or(f64::INFINITY, |excess| excess.mean)
}

/// The policies that are not given the true plant, from the best. If there are none, it is all of them.
fn fair(contest: &Contest) -> impl Iterator<Item = &Standing> {
    let has_fair = contest.standings.iter().any(|standing| !standing.has_advantage);
    contest.standings.iter().filter(move |standing| !(has_fair && standing.has_advantage))
}

fn ratio(contest: &Contest, standing: &Standing) -> f64 {
    let (own, best) = (mean_excess(standing), fair(contest).next().map_or(f64::INFINITY, mean_excess));
    match own == best {
        _ if own.is_infinite() => f64::INFINITY,
        true => 1.0,
        false => own / best,
    }
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The policies, from the least geometric mean.
pub(super) fn profiles<'a>(contests: &'a [Contest]) -> Vec<Profile<'a>> {
    let profile = |label| {
        let own = |contest: &'a Contest| contest.standings.iter().find(|standing| standing.label == label);
        let ratios: Vec<f64> = contests
            .iter()
            .map(|contest| own(contest).map_or(f64::INFINITY, |own| ratio(contest, own)))
            .collect();
        let median = |standing: Option<&Standing>| {
            standing
                .and_then(|standing| last(standing, Metric::Excess))
                .map_or(f64::INFINITY, |excess| excess.median)
        };
        let medians: Vec<f64> =
            contests.iter().map(|contest| median(own(contest)) / median(fair(contest).next())).collect();
        Profile {
            label,
            geometric_mean: geometric_mean(&ratios),
            ratios,
            of_medians: geometric_mean(&medians),
        }
    };
    let first = contests.iter().take(1).flat_map(|contest| &contest.standings);
    let mut profiles: Vec<_> = first.map(|standing| profile(standing.label.as_str())).collect();
    profiles.sort_by(|left, right| left.geometric_mean.total_cmp(&right.geometric_mean));
    profiles
}

fn short(ratio: f64) -> String {
    significant(ratio, if ratio < 10.0 { 3 } else { 2 })
}

/// Every policy on every plant.
pub(super) fn ratios(contests: &[Contest]) -> Table {
    let plants = contests.iter().map(|contest| contest.plant.as_str());
    let mut table = Table::new(&["policy", "geometric mean"].into_iter().chain(plants).collect::<Vec<_>>());
    for Profile { label, ratios, geometric_mean, .. } in profiles(contests) {
        let cells = [geometric_mean].into_iter().chain(ratios).map(short);
        table.push([label.to_string()].into_iter().chain(cells).collect());
    }
    table
}

/// The best two policies on each plant.
pub(super) fn winners(contests: &[Contest]) -> Table {
    let mut table = Table::new(&["plant", "best policy", "mean excess", "next best", "over the best"]);
    for contest in contests {
        let [best, next] = [0, 1].map(|rank| fair(contest).nth(rank));
        table.push(json!([
            contest.plant,
            best.map(|best| &best.label),
            best.map(|best| significant(mean_excess(best), 3)),
            next.map_or("", |next| &next.label),
            next.map_or_else(String::new, |next| short(ratio(contest, next))),
        ]));
    }
    table
}

/// The performance profile, as the number of plants on which each policy is within a factor of the best.
pub(super) fn counts(contests: &[Contest]) -> Table {
    let mut table =
        Table::new(&["policy", "over the best", "by medians", "best on", "within 2x", "within 10x"]);
    for profile in profiles(contests) {
        let [best, near, far] = [1.0, 2.0, 10.0].map(|factor| profile.within(factor));
        table.push(json!([
            profile.label,
            short(profile.geometric_mean),
            short(profile.of_medians),
            best,
            near,
            far
        ]));
    }
    table
}

pub(super) fn json(contests: &[Contest]) -> Value {
    let entry = |Profile { label, ratios, geometric_mean, of_medians }| {
        let ratios: Value = ratios.into_iter().map(number).collect();
        json!({ "policy": label, "geometric_mean": number(geometric_mean), "over_best": ratios, "geometric_mean_of_medians": number(of_medians) })
    };
    profiles(contests).into_iter().map(entry).collect()
}

pub(super) fn conclusion(contests: &[Contest]) -> String {
    let (time, count) = (contests.first().map_or(0, Contest::last_time), contests.len());
    let is_fair = |profile: &Profile<'_>| {
        contests.iter().take(1).flat_map(fair).any(|each| each.label == profile.label)
    };
    let mut ranked = profiles(contests).into_iter().filter(is_fair);
    let (best, next) = (ranked.next(), ranked.next());
    let margin = best.as_ref().zip(next).map_or_else(String::new, |(best, next)| {
        let losses = best.ratios.iter().zip(&next.ratios).filter(|(own, other)| own > other).count();
        format!(
            " It has {} of the mean excess of the next, {}, and {} of its median, and loses to it on {losses} plants.",
            short(best.geometric_mean / next.geometric_mean), next.label, short(best.of_medians / next.of_medians),
        )
    });
    match best {
        None => "No policies were compared.".into(),
        Some(best) if count == 1 => {
            format!("On {}, {} has the least mean excess at t = {time}.", contests[0].plant, best.label)
        }
        Some(best) => format!(
            "At t = {time}, {} has the least mean excess on {} of {count} plants. In geometric mean it has {} times that of \
             each plant's best policy.{margin}",
            best.label,
            best.within(1.0),
            short(best.geometric_mean)
        ),
    }
}
