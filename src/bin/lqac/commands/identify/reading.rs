//! Streams logs into a fit, and words what is wrong with them by the columns' names.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;

use lqac::inference::{Caveat, Fit, Identifier, LagSearch, Noise};
use lqac::io::LogReader;
use lqac::{Error, Regressor};

use super::sink::{Part, Sink, feed};
use crate::failure::Failure;
use crate::options::{LogColumns, regressor_name};
use crate::output::{significant, tell};

/// The samples that the plot shows, unless there is a validation.
const PLOTTED: usize = 201;

#[derive(Clone, Copy)]
pub enum Lags {
    Auto,
    Fixed(usize),
}

pub struct Reading {
    pub identifier: Identifier,
    /// Of the states, then the inputs.
    pub names: Vec<String>,
    pub warnings: Vec<String>,
    /// The last samples, each as (x, u). An empty one ends a run.
    pub recent: VecDeque<Vec<f64>>,
    /// The least and the greatest value of each column.
    pub ranges: Vec<[f64; 2]>,
}

/// A learner, and what else is kept of its samples.
struct Keeper<S> {
    learner: S,
    recent: Option<VecDeque<Vec<f64>>>,
    ranges: Vec<[f64; 2]>,
    /// The sample before this one in its run. It counts for the ranges once a state has followed it.
    last: Vec<f64>,
}

impl<S: Sink> Sink for Keeper<S> {
    #[inline]
    fn push(&mut self, state: &[f64], input: &[f64], has_input: bool) -> lqac::Result<()> {
        for (range, &value) in self.ranges.iter_mut().zip(&self.last) {
            *range = [range[0].min(value), range[1].max(value)];
        }
        self.last.clear();
        self.last.extend(state.iter().chain(input));
        if let Some(recent) = &mut self.recent {
            recent.drain(..recent.len().saturating_sub(PLOTTED - 1));
            recent.push_back(self.last.clone());
        }
        self.learner.push(state, input, has_input)
    }

    fn end_run(&mut self) {
        if !std::mem::take(&mut self.last).is_empty() {
            self.recent.iter_mut().for_each(|recent| recent.push_back(Vec::new()));
        }
        self.learner.end_run();
    }
}

/// Some logs of one plant, the first of them open.
pub struct Logs<'a> {
    paths: &'a [PathBuf],
    columns: &'a LogColumns,
    pub first: LogReader<'static>,
}

impl<'a> Logs<'a> {
    pub fn open(paths: &'a [PathBuf], columns: &'a LogColumns) -> Result<Self, Failure> {
        Ok(Self { paths, columns, first: columns.open(&paths[0])? })
    }

    /// Feeds them all, and returns their warnings.
    pub fn feed(self, sink: &mut impl Sink) -> Result<Vec<String>, Failure> {
        let (shape, mut open, mut warnings) =
            ([self.first.states(), self.first.inputs()], Some(self.first), Vec::new());
        for path in self.paths {
            let mut log = open.take().map_or_else(|| self.columns.open(path), Ok)?;
            if [log.states(), log.inputs()] != shape {
                return Err(Failure::OtherShape(path.display().to_string(), log.states(), log.inputs()));
            }
            feed(&mut log, sink)?;
            warnings.extend(log.warnings().iter().map(|warning| format!("{}: {warning}", path.display())));
        }
        Ok(warnings)
    }
}

impl Reading {
    /// Learns from the samples whose numbers are in `range`.
    pub fn new(
        logs: Logs<'_>,
        range: Range<u64>,
        intercept: bool,
        lags: Lags,
        keep_recent: bool,
    ) -> Result<Self, Failure> {
        let (n, d) = (logs.first.states(), logs.first.inputs());
        match lags {
            Lags::Auto => {
                Self::by(logs, range, keep_recent, LagSearch::new(n, d, intercept)?, |search| search.best())
            }
            Lags::Fixed(lags) => {
                Self::by(logs, range, keep_recent, Identifier::with_lags(n, d, intercept, lags)?, Ok)
            }
        }
    }

    fn by<S: Sink>(
        logs: Logs<'_>,
        range: Range<u64>,
        keep_recent: bool,
        learner: S,
        finish: fn(S) -> lqac::Result<Identifier>,
    ) -> Result<Self, Failure> {
        let names = logs.first.names();
        let ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; names.len()];
        let mut part = Part {
            sink: Keeper { learner, recent: keep_recent.then(VecDeque::new), ranges, last: Vec::new() },
            range,
            count: 0,
        };
        let warnings = logs.feed(&mut part)?;
        let Keeper { learner, recent, ranges, .. } = part.sink;
        Ok(Self { identifier: finish(learner)?, names, warnings, recent: recent.unwrap_or_default(), ranges })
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
            name: regressor_name(regressor, &self.names, self.identifier.data().states()),
            before: format!("{:?}", &self.names[..index.min(self.names.len())]),
            advice: if index < self.names.len() {
                advice
            } else {
                "; the log does not determine so many lags"
            },
        }
    }

    fn describe(&self, caveat: Caveat) -> String {
        match caveat {
            Caveat::CorrelatedResiduals { state, correlation } => format!(
                "correlated residuals: those of {:?} have autocorrelation {correlation:.2}, so the regions cannot be trusted and the fit may be biased (sensor noise, a delay or a missing state); try {}",
                self.names[state],
                if self.identifier.lags() == 1 { "--lags auto" } else { "more --lags" }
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
