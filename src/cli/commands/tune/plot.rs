//! The trade between regret and estimation error, as a chart.

use crate::compare::Candidate;

use crate::chart::{Axis, Chart, Colour, Line, Panel, Point, Series};

/// `candidates` are sorted by beta, then tau.
pub fn chart(candidates: &[Candidate], best: &Candidate) -> Chart {
    let panel = |title: &str, x_label: &str, x: fn(&Candidate) -> f64, predicted_x: fn(&Candidate) -> f64| {
        let mut series = Vec::new();
        for (index, group) in
            candidates.chunk_by(|left, right| left.schedule.beta() == right.schedule.beta()).enumerate()
        {
            let (colour, beta) = (Colour::nth(index), group[0].schedule.beta());
            let points = |point: &dyn Fn(&Candidate) -> Point| group.iter().map(point).collect();
            let predicted = |each: &Candidate| {
                Point::at(
                    predicted_x(each),
                    each.predicted_exploration + each.predicted_estimation.unwrap_or(f64::NAN),
                )
            };
            series.extend([
                Series::new(
                    &format!("mean, β = {beta}"),
                    colour,
                    Line::Solid,
                    points(&|each| Point::at(x(each), each.regret.mean)),
                ),
                Series::new("", colour, Line::Dashed, points(&|each| Point::at(x(each), each.regret.q95)))
                    .keyed("95th percentile"),
                Series::new("", colour, Line::Dotted, points(&predicted)).keyed("finite-horizon prediction"),
            ]);
        }
        series.push(Series::new(
            "recommended",
            Colour::BLACK,
            Line::Markers,
            vec![Point::at(x(best), best.regret.mean)],
        ));
        Panel { title: title.into(), x: Axis::log(x_label), y: Axis::log("regret at the horizon"), series }
    };
    let panels = vec![
        panel("Regret against exploration", "τ", |each| each.schedule.tau(), |each| each.schedule.tau()),
        panel(
            "Regret against estimation error",
            "error of [A, B] (Frobenius)",
            |each| each.error.mean,
            |each| each.predicted_error.unwrap_or(f64::NAN),
        ),
    ];
    Chart { title: "How much to explore".into(), columns: 2, panels }
}
