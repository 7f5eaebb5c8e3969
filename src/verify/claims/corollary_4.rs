//! Corollary 4: the region for K.

use crate::error::Result;
use crate::verify::departure::Kind;
use crate::verify::statement::Statement;
use crate::verify::statistics::coverage::LEVEL;
use crate::verify::study::{Stage, Study};

/// (Ĵ (G⁻¹ ⊗ I) Ĵ')^(-1/2) vec(K̂ - K) / σ → N(0, I), with the Jacobian Ĵ of the estimate.
pub(crate) fn gain_region(study: &Study) -> Result<Statement<'_>> {
    let truth = study.theory.lqr().gain();
    let pivots =
        study.standardized(|fit, last| Some((last.gain_region(fit, &study.scenario, LEVEL)?, truth.clone())));
    // Ĵ is off by twice the gain's second-order term, on top of that term.
    let curvature = Kind::Curvature.of_size(3.0 * study.gain_curvature(Stage::Last).size);
    Ok(Statement::new(study.region_form(pivots), vec![study.gram_departure(Stage::Last), curvature]))
}
