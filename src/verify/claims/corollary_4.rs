//! Corollary 4: the region for K.

use crate::error::Result;
use crate::numerics::linalg::dense::entries;
use crate::simulate::Algorithm;
use crate::verify::departure::Kind;
use crate::verify::statement::{Form, Pivots, Statement};
use crate::verify::statistics::coverage::LEVEL;
use crate::verify::study::{PLAIN, Run, Stage, Study};

/// (Ĵ (G⁻¹ ⊗ I) Ĵ')^(-1/2) vec(K̂ - K) / σ → N(0, I), with the Jacobian Ĵ of the estimate.
pub(crate) fn gain_region(study: &Study) -> Result<Statement<'_>> {
    let truth = study.theory.lqr().gain();
    let pivots =
        study.standardized(|fit, last| Some((last.gain_region(fit, &study.scenario, LEVEL)?, truth.clone())));
    let form = match study.scenario.algorithm() {
        Algorithm::Auto => {
            let join = |(own, linear): (Option<Vec<f64>>, Option<Vec<f64>>)| Some([own?, linear?].concat());
            let pivots = pivots.into_iter().zip(linearized(study)?).map(join).collect();
            Form::widened(pivots, &[PLAIN, "for the linearized gain"])
        }
        _ => Form::self_normalized(pivots),
    };
    // Ĵ is off by twice the gain's second-order term, on top of that term.
    let curvature = Kind::Curvature.of_size(3.0 * study.gain_curvature(Stage::Last).size);
    Ok(Statement::new(form, vec![study.gram_departure(Stage::Last), curvature]))
}

/// The pivots of the plain region if the gain were linear in the estimate. Under `auto` it is far from linear, so the plain
/// region itself can cover too little even when its formula is much too generous.
fn linearized(study: &Study) -> Result<Pivots> {
    let (jacobian, truth) = (study.theory.lqr().gain_jacobian()?, study.theory.lqr().gain());
    Ok(study.pivots(|Run { last, .. }| {
        let center = study.linearized_gain(&jacobian, &last.data);
        let region = last.plain_fit(&study.scenario)?.gain_region_around(&center, &jacobian, LEVEL).ok()?;
        Some(entries(&region.standardize(truth).ok()?))
    }))
}
