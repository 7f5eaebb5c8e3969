//! Theorem 2: the regret.

use crate::error::Result;
use crate::theory::Limit;
use crate::verify::statement::{Form, Law, Statement};
use crate::verify::study::{Run, Stage, Study};

/// Regret / (τ² β⁻¹ tr(S) t^β log^α t) → 1.
pub(crate) fn regret(study: &Study) -> Result<Statement<'_>> {
    let (leading, summed) = (study.limit()?.regret(), study.finite()?.regret());
    against(study, |_| Some(leading), |_| Some(summed))
}

/// Each run's regret over an expression for it, and over that expression's finite-horizon form.
pub(super) fn against(
    study: &Study,
    leading: impl Fn(&Run) -> Option<f64> + Sync,
    summed: impl Fn(&Run) -> Option<f64> + Sync,
) -> Result<Statement<'_>> {
    let ratio = |expected: &(dyn Fn(&Run) -> Option<f64> + Sync), high: f64| Form {
        pivots: study.pivots(|run| Some(vec![run.last.regret / expected(run)?])),
        law: Law::Ratio { name: "median regret ratio", high },
    };
    // The regret of estimation is an upper estimate, so the truth lies between none of it and all.
    let t = study.time(Stage::Last);
    let with_estimation = 1.0 + study.theory.estimation_regret(t)? / study.theory.exploration_regret(t)?;
    Ok(Statement::new(ratio(&leading, 1.0), vec![study.regret_departure()])
        .with_finite(ratio(&summed, with_estimation))
        .with_approach(|log_t| study.theory.finite_over_limit(Limit::Regret, log_t)))
}
