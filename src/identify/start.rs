//! Starting a controller from a log.

use std::ops::ControlFlow;

use super::{Fitting, Logs, Options, Sink};
use crate::control::Controller;
use crate::inference::{Caveat, Identifier};
use crate::io::{FileError, LogWarning, Problem};

/// A log about the origin is refused for its offset with about this probability.
const FALSE_REFUSAL: f64 = 1e-6;

/// `auto` reaches a dead time of about this many samples by itself. A longer one needs stated lags.
const USUAL_REACH: usize = 12;

/// A controller that has learnt from a log.
#[derive(Debug)]
#[non_exhaustive]
pub struct Start {
    /// Its clock is at the number of transitions.
    pub controller: Controller,
    /// What was noticed about the log, and what its own checks say of a fit to it.
    pub warnings: Vec<String>,
}

struct Learners {
    controller: Controller,
    /// The plain fit, to test for an offset with, and the fit that the checks are made on.
    plain: Identifier,
    checked: Fitting,
}

impl Sink for Learners {
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        self.controller.replay(state, input)?;
        self.plain.push(state, input)?;
        self.checked.push(state, input)
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        self.controller.end_run();
        self.plain.end_run();
        self.checked.end_run()
    }
}

/// Has a controller learn from logs, as if it had taken their steps itself.
///
/// A wild value is refused, unless it is a reading and the policy is `auto`, which leaves it out. So is a
/// log around an operating point, for a controller with no set point.
pub fn start_from(
    controller: Controller,
    logs: &mut Logs<'_>,
    progress: &mut dyn FnMut(u64) -> ControlFlow<()>,
) -> Result<Start, FileError> {
    let name = logs.name().to_string();
    let in_log = |problem: Problem| FileError::new(&name, problem);
    let (auto, has_offset) = (controller.settings().auto().cloned(), controller.setpoint().is_some());
    let (lags, options) =
        (auto.as_ref().map_or(1, |auto| auto.lags()), Options::default().with_intercept(has_offset));
    let plain = Identifier::with_lags(logs.states().len(), logs.inputs().len(), has_offset, lags);
    let checked = Fitting::new(
        logs.states(),
        logs.inputs(),
        if auto.is_some() { options.with_chosen_lags() } else { options },
    );
    let mut learners = Learners {
        controller,
        plain: plain.map_err(|error| in_log(error.into()))?,
        checked: checked.map_err(in_log)?,
    };
    logs.feed(&mut learners, progress)?;
    let mut has_wild_readings = false;
    for (log, warning) in logs.raw_warnings() {
        if let LogWarning::Outlier { name, value, line } = warning {
            if auto.is_none() || logs.inputs().contains(name) {
                return Err(FileError::new(
                    log,
                    Problem::WildValue { name: name.clone(), value: *value, line: *line },
                ));
            }
            has_wild_readings = true;
        }
    }
    if learners.plain.needs_intercept(FALSE_REFUSAL) {
        return Err(in_log(Problem::AbsoluteLog));
    }
    let mut warnings = logs.warnings();
    // A log too poor to be checked does no harm, as the controller then trusts nothing. A wild reading would
    // trip the checks, though the controller has left it out.
    if let Some(checked) = learners.checked.finish().ok().filter(|_| !has_wild_readings) {
        // `auto` has models of its own for what lags can mend.
        let is_mended = |caveat: &Caveat| {
            auto.is_some()
                && matches!(
                    caveat,
                    Caveat::CorrelatedResiduals { .. }
                        | Caveat::DistantCorrelation { .. }
                        | Caveat::SlowPart { .. }
                )
        };
        let relevant = checked
            .caveats()
            .iter()
            .filter(|caveat| !is_mended(caveat) && **caveat != Caveat::NeedsIntercept);
        warnings.extend(relevant.map(|&caveat| format!("{name}: {}", checked.describe(caveat))));
        let reach = auto.as_ref().map(|auto| auto.most_lags().unwrap_or(USUAL_REACH));
        if let Some(delay) =
            checked.dead_times().into_iter().max().filter(|&delay| reach.is_some_and(|reach| delay >= reach))
        {
            warnings.push(format!("{name}: dead time: an input acts after {delay} rows, which is beyond the controller's models; give it {}", crate::spelling::option("lags", checked.lags())));
        }
    }
    Ok(Start { controller: learners.controller, warnings })
}
