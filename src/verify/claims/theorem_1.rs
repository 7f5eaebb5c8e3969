//! Theorem 1: the Gram matrix.

use crate::error::Result;
use crate::numerics::linalg::dense::{distance_from_identity, entries};
use crate::simulate::Snapshot;
use crate::theory::{Expressions, Limit};
use crate::verify::statement::{Form, Law, Statement};
use crate::verify::statistics::median::Median;
use crate::verify::study::{Stage, Study};

/// Dₜ⁻¹ Gₜ Dₜ⁻ᵀ → I.
pub(crate) fn gram(study: &Study) -> Result<Statement<'_>> {
    let whitened = |theory: &Expressions<'_>| Form {
        pivots: study.pivots(|run| Some(entries(&theory.whiten_gram(&run.last.data.gram()).ok()?))),
        law: Law::Identity,
    };
    let (finite, early) = (study.finite()?, study.theory.finite(study.time(Stage::Early))?);

    // Medians near I are not enough: the runs must also close in on them.
    let spread = |theory: &Expressions<'_>, snapshot: &Snapshot| {
        Some(distance_from_identity(&theory.whiten_gram(&snapshot.data.gram()).ok()?))
    };
    let shrinkage =
        Median::new(study.values(|run| Some(spread(&finite, &run.last)? / spread(&early, &run.early)?)), 1);
    let conditions = vec![shrinkage.within("spread over that at a sixteenth of the horizon", 0.0, 1.0)];

    Ok(Statement {
        conditions,
        ..Statement::new(whitened(&study.limit()?), vec![study.gram_departure(Stage::Last)])
    }
    .with_finite(whitened(&finite))
    .with_approach(|log_t| study.theory.finite_over_limit(Limit::Gram, log_t)))
}
