//! Figures I.3 and I.4: both systems at five values of β.

use crate::Result;
use crate::simulate::Metric;

use super::Content;
use super::summary::TARGETS;
use crate::chart::{Axis, Colour, Panel};
use crate::reproduce::data::{BETAS, COVERAGE, Data, Experiment, Need, Plant, Setting, time_axis};
use crate::reproduce::finding::{Estimate, Finding, NEAR, Test, paired};

fn settings() -> impl Iterator<Item = Setting> {
    [Plant::Stable, Plant::Unstable]
        .into_iter()
        .flat_map(|plant| BETAS.map(|beta| Setting::new(plant, beta, 0.0)))
}

fn label(run: &Experiment) -> String {
    format!("{}, β = {}", run.setting.plant.name(), run.setting.beta)
}

/// The tests of each setting whose β is chosen.
fn tests<const N: usize>(
    data: &Data,
    chosen: fn(f64) -> bool,
    tests: impl Fn(&Experiment) -> [Test; N],
) -> Vec<Test> {
    settings().filter(|setting| chosen(setting.beta)).flat_map(|setting| tests(data.of(setting))).collect()
}

/// Gives each row of panels one vertical range, so that they can be compared.
pub fn share_ranges(panels: &mut [Panel], columns: usize) {
    for row in panels.chunks_mut(columns) {
        let points = || row.iter().flat_map(|panel| &panel.series).flat_map(|series| &series.points);
        let tops = points().map(|point| point.band.map_or(point.y, |band| band[1].max(point.y)));
        // Early regret can be near zero or below it, so the bands do not set a logarithmic floor.
        let floor = |point: &crate::chart::Point| {
            if row[0].y.logarithmic { 0.5 * point.y } else { point.band.map_or(point.y, |band| band[0]) }
        };
        let range = [
            points().map(floor).filter(|&low| low > 0.0).fold(f64::INFINITY, f64::min),
            tops.fold(0.0, f64::max),
        ];
        row.iter_mut().for_each(|panel| panel.y.range = Some(range));
    }
}

pub fn regret_needs() -> Vec<Need> {
    settings().map(|setting| setting.needing(&[Metric::Regret, Metric::RegretRatio])).collect()
}

pub fn regret(data: &Data) -> Result<Content> {
    let panel = |run: &Experiment| {
        let mut series = vec![run.mean("mean, 5-95% of runs", Colour::BLUE, Metric::Regret, 2)];
        series.extend(run.regret_curves()?);
        Ok(Panel { title: label(run), x: time_axis(), y: Axis::log("regret so far"), series })
    };
    let mut panels = settings().map(|setting| panel(data.of(setting))).collect::<Result<Vec<_>>>()?;
    share_ranges(&mut panels, BETAS.len());
    let converging = tests(
        data,
        |beta| beta > 0.5,
        |run| {
            let [earlier, last] = [run.time_by(run.horizon() / 10), run.horizon()]
                .map(|time| run.values(time, Metric::RegretRatio));
            let side = (Estimate::mean(&earlier).value - 1.0).signum();
            [
                Test::near(
                    &format!("{}, regret over Theorem 2", label(run)),
                    Estimate::mean(&last),
                    1.0,
                    NEAR,
                ),
                Test::above(
                    "its move towards 1 over the last decade",
                    Estimate::mean(&paired(&earlier, &last, |earlier, last| side * (earlier - last))),
                    0.0,
                ),
            ]
        },
    );
    let apart = tests(
        data,
        |beta| beta < 0.5,
        |run| {
            [Test::above(
                &format!("{}, regret over Theorem 2", label(run)),
                run.final_mean(Metric::RegretRatio),
                2.0,
            )]
        },
    );
    let findings = vec![
        Finding {
            topic: "regret for β above 0.5",
            claim: "For β above 0.5 the regret and the expression of Theorem 2 come together.",
            tests: converging,
        },
        Finding {
            topic: "regret for β below 0.5", claim: "For β below 0.5 they stay apart.", tests: apart
        },
    ];
    Ok(Content { panels, findings })
}

pub fn coverage_needs() -> Vec<Need> {
    settings().map(|setting| setting.needing(&[Metric::CoverAb, Metric::CoverK, Metric::CoverMean])).collect()
}

pub fn coverage(data: &Data) -> Result<Content> {
    let panel = |run: &Experiment| {
        let measured = TARGETS
            .iter()
            .enumerate()
            .map(|(index, target)| run.coverage(target.name, Colour::nth(index), target.observable));
        Panel {
            title: label(run),
            x: time_axis(),
            y: Axis::linear(COVERAGE),
            series: measured.chain([run.level("nominal 0.95", 0.95)]).collect(),
        }
    };
    let mut panels: Vec<Panel> = settings().map(|setting| panel(data.of(setting))).collect();
    share_ranges(&mut panels, BETAS.len());
    let covers = |chosen: fn(f64) -> bool, metric: Metric| {
        tests(data, chosen, |run| [Test::covers(&label(run), run.final_mean(metric))])
    };
    let findings = vec![
        Finding {
            topic: "coverage of [A, B]",
            claim: "The region for [A, B] covers close to 95% of the time at every β.",
            tests: covers(|_| true, Metric::CoverAb),
        },
        Finding {
            topic: "coverage of Ax + Bu",
            claim: "So does the region for Ax + Bu.",
            tests: covers(|_| true, Metric::CoverMean),
        },
        Finding {
            topic: "coverage of K from β = 0.5",
            claim: "The region for K does from β = 0.5 up.",
            tests: covers(|beta| beta >= 0.5, Metric::CoverK),
        },
        Finding {
            topic: "coverage of K below β = 0.5",
            claim: "Below β = 0.5 the region for K covers too little.",
            tests: tests(
                data,
                |beta| beta < 0.5,
                |run| [Test::below(&label(run), run.final_mean(Metric::CoverK), 0.95)],
            ),
        },
    ];
    Ok(Content { panels, findings })
}
