//! Corollary 3: the region for [A, B].

use crate::error::Result;
use crate::verify::statement::Statement;
use crate::verify::statistics::coverage::LEVEL;
use crate::verify::study::{Stage, Study};

/// vec([Â - A, B̂ - B] G^(1/2)) / σ → N(0, I).
pub(crate) fn dynamics_region(study: &Study) -> Result<Statement<'_>> {
    let truth = study.scenario.system().dynamics();
    let pivots = study.standardized(|fit, _| Some((fit.dynamics_region(LEVEL).ok()?, truth.clone())));
    Ok(Statement::new(study.region_form(pivots), vec![study.gram_departure(Stage::Last)]))
}
