//! The safeguards of Algorithm 1.

use crate::error::Result;
use crate::numerics::linalg::dense::identity;
use crate::numerics::linalg::spectral_norm;
use crate::verify::departure::Kind;
use crate::verify::statement::{Form, Law, Statement};
use crate::verify::study::{Run, Stage, Study};

/// They fire only finitely often. No finite run can refute that; it can only show them resting, or
/// slowing down.
pub(crate) fn firings(study: &Study) -> Result<Statement<'_>> {
    let rate = |run: &Run, from: Stage, to: Stage| {
        (run.at(to).fallbacks - run.at(from).fallbacks) as f64 / (study.time(to) - study.time(from))
    };
    let pivots = study.pivots(|run| {
        Some(vec![rate(run, Stage::Middle, Stage::Last), rate(run, Stage::Early, Stage::Middle)])
    });
    let resting = Form {
        pivots: pivots.clone(),
        law: Law::Rare { name: "runs with a firing after a quarter of the horizon" },
    };
    let slowing = Form { pivots, law: Law::Falling { name: "firing rate then, over that before" } };
    // In the limit the state's threshold is never reached, and the gain's always or never.
    let always = spectral_norm(study.theory.lqr().gain()) >= study.scenario.settings().gain_limit();
    Ok(Statement::new(resting, vec![Kind::Future.of_size(f64::INFINITY)])
        .with_finite(slowing)
        .with_approach(move |_| Ok(f64::from(!always) * identity(1))))
}
