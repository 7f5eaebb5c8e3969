//! Figures 1 and I.1: six views of one setting.

use crate::simulate::{Algorithm, Metric, Summary};
use crate::theory::{Expressions, Limit};
use crate::{Matrix, Result};

use super::Content;
use crate::chart::{Axis, Colour, Line, Panel, Point, Series};
use crate::reproduce::data::{COVERAGE, Data, Experiment, FIRST_REGION, Need, Plant, Setting, time_axis};
use crate::reproduce::finding::{Estimate, Finding, NEAR, Test, paired};

/// The allowance for a slope, and for a coverage that is said to be only slightly too low.
const SLOPE: f64 = 0.05;
const SLIGHTLY: f64 = 0.05;

/// A quantity with a region: its name, and its observable and parametric coverage.
pub struct Target {
    pub name: &'static str,
    pub observable: Metric,
    pub parametric: Metric,
    pub limit: Limit,
}

pub const TARGETS: [Target; 3] = [
    Target {
        name: "[A, B]",
        observable: Metric::CoverAb,
        parametric: Metric::CoverAbParametric,
        limit: Limit::Estimation,
    },
    Target {
        name: "K",
        observable: Metric::CoverK,
        parametric: Metric::CoverKParametric,
        limit: Limit::Gain,
    },
    Target {
        name: "Ax + Bu",
        observable: Metric::CoverMean,
        parametric: Metric::CoverMeanParametric,
        limit: Limit::Prediction,
    },
];

fn settings(plant: Plant) -> [Setting; 2] {
    let stepwise = Setting::new(plant, 0.5, 2.0);
    [stepwise, Setting { algorithm: Algorithm::Doubling, ..stepwise }]
}

pub fn needs(plant: Plant) -> Vec<Need> {
    let [stepwise, doubling] = settings(plant);
    vec![stepwise.needing(Metric::ALL), doubling.needing(&[Metric::Regret])]
}

pub fn content(data: &Data, plant: Plant) -> Result<Content> {
    let [stepwise, doubling] = settings(plant).map(|setting| data.of(setting));
    let parts = [
        updates(stepwise, doubling),
        regret_ratio(stepwise)?,
        rates(stepwise)?,
        confidence(stepwise),
        prediction(stepwise),
        parametric(stepwise)?,
    ];
    let (panels, findings): (Vec<_>, Vec<_>) =
        parts.into_iter().map(|part| (part.panels, part.findings)).unzip();
    Ok(Content {
        panels: panels.into_iter().flatten().collect(),
        findings: findings.into_iter().flatten().collect(),
    })
}

fn part(title: &str, y: Axis, series: Vec<Series>, findings: Vec<Finding>) -> Content {
    Content { panels: vec![Panel { title: title.into(), x: time_axis(), y, series }], findings }
}

fn updates(stepwise: &Experiment, doubling: &Experiment) -> Content {
    let difference = |time: u64| {
        paired(
            &doubling.values(time, Metric::Regret),
            &stepwise.values(time, Metric::Regret),
            |slow, fast| slow - fast,
        )
    };
    let points = stepwise
        .times(FIRST_REGION)
        .map(|time| Point::mean(time as f64, Summary::of(&difference(time))))
        .collect();
    let series = vec![
        Series::new("mean, 5-95% of runs", Colour::BLUE, Line::Solid, points),
        stepwise.level("no difference", 0.0),
    ];
    let (last, regret) =
        (difference(stepwise.horizon()), stepwise.summary(stepwise.horizon(), Metric::Regret));
    let over_spread: Vec<f64> =
        last.iter().map(|difference| difference / (regret.q95 - regret.q05)).collect();
    let finding = Finding {
        topic: "(a) stepwise updates",
        claim: "Refitting at every step costs less regret than refitting at doubling times, by little against the spread between runs.",
        tests: vec![
            Test::above("Doubling less stepwise regret, on the same noise", Estimate::mean(&last), 0.0),
            Test::below("That, over the 5-95% range of the regret", Estimate::mean(&over_spread), 0.25),
        ],
    };
    part("Benefit of stepwise updates", Axis::linear("doubling less stepwise regret"), series, vec![finding])
}

