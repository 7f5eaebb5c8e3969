//! Change detection from standardized prediction errors.

use std::fmt;

use super::Noise;
use super::noise::{noisy_states, residual_root};
use crate::error::{Regressor, Result, check_count, check_probability};
use crate::estimate::LeastSquares;
use crate::kernel::symmetric;
use crate::linalg::dense::squared_length;

/// The shifts of a coefficient that are looked for, in noise deviations per typical regressor.
const SHIFTS: [f64; 8] = [0.1, -0.1, 0.25, -0.25, 0.6, -0.6, 1.5, -1.5];

/// The factors on the noise's deviation that are looked for.
const NOISE_FACTORS: [f64; 4] = [0.5, 0.8, 1.25, 2.0];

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
    data: LeastSquares,
    noise: Noise,
    threshold: f64,
    /// Transitions seen, across restarts.
    seen: u64,
    tested: u64,
    /// Each regressor's mean (zero without an intercept) and its sum of squares about that.
    means: Vec<f64>,
    squares: Vec<f64>,
    /// For each state, each regressor and then the offset, each shift; then each noise factor.
    sums: Vec<Cusum>,
    scores: Vec<f64>,
    /// The LDL' factors of the residuals' sum of squares, and whether those are more than rounding.
    residual_factors: Vec<f64>,
    is_noisy: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Cusum {
    evidence: f64,
    /// Transitions since the evidence was last zero.
    age: u64,
}

impl Cusum {
    fn add(&mut self, log_ratio: f64) {
        self.evidence = (self.evidence + log_ratio).max(0.0);
        self.age = (self.age + 1) * u64::from(self.evidence > 0.0);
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
        let (n, size) = (data.states(), data.states() + data.inputs());
        let alternatives = n * (size + 1) * SHIFTS.len() + NOISE_FACTORS.len();
        Ok(Self {
            threshold: (alternatives as f64 * window as f64).ln() - false_alarm.ln(),
            data,
            noise,
            seen: 0,
            tested: 0,
            means: vec![0.0; size],
            squares: vec![0.0; size],
            sums: vec![Cusum::default(); alternatives],
            scores: vec![0.0; n],
            residual_factors: vec![0.0; n * n],
            is_noisy: false,
        })
    }

    /// The evidence at which the alarm sounds.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The transitions that were tested. The others came before the fit was determined.
    pub fn tested(&self) -> u64 {
        self.tested
    }

