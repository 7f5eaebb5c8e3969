//! A checked fit as a report, as a chart and as a scenario file.

mod estimates;
mod plot;
mod record;
mod summary;

use estimates::Estimates;
pub use plot::{identification_chart, identification_figure};

pub(super) use summary::regressor_names;

use super::Report;
use crate::error::Result;
use crate::identify::Identification;
use crate::io::{Labels, ScenarioFile};
use crate::model::Cost;

const NOTE: &str = "\
# Fitted by lqac identify, in the log's own units and coordinates. `lqac control` needs only [cost] and
# [controller], and starts from [experience]. The other commands simulate [system], which is the fit and
# not the plant. beta, alpha, tau, c_x and c_k are for --policy stepwise. auto does not use them.
";

/// The report of a fit, with its optimal gain if there is a cost. `docs/identify.md` lists its keys.
pub fn identification(fitted: &Identification, cost: Option<&Cost>) -> Result<Report> {
    let estimates = Estimates::new(fitted, cost)?;
    let report = summary::report(fitted, &estimates, record::record(fitted, &estimates));
    Ok(report.with_warnings(estimates.warnings))
}

/// The fitted plant under `auto` as a scenario file, with the logged range of the inputs as a suggestion for
/// limits.
pub fn scenario_text(fitted: &Identification, cost: Cost) -> Result<String> {
    let text = ScenarioFile::format_as_set(&fitted.scenario(cost)?);
    let [low, high] =
        [0, 1].map(|end| fitted.input_ranges().iter().map(|range| range[end]).collect::<Vec<_>>());
    let limits = format!(
        "# The logged inputs stayed within these. Put the actuators' own limits here.\n# u_min = {low:?}\n# u_max = {high:?}\n"
    );
    let [states, inputs] = [fitted.names.states(), fitted.names.inputs()].map(<[String]>::to_vec);
    let labels = Labels { states, inputs, interval: fitted.sampling().map(|sampling| sampling.interval) };
    // Format 3 brought [names], so that takes the place of the first line.
    let rest =
        text.split_once('\n').map_or("", |(_, rest)| rest).replacen("beta = ", &(limits + "beta = "), 1);
    Ok(format!("{NOTE}\nversion = 3\n\n{}{rest}", labels.section()))
}
