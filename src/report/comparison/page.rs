//! A comparison as one HTML page that needs nothing else.

use super::contest::Contest;
use super::overview::{self, Profile};
use super::{MOST_LISTED, tables};
use crate::chart::{Axis, Chart, Colour, Line, Panel, Point, Series};
use crate::compare::Standing;
use crate::report::text::escaped;
use crate::simulate::{Metric, Summary};

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;max-width:82rem;margin:2rem auto;padding:0 1rem;color:#111}\
table{border-collapse:collapse;font-variant-numeric:tabular-nums;font-size:14px}th,td{padding:.15rem .6rem;text-align:left;white-space:nowrap;\
border-bottom:1px solid #ddd}div{overflow-x:auto}svg{max-width:100%;height:auto}code{background:#f3f3f3;padding:.1rem .4rem;display:inline-block}";

/// A chart's axis ends this many times above the best policy's last value, so that a wild curve cannot flatten the rest.
const SPAN: f64 = 1e3;

/// Only this many of the best policies have bands, as more would hide each other.
const BANDED: usize = 3;

/// The performance profile ends at this factor. A policy that is further from the best is of no use.
const WIDEST_RATIO: f64 = 100.0;

/// The comparison as one HTML page that needs nothing else. It says that `command` made it.
pub fn comparison_page(contests: &[Contest], command: &str) -> std::io::Result<String> {
    let profiles = overview::profiles(contests);
    let labels: Vec<&str> = profiles.iter().map(|profile| profile.label).collect();
    let mut body = format!(
        "<h2>All plants</h2>\n<p>Each figure is a policy's mean excess over that of the best policy on the same plant.</p>\n\
         <div>{}</div>\n{}\n<p>{} The curves below are medians over the runs, and the bands of the best three hold 90% of the runs. One that is beyond its chart runs along the edge.</p>\n",
        if contests.len() > MOST_LISTED { overview::counts(contests) } else { overview::ratios(contests) }
            .html(),
        profile_chart(&profiles).svg()?,
        escaped(tables::LEGEND),
    );
    for contest in contests.iter().take(MOST_LISTED) {
        let (plant, table) = (
            escaped(&contest.plant),
            tables::ranking(contest).html() + "<br>" + &tables::conduct(contest).html(),
        );
        let tuned: Vec<String> = tables::tuned_constants(contest)
            .iter()
            .map(|policy| format!("<code>{}</code>", escaped(policy)))
            .collect();
        let tuned =
            if tuned.is_empty() { String::new() } else { format!("<p>Tuned: {}</p>\n", tuned.join(" ")) };
        body += &format!("<h2>{plant}</h2>\n<div>{table}</div>\n{tuned}{}\n", chart(contest, &labels).svg()?);
    }
    let [conclusion, command] = [&overview::conclusion(contests), command].map(escaped);
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <title>Adaptive LQR compared</title><style>{STYLE}</style></head><body>\n<h1>Adaptive LQR compared</h1>\n<p>{conclusion}</p>\n\
         <p>Made by <code>{command}</code> with lqac {}. Every number is in results.csv.</p>\n{body}</body></html>\n",
        env!("CARGO_PKG_VERSION")
    ))
}

/// The curves of a single plant, or the performance profile of several.
pub fn comparison_figure(contests: &[Contest]) -> Chart {
    let profiles = overview::profiles(contests);
    match contests {
        [contest] => chart(contest, &profiles.iter().map(|profile| profile.label).collect::<Vec<_>>()),
        _ => profile_chart(&profiles),
    }
}

/// A policy's curve. Its place in the overall ranking fixes its style on every chart, and the first is black.
fn curve(label: &str, place: usize, points: Vec<Point>) -> Series {
    let (colour, line) = match place.checked_sub(1) {
        None => (Colour::BLACK, Line::Solid),
        Some(index) => {
            (Colour::nth(index), [Line::Solid, Line::Dashed, Line::Dotted, Line::DashDotted][index / 6 % 4])
        }
    };
    Series::new(label, colour, line, points)
}

/// Dolan and Moré's performance profile: the share of plants on which a policy is within each factor of the best.
fn profile_chart(profiles: &[Profile<'_>]) -> Chart {
    let steps = |(place, profile): (usize, &Profile<'_>)| {
        let share = |factor: f64| profile.within(factor) as f64 / profile.ratios.len() as f64;
        let mut corners: Vec<f64> =
            profile.ratios.iter().map(|ratio| ratio.clamp(1.0, WIDEST_RATIO)).collect();
        corners.extend([1.0, WIDEST_RATIO]);
        corners.sort_by(f64::total_cmp);
        let level = |pair: &[f64]| [pair[0], pair[1]].map(|factor| Point::at(factor, share(pair[0])));
        curve(profile.label, place, corners.windows(2).flat_map(level).collect())
    };
    let panel = |title: &str, widest: f64| Panel {
        title: title.into(),
        x: Axis::log("factor over the best policy").between(1.0, widest),
        y: Axis::linear("share of plants within that factor").between(0.0, 1.0),
        series: profiles
            .iter()
            .enumerate()
            .map(steps)
            .map(|mut series| {
                series.points.iter_mut().for_each(|point| point.x = point.x.min(widest));
                let end = series.points.iter().position(|point| point.x == widest).map_or(0, |last| last + 1);
                series.points.truncate(end);
                series
            })
            .collect(),
    };
    let panels = vec![panel("Near the best", 4.0), panel("Further off", WIDEST_RATIO)];
    Chart { title: "Performance profile".into(), columns: 2, panels }
}

fn chart(contest: &Contest, labels: &[&str]) -> Chart {
    let panel = |metric: Metric, title: &str| {
        let medians = |standing: &Standing| -> Vec<Point> {
            let point = |&time: &u64| {
                let Summary { q05, median, q95, .. } = standing.summary(time, metric)?;
                Some(Point { band: Some([q05, q95]), ..Point::at(time as f64, median) })
            };
            standing.times().iter().filter_map(point).filter(|point| !point.y.is_nan()).collect()
        };
        let curves: Vec<Vec<Point>> = contest.standings.iter().map(medians).collect();
        let shown = || curves.iter().flatten().map(|point| point.y).filter(|&y| y > 0.0 && y.is_finite());
        let [least, greatest] = [shown().fold(f64::INFINITY, f64::min), shown().fold(0.0, f64::max)];
        // The axis always has room for the whole curve of the best policy.
        let best = curves
            .iter()
            .take(1)
            .flatten()
            .map(|point| point.y)
            .filter(|y| y.is_finite())
            .fold(least, f64::max);
        let [low, high] = if least <= greatest { [least, greatest.min(SPAN * best)] } else { [1.0, 1.0] };
        let series = |(place, label): (usize, &&str)| {
            let rank = contest.standings.iter().position(|standing| standing.label == *label)?;
            let inside = |point: &Point| {
                let band = point.band.map(|band| band.map(|end| end.clamp(low, high)));
                Point { band, ..Point::at(point.x, point.y.clamp(low, high)) }
            };
            let series = curve(label, place, curves[rank].iter().map(inside).collect());
            Some(if rank < BANDED { series } else { series.without_band() })
        };
        Panel {
            title: title.into(),
            x: Axis::log("t"),
            y: Axis::log(metric.name()),
            series: labels.iter().enumerate().filter_map(series).collect(),
        }
    };
    let panels = vec![
        panel(Metric::Excess, "Excess cost so far"),
        panel(Metric::Suboptimality, "Suboptimality of the gain in use"),
    ];
    Chart { title: contest.plant.clone(), columns: 2, panels }
}
