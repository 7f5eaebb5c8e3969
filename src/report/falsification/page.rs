//! The page of a search, with the distributions and the run that failed.

use std::io;

use super::{conclusion, families, quantile_table, share_table, story, trial_table, with_ratios};
use crate::chart::{Axis, Chart, Colour, Line, Panel, Point, Series};
use crate::falsify::{Counterexample, Falsification, Property};
use crate::io::ScenarioFile;
use crate::report::html::{File, page, panels, text};
use crate::simulate::duel::StepCost;

/// A curve has at most about this many points.
const POINTS: usize = 400;

/// The share of plants at or above each ratio, which shows the tail.
fn tail(result: &Falsification, property: Property) -> Panel {
    let curve = |(index, family): (usize, &str)| {
        let ratios = result.ratios(property, Some(family));
        // The worst plants are all drawn, and the rest are thinned.
        let shown = ratios.iter().rev().enumerate().filter(|(rank, _)| rank % (1 + rank / (POINTS / 8)) == 0);
        let points =
            shown.map(|(rank, &ratio)| Point::at(ratio, (rank + 1) as f64 / ratios.len() as f64)).collect();
        Series::new(family, Colour::nth(index), Line::Solid, points)
    };
    let mut series: Vec<Series> = families(result).into_iter().enumerate().map(curve).collect();
    let bound = result.bounds.of(property).unwrap_or(f64::INFINITY);
    let line = [1.0 / result.trials.len() as f64, 1.0].map(|share| Point::at(bound, share));
    series.push(Series::new("bound", Colour::BLACK, Line::Dashed, line.to_vec()));
    Panel {
        title: property.name().into(),
        x: Axis::log("multiple of K0's figure"),
        y: Axis::log("share of plants at or above it"),
        series,
    }
}

fn run(example: &Counterexample) -> Vec<Panel> {
    let panel = |title: &str, part: fn(&StepCost) -> f64| {
        let curve = |(course, name, colour): (usize, &str, Colour)| {
            let steps = &example.courses[course].steps;
            let stride = steps.len().div_ceil(POINTS).max(1);
            let peak = |(index, block): (usize, &[StepCost])| {
                Point::at((index * stride) as f64, block.iter().map(part).fold(0.0, f64::max).sqrt())
            };
            Series::new(name, colour, Line::Solid, steps.chunks(stride).enumerate().map(peak).collect())
        };
        let series = [(0, "the policy", Colour::VERMILION), (1, "K0", Colour::BLUE)].map(curve).to_vec();
        Panel {
            title: title.into(),
            x: Axis::linear("time in steps"),
            y: Axis::log("root of their cost"),
            series,
        }
    };
    vec![
        panel("The counterexample's outputs", |step| step.outputs),
        panel("The counterexample's inputs", |step| step.inputs),
    ]
}

/// The distribution of each ratio, and then the counterexample's run.
pub fn falsification_figure(result: &Falsification) -> Chart {
    let panels = with_ratios()
        .map(|property| tail(result, property))
        .chain(result.counterexample.iter().flat_map(run));
    Chart { title: "The policy beside K0".into(), columns: 2, panels: panels.collect() }
}

/// The page, a row for each plant, and the counterexample as a scenario if there is one. The page says that `command` made it.
///
/// # Errors
/// If the table cannot be written as CSV.
pub fn falsification_files(result: &Falsification, policy: &str, command: &str) -> io::Result<Vec<File>> {
    let (figure, mut files) =
        (falsification_figure(result), vec![File::new("plants.csv", trial_table(result).csv()?)]);
    let (tails, run) = figure.panels.split_at(with_ratios().count());
    let mut body = format!(
        "<section class=\"conclusion\"><p>{}</p></section>\n<h2>The random plants</h2>\n<div class=\"wide\">{}</div>\n\
         <p>Each ratio is over K0's figure on the same noise. The brackets hold exact 95% intervals.</p>\n<div class=\"wide\">{}</div>\n{}",
        text(&conclusion(result, policy)),
        share_table(result).html(),
        quantile_table(result).html(),
        panels(tails),
    );
    if let Some(example) = &result.counterexample {
        let scenario = ScenarioFile::format(&example.scenario);
        body += &format!(
            "<h2>The counterexample</h2>\n<p>{}</p>\n{}<pre>{}</pre>\n",
            text(&story(example)),
            panels(run),
            crate::report::text::escaped(&scenario)
        );
        files.push(File::new("counterexample.toml", scenario));
    }
    body += &format!(
        "<p>Made by <code>{}</code> with lqac {}, seed {}.</p>\n",
        text(command),
        env!("CARGO_PKG_VERSION"),
        result.seed
    );
    files.push(File::new("index.html", page(&format!("A search for a plant that breaks {policy}"), &body)));
    Ok(files)
}
