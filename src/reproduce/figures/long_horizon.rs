//! Figure 1's setting out to ten million steps, where the slow limits can be seen to move.

use crate::Result;
use crate::simulate::Metric::{
    self, CoverAbParametric, CoverKParametric, CoverMeanParametric, GramDeviation, GramDeviationFinite,
    RegretRatio, RegretRatioSum,
};
use crate::theory::Limit;

use super::Content;
use super::summary::{TARGETS, parametric_series, ratio_series};
use crate::chart::{Axis, Colour, Line, Panel};
use crate::reproduce::data::{COVERAGE, Data, FIRST_REGION, Need, Plant, Setting, time_axis};
use crate::reproduce::finding::{Estimate, Finding, Test, paired};

fn setting() -> Setting {
    Setting { long: true, ..Setting::new(Plant::Stable, 0.5, 2.0) }
}

pub fn needs() -> Vec<Need> {
    vec![setting().needing(&[
        RegretRatio,
        RegretRatioSum,
        GramDeviation,
        GramDeviationFinite,
        CoverAbParametric,
        CoverKParametric,
        CoverMeanParametric,
    ])]
}

pub fn content(data: &Data) -> Result<Content> {
    let run = data.of(setting());
    let gram = vec![
        run.mean("whitened as in Theorem 1, 5-95%", Colour::BLUE, GramDeviation, FIRST_REGION),
        run.mean("by the expected Gram matrix", Colour::GREEN, GramDeviationFinite, FIRST_REGION),
        run.curve("finite-horizon prediction", Colour::BLACK, Line::Dotted, FIRST_REGION, |t| {
            run.theory.gap(Limit::Gram, t.ln())
        })?,
    ];
    let (last, earlier) = (run.horizon() as f64, run.time_by((run.horizon() / 1000).max(FIRST_REGION)));
    let rise = |metric: Metric| {
        Estimate::mean(&paired(
            &run.values(run.horizon(), metric),
            &run.values(earlier, metric),
            |last, earlier| last - earlier,
        ))
    };
    let (mut coverage, mut on_curve) = (vec![run.level("nominal 0.95", 0.95)], Vec::new());
    for (index, target) in TARGETS.iter().enumerate() {
        coverage.extend(parametric_series(run, target, Colour::nth(index))?);
        on_curve.push(Test::near(
            &format!("Coverage of {}", target.name),
            run.final_mean(target.parametric),
            run.expected_coverage(target.limit, last)?,
            0.01,
        ));
    }
    let ratio = run.expected_regret_ratio()?;
    on_curve.push(Test::near("Regret over Theorem 2", run.final_mean(RegretRatio), ratio, 0.01));
    on_curve.push(Test::near(
        "Gram deviation",
        run.final_mean(GramDeviation),
        run.theory.gap(Limit::Gram, last.ln())?,
        0.01,
    ));
    let moving = vec![
        Test::above(&format!("Change in the regret ratio since t = {earlier}"), rise(RegretRatio), 0.0),
        Test::below("Change in the Gram deviation", rise(GramDeviation), 0.0),
        Test::above("Change in the coverage of K, the slowest", rise(CoverKParametric), 0.0),
    ];
    let panel = |title: &str, y: Axis, series| Panel { title: title.into(), x: time_axis(), y, series };
    Ok(Content {
        panels: vec![
            panel("Regret ratio", Axis::log("regret ratio"), ratio_series(run)?),
            panel("Gram matrix", Axis::log("spectral distance from I"), gram),
            panel("Coverage of the parametric regions", Axis::linear(COVERAGE).between(0.0, 1.0), coverage),
        ],
        findings: vec![
            Finding {
                topic: "towards the limits",
                claim: "The regret ratio tends to 1, the Gram deviation to 0, and the parametric coverages to 95%.",
                tests: moving,
            },
            Finding {
                topic: "along the finite-horizon curves",
                claim: "Not in the paper: at the horizon each is where its finite-horizon form puts it.",
                tests: on_curve,
            },
        ],
    })
}
