//! A comparison as one HTML page that needs nothing else.

use super::contest::Contest;
use super::tables;
use crate::report::render::{Axis, Chart, Colour, Line, Panel, Point, Series};
use crate::report::text::escaped;
use crate::simulate::{Metric, Standing, Summary};

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;max-width:82rem;margin:2rem auto;padding:0 1rem;color:#111}\
table{border-collapse:collapse;font-variant-numeric:tabular-nums;font-size:14px}th,td{padding:.15rem .6rem;text-align:left;white-space:nowrap;\
border-bottom:1px solid #ddd}div{overflow-x:auto}svg{max-width:100%;height:auto}code{background:#f3f3f3;padding:.2rem .4rem}";

/// A chart's axis ends this many times above the best policy, so that one wild curve does not flatten the rest.
const SPAN: f64 = 1e5;

/// The comparison as one HTML page that needs nothing else. It says that `command` made it.
pub fn comparison_page(contests: &[Contest], command: &str) -> std::io::Result<String> {
    let conclusion = &tables::conclusion(contests);
    // A policy keeps its colour from plant to plant.
    let mut labels: Vec<&str> = contests
        .iter()
        .take(1)
        .flat_map(|contest| &contest.standings)
        .map(|standing| standing.label.as_str())
        .collect();
    labels.sort_unstable();
    let mut body = String::new();
    for contest in contests {
        let (plant, table) = (escaped(&contest.plant), tables::ranking(contest).html());
        body += &format!("<h2>{plant}</h2>\n<div>{table}</div>\n{}\n", chart(contest, &labels).svg()?);
    }
    let [conclusion, command, legend] = [conclusion, command, tables::LEGEND].map(escaped);
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
         <title>Adaptive LQR compared</title><style>{STYLE}</style></head><body>\n<h1>Adaptive LQR compared</h1>\n<p>{conclusion}</p>\n\
         <p>Made by <code>{command}</code> with lqac {}. Every number is in results.csv.</p>\n<p>{legend} The curves are medians, with bands \
         from the 25% to the 75% quantile; a curve ends where it leaves the chart.</p>\n{body}</body></html>\n",
        env!("CARGO_PKG_VERSION")
    ))
}

fn chart(contest: &Contest, labels: &[&str]) -> Chart {
    let panel = |metric: Metric, title: &str| {
        let best = contest
            .standings
            .iter()
            .filter_map(|standing| standing.summary(*standing.times().last()?, metric));
        let ceiling = SPAN
            * best
                .map(|Summary { median, .. }| median)
                .filter(|&median| median > 0.0)
                .fold(f64::INFINITY, f64::min);
        let series = |standing: &Standing| {
            let index = labels.iter().position(|label| *label == standing.label).unwrap_or(0);
            let point = |&time: &u64| {
                let mut values = standing.values(time, metric)?;
                values.sort_by(f64::total_cmp);
                let [low, median, high] = [1, 2, 3].map(|quarter| values[quarter * (values.len() - 1) / 4]);
                (median > 0.0 && median < ceiling).then(|| Point {
                    band: Some([low.max(median / SPAN), high.min(ceiling)]),
                    ..Point::at(time as f64, median)
                })
            };
            let line = [Line::Solid, Line::Dashed, Line::Dotted, Line::DashDotted][index / 6 % 4];
            Series::new(
                &standing.label,
                Colour::nth(index),
                line,
                standing.times().iter().filter_map(point).collect(),
            )
        };
        Panel {
            title: title.into(),
            x: Axis::log("t"),
            y: Axis::log(metric.name()),
            series: contest.standings.iter().map(series).collect(),
        }
    };
    let panels = vec![
        panel(Metric::Excess, "Excess cost so far"),
        panel(Metric::Suboptimality, "Suboptimality of the gain in use"),
    ];
    Chart { title: contest.plant.clone(), columns: 2, panels }
}
