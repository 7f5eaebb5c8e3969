//! A fit that is still taking samples.

use super::LagSearch;
use super::delay;
use super::delay::DelayLine;
use super::learner::{Estimator, Learner};
use super::recording::Recording;
use super::wording::Names;
use super::{Identification, Options, Sink};
use crate::error::check_vector;
use crate::inference::Identifier;
use crate::io::Problem;
use crate::numerics::estimate::{Experience, History};
use crate::simulate::Cancellation;

/// Takes samples in constant memory, and ends as an [`Identification`].
///
/// Choosing the lags and holding samples out both take a second look at them. A log of over 4 MiB of
/// numbers then goes through a temporary file.
pub struct Fitting {
    names: Names,
    options: Options,
    stage: Stage,
}

enum Stage {
    Direct(Box<Learner>),
    Recorded(Box<Recording>),
}

impl Fitting {
    /// A fit with no samples yet, of the states and the inputs with these names. There may be no inputs.
    pub fn new<S: AsRef<str>>(states: &[S], inputs: &[S], options: Options) -> Result<Self, Problem> {
        let (names, n, d) = (Names::new(states, inputs), states.len(), inputs.len());
        History::new(n, d, options.lags.unwrap_or(1))?;
        let stage = match options.lags.filter(|_| options.hold_out.is_none()) {
            Some(lags) => Stage::Direct(Box::new(fixed_learner(&names, &options, lags)?)),
            None => Stage::Recorded(Box::new(Recording::new(n, d))),
        };
        Ok(Self { names, options, stage })
    }

    /// Makes [`finish`](Self::finish) fail soon after this is cancelled, if it has to read the samples again.
    pub fn cancellable(mut self, cancellation: &Cancellation) -> Self {
        if let Stage::Recorded(recording) = &mut self.stage {
            recording.cancellation = cancellation.clone();
        }
        self
    }

    /// Adds the next sample of the present run: a state, and the input applied at that state.
    #[inline]
    pub fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        match &mut self.stage {
            Stage::Direct(learner) => learner.push(state, input),
            Stage::Recorded(recording) => {
                check_vector("the state", state, self.names.states().len())?;
                check_vector("the input", input, self.names.inputs().len())?;
                recording.push(state, input)
            }
        }
    }

    /// Ends the present run: no transition joins the last sample to the next.
    pub fn end_run(&mut self) -> Result<(), Problem> {
        match &mut self.stage {
            Stage::Direct(learner) => learner.end_run(),
            Stage::Recorded(recording) => recording.end_run(),
        }
    }

    /// Fits the model and checks it. A refusal names the columns that are to blame.
    pub fn finish(self) -> Result<Identification, Problem> {
        let Self { names, options, stage } = self;
        let (n, d) = (names.states().len(), names.inputs().len());
        let mut recording = match stage {
            Stage::Direct(learner) => return Identification::new(names, options, *learner, vec![0; d]),
            Stage::Recorded(recording) => recording,
        };
        let (all, mut delays) = (recording.samples, vec![0; d]);
        let fitted = (all as f64 * (1.0 - options.hold_out.unwrap_or(0.0))).round() as u64;
        let mut learner = match options.lags {
            Some(lags) => fixed_learner(&names, &options, lags)?,
            None => {
                if let Ok(mut telling) = Experience::new(n, d) {
                    recording.play(0..fitted, &mut telling)?;
                    delays = delay::search(&telling, options.intercept);
                }
                let search = Box::new(LagSearch::new(n, d, options.intercept)?);
                learner(&names, &options, Estimator::Searching(search, DelayLine::new(&delays)))
            }
        };
        recording.play(0..fitted, &mut learner)?;
        let mut identification = Identification::new(names, options, learner, delays)?;
        if options.hold_out.is_some() {
            identification.score(|check| recording.play(fitted..all, check))?;
        }
        Ok(identification)
    }
}

fn fixed_learner(names: &Names, options: &Options, lags: usize) -> crate::Result<Learner> {
    let identifier =
        Identifier::with_lags(names.states().len(), names.inputs().len(), options.intercept, lags)?;
    let block = identifier.block();
    Ok(learner(names, options, Estimator::Fixed(Box::new(identifier), block)))
}

fn learner(names: &Names, options: &Options, estimator: Estimator) -> Learner {
    let (n, d) = (names.states().len(), names.inputs().len());
    Learner::new(estimator, n + d, Experience::new(n, d).ok().filter(|_| options.keeps_experience))
}

impl Sink for Fitting {
    #[inline]
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        Self::push(self, state, input)
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        Self::end_run(self)
    }
}
