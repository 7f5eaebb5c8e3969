//! Theorem 3: the error of the estimate.

use crate::error::Result;
use crate::numerics::linalg::dense::entries;
use crate::theory::{Expressions, Limit};
use crate::verify::statement::{Form, Statement};
use crate::verify::study::{Stage, Study};

/// vec([Â - A, B̂ - B] Dₜ) / σ → N(0, I).
pub(crate) fn estimation(study: &Study) -> Result<Statement<'_>> {
    let standardized = |theory: &Expressions<'_>| {
        Form::normal(
            study.pivots(|run| Some(entries(&theory.standardize_estimate(&study.error(&run.last)).ok()?))),
        )
    };
    Ok(Statement::new(standardized(&study.limit()?), vec![study.gram_departure(Stage::Last)])
        .with_finite(standardized(&study.finite()?))
        .with_approach(|log_t| study.theory.finite_over_limit(Limit::Estimation, log_t)))
}
