//! A fit to some logs, with what the checks found.

use super::audit::{Audit, audit};
use super::learner::{Estimator, Kept, Learner};
use super::response::{Structure, is_stable, time_constant};
use super::wording::Names;
use super::{Check, Options, Sink};
use super::{StateSpace, Validation};
use crate::error::{Eigenvalue, Error, Regressor, Result};
use crate::inference::{Caveat, Fit, Identifier, Region};
use crate::io::{Problem, Sampling};
use crate::model::Cost;
use crate::numerics::linalg::Matrix;
use crate::simulate::Scenario;

/// A log with a constant input is a step from rest if a state starts within this share of its mean of zero.
const NEAR_ZERO: f64 = 0.2;

/// The mean of a step response is about half its range or more. That of noise about zero is far below this.
const FAR_FROM_ZERO: f64 = 0.25;

/// A checked fit. [`Fitting`](super::Fitting) makes one.
#[derive(Clone, Debug)]
pub struct Identification {
    pub(crate) names: Names,
    pub(crate) structure: Structure,
    /// Of the samples with each input held back by its delay.
    pub(crate) identifier: Identifier,
    #[cfg_attr(
        not(feature = "report"),
        expect(dead_code, reason = "only the summary reads what was checked")
    )]
    pub(crate) audit: Audit,
    pub(crate) check: Option<Check>,
    options: Options,
    fit: Fit,
    kept: Kept,
    poles: Vec<Eigenvalue>,
    caveats: Vec<Caveat>,
    sampling: Option<Sampling>,
    /// What was noticed in reading the logs.
    notes: Vec<String>,
}

impl Identification {
    pub(super) fn new(
        names: Names,
        options: Options,
        learner: Learner,
        delays: Vec<usize>,
    ) -> Result<Self, Problem> {
        let (kept, identifier) = match learner.estimator {
            Estimator::Fixed(mut identifier, mut block) => {
                identifier.flush(&mut block);
                (learner.kept, *identifier)
            }
            Estimator::Searching(search, _) => (learner.kept, search.best()?),
        };
        let structure = Structure { states: names.states().len(), order: identifier.lags(), delays };
        let (fit, is_step) = (identifier.fit(options.noise), is_single_step(&identifier, &kept));
        let fit = match (fit, identifier.check_excitation()) {
            (Err(error @ Error::TooFewTransitions { .. }), _) => return Err(error.into()),
            (Ok(fit), _) if is_step => fit,
            (_, Err(Error::Collinear { regressor })) | (Err(Error::Collinear { regressor }), _) => {
                return Err(refusal(&names, &structure, &kept, regressor));
            }
            (fit, _) => fit?,
        };
        let mut audit = audit(&kept.excerpt.runs(), &structure, &fit);
        let mut caveats = identifier.caveats(options.noise);
        caveats.extend(is_step.then_some(Caveat::SingleStep));
        caveats.append(&mut audit.caveats);
        keep_the_causes(&mut caveats);
        let poles = structure.poles(&fit).ok_or(Error::IllConditioned { name: "the fit's poles" })?;
        Ok(Self {
            names,
            structure,
            identifier,
            audit,
            check: None,
            options,
            fit,
            kept,
            poles,
            caveats,
            sampling: None,
            notes: Vec::new(),
        })
    }

    /// Says how far apart the samples are, and what was noticed in reading them.
    pub fn with_source(mut self, sampling: Option<Sampling>, warnings: Vec<String>) -> Self {
        self.sampling = self.sampling.or(sampling);
        self.notes.extend(warnings);
        self
    }

    /// Scores the fit on the samples that `feed` hands over, which it has not seen.
    pub fn validate<E: From<Problem>>(
        &mut self,
        feed: impl FnOnce(&mut dyn Sink) -> Result<(), E>,
    ) -> Result<(), E> {
        self.score(|check| feed(check))
    }

    pub(super) fn score<E: From<Problem>>(
        &mut self,
        feed: impl FnOnce(&mut Check) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut check = Check::new(&self.structure, &self.fit, self.level()).map_err(Problem::from)?;
        feed(&mut check)?;
        if check.validation.transitions() == 0 {
            return Err(Problem::NothingToValidate.into());
        }
        self.caveats.retain(|caveat| !matches!(caveat, Caveat::LowCoverage { .. }));
        self.caveats.extend(check.validation.caveat(self.transitions()));
        self.check = Some(check);
        Ok(())
    }

    /// The fit against the last of the runs that were kept of its own samples, cut to this many.
    #[cfg(feature = "report")]
    pub(crate) fn own_check(&self, samples: usize) -> Result<Check, Problem> {
        let (mut check, size) =
            (Check::new(&self.structure, &self.fit, self.level())?, self.structure.size());
        let runs = self.kept.excerpt.runs();
        let mut skipped =
            (runs.iter().map(|run| run.len() / size).sum::<usize>()).saturating_sub(samples + self.lags());
        for run in &runs {
            for sample in run.chunks_exact(size).skip(skipped) {
                check.push(&sample[..self.structure.states], &sample[self.structure.states..])?;
            }
            skipped = skipped.saturating_sub(run.len() / size);
            check.end_run()?;
        }
        Ok(check)
    }

    /// The fit with its regions. Each input in it is held back by any dead time that was taken out.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// The level of its regions.
    pub fn level(&self) -> f64 {
        self.options.level
    }

    /// The transitions that were fitted.
    pub fn transitions(&self) -> u64 {
        self.identifier.data().transitions()
    }

