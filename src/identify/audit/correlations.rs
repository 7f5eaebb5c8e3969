//! The residuals against themselves, and against the inputs at earlier and at later rows.

use super::residuals::Residuals;
use crate::inference::Caveat;
use crate::inference::caveat::{FALSE_WARNING, HARMLESS_CORRELATION};
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;
use crate::numerics::linalg::small::dot;
use crate::numerics::statistics::law::Law;

/// The first lags, whose correlations are also tested together. Sensor noise spreads many small ones there.
const NEAR_LAGS: usize = 20;

/// A correlation with an input that is smaller than this leaves under 0.1% of the variance unexplained.
const HARMLESS_WITH_INPUT: f64 = 0.03;

/// The rows by which an input may have been logged late.
const MOST_LEAD: usize = 10;

/// An input's own past and the states' past are tried this far back, to see whether there is feedback.
const FEEDBACK_LAGS: usize = 3;

/// The most columns for which that is tried.
const MOST_COLUMNS: usize = 40;

/// Under feedback, the earlier states predict an input about as well as the newest residual does. So a
/// correlation between the two is attributed to feedback, unless the earlier states' statistic is below this
/// share of the residual's.
const FEEDBACK_SHARE: f64 = 0.05;

/// Proportional feedback with little exploration noise escapes that test, and is recognized by two shares.
/// The present state explains all but the first share of the input's variance, and the past then leaves more
/// than the second share of the rest unexplained. In contrast, an input that acts on its own row can be
/// recovered from the state only with the help of the past.
const PROPORTIONAL: f64 = 0.5;
const PAST_ADDS_LITTLE: f64 = 0.8;

/// The chi-squared value that any of `count` tests exceeds by chance with probability `FALSE_WARNING`.
fn threshold(count: usize) -> f64 {
    Law::chi_squared(1).quantile(1.0 - FALSE_WARNING / count.max(1) as f64)
}

/// The lag with the largest square, and that square.
fn largest(scores: impl Iterator<Item = (usize, f64)>) -> Option<(usize, f64)> {
    scores
        .map(|(lag, score)| (lag, score * score))
        .filter(|(_, square)| square.is_finite())
        .max_by(|left, right| left.1.total_cmp(&right.1))
}

/// The first state whose residuals are correlated beyond one lag.
pub(super) fn with_themselves(residuals: &Residuals<'_>) -> Option<Caveat> {
    let (count, tests) = (residuals.times.len() as f64, residuals.noisy.len());
    residuals.noisy.iter().find_map(|&state| {
        let (values, variance) = (&residuals.values[state], residuals.variances[state]);
        let correlations: Vec<f64> = (2..=residuals.reach)
            .map(|lag| residuals.lagged_product(values, values, lag) / (count * variance))
            .collect();
        let (lag, square) = largest((2..).zip(correlations.iter().copied()))?;
        // Box and Pierce's statistic.
        let near = &correlations[..correlations.len().min(NEAR_LAGS)];
        let are_many =
            Law::chi_squared(near.len()).tail(count * dot(near, near)) < FALSE_WARNING / tests as f64;
        let is_real = are_many || count * square > threshold(tests * correlations.len());
        (is_real && square.max(dot(near, near) / 4.0) > HARMLESS_CORRELATION.powi(2))
            .then_some(Caveat::DistantCorrelation { state, lag })
    })
}

/// An input less what its last sample predicts, so that each of its moves counts once and at its own row.
fn innovations(residuals: &Residuals<'_>, input: usize) -> Vec<f64> {
    let column = &residuals.columns[residuals.structure.states + input];
    let mean = column.iter().sum::<f64>() / column.len() as f64;
    let centred: Vec<f64> = column.iter().map(|value| value - mean).collect();
    let persistence =
        residuals.lagged_product(&centred, &centred, 1) / (dot(&centred, &centred) + f64::MIN_POSITIVE);
    let mut moves = vec![0.0; column.len()];
    for t in residuals.runs.iter().flat_map(|run| run.start + 1..run.end) {
        moves[t] = centred[t] - persistence * centred[t - 1];
    }
    moves
}

/// How well the earlier states predict one input, beyond its own past (Granger's test).
#[derive(Clone, Copy)]
pub(super) struct Feedback {
    /// The chi-squared statistic less its degrees of freedom. It is infinite if it was not computed.
    excess: f64,
    pub(super) is_clear: bool,
}

