//! Streaming least squares for x₍ₜ₊₁₎ ≈ A xₜ + B uₜ.

mod block;
mod bundle;
mod experience;
mod history;
mod nested;
mod products;

pub(crate) use block::Block;
pub(crate) use bundle::{Bundle, WeightedRow};
pub use experience::Experience;
pub use history::{History, MAX_LAGS};
pub(crate) use products::Products;
use serde::{Deserialize, Serialize};

use super::kernel::factor;
use super::kernel::factor::root as factor_root;
use super::linalg::dense::{block, from_row_major, minimum_norm_solution, transposed};
use super::linalg::{Matrix, Small, vectorized};
use crate::error::{Error, Regressor, Result, check_dimension, check_vector};

/// The least-squares fit to every transition seen so far, in constant memory.
///
/// It updates a triangular factor of the data and never forms the normal equations. There is no
/// ridge: while the data leave the fit open, it is the one of minimum norm.
///
/// ```
/// let mut fit = lqac::LeastSquares::new(1, 1)?;
/// fit.push(&[1.0], &[0.0], &[0.5])?;
/// fit.push(&[0.5], &[1.0], &[2.25])?;
/// assert!((fit.dynamics()[(0, 1)] - 2.0).abs() < 1e-14);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct LeastSquares {
    sums: Sums,
    /// The last row, after its rotation into the factor.
    row: Vec<f64>,
}

/// All that the data leave behind. Checkpoints store it under these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sums {
    states: usize,
    inputs: usize,
    intercept: bool,
    transitions: u64,
    /// In the layout of [`factor`]. The intercept, if any, is the first regressor.
    factor: Vec<f64>,
    /// The residuals' sum of squares and products, n by n.
    residuals: Vec<f64>,
}

impl LeastSquares {
    /// A fit of A and B, with no data yet. With no inputs it fits x⁺ = Ax.
    pub fn new(states: usize, inputs: usize) -> Result<Self> {
        Self::empty(states, inputs, false)
    }

    /// A fit of A, B and a constant c, for data around an operating point other than the origin.
    pub fn with_intercept(states: usize, inputs: usize) -> Result<Self> {
        Self::empty(states, inputs, true)
    }

    pub(crate) fn empty(states: usize, inputs: usize, intercept: bool) -> Result<Self> {
        check_dimension("the number of states", states)?;
        check_dimension("the number of inputs", inputs.max(1))?;
        Ok(Self::unchecked(states, inputs, intercept))
    }

    /// An empty fit whose sizes have been checked already.
    pub(crate) fn unchecked(states: usize, inputs: usize, intercept: bool) -> Self {
        let regressors = usize::from(intercept) + states + inputs;
        let width = regressors + states;
        let mut factor = vec![0.0; regressors * width];
        factor::clear(regressors, width, &mut factor);
        let residuals = vec![0.0; states * states];
        Self::from_sums(Sums { states, inputs, intercept, transitions: 0, factor, residuals })
    }

    fn from_sums(sums: Sums) -> Self {
        Self { row: vec![0.0; usize::from(sums.intercept) + 2 * sums.states + sums.inputs], sums }
    }

    /// Takes over one run of the batch engine, which keeps the same factor in its lanes. `residual`
    /// gives an entry of the residuals' sum of squares and products.
    pub(crate) fn load_lane(
        &mut self,
        factor: impl Iterator<Item = f64>,
        residual: impl Fn(usize, usize) -> f64,
        transitions: u64,
    ) {
        let (n, sums) = (self.states(), &mut self.sums);
        sums.factor.iter_mut().zip(factor).for_each(|(slot, value)| *slot = value);
        sums.residuals.iter_mut().enumerate().for_each(|(k, slot)| *slot = residual(k / n, k % n));
        sums.transitions = transitions;
    }

    /// The factor, for the batch engine to start its lanes from.
    pub(crate) fn lane(&self) -> &[f64] {
        &self.sums.factor
    }

