//! Theorem 4 and Lemma 12: the error of a prediction.

use crate::error::Result;
use crate::numerics::linalg::dense::{add_scaled, apply, column, entries, identity};
use crate::theory::{Expressions, Limit};
use crate::verify::statement::{Form, Statement};
use crate::verify::study::{Input, Run, Stage, Study};

/// ((Â - A)x + (B̂ - B)u) / √v → N(0, I), with v as in [`Expressions::prediction_variance`].
pub(crate) fn prediction(study: &Study, input: Input) -> Result<Statement<'_>> {
    let standardized = |theory: &Expressions<'_>| {
        Form::normal(study.pivots(|Run { last, .. }| {
            let variance = theory.prediction_variance(&last.step.state, &study.offset(last, input)).ok()?;
            let regressors = [last.step.state.clone(), study.input(last, input)?].concat();
            Some(apply(&(study.theory.whiten(&study.error(last)) / variance.sqrt()), &regressors))
        }))
    };
    Ok(Statement::new(standardized(&study.limit()?), vec![study.gram_departure(Stage::Last)])
        .with_finite(standardized(&study.finite()?))
        .with_approach(|log_t| study.theory.finite_over_limit(Limit::Prediction, log_t)))
}

/// (x⁺ - Âx - B̂u) / √(σ² + v) → N(0, I).
///
/// v is of order 1/t, but the paper's v leaves out how far exploration moves the state. When τ is
/// much larger than σ it is too large by the square of their ratio, and swamps σ².
pub(crate) fn next_state(study: &Study) -> Result<Statement<'_>> {
    let standardized = |theory: &Expressions<'_>| {
        Form::self_normalized(study.pivots(|Run { last, .. }| {
            let variance =
                theory.next_state_variance(&last.step.state, &study.offset(last, Input::Applied)).ok()?;
            let predicted = apply(&last.data.dynamics(), &[&last.step.state[..], &last.step.input].concat());
            let miss = column(&add_scaled(&last.step.next_state, -1.0, &predicted));
            Some(entries(&(study.theory.whiten(&miss) / variance.sqrt())))
        }))
    };
    Ok(Statement::new(standardized(&study.limit()?), vec![study.gram_departure(Stage::Last)])
        .with_finite(standardized(&study.finite()?))
        .with_approach(|log_t| Ok(study.theory.next_state_over_limit(log_t)? * identity(1))))
}