    /// How many samples back the model reaches, with any dead time.
    pub fn lags(&self) -> usize {
        self.structure.lags()
    }

    /// The interval between the samples, if the logs tell it.
    pub fn sampling(&self) -> Option<Sampling> {
        self.sampling
    }

    /// The samples before each input's first clear effect, beyond the one that any input takes.
    pub fn dead_times(&self) -> Vec<usize> {
        self.structure.dead_times(&self.fit)
    }

    /// The poles, from the slowest.
    pub fn poles(&self) -> &[Eigenvalue] {
        &self.poles
    }

    /// Each pole's time constant, in the log's unit of time or else in samples. An unstable pole has none.
    pub fn time_constants(&self) -> Vec<Option<f64>> {
        let interval = self.sampling.map_or(1.0, |sampling| sampling.interval);
        self.poles.iter().map(|&pole| Some(interval * time_constant(pole)?)).collect()
    }

    /// Whether every pole is inside the unit circle.
    pub fn is_stable(&self) -> bool {
        is_stable(&self.poles)
    }

    /// How far a unit step in each input moves each state in the end. An unstable fit has no such gain.
    pub fn steady_state_gain(&self) -> Option<Matrix> {
        let [_, gain] =
            self.fit.settling_and_gain(self.names.inputs().len()).ok().filter(|_| self.is_stable())?;
        Some(gain)
    }

    /// Its region, unless the log has no noise.
    pub fn steady_state_region(&self) -> Option<Region> {
        self.fit.steady_state_gain(self.names.inputs().len(), self.level()).ok().filter(|_| self.is_stable())
    }

    /// The model with its earlier samples inside the state.
    pub fn state_space(&self) -> StateSpace {
        self.structure.state_space(&self.fit)
    }

    /// The scores on samples that the fit has not seen, if there were any.
    pub fn validation(&self) -> Option<&Validation> {
        self.check.as_ref().map(|check| &check.validation)
    }

    /// Every reason found not to trust it.
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }

    /// What was noticed in reading the logs, and then the caveats, each with its likely cause and remedy.
    pub fn warnings(&self) -> Vec<String> {
        let caveats = self.caveats.iter().map(|&caveat| self.describe(caveat));
        self.notes.iter().cloned().chain(caveats).collect()
    }

    pub(super) fn describe(&self, caveat: Caveat) -> String {
        self.names.describe(caveat, self.options.lags.is_none())
    }

    /// The least and the greatest value of each input in the logs.
    pub fn input_ranges(&self) -> &[[f64; 2]] {
        &self.kept.ranges[self.structure.states..]
    }

    /// The fitted plant under `auto`, as [`Scenario::fitted`] makes it, with any experience that was kept.
    pub fn scenario(&self, cost: Cost) -> Result<Scenario> {
        let scenario =
            Scenario::fitted_with_delays(&self.identifier, &self.structure, self.options.noise, cost)?;
        self.kept.experience.iter().cloned().try_fold(scenario, Scenario::with_experience)
    }
}

/// Whether the one input is constant, and the log starts near zero and moves away.
fn is_single_step(identifier: &Identifier, kept: &Kept) -> bool {
    let (n, means) = (identifier.data().states(), identifier.centred().means().unwrap_or_default());
    let starts_at_rest = || (0..n).all(|i| kept.first[i].abs() < NEAR_ZERO * means[i].abs());
    let stays_away = |i: usize| means[i].abs() > FAR_FROM_ZERO * (kept.ranges[i][1] - kept.ranges[i][0]);
    identifier.data().offset() == 0
        && matches!(kept.ranges[n..], [[low, high]] if low == high)
        && starts_at_rest()
        && (0..n).any(stays_away)
}

/// One fault trips several checks. Those that only echo a more telling one are dropped.
fn keep_the_causes(caveats: &mut Vec<Caveat>) {
    let has = |test: fn(&Caveat) -> bool| caveats.iter().any(test);
    let is_misaligned = has(|caveat| matches!(caveat, Caveat::LaterInput { .. }));
    let has_near = has(|caveat| matches!(caveat, Caveat::CorrelatedResiduals { .. }));
    let lacks_terms = is_misaligned
        || has_near
        || has(|caveat| matches!(caveat, Caveat::EarlierInput { .. } | Caveat::NeedsIntercept));
    caveats.retain(|caveat| match caveat {
        Caveat::DistantCorrelation { .. }
        | Caveat::SlowPart { .. }
        | Caveat::Drift { .. }
        | Caveat::Nonlinear { .. } => !lacks_terms,
        Caveat::EarlierInput { .. } => !is_misaligned,
        _ => true,
    });
}

fn refusal(names: &Names, structure: &Structure, kept: &Kept, regressor: Regressor) -> Problem {
    let constant = names.all().iter().zip(&kept.ranges).filter(|(_, [low, high])| low == high);
    let constant: Vec<String> = constant.map(|(name, _)| name.clone()).collect();
    if !constant.is_empty() {
        return Problem::ConstantColumns { names: constant };
    }
    let (index, advice) = match regressor {
        Regressor::Input(i) => (
            structure.states + i,
            "; feedback u = Kx with no exploration does this, so add noise to the input",
        ),
        Regressor::State(i) => (i, "; leave one of them out"),
        Regressor::Intercept => (0, ""),
    };
    Problem::CollinearColumn {
        name: names.regressor(regressor, structure),
        before: names.all()[..index.min(structure.size())].to_vec(),
        advice: if index < structure.size() { advice } else { "; the log does not determine so many lags" },
    }
}
