//! A fit against data that it has not seen.

use crate::error::{Error, Result, check_probability, check_vector};
use crate::inference::{Caveat, Fit};
use crate::numerics::estimate::History;
use crate::numerics::linalg::dense::column;

/// A free run counts as diverged once its error is beyond this.
const LOST: f64 = 1e60;

/// A correct region's coverage falls this many standard errors below its level once in 1000 validations.
const Z: f64 = 3.1;

/// A coverage that is short of its level by no more than this is not worth a warning.
const HARMLESS_SHORTFALL: f64 = 0.03;

/// Scores a fit on other samples, in constant memory.
///
/// A one-step prediction starts from the measured states. The free run starts from the first of
/// them, and then sees only the inputs; it starts again with each run.
#[derive(Clone, Debug)]
pub struct Validation {
    fit: Fit,
    level: f64,
    threshold: Option<f64>,
    measured: History,
    simulated: History,
    transitions: u64,
    covered: u64,
    /// For each state.
    sums: Vec<Sums>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    mean: f64,
    spread: f64,
    one_step: f64,
    free_run: f64,
}

/// What a fit says of a state, before it sees it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// From the measured states before it.
    pub one_step: Vec<f64>,
    /// From the inputs alone.
    pub free_run: Vec<f64>,
}

/// The errors of one kind of prediction, for each state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// Their root mean square. It is infinite for a free run that diverged.
    pub rms: Vec<f64>,
    /// 100 (1 - ‖y - ŷ‖ / ‖y - ȳ‖): 100 is perfect, and 0 is no better than the mean.
    pub fit_percent: Vec<f64>,
}

impl Validation {
    /// For a fit with these lags, of a plant with these inputs. Regions are at `level`.
    pub fn new(fit: &Fit, inputs: usize, lags: usize, level: f64) -> Result<Self> {
        check_probability("the level", level)?;
        let (n, history) = (fit.a().nrows(), History::new(fit.a().nrows(), inputs, lags)?);
        let threshold = match fit.prediction_region(&vec![0.0; n], &vec![0.0; history.fitted_inputs()], level)
        {
            Err(Error::Noiseless) => None,
            region => Some(region?.threshold()),
        };
        let (measured, simulated, sums) = (history.clone(), history, vec![Sums::default(); n]);
        Ok(Self { fit: fit.clone(), level, threshold, measured, simulated, transitions: 0, covered: 0, sums })
    }

    /// Adds the next sample of the present run, and returns what was predicted for its state.
    pub fn push(&mut self, state: &[f64], input: &[f64]) -> Result<Option<Prediction>> {
        check_vector("the state", state, self.sums.len())?;
        check_vector("the input", input, self.measured.inputs())?;
        let prediction = self.predict(state)?;
        self.measured.push(state, input);
        self.simulated.push(prediction.as_ref().map_or(state, |prediction| &prediction.free_run), input);
        Ok(prediction)
    }

    fn predict(&mut self, state: &[f64]) -> Result<Option<Prediction>> {
        let (Some([x, u]), Some([free_x, free_u])) =
            (self.measured.regressors(), self.simulated.regressors())
        else {
            return Ok(None);
        };
        let one_step = self.fit.predict(x, u)?;
        let free_run: Vec<f64> = self
            .fit
            .predict(free_x, free_u)?
            .iter()
            .map(|value| if value.abs() < LOST { *value } else { LOST })
            .collect();
        if let Some(threshold) = self.threshold {
            self.covered += u64::from(
                self.fit.prediction_region(x, u, self.level)?.statistic(&column(state))? <= threshold,
            );
        }
        self.transitions += 1;
        for (i, sums) in self.sums.iter_mut().enumerate() {
            let step = state[i] - sums.mean;
            sums.mean += step / self.transitions as f64;
            sums.spread += step * (state[i] - sums.mean);
            sums.one_step += (state[i] - one_step[i]).powi(2);
            sums.free_run +=
                if free_run[i].abs() < LOST { (state[i] - free_run[i]).powi(2) } else { f64::INFINITY };
        }
        Ok(Some(Prediction { one_step, free_run }))
    }

    /// Ends the present run.
    pub fn end_run(&mut self) {
        self.measured.clear();
        self.simulated.clear();
    }

    pub(crate) fn inputs(&self) -> usize {
        self.measured.inputs()
    }

    /// The number of states that were predicted.
    pub fn transitions(&self) -> u64 {
        self.transitions
    }

    /// The share of them inside their prediction region. A fit with no noise has no regions.
    pub fn coverage(&self) -> Option<f64> {
        self.threshold.filter(|_| self.transitions > 0).map(|_| self.covered as f64 / self.transitions as f64)
    }

    /// The caveat if that share is clearly below the level, for a fit to this many transitions.
    pub(crate) fn caveat(&self, fitted: u64) -> Option<Caveat> {
        let (coverage, level) = (self.coverage()?, self.level);
        // The fit's noise is itself an estimate, whose error moves the share by at most as much as a
        // validation on as many transitions would.
        let variance = level * (1.0 - level) * (1.0 / self.transitions as f64 + 1.0 / fitted as f64);
        // A count of misses is skewed, and the last term allows for that (Bernstein's inequality).
        let reach = Z * variance.sqrt() + Z * Z / (6.0 * self.transitions as f64);
        (level - coverage > reach.max(HARMLESS_SHORTFALL)).then_some(Caveat::LowCoverage { coverage, level })
    }

    /// The errors one step ahead.
    pub fn one_step(&self) -> Errors {
        self.errors(|sums| sums.one_step)
    }

    /// The errors of the free run.
    pub fn free_run(&self) -> Errors {
        self.errors(|sums| sums.free_run)
    }

    fn errors(&self, squares: fn(&Sums) -> f64) -> Errors {
        Errors {
            rms: self.sums.iter().map(|sums| (squares(sums) / self.transitions as f64).sqrt()).collect(),
            fit_percent: self
                .sums
                .iter()
                .map(|sums| 100.0 * (1.0 - (squares(sums) / sums.spread).sqrt()))
                .collect(),
        }
    }
}
