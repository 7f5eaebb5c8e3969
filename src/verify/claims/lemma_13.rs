//! Lemma 13: the two variances of a prediction.

use crate::error::Result;
use crate::theory::{Expressions, Limit};
use crate::verify::statement::{Form, Law, Statement};
use crate::verify::study::{Input, Run, Stage, Study};

/// σ² z'G⁻¹z, the variance of Corollary 5, over that of Theorem 4 → 1.
pub(crate) fn variances(study: &Study) -> Result<Statement<'_>> {
    let noise = study.scenario.system().sigma().powi(2);
    let ratio = |theory: &Expressions<'_>| Form {
        pivots: study.pivots(|Run { last, .. }| {
            let observable = noise * study.fit(last)?.leverage(&last.step.state, &last.step.input).ok()?;
            let parametric =
                theory.prediction_variance(&last.step.state, &study.offset(last, Input::Applied)).ok()?;
            Some(vec![observable / parametric])
        }),
        law: Law::Ratio { name: "median ratio of the variances", high: 1.0 },
    };
    Ok(Statement::new(ratio(&study.limit()?), vec![study.gram_departure(Stage::Last)])
        .with_finite(ratio(&study.finite()?))
        .with_approach(|log_t| study.theory.finite_over_limit(Limit::Prediction, log_t)))
}
