//! Corollary 2: the regret, from an estimate.

use crate::error::Result;
use crate::inference::forecast_regret;
use crate::verify::departure::Kind;
use crate::verify::statement::Statement;
use crate::verify::statistics::median::Median;
use crate::verify::study::{Run, Stage, Study};

/// Theorem 2 holds with tr(R + B̂'P̂B̂) for tr(S). The estimate is from a quarter of the way.
pub(crate) fn forecast(study: &Study) -> Result<Statement<'_>> {
    let (cost, schedule, t) =
        (study.scenario.cost(), study.scenario.settings().schedule(), study.time(Stage::Last));
    let forecast = |run: &Run| forecast_regret(&run.middle.data.dynamics(), cost, schedule, t).ok();
    let mut statement = super::theorem_2::against(
        study,
        |run| Some(forecast(run)?.leading),
        |run| Some(forecast(run)?.summed),
    )?;

    let known = study.theory.exploration_regret(t)?;
    let errors = study.values(|run| Some((forecast(run)?.summed / known - 1.0).abs()));
    statement.neglects.push(Kind::Forecast.of_size(Median::new(errors, 1).value));
    Ok(statement)
}
