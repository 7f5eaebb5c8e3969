//! Streams logs into a fit, and words what is wrong with them by the columns' names.

use std::collections::VecDeque;
use std::path::PathBuf;

use lqac::inference::{Caveat, Fit, Identifier, Noise};
use lqac::{Error, Regressor};

use crate::commands::logs::Joiner;
use crate::failure::Failure;
use crate::options::LogColumns;
use crate::output::{significant, tell};

/// The transitions that the plot shows.
const PLOTTED: usize = 200;

pub struct Reading {
    pub identifier: Identifier,
    /// Of the states, then the inputs.
    pub names: Vec<String>,
    pub warnings: Vec<String>,
    /// The last transitions, each as (x, u, x⁺).
    pub recent: VecDeque<Vec<f64>>,
    /// The least and the greatest value of each column.
    ranges: Vec<[f64; 2]>,
}

impl Reading {
    pub fn new(
        logs: &[PathBuf],
        columns: &LogColumns,
        intercept: bool,
        keep_recent: bool,
    ) -> Result<Self, Failure> {
        let mut identifier = Identifier::new(columns.states.len(), columns.inputs.len(), intercept)?;
        let (mut names, mut warnings, mut recent) = (Vec::new(), Vec::new(), VecDeque::<Vec<f64>>::new());
        let mut ranges =
            vec![[f64::INFINITY, f64::NEG_INFINITY]; columns.states.len() + columns.inputs.len()];
        let unused = vec![0.0; columns.inputs.len()];
        for path in logs {
            let (mut log, mut joiner) = (columns.open(path)?, Joiner::default());
            while let Some(sample) = log.next_sample()? {
                if let Some(state) = sample.state {
                    identifier.push(state, sample.input.unwrap_or(&unused))?;
                }
                if sample.state.is_none() || sample.input.is_none() {
                    identifier.end_run();
                }
                joiner.join(sample, |step| {
                    for (range, &value) in ranges.iter_mut().zip(step.state.iter().chain(step.input)) {
                        *range = [range[0].min(value), range[1].max(value)];
                    }
                    if keep_recent {
                        recent.drain(..usize::from(recent.len() == PLOTTED));
                        recent.push_back([step.state, step.input, step.next_state].concat());
                    }
                    Ok::<_, Failure>(())
                })?;
            }
            identifier.end_run();
            warnings.extend(log.warnings().iter().map(|warning| format!("{}: {warning}", path.display())));
            if names.is_empty() {
                names = log.names();
            }
        }
        Ok(Self { identifier, names, warnings, recent, ranges })
    }

    /// The fit, after adding a warning for each of its caveats.
    pub fn fit(&mut self, noise: Noise) -> Result<Fit, Failure> {
        let fit = self.identifier.fit(noise);
        let refusal = match (&fit, self.identifier.check_excitation()) {
            (Err(Error::TooFewTransitions { .. }), _) => None,
            (_, Err(Error::Collinear { regressor })) | (&Err(Error::Collinear { regressor }), _) => {
                Some(self.refusal(regressor))
            }
            _ => None,
        };
        let fit = refusal.map_or(fit.map_err(Failure::from), Err)?;
        let caveats: Vec<String> =
            self.identifier.caveats(noise).into_iter().map(|caveat| self.describe(caveat)).collect();
        self.warnings.extend(caveats);
        Ok(fit)
    }

    pub fn warn(&self) {
        self.warnings.iter().for_each(|warning| tell("warning", warning));
    }

    fn refusal(&self, regressor: Regressor) -> Failure {
        let constant: Vec<&str> = self
            .names
            .iter()
            .zip(&self.ranges)
            .filter(|(_, [low, high])| low == high)
            .map(|(name, _)| name.as_str())
            .collect();
        if !constant.is_empty() {
            return Failure::ConstantColumns(
                constant.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", "),
            );
        }
        let (index, advice) = match regressor {
            Regressor::Input(i) => (
                self.identifier.data().states() + i,
                "; feedback u = Kx with no exploration does this, so add noise to the input",
            ),
            Regressor::State(i) => (i, "; leave one of them out"),
            Regressor::Intercept => (0, ""),
        };
        Failure::CollinearColumn {
            name: self.names[index].clone(),
            before: format!("{:?}", &self.names[..index]),
            advice,
        }
    }

    fn describe(&self, caveat: Caveat) -> String {
        match caveat {
            Caveat::CorrelatedResiduals { state, correlation } => format!(
                "correlated residuals: those of {:?} have lag-1 correlation {correlation:.2}, so the regions cannot be trusted and the fit may be biased (sensor noise, or a missing state)",
                self.names[state]
            ),
            Caveat::FewTransitions { found, wanted } => {
                format!(
                    "too few rows: {found} transitions; below {wanted} the regions hold only for normal noise and inputs without feedback"
                )
            }
            Caveat::WeakExcitation { input } => format!(
                "weak excitation: {:?} is nearly collinear with the other columns, so its effect is not determined; add noise to the input",
                self.names[self.identifier.data().states() + input]
            ),
            Caveat::NeedsIntercept => {
                "the data need an intercept: they are not centred on the origin; add --intercept".into()
            }
            Caveat::WrongSigma { state, measured } => {
                format!(
                    "wrong sigma: the residuals of {:?} have deviation {}; leave --sigma out",
                    self.names[state],
                    significant(measured, 3)
                )
            }
            other => format!("{other:?}"),
        }
    }
}
