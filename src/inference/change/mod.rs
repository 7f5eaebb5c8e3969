//! Change detection from standardized prediction errors.

mod cusum;
mod scores;

use std::fmt;

use cusum::{Alternative, Cusums, Leader};
use scores::Scorer;

use super::{Caveat, Noise};
use crate::error::{Regressor, Result, check_count, check_probability};
use crate::numerics::estimate::LeastSquares;

/// Successive scores count as correlated if their correlation is above the first number and is also
/// significant. Chance passes that test once in 100,000 checks.
const CORRELATED: f64 = 0.1;
const CHI_SQUARED_LIMIT: f64 = 19.5;

/// Errors count once the fit has this many degrees of freedom, beyond one for each state.
const WARM_UP: u64 = 20;

/// A sequential test that the dynamics and the noise stay the same.
///
/// Each prediction error is standardized as in the paper's prediction region, by
/// √(1 + z'G⁻¹z). One CUSUM of log-likelihood ratios runs for each of J alternatives: a shift in
/// an entry of A or B, an offset, or a change in the noise. The alarm sounds at log(J H / α).
///
/// **Guarantee.** If the standardized errors are independent standard normals, a false alarm
/// within H transitions has probability at most α. (Each of the J H likelihood ratios is a
/// martingale of mean one; apply Ville's inequality to each.) Under feedback the errors have that
/// law in the limit, by Corollary 5. Correlated or heavy-tailed noise voids the guarantee.
#[derive(Clone, Debug)]
pub struct Monitor {
    noise: Noise,
    threshold: f64,
    state: State,
}

/// All that a monitor has seen.
#[derive(Clone, Debug)]
struct State {
    /// Transitions, across restarts.
    seen: u64,
    tested: u64,
    data: LeastSquares,
    /// While some columns are constant or collinear: which, and the fit without them.
    reduced: Option<Reduced>,
    cusums: Cusums,
    scorer: Scorer,
    scores: Vec<f64>,
    correlations: Vec<Serial>,
    correlated_steps: f64,
}

/// One state's last two scores, its sum of squares, and its sums of products at lags 1 and 2.
///
/// Under a loop that is nearly deadbeat the state is the last error, so the fit itself takes away the
/// correlation at lag 1.
#[derive(Clone, Copy, Debug, Default)]
struct Serial {
    earlier: [f64; 2],
    squares: f64,
    products: [f64; 2],
}

#[derive(Clone, Debug)]
struct Reduced {
    dropped: Vec<usize>,
    data: LeastSquares,
}

impl State {
    fn new(data: LeastSquares) -> Self {
        let (n, cusums) = (data.states(), Cusums::new(data.states(), data.states() + data.inputs()));
        let (scorer, scores, correlations) = (Scorer::new(n), vec![0.0; n], vec![Serial::default(); n]);
        Self {
            seen: 0,
            tested: 0,
            data,
            reduced: None,
            cusums,
            scorer,
            scores,
            correlations,
            correlated_steps: 0.0,
        }
    }

    /// Keeps `reduced` in step with the data's rank, once there are enough data to judge it.
    fn review_rank(&mut self) {
        if self.data.freedom() < WARM_UP + self.data.states() as u64 || self.data.is_full_rank() {
            self.reduced = None;
            return;
        }
        let dropped = self.data.dependent();
        if self.reduced.as_ref().is_none_or(|reduced| reduced.dropped != dropped) {
            self.reduced = Some(Reduced { data: self.data.without(&dropped), dropped });
        }
    }

    /// Learns from a transition. Leaves its error in `scores`, divided by √(1 + z'G⁻¹z), and returns
    /// that factor; or nothing, if a column that was left out has just begun to move.
    fn absorb(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Option<f64> {
        let mut weight = self.data.absorb(state, input, next_state);
        self.scores.copy_from_slice(self.data.last_prediction_error());
        if let Some(Reduced { dropped, data }) = &mut self.reduced {
            let mut regressors = [state, input].concat();
            dropped
                .iter()
                .filter_map(|column| column.checked_sub(data.offset()))
                .for_each(|column| regressors[column] = 0.0);
            weight = data.absorb(&regressors[..state.len()], &regressors[state.len()..], next_state);
            self.scores.copy_from_slice(data.last_prediction_error());
        }
        let shrink = weight.sqrt();
        self.scores.iter_mut().for_each(|score| *score = (*score * shrink).clamp(-1e150, 1e150));
        self.reduced.as_ref().is_none_or(|reduced| reduced.dropped == self.data.dependent()).then_some(shrink)
    }
}

/// A detected change.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Alarm {
    /// The transition that raised it, counted from 1.
    pub transition: u64,
    /// The likeliest first transition after the change.
    pub onset: u64,
    /// The alternative with the most evidence. It is a hint: a large change supports several.
    pub change: Change,
    /// Its log-likelihood ratio.
    pub evidence: f64,
}

/// What seems to have changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// One coefficient of the dynamics.
    Coefficient {
        /// The state whose equation changed, from 0.
        state: usize,
        /// The column whose effect on it changed.
        regressor: Regressor,
    },
    /// The errors grew.
    MoreNoise,
    /// The errors shrank.
    LessNoise,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Coefficient { state, regressor } => {
                write!(f, "the effect of {regressor} on x{}", state + 1)
            }
            Self::MoreNoise => write!(f, "larger errors"),
            Self::LessNoise => write!(f, "smaller errors"),
        }
    }
}

