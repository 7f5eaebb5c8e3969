//! What is wrong with a fit, in words and by the columns' own names.

use super::response::Structure;
use crate::error::Regressor;
use crate::inference::Caveat;
use crate::spelling::either;

/// The names of a log's states, and then of its inputs.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    all: Vec<String>,
    states: usize,
}

/// A number to three digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

impl Names {
    pub(super) fn new<S: AsRef<str>>(states: &[S], inputs: &[S]) -> Self {
        Self {
            all: states.iter().chain(inputs).map(|name| name.as_ref().into()).collect(),
            states: states.len(),
        }
    }

    pub(crate) fn all(&self) -> &[String] {
        &self.all
    }

    pub(crate) fn states(&self) -> &[String] {
        &self.all[..self.states]
    }

    pub(crate) fn inputs(&self) -> &[String] {
        &self.all[self.states..]
    }

    /// A column's name with how many samples back it is, as in `power[-2]`.
    pub(crate) fn lagged(&self, column: usize, lag: usize) -> String {
        if lag == 0 { self.all[column].clone() } else { format!("{}[-{lag}]", self.all[column]) }
    }

    pub(crate) fn regressor(&self, regressor: Regressor, structure: &Structure) -> String {
        let index = match regressor {
            Regressor::Intercept => return "the intercept".into(),
            Regressor::State(i) => i,
            Regressor::Input(i) => self.states + i,
        };
        let column = index % self.all.len();
        self.lagged(column, index / self.all.len() + structure.first_lag(column))
    }

    /// The finding, its likely cause and the remedy. `were_chosen` says whether the data chose the lags.
    pub(super) fn describe(&self, caveat: Caveat, were_chosen: bool) -> String {
        let (name, input_name) = (|state: usize| &self.all[state], |input: usize| &self.inputs()[input]);
        let more_lags = if were_chosen {
            "more lags than were chosen, or average the rows to a slower rate"
        } else {
            either("--lags auto", "lags=\"auto\"")
        };
        match caveat {
            Caveat::CorrelatedResiduals { state, correlation } => format!(
                "correlated residuals: those of {:?} have autocorrelation {correlation:.2}, so the regions cannot be trusted and the fit may be biased (sensor noise, a delay or a missing state); try {more_lags}",
                name(state)
            ),
            Caveat::DistantCorrelation { state, lag } => format!(
                "correlated residuals: those of {:?} follow their own past, most of all {lag} rows back, so the regions cannot be trusted (sensor noise, or a disturbance that drifts or repeats); log the disturbance as an input, or try {more_lags}",
                name(state)
            ),
            Caveat::EarlierInput { state, input, delay } => format!(
                "dead time: the residuals of {:?} follow {:?} with a delay of about {delay} rows, which the model lacks, so its gain is wrong; try {more_lags}",
                name(state),
                input_name(input)
            ),
            Caveat::LaterInput { state, input, lead } => format!(
                "direct effect: {:?} acts on {:?} {}, or was logged {} late, so the gain is wrong; a row's input must act only after that row, so move its column up by {}",
                input_name(input),
                name(state),
                if lead == 0 { "on its own row".into() } else { format!("{lead} rows before its own row") },
                if lead == 0 { "a row".into() } else { format!("{} rows", lead + 1) },
                lead + 1
            ),
            Caveat::SlowPart { state } => format!(
                "slow part missing: averages over earlier rows predict the residuals of {:?}, so the steady-state gain and the slowest time constant may be off by more than their error bars (sensor noise on a slow plant, a slow hidden state, or a drifting load); try {more_lags}",
                name(state)
            ),
            Caveat::Nonlinear { state } => format!(
                "nonlinear: the residuals of {:?} follow the squares of the columns, so no one linear model covers this range; fit a narrower range of the log",
                name(state)
            ),
            Caveat::Drift { state } => format!(
                "the plant changes: the equation of {:?} differs between the log's two halves; fit them apart, or find the change with lqac monitor",
                name(state)
            ),
            Caveat::UnsteadyNoise { state, deviations: [low, high] } => format!(
                "unsteady noise: the residuals of {:?} have deviation {} in one stretch and {} in another, so the error bars are wrong (rows at rest, a wild value, or a change of regime); cut the log to the part that matters",
                name(state),
                rounded(low),
                rounded(high)
            ),
            Caveat::CoarseSensor { state, step } => format!(
                "coarse sensor: {:?} moves in steps of {}, which are large beside its prediction errors, so those are neither normal nor independent; sample more slowly, or move the inputs further",
                name(state),
                rounded(step)
            ),
            Caveat::LowCoverage { coverage, level } => format!(
                "validation fails: the {}% prediction regions held only {:.1}% of the states that the fit had not seen, so the plant or its noise is different there; fit the parts apart, or find the change with lqac monitor",
                rounded(100.0 * level),
                100.0 * coverage
            ),
            Caveat::SingleStep => "single step: the input is constant, so the log was taken for a step from rest at zero, and an offset cannot be told from the input's effect; log some rows before the step".into(),
            Caveat::FewTransitions { found, wanted } => format!(
                "too few rows: {found} transitions; below {wanted} the regions hold only for normal noise and inputs without feedback"
            ),
            Caveat::WeakExcitation { input } => format!(
                "weak excitation: {:?} is nearly collinear with the other columns, so its effect is not determined; add noise to the input",
                input_name(input)
            ),
            Caveat::NeedsIntercept => format!("the data need an intercept: they are not centred on the origin; add {}", either("--intercept", "intercept=True")),
            Caveat::WrongSigma { state, measured } => {
                format!("wrong sigma: the residuals of {:?} have deviation {}; leave {} out", name(state), rounded(measured), either("--sigma", "sigma"))
            }
        }
    }
}
