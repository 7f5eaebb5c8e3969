//! Remark 2: two rates of learning.

use crate::error::Result;
use crate::numerics::linalg::dense::{block, entries, inverse, side_by_side, symmetric_root};
use crate::theory::{Expressions, Limit};
use crate::verify::statement::{Form, Statement};
use crate::verify::study::{Stage, Study};

/// (Â - A + (B̂ - B)K) (t^β log^α(t) Cₜ)^(1/2) / σ and (B̂ - B) √(τ² t^β log^α(t) / β) / σ are
/// independent standard normal matrices in the limit.
pub(crate) fn two_rates(study: &Study) -> Result<Statement<'_>> {
    let [n, d] = study.shape();
    let standardized = |theory: &Expressions<'_>| {
        let scale = symmetric_root(&theory.closed_loop_error_covariance()).and_then(|root| inverse(&root));
        Form::normal(study.pivots(|run| {
            let error = study.theory.whiten(&study.error(&run.last));
            let fast = study.theory.closed_loop_error(&error).ok()? * scale.as_ref()?;
            let slow = block(&error, 0, n, n, d) / theory.input_error_variance().sqrt();
            Some(entries(&side_by_side(&fast, &slow)))
        }))
    };
    Ok(Statement::new(standardized(&study.limit()?), vec![study.gram_departure(Stage::Last)])
        .with_finite(standardized(&study.finite()?))
        .with_approach(|log_t| study.theory.finite_over_limit(Limit::Estimation, log_t)))
}
