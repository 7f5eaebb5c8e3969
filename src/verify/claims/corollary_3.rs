//! Corollary 3: the region for [A, B].

use super::ANY_LEVEL;
use crate::error::Result;
use crate::verify::statement::{Form, Statement};
use crate::verify::study::{Stage, Study};

/// vec([Â - A, B̂ - B] G^(1/2)) / σ → N(0, I).
pub(crate) fn dynamics_region(study: &Study) -> Result<Statement<'_>> {
    let truth = study.scenario.system().dynamics();
    let pivots = study.standardized(|fit, _| Some((fit.dynamics_region(ANY_LEVEL).ok()?, truth.clone())));
    Ok(Statement::new(Form::self_normalized(pivots), vec![study.gram_departure(Stage::Last)]))
}