    /// The fit of a Gaussian prior with this mean, whose entries have variance σ² / `precision`.
    pub(crate) fn from_prior(mean: &Matrix, precision: f64) -> Result<Self> {
        let mut prior = Self::new(mean.nrows(), mean.ncols().saturating_sub(mean.nrows()))?;
        let (regressors, width) = (prior.regressors(), prior.width());
        for (i, row) in prior.sums.factor.chunks_mut(width).enumerate() {
            row[i] = precision;
            row[regressors..].copy_from_slice(mean.col_as_slice(i));
        }
        Ok(prior)
    }

    /// Adds one transition. On an error nothing changes.
    pub fn push(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        self.check_transition(state, input, next_state)?;
        self.absorb(state, input, next_state);
        Ok(())
    }

    pub(crate) fn check_transition(&self, state: &[f64], input: &[f64], next_state: &[f64]) -> Result<()> {
        check_vector("the state", state, self.states())?;
        check_vector("the input", input, self.inputs())?;
        check_vector("the next state", next_state, self.states())
    }

    /// Adds a checked transition. Returns 1 / (1 + z'G⁻¹z) for the Gram matrix before it.
    pub(crate) fn absorb(&mut self, state: &[f64], input: &[f64], next_state: &[f64]) -> f64 {
        let (regressors, offset, n) = (self.regressors(), self.offset(), self.states());
        self.row[0] = 1.0;
        self.row[offset..offset + n].copy_from_slice(state);
        self.row[offset + n..regressors].copy_from_slice(input);
        self.row[regressors..].copy_from_slice(next_state);
        self.sums.transitions += 1;
        self.rotate_row()
    }

    /// Adds the rows (regressors, next state) of a matrix that has the sums of squares and products
    /// of this many transitions.
    pub(crate) fn absorb_rows(&mut self, rows: &Small, transitions: u64) {
        for i in 0..rows.rows() {
            self.row.copy_from_slice(rows.row(i));
            self.rotate_row();
        }
        self.sums.transitions += transitions;
    }

    /// The same data, with these regressors set to zero.
    pub(crate) fn without(&self, dropped: &[usize]) -> Self {
        let (regressors, width) = (self.regressors(), self.width());
        let mut rows = Small::of(&factor_root(regressors, width, &self.sums.factor, 0, width));
        (0..regressors).for_each(|i| dropped.iter().for_each(|&j| rows[(i, j)] = 0.0));
        let mut reduced = self.clone();
        factor::clear(regressors, width, &mut reduced.sums.factor);
        reduced.absorb_rows(&rows, 0);
        reduced
    }

    /// The regressors that add nothing to those before them.
    pub(crate) fn dependent(&self) -> Vec<usize> {
        (0..self.regressors())
            .filter(|&i| factor::column_rank(i, self.width(), &self.sums.factor).independent == 0)
            .collect()
    }

    /// The transitions beyond the number of regressors.
    pub(crate) fn freedom(&self) -> u64 {
        self.transitions().saturating_sub(self.regressors() as u64)
    }

    fn rotate_row(&mut self) -> f64 {
        let (regressors, width) = (self.regressors(), self.width());
        let (stored, row) = (&mut self.sums.factor, &mut self.row);
        // Wider vector instructions pay for their dispatch once a row fills a few of them. The results are the same.
        let weight = match width {
            ..=8 => factor::update(regressors, width, stored, row),
            _ => vectorized(
                #[inline(always)]
                || factor::update(regressors, width, stored, row),
            ),
        };
        factor::add_residual(&mut self.sums.residuals, &self.row[regressors..], weight);
        weight
    }

    /// The last next state, less what the fit before it predicted.
    pub(crate) fn last_prediction_error(&self) -> &[f64] {
        &self.row[self.regressors()..]
    }