    /// Tests one transition, then learns from it. After an alarm it forgets the old plant and
    /// starts to learn the new one. On an error nothing changes.
    pub fn observe(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<Option<Alarm>> {
        self.data.check_transition(state, input, next_state)?;
        self.seen += 1;
        let freedom = self.data.transitions().saturating_sub(self.data.regressors() as u64);
        let ready = freedom >= WARM_UP + self.data.states() as u64 && self.data.is_full_rank();
        let scored = ready && (self.noise != Noise::Estimated || self.factor_residuals());
        let shrink = self.data.absorb(state, input, next_state).sqrt();
        self.scores
            .iter_mut()
            .zip(self.data.last_prediction_error())
            .for_each(|(score, error)| *score = shrink * error);
        match self.noise {
            Noise::Known(sigma) => self.scores.iter_mut().for_each(|score| *score /= sigma),
            Noise::Estimated if scored => {
                normal_scores(&self.residual_factors, freedom as f64, &mut self.scores)
            }
            Noise::Estimated => {}
        }
        self.track_regressors(state, input);
        if !scored {
            return Ok(None);
        }
        self.tested += 1;
        self.accumulate(state, input, shrink);
        let alarm = self.alarm();
        if alarm.is_some() {
            self.data = LeastSquares::empty(self.data.states(), self.data.inputs(), self.data.offset() == 1)?;
            self.sums.fill(Cusum::default());
            self.is_noisy = false;
            self.means.fill(0.0);
            self.squares.fill(0.0);
        }
        Ok(alarm)
    }

    /// Returns whether the residuals so far can standardize the next error.
    fn factor_residuals(&mut self) -> bool {
        self.is_noisy =
            self.is_noisy || noisy_states(&residual_root(&self.data, |_| 0.0)).len() == self.scores.len();
        self.residual_factors.copy_from_slice(&self.data.sums.residuals);
        self.is_noisy && symmetric::factorize(self.scores.len(), &mut self.residual_factors, 0.0) == 1
    }

    fn track_regressors(&mut self, state: &[f64], input: &[f64]) {
        let rate = self.data.offset() as f64 / self.data.transitions() as f64;
        for ((mean, squares), value) in
            self.means.iter_mut().zip(&mut self.squares).zip(state.iter().chain(input))
        {
            let step = value - *mean;
            *mean += rate * step;
            *squares += step * (value - *mean);
        }
    }

    fn accumulate(&mut self, state: &[f64], input: &[f64], shrink: f64) {
        let count = self.data.transitions() as f64;
        let (shifts, noises) =
            self.sums.split_at_mut(self.scores.len() * (self.means.len() + 1) * SHIFTS.len());
        for (score, sums) in
            self.scores.iter().zip(shifts.chunks_exact_mut((self.means.len() + 1) * SHIFTS.len()))
        {
            let columns = state.iter().chain(input).zip(&self.means).zip(&self.squares);
            let scaled = columns.map(|((value, mean), squares)| {
                (value - mean) / (squares / count + f64::MIN_POSITIVE).sqrt()
            });
            for (regressor, sums) in scaled.chain([1.0]).zip(sums.chunks_exact_mut(SHIFTS.len())) {
                for (sum, shift) in sums.iter_mut().zip(SHIFTS) {
                    // N(μ, 1) against N(0, 1), with a μ that is known before the error is.
                    let mean = shift * regressor * shrink;
                    sum.add(mean * (score - 0.5 * mean));
                }
            }
        }
        let (size, squared) = (self.scores.len() as f64, squared_length(&self.scores));
        for (sum, factor) in noises.iter_mut().zip(NOISE_FACTORS) {
            sum.add(0.5 * squared * (1.0 - 1.0 / (factor * factor)) - size * factor.ln());
        }
    }

    fn alarm(&self) -> Option<Alarm> {
        let over = self.sums.iter().enumerate().filter(|(_, sum)| sum.evidence >= self.threshold);
        let (index, sum) = over.max_by(|(_, left), (_, right)| left.evidence.total_cmp(&right.evidence))?;
        let (size, pair) = (self.means.len(), index / SHIFTS.len());
        let change = match index.checked_sub(self.sums.len() - NOISE_FACTORS.len()) {
            Some(factor) if NOISE_FACTORS[factor] > 1.0 => Change::MoreNoise,
            Some(_) => Change::LessNoise,
            None => Change::Coefficient {
                state: pair / (size + 1),
                regressor: match pair % (size + 1) {
                    column if column == size => Regressor::Intercept,
                    column => self.data.regressor(column + self.data.offset()),
                },
            },
        };
        Some(Alarm { transition: self.seen, onset: self.seen + 1 - sum.age, change, evidence: sum.evidence })
    }
}

/// Turns an error into standard normal scores, given the factors of the earlier residuals' sum of
/// squares.
///
/// Given the components before it, component i is Student's t with ν - i degrees of freedom.
/// Wallace's (1959) formula maps that to a normal.
fn normal_scores(factors: &[f64], freedom: f64, error: &mut [f64]) {
    let size = error.len();
    symmetric::eliminate(size, 1, factors, error);
    let mut before = 1.0;
    for (i, value) in error.iter_mut().enumerate() {
        let (nu, whitened_square) = (freedom - i as f64, *value * *value * factors[i * size + i]);
        *value = ((8.0 * nu + 1.0) / (8.0 * nu + 3.0) * (nu * (whitened_square / before).ln_1p()).sqrt())
            .copysign(*value);
        before += whitened_square;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_match_students_t() {
        // Whitened, the error is (0.5, -1), which is t = 0.5 √20 and -√(19 / 1.25) with 20 and 19
        // degrees of freedom. SciPy's norm.ppf(t.cdf(...)) gives these scores.
        let (mut squares, mut error) = ([4.0, 2.0, 2.0, 10.0], [1.0, -2.5]);
        symmetric::factorize(2, &mut squares, 0.0);
        normal_scores(&squares, 20.0, &mut error);
        approx::assert_relative_eq!(error[..], [2.0868, -3.3004][..], epsilon = 0.005);
    }
}
