//! Corollary 1: the error of the gain.

use crate::error::Result;
use crate::numerics::linalg::dense::entries;
use crate::theory::{Expressions, Limit};
use crate::verify::statement::{Form, Statement};
use crate::verify::study::{Stage, Study};

/// √(τ² t^β log^α(t) / (βσ²)) (J ([-K'; I] ⊗ I))⁻¹ vec(K̂ - K) → N(0, I).
pub(crate) fn gain(study: &Study) -> Result<Statement<'_>> {
    let standardized = |theory: &Expressions<'_>| {
        Form::normal(study.pivots(|run| {
            let error = run.last.learned_gain.as_ref()? - study.theory.lqr().gain();
            Some(entries(&theory.standardize_gain(&error).ok()?))
        }))
    };
    let neglects = vec![study.gram_departure(Stage::Last), study.gain_curvature(Stage::Last)];
    Ok(Statement::new(standardized(&study.limit()?), neglects)
        .with_finite(standardized(&study.finite()?))
        .with_approach(|log_t| study.theory.finite_over_limit(Limit::Gain, log_t)))
}