    /// Whether it has the same columns as this one.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        [self.states(), self.inputs(), self.offset()] == [other.states(), other.inputs(), other.offset()]
    }

    /// n, the length of a state.
    pub fn states(&self) -> usize {
        self.sums.states
    }

    /// d, the length of an input.
    pub fn inputs(&self) -> usize {
        self.sums.inputs
    }

    /// The number of transitions so far.
    pub fn transitions(&self) -> u64 {
        self.sums.transitions
    }

    /// The estimate of [A, B].
    pub fn dynamics(&self) -> Matrix {
        block(&self.coefficients(), 0, self.offset(), self.states(), self.states() + self.inputs())
    }

    /// The Gram matrix G = Σ zz' of z = (x, u). With an intercept, z is centred on its mean.
    pub fn gram(&self) -> Matrix {
        let root = self.gram_root();
        &root * root.transpose()
    }

    /// The lower Cholesky factor of [`Self::gram`].
    pub(crate) fn gram_root(&self) -> Matrix {
        let (offset, size) = (self.offset(), self.states() + self.inputs());
        block(&self.root(), offset, offset, size, size)
    }

    /// The lower Cholesky factor of the Gram matrix of all regressors.
    pub(crate) fn root(&self) -> Matrix {
        transposed(&factor_root(self.regressors(), self.width(), &self.sums.factor, 0, self.regressors()))
    }

    /// [c, A, B], or [A, B] without an intercept.
    pub(crate) fn coefficients(&self) -> Matrix {
        let (n, regressors, width) = (self.states(), self.regressors(), self.width());
        if !self.is_full_rank() {
            let left = factor_root(regressors, width, &self.sums.factor, 0, regressors);
            let right = factor_root(regressors, width, &self.sums.factor, regressors, n);
            if self.transitions() == 0 || left.norm_max() < 1e-75 {
                return Matrix::zeros(n, regressors);
            }
            if let Some(fit) = minimum_norm_solution(&left, &right, factor::DEPENDENT.sqrt()) {
                return transposed(&fit);
            }
        }
        let mut fit = vec![0.0; n * regressors];
        self.solve_into(&mut fit);
        from_row_major(n, regressors, &fit)
    }

    /// Writes the coefficients of a fit of full rank, row after row.
    pub(crate) fn solve_into(&self, fit: &mut [f64]) {
        factor::solve(self.regressors(), self.width(), &self.sums.factor, fit);
    }

    /// Whether the data determine the fit.
    pub fn is_full_rank(&self) -> bool {
        factor::rank(self.regressors(), self.width(), &self.sums.factor).independent & 1 == 1
    }

    /// An error that says why the data do not determine the fit, if they do not.
    pub(crate) fn check_rank(&self) -> Result<()> {
        self.check_overflow()?;
        if self.is_full_rank() {
            return Ok(());
        }
        let (found, needed) = (self.transitions(), self.regressors() as u64);
        Err(match self.dependent().first().copied() {
            Some(index) if found >= needed => Error::Collinear { regressor: self.regressor(index) },
            _ => Error::TooFewTransitions { found, needed },
        })
    }

    /// Measurements some 200 orders of magnitude apart can overflow the factor.
    pub(crate) fn check_overflow(&self) -> Result<()> {
        let is_finite = self.sums.factor.iter().chain(&self.sums.residuals).all(|value| value.is_finite());
        if is_finite { Ok(()) } else { Err(Error::IllConditioned { name: "the least-squares fit" }) }
    }

    /// The residuals' sum of squares and products.
    pub(crate) fn residual_squares(&self) -> Matrix {
        from_row_major(self.states(), self.states(), &self.sums.residuals)
    }

    /// The same, row after row.
    pub(crate) fn residuals(&self) -> &[f64] {
        &self.sums.residuals
    }

    /// The mean of each regressor and then of each response, if the fit has an intercept.
    pub(crate) fn means(&self) -> Option<&[f64]> {
        self.sums.intercept.then(|| &self.sums.factor[1..self.width()])
    }

    /// The mean of z'Hz over the data of a fit with no intercept.
    pub(crate) fn mean_square(&self, weight: &Small) -> f64 {
        let (width, factor, mut row) = (self.width(), &self.sums.factor, vec![0.0; weight.rows()]);
        let mut of_row = |i: usize| {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = if j > i { factor[i * width + j] } else { f64::from(j == i) };
            }
            factor[i * width + i] * weight.form(&row, &row)
        };
        (0..weight.rows()).map(&mut of_row).sum::<f64>() / self.transitions().max(1) as f64
    }

    /// The coefficients and G⁻¹, with zeros for each regressor that is collinear with those before it. It
    /// gives nothing if one of the `needed` regressors is collinear.
    pub(crate) fn determined_part(&self, needed: std::ops::Range<usize>) -> Option<[Small; 2]> {
        let reduced;
        let data = if self.is_full_rank() {
            self
        } else {
            let dependent = self.dependent();
            if dependent.iter().any(|column| needed.contains(column)) {
                return None;
            }
            reduced = self.without(&dependent);
            &reduced
        };
        let (regressors, width, factor) = (data.regressors(), data.width(), &data.sums.factor);
        let mut coefficients = Small::zeros(data.states(), regressors);
        data.solve_into(coefficients.entries_mut());
        // G = U'DU, so G⁻¹ = X'X for X = D^(-1/2) U⁻ᵀ.
        let root = Small::from_fn(regressors, regressors, |i, j| match factor[j * width + j] {
            pivot if j > i || pivot <= 1e10 * factor::EMPTY => 0.0,
            pivot => pivot.sqrt() * if i == j { 1.0 } else { factor[j * width + i] },
        });
        let inverse = root.solve_lower(&Small::identity(regressors));
        coefficients.is_finite().then(|| [coefficients, inverse.transpose_times(&inverse)])
    }

    /// Each response's sum of squares.
    pub(crate) fn response_squares(&self) -> Vec<f64> {
        let n = self.states();
        let explained = factor_root(self.regressors(), self.width(), &self.sums.factor, self.regressors(), n);
        (0..n).map(|i| explained.col(i).squared_norm_l2() + self.sums.residuals[i * n + i]).collect()
    }

    pub(crate) fn regressor(&self, index: usize) -> Regressor {
        match index.checked_sub(self.offset()) {
            None => Regressor::Intercept,
            Some(index) if index < self.states() => Regressor::State(index),
            Some(index) => Regressor::Input(index - self.states()),
        }
    }

    /// The number of regressors before the state: 1 with an intercept, else 0.
    pub(crate) fn offset(&self) -> usize {
        usize::from(self.sums.intercept)
    }

    pub(crate) fn regressors(&self) -> usize {
        self.offset() + self.states() + self.inputs()
    }

    pub(crate) fn width(&self) -> usize {
        self.regressors() + self.states()
    }
}

/// Stores a fit inside another stored value.
pub(crate) mod stored {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{LeastSquares, Sums};

    pub(crate) fn serialize<S: Serializer>(data: &LeastSquares, serializer: S) -> Result<S::Ok, S::Error> {
        data.sums.serialize(serializer)
    }

    pub(crate) fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<LeastSquares, D::Error> {
        let sums = Sums::deserialize(deserializer)?;
        let empty = LeastSquares::empty(sums.states, sums.inputs, sums.intercept)
            .map_err(serde::de::Error::custom)?;
        let sizes = |sums: &Sums| [sums.factor.len(), sums.residuals.len()];
        let has_pivots = || (0..empty.regressors()).all(|i| sums.factor[i * (empty.width() + 1)] > 0.0);
        if sizes(&sums) == sizes(&empty.sums) && has_pivots() && sums.transitions < 1 << 62 {
            Ok(LeastSquares::from_sums(sums))
        } else {
            Err(serde::de::Error::custom("its parts do not fit together"))
        }
    }
}