/// The measured ratio to Theorem 2, where the finite-horizon form puts it, and its limit.
pub fn ratio_series(run: &Experiment) -> Result<Vec<Series>> {
    let predicted = |t: f64| Ok(run.theory.finite(t)?.regret() / run.theory.limit(t)?.regret());
    Ok(vec![
        run.mean("over Theorem 2", Colour::BLUE, Metric::RegretRatio, FIRST_REGION),
        run.mean("over the exact sum", Colour::GREEN, Metric::RegretRatioSum, FIRST_REGION)
            .keyed("over the summed variances (authors' code)"),
        run.level("the paper's limit", 1.0),
        run.curve("finite-horizon prediction", Colour::BLACK, Line::Dotted, FIRST_REGION, predicted)?,
    ])
}

fn regret_ratio(run: &Experiment) -> Result<Content> {
    let mut series = ratio_series(run)?;
    let observable = run
        .mean("over Corollary 2", Colour::VERMILION, Metric::RegretRatioObservable, FIRST_REGION)
        .without_band();
    series.insert(1, Series { line: Line::DashDotted, ..observable });
    let predicted = run.expected_regret_ratio()?;
    let finding = Finding {
        topic: "(b) regret ratio",
        claim: "Regret over the expression of Theorem 2, or of Corollary 2, approaches 1.",
        tests: vec![
            Test::near("Over Theorem 2, at the horizon", run.final_mean(Metric::RegretRatio), 1.0, NEAR)
                .or_slow(predicted, NEAR),
            Test::near("Over Corollary 2", run.final_mean(Metric::RegretRatioObservable), 1.0, NEAR)
                .or_slow(predicted, NEAR),
            Test::near(
                "Over the finite-horizon form, which tends to both",
                run.final_mean(Metric::RegretRatioSum),
                1.0,
                NEAR,
            ),
        ],
    };
    Ok(part("Regret ratio", Axis::log("regret over its predicted value"), series, vec![finding]))
}

/// The slope of log(mean error · factor) in log t over the last decade. Its standard error comes
/// from each run's influence on it, since the times share their runs.
fn slope(run: &Experiment, metric: Metric, factor: &dyn Fn(f64) -> f64) -> Estimate {
    let times: Vec<u64> = run.times(run.time_by(run.horizon() / 10)).collect();
    let logs: Vec<f64> = times.iter().map(|&time| (time as f64).ln()).collect();
    let middle = logs.iter().sum::<f64>() / logs.len() as f64;
    let spread: f64 = logs.iter().map(|log| (log - middle).powi(2)).sum();
    let (mut value, mut influence) = (0.0, vec![0.0; run.scenario.runs()]);
    for (&time, log) in times.iter().zip(logs) {
        let (values, weight) = (run.values(time, metric), (log - middle) / spread);
        let mean = Summary::of(&values).mean;
        value += weight * (mean * factor(time as f64)).ln();
        influence = paired(&influence, &values, |sum, own| sum + weight * own / mean);
    }
    Estimate { value, ..Estimate::mean(&influence) }
}

fn rates(run: &Experiment) -> Result<Content> {
    let (n, Setting { beta, alpha, .. }) = (run.scenario.system().states() as f64, run.setting);
    let trace = |matrix: Matrix| -> f64 { matrix.diagonal().column_vector().sum() };
    let (mut series, mut tests) = (Vec::new(), Vec::new());
    let errors = [("[A, B]", Metric::ErrAb), ("K", Metric::ErrK), ("A + BK", Metric::ErrClosedLoop)];
    for (index, (name, metric)) in errors.into_iter().enumerate() {
        let (colour, is_fast) = (Colour::nth(index), metric == Metric::ErrClosedLoop);
        let factor = |t: f64| if is_fast { 1.0 } else { t.ln().powf(0.5 * alpha) };
        let fitted = slope(run, metric, &factor);
        let mut measured = run
            .mean(name, colour, metric, FIRST_REGION)
            .keyed(&format!("{name}, slope {:.2}", fitted.value).replace('-', "−"));
        for point in &mut measured.points {
            let by = factor(point.x);
            *point = Point {
                y: by * point.y,
                se: point.se.map(|se| by * se),
                band: point.band.map(|band| band.map(|end| by * end)),
                ..*point
            };
        }
        let expected = |theory: Expressions<'_>, t: f64| {
            let square = match metric {
                Metric::ErrAb => n * trace(theory.row_error_covariance()),
                Metric::ErrK => trace(theory.gain_covariance()?),
                _ => n * trace(theory.closed_loop_error_covariance()),
            };
            Ok(factor(t) * square.sqrt())
        };
        series.extend([
            measured,
            run.curve(&format!("{name}, limit"), colour, Line::Dashed, FIRST_REGION, |t| {
                expected(run.theory.limit(t)?, t)
            })?
            .keyed("the paper's limit (RMS)"),
            run.curve(&format!("{name}, finite horizon"), colour, Line::Dotted, FIRST_REGION, |t| {
                expected(run.theory.finite(t)?, t)
            })?
            .keyed("finite-horizon form (RMS)"),
        ]);
        let [early, last] = [run.time_by(run.horizon() / 10), run.horizon()].map(|time| time as f64);
        let predicted =
            (expected(run.theory.finite(last)?, last)? / expected(run.theory.finite(early)?, early)?).ln()
                / (last / early).ln();
        let (what, limit) =
            (format!("Slope of {name} over the last decade"), if is_fast { -0.5 } else { -0.5 * beta });
        tests.push(Test::near(&what, fitted, limit, SLOPE).or_slow(predicted, SLOPE));
    }
    let claim = "With the logarithm taken out, the errors of [A, B] and K fall with slope -β/2, and that of A + BK faster, with slope -1/2.";
    Ok(part(
        "Two rates of convergence",
        Axis::log("error ([A, B] and K: times log t)"),
        series,
        vec![Finding { topic: "(c) error rates", claim, tests }],
    ))
}

