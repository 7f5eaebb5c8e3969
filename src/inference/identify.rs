//! Fitting measured data, sample by sample.

use super::{Fit, Noise};
use crate::error::{Error, Result, check_vector};
use crate::numerics::estimate::{Block, History, LeastSquares, Products};
use crate::numerics::linalg::dense::{identity, side_by_side, transposed};
use crate::numerics::linalg::{Matrix, Small};

/// Fits one or more runs of a plant, sample by sample, in constant memory.
///
/// ```
/// use lqac::inference::{Identifier, Noise};
/// let mut log = Identifier::new(1, 1, false)?;
/// log.push_run(&[[0.0], [1.0], [-0.4], [1.9], [0.9]], &[[1.0], [-1.0], [2.0], [0.0], [0.0]])?;
/// assert!((log.fit(Noise::Estimated)?.b()[(0, 0)] - 1.0).abs() < 0.1);
/// # Ok::<(), lqac::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Identifier {
    pub(crate) data: LeastSquares,
    /// The fit with an intercept, when `data` has none.
    pub(crate) centred: Option<LeastSquares>,
    /// The factor of the rows (1, x, u, x⁺, u⁺, x⁺⁺), which hold two successive residuals of any fit.
    pub(crate) pairs: Products,
    history: History,
    /// Whether `row` starts with the regressors of the transition before this one.
    has_earlier: bool,
    row: Vec<f64>,
}

impl Identifier {
    /// A fit with no data yet, with or without an intercept.
    pub fn new(states: usize, inputs: usize, intercept: bool) -> Result<Self> {
        Self::with_lags(states, inputs, intercept, 1)
    }

    /// A fit of y⁺ = A₁yₜ + B₁uₜ + A₂yₜ₋₁ + B₂uₜ₋₁ + ... with this many lags. In its results, the
    /// earlier samples follow the input, as [`History`] says.
    pub fn with_lags(states: usize, inputs: usize, intercept: bool, lags: usize) -> Result<Self> {
        let history = History::new(states, inputs, lags)?;
        let data = LeastSquares::empty(states, history.fitted_inputs(), intercept)?;
        let centred =
            (!intercept).then(|| LeastSquares::with_intercept(states, data.inputs())).transpose()?;
        let width = 1 + 3 * states + 2 * data.inputs();
        Ok(Self {
            data,
            centred,
            pairs: Products::new(width),
            history,
            has_earlier: false,
            row: vec![0.0; width],
        })
    }

    /// The number of lags.
    pub fn lags(&self) -> usize {
        self.history.lags()
    }

    /// d, the length of the plant's own input.
    pub fn inputs(&self) -> usize {
        self.history.inputs()
    }

    /// Adds the next sample of the present run: a state, and the input applied at that state.
    pub fn push(&mut self, state: &[f64], input: &[f64]) -> Result<()> {
        self.push_through(None, state, input)
    }

    /// An empty block for [`Self::push_through`].
    pub(crate) fn block(&self) -> Block {
        Block::new(self.row.len())
    }

    /// As [`Self::push`], but the transition may wait in a block until [`Self::flush`], which is several times faster.
    #[inline]
    pub(crate) fn push_through(
        &mut self,
        block: Option<&mut Block>,
        state: &[f64],
        input: &[f64],
    ) -> Result<()> {
        let (n, size) = (self.data.states(), self.history.values().len());
        check_vector("the state", state, n)?;
        check_vector("the input", input, self.history.inputs())?;
        if let Some([last_state, last_input]) = self.history.regressors() {
            let (has_earlier, width) = (std::mem::replace(&mut self.has_earlier, true), self.row.len());
            let block = block.filter(|_| has_earlier);
            for data in std::iter::once(&mut self.data).chain(&mut self.centred).filter(|_| block.is_none()) {
                data.absorb(last_state, last_input, state);
            }
            self.row[0] = 1.0;
            self.row[1 + size..width - n].copy_from_slice(self.history.values());
            self.row[width - n..].copy_from_slice(state);
            if let Some(block) = block {
                if block.push(&self.row) {
                    self.flush(block);
                }
            } else if has_earlier {
                self.pairs.add(&mut self.row);
            }
            self.row[1..=size].copy_from_slice(self.history.values());
        }
        self.history.push(state, input);
        Ok(())
    }

    /// Takes the transitions that wait in the block. Each is the later one of a row of `pairs`.
    pub(crate) fn flush(&mut self, block: &mut Block) {
        let (count, mut rows, first) = (block.rows() as u64, block.take(), 1 + self.history.values().len());
        for data in std::iter::once(&mut self.data).chain(&mut self.centred) {
            let columns: Vec<usize> = (0..data.offset()).chain(first..rows.columns()).collect();
            data.absorb_rows(
                &Small::from_fn(rows.rows(), columns.len(), |i, j| rows[(i, columns[j])]),
                count,
            );
        }
        self.pairs.add_rows(rows.entries_mut(), count);
    }

    /// Ends the present run: no transition joins the last sample to the next.
    pub fn end_run(&mut self) {
        self.history.clear();
        self.has_earlier = false;
    }

    /// Adds a whole run of its own. The last state needs no input. On an error nothing changes.
    pub fn push_run<X: AsRef<[f64]>, U: AsRef<[f64]>>(&mut self, states: &[X], inputs: &[U]) -> Result<()> {
        if states.len() != inputs.len() && states.len() != inputs.len() + 1 {
            return Err(Error::Length {
                name: "the list of inputs",
                found: inputs.len(),
                expected: states.len(),
            });
        }
        let (mut updated, unused) = (self.clone(), vec![0.0; self.inputs()]);
        updated.end_run();
        for (t, state) in states.iter().enumerate() {
            updated.push(state.as_ref(), inputs.get(t).map_or(&unused, AsRef::as_ref))?;
        }
        updated.end_run();
        *self = updated;
        Ok(())
    }

    /// The transitions so far.
    pub fn data(&self) -> &LeastSquares {
        &self.data
    }

    /// The fit so far.
    pub fn fit(&self, noise: Noise) -> Result<Fit> {
        Fit::new(&self.data, noise)
    }

    /// The fit with an intercept.
    pub(crate) fn centred(&self) -> &LeastSquares {
        self.centred.as_ref().unwrap_or(&self.data)
    }

    /// The lag-1 correlation of each state's residuals. Zero where there is nothing to correlate.
    pub fn residual_correlations(&self) -> Vec<f64> {
        let (n, width, offset) = (self.data.states(), self.row.len(), self.data.offset());
        let (size, coefficients) = (self.history.values().len(), self.data.coefficients());
        // A residual is a fixed combination of a row of `pairs`, starting at either sample.
        let combination = side_by_side(&-self.data.dynamics(), &identity(n));
        let residuals = |start: usize| {
            let weights = Matrix::from_fn(n, width, |i, j| match j.checked_sub(start) {
                _ if j == 0 => -coefficients[(i, 0)] * offset as f64,
                Some(j) if j < size + n => combination[(i, j)],
                _ => 0.0,
            });
            self.pairs.root() * transposed(&weights)
        };
        let (earlier, later) = (residuals(1), residuals(1 + size));
        let correlation = |i: usize| {
            let product = earlier.col(i).transpose() * later.col(i);
            product / (earlier.col(i).norm_l2() * later.col(i).norm_l2()).max(f64::MIN_POSITIVE)
        };
        (0..n).map(|i| if self.pairs.count() > 1 { correlation(i) } else { 0.0 }).collect()
    }
}
