//! Remark 3: the trade between regret and the error of B.

use crate::error::Result;
use crate::numerics::linalg::dense::{block, entries};
use crate::theory::Limit;
use crate::verify::statement::{Form, Law, Normal, Statement};
use crate::verify::statistics::median::Median;
use crate::verify::study::{Stage, Study};

/// (B̂ - B) √(regret / (σ² tr S)) → N(0, I), whatever the schedule. The regret is the measured median.
pub(crate) fn trade_off(study: &Study) -> Result<Statement<'_>> {
    let [n, d] = study.shape();
    let regret = Median::new(study.values(|run| Some(run.last.regret)), 1);
    let scale = (regret.value.max(0.0) / study.theory.regret_times_variance()).sqrt();
    let form = Form {
        pivots: study.pivots(|run| {
            Some(entries(&(scale * block(&study.theory.whiten(&study.error(&run.last)), 0, n, n, d))))
        }),
        law: Law::Normal(Normal { blur: regret.blur(), ..Normal::default() }),
    };
    Ok(Statement::new(form, vec![study.gram_departure(Stage::Last), study.regret_departure()]).with_approach(
        |log_t| {
            Ok(study.theory.finite_over_limit(Limit::Regret, log_t)? / study.theory.scaled(log_t).explored)
        },
    ))
}
