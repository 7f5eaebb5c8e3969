//! A fit against samples: its scores, and its predictions for a plot.

use super::Sink;
use super::delay::DelayLine;
use super::response::Structure;
use super::{Prediction, Validation};
use crate::error::Result;
use crate::inference::Fit;
use crate::io::Problem;

/// At most twice this many points are kept, evenly spaced. A chart shows no more.
const POINTS: usize = 300;

#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub(crate) validation: Validation,
    pub(crate) points: Vec<Plotted>,
    stride: u64,
    line: DelayLine,
    /// The last samples from the newest, as the fit's regressors.
    regressors: Vec<f64>,
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "report"), expect(dead_code, reason = "only a chart reads them"))]
pub(crate) struct Plotted {
    pub(crate) transition: u64,
    pub(crate) state: Vec<f64>,
    pub(crate) regressors: Vec<f64>,
    pub(crate) prediction: Prediction,
}

impl Check {
    pub(super) fn new(structure: &Structure, fit: &Fit, level: f64) -> Result<Self> {
        Ok(Self {
            validation: Validation::new(fit, structure.delays.len(), structure.order, level)?,
            points: Vec::new(),
            stride: 1,
            line: DelayLine::new(&structure.delays),
            regressors: vec![0.0; structure.order * structure.size()],
        })
    }
}

impl Sink for Check {
    fn push(&mut self, state: &[f64], input: &[f64]) -> Result<(), Problem> {
        crate::error::check_vector("the input", input, self.validation.inputs())?;
        let Some(input) = self.line.push(input) else { return Ok(()) };
        let (prediction, transition) = (self.validation.push(state, input)?, self.validation.transitions());
        if let Some(prediction) = prediction.filter(|_| transition.is_multiple_of(self.stride)) {
            self.points.push(Plotted {
                transition,
                state: state.to_vec(),
                regressors: self.regressors.clone(),
                prediction,
            });
            if self.points.len() == 2 * POINTS {
                self.stride *= 2;
                self.points.retain(|point| point.transition.is_multiple_of(self.stride));
            }
        }
        self.regressors.rotate_right(state.len() + input.len());
        self.regressors.iter_mut().zip(state.iter().chain(input)).for_each(|(slot, value)| *slot = *value);
        Ok(())
    }

    fn end_run(&mut self) -> Result<(), Problem> {
        self.line.end_run();
        self.validation.end_run();
        Ok(())
    }
}