pub(super) fn feedback(residuals: &Residuals<'_>) -> Vec<Feedback> {
    let (n, size) = (residuals.structure.states, residuals.structure.size());
    if size == n || size > MOST_COLUMNS {
        return vec![Feedback { excess: f64::INFINITY, is_clear: false }; size - n];
    }
    let (d, count) = (size - n, 1 + FEEDBACK_LAGS * size);
    let [mut fit, mut with_present] =
        [count, count + n].map(|count| LeastSquares::unchecked(d, count - d, false));
    let mut row = Vec::new();
    for t in residuals.runs.iter().flat_map(|run| run.start + FEEDBACK_LAGS..run.end) {
        row.clear();
        row.push(1.0);
        for part in [&residuals.columns[n..], &residuals.columns[..n]] {
            part.iter().for_each(|column| row.extend(&column[t - FEEDBACK_LAGS..t]));
        }
        row.extend(residuals.columns[n..].iter().map(|column| column[t]));
        fit.absorb_weighted(&row[..count], &row[count..], 1.0);
        row.splice(1..1, residuals.columns[..n].iter().map(|column| column[t]));
        with_present.absorb_weighted(&row[..count + n], &row[count + n..], 1.0);
    }
    let (mut explained, freedom) = (Small::zeros(d, d), FEEDBACK_LAGS * n);
    fit.add_explained(count - freedom..count, &mut explained);
    let left_by = |regressors: usize, j: usize| {
        let mut squares = Small::from_rows(d, d, with_present.residuals());
        with_present.add_explained(regressors..count + n, &mut squares);
        squares[(j, j)]
    };
    let of_input = |j: usize| {
        let [whole, by_present, by_all] = [1, 1 + n, count + n].map(|regressors| left_by(regressors, j));
        let is_proportional = by_present < PROPORTIONAL * whole && by_all > PAST_ADDS_LITTLE * by_present;
        let statistic =
            fit.freedom() as f64 * explained[(j, j)] / (fit.residuals()[j * d + j] + f64::MIN_POSITIVE);
        Feedback {
            excess: statistic - freedom as f64,
            is_clear: is_proportional || Law::chi_squared(freedom).tail(statistic) < FALSE_WARNING,
        }
    };
    (0..d).map(of_input).collect()
}

/// The standard deviation, if the model is right, of the sum of products of one state's residuals with these
/// moves of an input. It is larger if both are small in the same stretches, as in a log that starts at rest.
fn chance_product(residuals: &Residuals<'_>, state: usize, moves: &[f64]) -> f64 {
    let stretches =
        residuals.values[state].chunks(2 * residuals.reach).zip(moves.chunks(2 * residuals.reach));
    let local: f64 =
        stretches.map(|(values, moves)| dot(values, values) * dot(moves, moves) / moves.len() as f64).sum();
    local.max(residuals.variances[state] * dot(moves, moves)).sqrt()
}

/// For each input, the strongest sign that it acts at a row that the model lacks.
pub(super) fn with_inputs(residuals: &Residuals<'_>, feedback: &[Feedback]) -> Vec<Caveat> {
    let (structure, count) = (residuals.structure, residuals.times.len() as f64);
    let (pairs, mut caveats) = (residuals.noisy.len() * feedback.len(), Vec::new());
    let least = |tests: usize| threshold(pairs * tests).max(count * HARMLESS_WITH_INPUT.powi(2));
    let [least_earlier, least_later] = [residuals.reach, MOST_LEAD].map(least);
    for (input, Feedback { excess, is_clear }) in feedback.iter().enumerate() {
        let (moves, fitted) = (
            innovations(residuals, input),
            structure.delays[input]..structure.delays[input] + structure.order,
        );
        let scale = |state: usize| chance_product(residuals, state, &moves);
        let earlier = residuals.noisy.iter().find_map(|&state| {
            let (scale, delays) =
                (scale(state), (0..residuals.reach).filter(|delay| !fitted.contains(delay)));
            let score = |delay: usize| {
                (delay, residuals.lagged_product(&residuals.values[state], &moves, delay + 1) / scale)
            };
            let (delay, square) = largest(delays.map(score))?;
            (square > least_earlier).then_some(Caveat::EarlierInput { state, input, delay })
        });
        let later = residuals.noisy.iter().filter(|_| !is_clear).find_map(|&state| {
            let scale = scale(state);
            let score = |lead: usize| {
                (lead, residuals.lagged_product(&moves, &residuals.values[state], lead) / scale)
            };
            let (lead, square) = largest((0..MOST_LEAD.min(residuals.reach)).map(score))?;
            (square > 2.0 * least_later && *excess < FEEDBACK_SHARE * square + FEEDBACK_LAGS as f64)
                .then_some(Caveat::LaterInput { state, input, lead })
        });
        caveats.extend(later.into_iter().chain(earlier));
    }
    caveats
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The state is white, so the past explains nothing, and only the input's own row can show the feedback.
    #[test]
    fn an_input_in_proportion_to_the_present_state_is_feedback() {
        let structure = crate::identify::response::Structure { states: 1, order: 1, delays: vec![0] };
        let mut rng = fastrand::Rng::with_seed(0);
        let [state, noise] = [(); 2].map(|()| (0..500).map(|_| rng.f64() - 0.5).collect::<Vec<_>>());
        let is_clear = [0.0, -3.0].map(|gain| {
            let input = state.iter().zip(&noise).map(|(state, noise)| gain * state + noise).collect();
            let residuals = Residuals {
                structure: &structure,
                has_intercept: true,
                columns: vec![state.clone(), input],
                runs: std::iter::once(0..500).collect(),
                times: Vec::new(),
                values: Vec::new(),
                variances: Vec::new(),
                noisy: Vec::new(),
                reach: 0,
            };
            feedback(&residuals)[0].is_clear
        });
        assert_eq!(is_clear, [false, true]);
    }
}
