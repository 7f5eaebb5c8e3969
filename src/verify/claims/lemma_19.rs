//! Lemma 19: the exploration noise.

use crate::error::Result;
use crate::numerics::linalg::dense::column;
use crate::simulate::Snapshot;
use crate::verify::departure::Kind;
use crate::verify::statement::{Form, Statement};
use crate::verify::study::{Input, Stage, Study};

/// (u - K̂x) / √(τ² t^(β-1) log^α t) ~ N(0, I). The three recorded times are independent, and pooled.
pub(crate) fn exploration_noise(study: &Study) -> Result<Statement<'_>> {
    let stages = [Stage::Early, Stage::Middle, Stage::Last];
    let deviation = |stage: Stage| study.scenario.settings().schedule().variance(study.time(stage)).sqrt();
    let pivots = study.pivots(|run| {
        let standardized = |stage| {
            study.offset(run.at(stage), Input::Applied).into_iter().map(move |noise| noise / deviation(stage))
        };
        Some(stages.into_iter().flat_map(standardized).collect())
    });
    // The noise is recovered as u - K̂x, which rounding swamps if it is 1e-12 of the terms of K̂x.
    let rounding = study.values(|run| {
        let terms = |snapshot: &Snapshot| {
            Some(snapshot.applied_gain.as_ref()?.norm_l2() * column(&snapshot.step.state).norm_l2())
        };
        stages
            .into_iter()
            .filter_map(|stage| Some(1e-12 * terms(run.at(stage))? / deviation(stage)))
            .reduce(f64::max)
    });
    let rounding = Kind::Rounding.of_size(rounding.into_iter().fold(0.0, f64::max));
    Ok(Statement::new(Form::self_normalized(pivots), vec![rounding]))
}
