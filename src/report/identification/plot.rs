//! A fit's predictions against the data.

use crate::chart::{Axis, Chart, Colour, Line, Panel, Point, Series};
use crate::error::{Error, Result};
use crate::identify::{Identification, Plotted};
use crate::io::Problem;
use crate::numerics::linalg::Matrix;

/// The transitions of its own that a fit is drawn on, unless it has a validation.
const OWN_TRANSITIONS: usize = 200;

/// An SVG with two panels for each state: the measurements with the free run, and the one-step errors with
/// their band. It shows the validation, or else the last of the fit's own samples.
pub fn identification_chart(fitted: &Identification) -> Result<String, Problem> {
    Ok(identification_figure(fitted)?.svg()?)
}

/// The same as plain numbers.
pub fn identification_figure(fitted: &Identification) -> Result<Chart, Problem> {
    let (check, title) = match &fitted.check {
        Some(check) => (check, "The fit on data that it has not seen"),
        None => (&fitted.own_check(OWN_TRANSITIONS)?, "The fit on the last of its own data"),
    };
    let (names, fit, level) = (fitted.names.states(), fitted.fit(), fitted.level());
    let (n, interval) = (names.len(), fitted.sampling().map(|sampling| sampling.interval));
    let (time, interval) = interval.map_or(("step", 1.0), |interval| ("time", interval));
    let reach = |point: &Plotted| match fit.prediction_region(
        &point.regressors[..n],
        &point.regressors[n..],
        level,
    ) {
        Err(Error::Noiseless) => Ok(Matrix::zeros(n, 1)),
        region => Ok(region?.interval_half_widths()),
    };
    let reaches = check.points.iter().map(reach).collect::<Result<Vec<_>>>()?;
    let panels = |i: usize| {
        let name: String = names[i].chars().take(30).collect();
        let points = |y: &dyn Fn(&Plotted) -> f64| {
            check
                .points
                .iter()
                .map(|point| Point::at(interval * point.transition as f64, y(point)))
                .collect::<Vec<_>>()
        };
        let measured = points(&|point| point.state[i]);
        // A free run that diverges is drawn only while it is near the data.
        let [low, high] = measured.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], point| {
            [point.y.min(low), point.y.max(high)]
        });
        let mut free_run = points(&|point| point.prediction.free_run[i]);
        free_run.retain(|point| (2.0 * low - high..=2.0 * high - low).contains(&point.y));
        let mut band = points(&|_| 0.0);
        band.iter_mut()
            .zip(&reaches)
            .for_each(|(point, reach)| point.band = Some([-reach[(i, 0)], reach[(i, 0)]]));
        let errors = points(&|point| point.state[i] - point.prediction.one_step[i]);
        let banded = format!("predicted one step ahead, {}% band", (1000.0 * level).round() / 10.0);
        [
            Panel {
                title: name.clone(),
                x: Axis::linear(time),
                y: Axis::linear(&name),
                series: vec![
                    Series::new("measured", Colour::BLACK, Line::Markers, measured),
                    Series::new("free run, from the inputs alone", Colour::VERMILION, Line::Solid, free_run),
                ],
            },
            Panel {
                title: format!("{name}, less its prediction"),
                x: Axis::linear(time),
                y: Axis::linear("error"),
                series: vec![
                    Series::new(&banded, Colour::BLUE, Line::Solid, band),
                    Series::new("measured", Colour::BLACK, Line::Markers, errors),
                ],
            },
        ]
    };
    Ok(Chart { title: title.into(), columns: 2, panels: (0..n).flat_map(panels).collect() })
}
