//! Propositions 1 to 3: the rate of the errors.

use crate::error::Result;
use crate::numerics::linalg::dense::{block, identity};
use crate::numerics::linalg::spectral_norm;
use crate::simulate::Snapshot;
use crate::verify::statement::{Form, Law, Statement};
use crate::verify::study::{Stage, Study};

/// The gain whose error a proposition bounds, beside those of A and B.
#[derive(Clone, Copy)]
pub(crate) enum Bounded {
    Dynamics,
    Learned,
    Applied,
}

/// The largest error over t^(-β/2) log^((1-α)/2) t does not grow from a sixteenth of the horizon.
pub(crate) fn rate(study: &Study, bounded: Bounded) -> Result<Statement<'_>> {
    let ([n, d], optimal) = (study.shape(), study.theory.lqr().gain());
    let largest = |snapshot: &Snapshot| {
        let gain = match bounded {
            Bounded::Dynamics => optimal,
            Bounded::Learned => snapshot.learned_gain.as_ref()?,
            Bounded::Applied => snapshot.applied_gain.as_ref()?,
        };
        let error = study.error(snapshot);
        let parts = [block(&error, 0, 0, n, n), block(&error, 0, n, n, d), gain - optimal];
        Some(parts.iter().map(spectral_norm).fold(0.0, f64::max))
    };
    let (early, last) = (study.time(Stage::Early), study.time(Stage::Last));
    let allowed = study.theory.error_rate(last)? / study.theory.error_rate(early)?;
    let pivots = study.pivots(|run| Some(vec![largest(&run.last)? / largest(&run.early)? / allowed]));
    let at_most = |bound: f64| Form {
        pivots: pivots.clone(),
        law: Law::Bounded { name: "growth of error over rate", bound },
    };

    // No linear function of the error shrinks more slowly than its slowest direction.
    let before = study.theory.finite(early)?.normalizer().clone();
    let slowest = spectral_norm(&study.finite()?.whiten_gram(&(&before * before.transpose()))?).sqrt();

    let mut neglects = vec![study.gram_departure(Stage::Early)];
    match bounded {
        Bounded::Dynamics => {}
        Bounded::Learned => neglects.push(study.gain_curvature(Stage::Early)),
        Bounded::Applied => {
            neglects.extend([study.gain_curvature(Stage::Early), study.fallback_share(Stage::Last)])
        }
    }
    // The squared errors over the squared rate, up to constants, must not grow; they tend to zero.
    let tau = study.scenario.settings().schedule().tau();
    Ok(Statement::new(at_most(1.0), neglects).with_finite(at_most(slowest / allowed)).with_approach(
        move |log_t| {
            let scaled = study.theory.scaled(log_t);
            Ok((1.0 + (1.0 / scaled.explored + scaled.share / (tau * tau)) / log_t) * identity(1))
        },
    ))
}
