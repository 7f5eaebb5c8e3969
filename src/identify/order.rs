//! Choosing the number of lags, in one pass over the data.

use crate::error::{Result, check_vector};
use crate::inference::Identifier;
use crate::numerics::estimate::{History, LeastSquares, Products};
use crate::numerics::linalg::Small;

/// The most lags that are tried. A dozen stand in for a few hidden states and some sensor noise.
pub(super) const MOST_LAGS_TRIED: usize = 12;

/// Fits every number of lags from 1 to 12 at once, and chooses by Schwarz's criterion (BIC).
///
/// The criterion, T log det Σ + (coefficients) log T, compares the models on the rows that all of them
/// can use. The chosen model is then fitted to every row that it can use.
///
/// ```
/// let (mut search, mut past) = (lqac::inference::LagSearch::new(1, 1, false)?, [0.0; 2]);
/// for _ in 0..2000 {
///     let input = fastrand::f64() - 0.5;
///     search.push(&[past[0]], &[input])?;
///     past = [1.5 * past[0] - 0.7 * past[1] + input + 0.1 * (fastrand::f64() - 0.5), past[0]];
/// }
/// assert!(search.best()?.lags() >= 2);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LagSearch {
    states: usize,
    intercept: bool,
    /// One sample more than the most lags, which gives two successive residuals.
    history: History,
    /// The rows (1, y⁺, yₜ, uₜ, yₜ₋₁, ...), kept apart by how many earlier samples their run had, each group
    /// as a triangular factor.
    factors: Vec<Products>,
    row: Vec<f64>,
}

impl LagSearch {
    /// A search with no data yet. A plant of more than 20 states and inputs gets fewer than 12 lags.
    pub fn new(states: usize, inputs: usize, intercept: bool) -> Result<Self> {
        History::new(states, inputs, 1)?;
        let depth = History::most_lags(states, inputs).min(MOST_LAGS_TRIED) + 1;
        let empty = |known: usize| Products::new(1 + states + known * (states + inputs));
        let (history, factors) =
            (History::unchecked(states, inputs, depth), (0..=depth).map(empty).collect());
        Ok(Self { states, intercept, history, factors, row: Vec::new() })
    }

    /// Adds the next sample of the present run: a state, and the input applied at that state.
    pub fn push(&mut self, state: &[f64], input: &[f64]) -> Result<()> {
        check_vector("the state", state, self.states)?;
        check_vector("the input", input, self.history.inputs())?;
        let known = self.history.known();
        self.row.clear();
        self.row.extend(
            [1.0].iter().chain(state).chain(&self.history.values()[..known * (state.len() + input.len())]),
        );
        self.factors[known].add(&mut self.row);
        self.history.push(state, input);
        Ok(())
    }

    /// Ends the present run.
    pub fn end_run(&mut self) {
        self.history.clear();
    }

    /// The fit with the best number of lags. A short log is offered only the numbers that leave it
    /// two rows for each coefficient of a state.
    pub fn best(&self) -> Result<Identifier> {
        let size = self.states + self.history.inputs();
        let has_rows = |&lags: &usize| {
            self.factors[lags..].iter().map(Products::count).sum::<u64>() as usize
                >= 2 * (lags * size + self.states)
        };
        let most = (1..self.history.lags()).rfind(has_rows).unwrap_or(1);
        let criteria = (1..=most)
            .map(|lags| Ok(criterion(&self.fit(lags, most, self.intercept)?)))
            .collect::<Result<Vec<_>>>()?;
        let lags =
            (1..=most).min_by(|left, right| criteria[left - 1].total_cmp(&criteria[right - 1])).unwrap_or(1);

        let mut best = Identifier::with_lags(self.states, self.history.inputs(), self.intercept, lags)?;
        best.data = self.fit(lags, lags, self.intercept)?;
        best.centred = (!self.intercept).then(|| self.fit(lags, lags, true)).transpose()?;
        let (first, length) = (1 + self.states, lags * size);
        let columns: Vec<usize> = (0..1)
            .chain(first + size..first + size + length)
            .chain(first..first + length)
            .chain(1..first)
            .collect();
        for known in lags + 1..self.factors.len() {
            best.pairs.add_rows(self.rows(known, &columns).entries_mut(), self.factors[known].count());
        }
        Ok(best)
    }

    /// The fit with these lags, to the rows that have at least `least` earlier samples.
    fn fit(&self, lags: usize, least: usize, intercept: bool) -> Result<LeastSquares> {
        let (first, length) = (1 + self.states, lags * (self.states + self.history.inputs()));
        let columns: Vec<usize> =
            (0..usize::from(intercept)).chain(first..first + length).chain(1..first).collect();
        let mut data = LeastSquares::empty(self.states, length - self.states, intercept)?;
        (least..self.factors.len())
            .for_each(|known| data.absorb_rows(&self.rows(known, &columns), self.factors[known].count()));
        Ok(data)
    }

    /// A few rows with the same sums of products, in these columns, as those with `known` earlier samples.
    fn rows(&self, known: usize, columns: &[usize]) -> Small {
        let root = self.factors[known].root();
        let reached: Vec<usize> = (0..root.nrows()).filter(|&i| root[(i, i)] > 1e-75).collect();
        Small::from_fn(reached.len(), columns.len(), |i, j| root[(reached[i], columns[j])])
    }
}

/// BIC. It is infinite if the data do not determine the fit, and ignores residuals that are rounding.
fn criterion(data: &LeastSquares) -> f64 {
    let (count, mut squares) = (data.transitions() as f64, Small::of(&data.residual_squares()));
    data.response_squares()
        .iter()
        .enumerate()
        .for_each(|(i, responses)| squares[(i, i)] += 1e-20 * responses + 1e-12 * squares[(i, i)]);
    let spread = squares.log_determinant().filter(|_| data.is_full_rank()).unwrap_or(f64::INFINITY);
    count * spread + (data.states() * data.regressors()) as f64 * count.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With residuals ±1 and ±2 that are orthogonal to each other and to the regressors, the determinant of
    /// their squares is 8 · 32. Each of the two states has three coefficients.
    #[test]
    fn the_criterion_counts_every_states_coefficients() {
        let mut data = LeastSquares::new(2, 1).unwrap();
        for row in 0..8_u32 {
            let sign = |mask: u32| if (row & mask).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
            data.push(&[sign(1), sign(2)], &[sign(3)], &[sign(4), 2.0 * sign(5)]).unwrap();
        }
        assert!((criterion(&data) - (8.0 * 256f64.ln() + 6.0 * 8f64.ln())).abs() < 1e-9);
    }
}
