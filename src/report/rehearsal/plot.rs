//! A rehearsal as a chart: each measurement against its set point, and each input against its limits.

use crate::chart::{Axis, Chart, Colour, Line, Panel, Point, Series};
use crate::io::Labels;
use crate::simulate::{Path, Rehearsal, Summary};

/// A chart with more panels than this could not be read. The first measurements and inputs are shown.
const MOST_OF_A_KIND: usize = 12;

/// K₀'s curve may stretch the axis by this many times the range of the other curves, and is cut off beyond that.
const BASELINE_ROOM: f64 = 3.0;

/// The median of one column over the runs at each kept step, with the band of nine runs in ten.
fn curve(paths: &[Path], column: usize, width: usize, spacing: f64) -> Vec<Point> {
    let length = paths.iter().map(|path| path.samples().len() / width).max().unwrap_or(0);
    let point = |k: usize| {
        let values: Vec<f64> =
            paths.iter().filter_map(|path| path.samples().get(k * width + column)).copied().collect();
        let Summary { median, q05, q95, .. } = Summary::of(&values);
        Point { band: Some([q05, q95]), ..Point::at(spacing * k as f64, median) }
    };
    (0..length).map(point).collect()
}

fn range<'a>(points: impl Iterator<Item = &'a Point>) -> [f64; 2] {
    let values = points.flat_map(|point| point.band.into_iter().flatten().chain([point.y]));
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [value.min(low), value.max(high)])
}

/// One column of the samples over time. `key` names the `levels`, which are drawn across it.
fn panel(
    rehearsal: &Rehearsal,
    labels: &Labels,
    takeover: Option<f64>,
    column: usize,
    key: &str,
    levels: &[f64],
) -> Panel {
    let task = &rehearsal.task;
    let (width, spacing) = (task.states + task.inputs, labels.interval.unwrap_or(1.0) * task.stride as f64);
    let own = curve(rehearsal.paths(), column, width, spacing);
    let end = own.last().map_or(0.0, |point| point.x);
    let level =
        |&y: &f64| Series::new(key, Colour::BLACK, Line::Dashed, vec![Point::at(0.0, y), Point::at(end, y)]);
    let mut series: Vec<Series> = levels.iter().filter(|level| level.is_finite()).map(level).collect();

    let [low, high] = range(own.iter().chain(series.iter().flat_map(|series| &series.points)));
    let (room, mut baseline) =
        (BASELINE_ROOM * (high - low), curve(&rehearsal.baseline, column, width, spacing));
    let cut_off = |y: f64| y.max(low - room).min(high + room);
    for point in &mut baseline {
        (point.y, point.band) = (cut_off(point.y), point.band.map(|band| band.map(cut_off)));
    }
    let [low, high] = range(baseline.iter().chain(&[Point::at(0.0, low), Point::at(0.0, high)]));
    series.push(Series::new("K0 alone", Colour::VERMILION, Line::Solid, baseline));
    series.push(Series::new("median, and 90% of the runs", Colour::BLUE, Line::Solid, own));
    if let Some(time) = takeover {
        let moment = vec![Point::at(time, low), Point::at(time, high)];
        series.push(Series::new("a learnt gain takes over", Colour::GREEN, Line::Dotted, moment));
    }

    let name = labels.states.iter().chain(&labels.inputs).nth(column).map_or("", String::as_str);
    let name: String = name.chars().take(30).collect();
    let x = Axis::linear(if labels.interval.is_some() { "time" } else { "step" });
    Panel { x, y: Axis::linear(&name), title: name, series }
}

/// One panel for each measurement and each input.
pub fn rehearsal_figure(rehearsal: &Rehearsal, labels: &Labels) -> Chart {
    let (task, takeover) = (&rehearsal.task, super::takeover(rehearsal, labels));
    let measurements = (0..task.states.min(MOST_OF_A_KIND)).map(|i| {
        let setpoint = task.setpoint.as_ref().map_or(0.0, |setpoint| setpoint[i]);
        panel(rehearsal, labels, takeover, i, "set point", &[setpoint][..usize::from(task.is_controlled[i])])
    });
    let inputs = (0..task.inputs.min(MOST_OF_A_KIND)).map(|i| {
        panel(rehearsal, labels, takeover, task.states + i, "limits", &[task.limits[0][i], task.limits[1][i]])
    });
    Chart {
        title: "What the controller does".into(),
        columns: 2,
        panels: measurements.chain(inputs).collect(),
    }
}