/// The coverage of a parametric region, and where the finite-horizon form puts it.
pub fn parametric_series(run: &Experiment, target: &Target, colour: Colour) -> Result<[Series; 2]> {
    let predicted = |t: f64| run.expected_coverage(target.limit, t);
    Ok([
        run.coverage(&format!("{}, parametric", target.name), colour, target.parametric),
        run.curve(
            &format!("{}, finite horizon", target.name),
            colour,
            Line::Dotted,
            FIRST_REGION,
            predicted,
        )?
        .keyed("finite-horizon prediction"),
    ])
}

fn confidence(run: &Experiment) -> Content {
    let curve = |(index, target): (usize, &Target)| {
        run.coverage(&format!("{}, observable", target.name), Colour::nth(index), target.observable)
    };
    let series = TARGETS.iter().enumerate().map(curve).chain([run.level("nominal 0.95", 0.95)]).collect();
    let test = |target: &Target| {
        Test::covers(&format!("{} at the horizon", target.name), run.final_mean(target.observable))
    };
    let finding = Finding {
        topic: "(d) observable regions",
        claim: "The regions of Corollaries 3, 4 and 5 cover close to 95% of the time.",
        tests: TARGETS.iter().map(test).collect(),
    };
    part("Regions computed from the data", Axis::linear(COVERAGE), series, vec![finding])
}

/// The paper draws these curves in its panel (d) too. They fall so low that they would flatten the others.
fn parametric(run: &Experiment) -> Result<Content> {
    let (mut series, mut tests) = (vec![run.level("nominal 0.95", 0.95)], Vec::new());
    for (index, target) in TARGETS.iter().enumerate() {
        series.extend(parametric_series(run, target, Colour::nth(index))?);
        let test = Test::near(
            &format!("{} at the horizon", target.name),
            run.final_mean(target.parametric),
            0.95,
            SLIGHTLY,
        );
        tests.push(test.or_slow(run.expected_coverage(target.limit, run.horizon() as f64)?, SLIGHTLY));
    }
    let claim = "The regions of Theorem 3, Corollary 1 and Theorem 4 cover only slightly less well.";
    let finding = Finding { topic: "(d) parametric regions", claim, tests };
    Ok(part(
        "The rest of (d): parametric regions",
        Axis::linear(COVERAGE).between(0.0, 1.0),
        series,
        vec![finding],
    ))
}

fn prediction(run: &Experiment) -> Content {
    let series = vec![
        run.coverage("prediction region", Colour::BLUE, Metric::CoverNext),
        run.coverage("naive region", Colour::VERMILION, Metric::CoverNextNaive),
        run.level("nominal 0.95", 0.95),
    ];
    let [early, naive] =
        [Metric::CoverNext, Metric::CoverNextNaive].map(|metric| run.values(FIRST_REGION, metric));
    let finding = Finding {
        topic: "(e) prediction region",
        claim: "The prediction region covers the next state 95% of the time, and early on does better than the naive one.",
        tests: vec![
            Test::covers("At t = 10", Estimate::mean(&early)),
            Test::covers("At the horizon", run.final_mean(Metric::CoverNext)),
            Test::above(
                "Its lead over the naive region at t = 10",
                Estimate::mean(&paired(&early, &naive, |own, naive| own - naive)),
                0.0,
            ),
        ],
    };
    part("Prediction region coverage", Axis::linear(COVERAGE), series, vec![finding])
}