impl Monitor {
    /// A monitor whose chance of a false alarm within `window` transitions is at most
    /// `false_alarm`. It goes on from `data`, which is usually empty.
    pub fn new(data: LeastSquares, noise: Noise, false_alarm: f64, window: u64) -> Result<Self> {
        noise.check()?;
        check_probability("the false-alarm probability", false_alarm)?;
        check_count("the window", window, u64::MAX)?;
        let state = State::new(data);
        Ok(Self {
            threshold: (state.cusums.count() as f64 * window as f64).ln() - false_alarm.ln(),
            noise,
            state,
        })
    }

    /// The evidence at which the alarm sounds.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The transitions that were tested. The others came before the fit was determined.
    pub fn tested(&self) -> u64 {
        self.state.tested
    }

    /// The columns whose effect is not being tested, because they are constant or follow from the
    /// others. All else still is.
    pub fn untested(&self) -> Vec<Regressor> {
        self.state
            .reduced
            .iter()
            .flat_map(|reduced| &reduced.dropped)
            .map(|&column| self.state.data.regressor(column))
            .collect()
    }

    /// The variance of one state's residuals since the last alarm, once errors are being tested.
    pub(crate) fn noise_variance(&self, state: usize) -> Option<f64> {
        let data = &self.state.data;
        (data.freedom() >= WARM_UP)
            .then(|| data.residuals()[state * (data.states() + 1)] / data.freedom() as f64)
    }

    /// Whether successive errors since the last alarm are correlated, which voids the guarantee.
    pub fn caveat(&self) -> Option<Caveat> {
        let State { correlations, correlated_steps: steps, scorer, .. } = &self.state;
        let mut noisy = correlations.iter().enumerate().filter(|&(state, _)| !scorer.quiet[state]);
        noisy.find_map(|(state, Serial { squares, products: [first, second], .. })| {
            let correlation = if second.abs() > first.abs() { second } else { first } / squares;
            let is_real =
                correlation.abs() > CORRELATED && steps * correlation * correlation > CHI_SQUARED_LIMIT;
            is_real.then_some(Caveat::CorrelatedResiduals { state, correlation })
        })
    }

    /// Tests one transition, then learns from it. After an alarm it forgets the old plant and
    /// starts to learn the new one. On an error nothing changes.
    pub fn observe(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<Option<Alarm>> {
        let own = &mut self.state;
        own.data.check_transition(state, input, next_state)?;
        own.seen += 1;
        own.review_rank();
        let (fit, dropped) =
            own.reduced.as_ref().map_or((&own.data, 0), |reduced| (&reduced.data, reduced.dropped.len()));
        let is_ready = own.data.freedom() >= WARM_UP + own.data.states() as u64
            && (self.noise != Noise::Estimated || own.scorer.prepare(fit, fit.freedom() + dropped as u64));
        let shrink = own.absorb(state, input, next_state).filter(|_| is_ready);
        let count = own.data.transitions() as f64;
        own.cusums.track(state.iter().chain(input), own.data.offset() as f64 / count);
        own.scorer.track(state, next_state);
        let Some(shrink) = shrink else {
            own.scores.fill(0.0);
            return Ok(None);
        };
        match self.noise {
            Noise::Known(sigma) => own.scores.iter_mut().for_each(|score| *score /= sigma),
            Noise::Estimated => own.scorer.score(&mut own.scores),
        }
        (own.tested, own.correlated_steps) = (own.tested + 1, own.correlated_steps + 1.0);
        for (Serial { earlier, squares, products }, score) in own.correlations.iter_mut().zip(&own.scores) {
            let score = score.clamp(-4.0, 4.0);
            *products = [0, 1].map(|lag| products[lag] + score * earlier[lag]);
            (*squares, *earlier) = (*squares + score * score, [score, earlier[0]]);
        }
        own.cusums.add(state.iter().chain(input), count, &own.scores, &own.scorer.quiet, shrink);
        let Some(Leader { alternative, evidence, age }) = own.cusums.leader(self.threshold) else {
            return Ok(None);
        };
        let change = match alternative {
            Alternative::Noise { factor } if factor > 1.0 => Change::MoreNoise,
            Alternative::Noise { .. } => Change::LessNoise,
            Alternative::Shift { state, column } => {
                let regressor = column
                    .map_or(Regressor::Intercept, |column| own.data.regressor(column + own.data.offset()));
                Change::Coefficient { state, regressor }
            }
        };
        let empty = LeastSquares::empty(own.data.states(), own.data.inputs(), own.data.offset() == 1)?;
        *own = State { seen: own.seen, tested: own.tested, ..State::new(empty) };
        Ok(Some(Alarm { transition: own.seen, onset: (own.seen + 1).saturating_sub(age), change, evidence }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After x⁺ = 0 at (x, u) = (2, 0) and (0, 1), G = diag(4, 1) and the fit is zero. At (6, 4) the
    /// leverage is 36/4 + 16 = 25.
    #[test]
    fn an_error_is_divided_by_the_root_of_one_plus_its_leverage() {
        let mut state = State::new(LeastSquares::new(1, 1).unwrap());
        state.absorb(&[2.0], &[0.0], &[0.0]);
        state.absorb(&[0.0], &[1.0], &[0.0]);
        state.absorb(&[6.0], &[4.0], &[3.0]);
        approx::assert_relative_eq!(state.scores[0], 3.0 / 26f64.sqrt(), epsilon = 1e-14);
    }
}
