//! Checking a fit's residuals as a practitioner would. `docs/identify.md` lists the checks.
//!
//! If the model is right, a residual cannot be predicted from anything before it. Each check tries one
//! kind of predictor, and raises a false warning with about the probability `FALSE_WARNING`.

mod additions;
mod correlations;
mod residuals;
mod size;

use super::response::Structure;
use crate::inference::{Caveat, Fit};
use residuals::Residuals;

/// What the checks found.
#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only the summary reads what was checked"))]
pub(crate) struct Audit {
    pub(crate) caveats: Vec<Caveat>,
    /// The residuals that were checked. It is zero if they are too few, or only rounding.
    pub(crate) transitions: usize,
    /// The rows over which correlations were looked for.
    pub(crate) reach: usize,
    /// Whether the residuals were tried against added regressors.
    pub(crate) has_tried_additions: bool,
    /// Whether the inputs answer the states, as under feedback.
    pub(crate) has_feedback: bool,
}

/// Checks a fit on these runs, each of which is its samples one after another.
pub(crate) fn audit(runs: &[Vec<f64>], structure: &Structure, fit: &Fit) -> Audit {
    let Some(residuals) = Residuals::new(runs, structure, fit) else { return Audit::default() };
    let feedback = correlations::feedback(&residuals);
    let mut caveats: Vec<Caveat> = size::coarse_sensors(&residuals).collect();
    caveats.extend(correlations::with_inputs(&residuals, &feedback));
    caveats.extend(correlations::with_themselves(&residuals));
    let added = additions::test(&residuals);
    let has_tried_additions = added.is_some();
    caveats.extend(added.into_iter().flatten());
    caveats.extend(size::unsteady(&residuals));
    Audit {
        caveats,
        transitions: residuals.times.len(),
        reach: residuals.reach,
        has_tried_additions,
        has_feedback: feedback.iter().any(|evidence| evidence.is_clear),
    }
}
