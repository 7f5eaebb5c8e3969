//! Corollary 5: the regions for the next state and for its mean.

use crate::error::Result;
use crate::numerics::linalg::dense::column;
use crate::simulate::Snapshot;
use crate::verify::statement::Statement;
use crate::verify::statistics::coverage::LEVEL;
use crate::verify::study::{Input, Stage, Study};

/// ((Â - A)x + (B̂ - B)u) / √(σ² z'G⁻¹z) → N(0, I).
pub(crate) fn mean_region(study: &Study, input: Input) -> Result<Statement<'_>> {
    let pivots = study.standardized(|fit, last| {
        let (state, input) = (&last.step.state, study.input(last, input)?);
        let truth = study.scenario.system().mean_next_state(state, &input);
        Some((fit.mean_region(state, &input, LEVEL).ok()?, column(&truth)))
    });
    Ok(Statement::new(study.region_form(pivots), vec![study.gram_departure(Stage::Last)]))
}

/// (x⁺ - Âx - B̂u) / √(σ² (1 + z'G⁻¹z)) → N(0, I).
pub(crate) fn prediction_region(study: &Study) -> Result<Statement<'_>> {
    let pivots = study.standardized(|fit, Snapshot { step, .. }| {
        Some((fit.prediction_region(&step.state, &step.input, LEVEL).ok()?, column(&step.next_state)))
    });
    Ok(Statement::new(study.region_form(pivots), vec![study.gram_departure(Stage::Last)]))
}
