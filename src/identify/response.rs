//! What a fit says of the plant's behaviour: its state-space form, poles, dead times and gain.

use crate::error::Eigenvalue;
use crate::inference::Fit;
use crate::numerics::linalg::Matrix;
use crate::numerics::linalg::dense::{block, eigenvalues};
use crate::numerics::statistics::law::Law;

/// A coefficient counts as an input's first effect if chance would make one of the input's coefficients as
/// large this seldom.
const CHANCE: f64 = 0.01;

/// A pole this near the unit circle is on it, for a fit with no noise.
const ON_THE_CIRCLE: f64 = 1e-9;

/// The model with its earlier samples inside the state: ξ⁺ = Aξ + Bu + c, and y = Cξ.
///
/// ξ is the newest measurement, followed by each earlier sample's measurement and input, from the newest.
/// An entry that no later step needs is left out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StateSpace {
    /// A.
    pub a: Matrix,
    /// B.
    pub b: Matrix,
    /// C.
    pub c: Matrix,
    /// The constant c, which is zero without an intercept.
    pub offset: Vec<f64>,
    /// For each entry of ξ, its column among the states and inputs, and how many samples back it is.
    pub entries: Vec<[usize; 2]>,
}

/// Which samples a fit's coefficients belong to.
#[derive(Clone, Debug)]
pub(crate) struct Structure {
    pub(crate) states: usize,
    /// The samples of each column in the fit.
    pub(crate) order: usize,
    /// The samples by which each input was held back before it was fitted.
    pub(crate) delays: Vec<usize>,
}

impl Structure {
    /// The length of a sample.
    pub(crate) fn size(&self) -> usize {
        self.states + self.delays.len()
    }

    /// How many samples back the model reaches.
    pub(crate) fn lags(&self) -> usize {
        self.order + self.delays.iter().max().unwrap_or(&0)
    }

    /// How many samples back a column's first coefficient is.
    pub(crate) fn first_lag(&self, column: usize) -> usize {
        column.checked_sub(self.states).map_or(0, |input| self.delays[input])
    }

    /// A matrix over the fit's regressors as one over all the samples that the model reaches, with zeros
    /// where it has no coefficient.
    pub(crate) fn spread_out(&self, fitted: &Matrix) -> Matrix {
        let size = self.size();
        Matrix::from_fn(fitted.nrows(), self.lags() * size, |i, j| {
            let lag = (j / size).checked_sub(self.first_lag(j % size)).filter(|&lag| lag < self.order);
            lag.map_or(0.0, |lag| fitted[(i, lag * size + j % size)])
        })
    }

    pub(crate) fn state_space(&self, fit: &Fit) -> StateSpace {
        let (n, size, coefficients) = (self.states, self.size(), self.spread_out(&fit.dynamics()));
        let is_state = |&[column, lag]: &[usize; 2]| {
            lag < self.order + self.first_lag(column) && (lag > 0 || column < n)
        };
        let entries: Vec<[usize; 2]> =
            (0..self.lags() * size).map(|j| [j % size, j / size]).filter(is_state).collect();
        let effect = |i: usize, [column, lag]: [usize; 2]| {
            if i < n {
                coefficients[(i, lag * size + column)]
            } else {
                f64::from(entries[i] == [column, lag + 1])
            }
        };
        StateSpace {
            a: Matrix::from_fn(entries.len(), entries.len(), |i, j| effect(i, entries[j])),
            b: Matrix::from_fn(entries.len(), size - n, |i, j| effect(i, [n + j, 0])),
            c: Matrix::identity(n, entries.len()),
            offset: (0..entries.len())
                .map(|i| fit.intercept().filter(|_| i < n).map_or(0.0, |intercept| intercept[i]))
                .collect(),
            entries,
        }
    }

    /// The poles from the slowest, without those at zero that only hold the earlier inputs. Nothing if
    /// they cannot be computed.
    pub(crate) fn poles(&self, fit: &Fit) -> Option<Vec<Eigenvalue>> {
        let (n, dynamics) = (self.states, fit.dynamics());
        let companion = Matrix::from_fn(n * self.order, n * self.order, |i, j| {
            if i < n { dynamics[(i, j / n * self.size() + j % n)] } else { f64::from(i == j + n) }
        });
        let mut poles = eigenvalues(&companion)?;
        poles.sort_by(|left, right| {
            right.modulus().total_cmp(&left.modulus()).then(right.im.total_cmp(&left.im))
        });
        Some(poles)
    }

    /// The samples before each input's first clear effect, beyond the one that any input takes.
    pub(crate) fn dead_times(&self, fit: &Fit) -> Vec<usize> {
        let (n, dynamics) = (self.states, fit.dynamics());
        let errors = fit.dynamics_region(0.5).map(|region| region.standard_errors()).ok();
        let threshold = Law::chi_squared(1).quantile(1.0 - CHANCE / (n * self.order) as f64).sqrt();
        let dead_time = |(input, delay): (usize, &usize)| {
            let column = |lag: usize| lag * self.size() + n + input;
            let largest = (0..self.order)
                .map(|lag| block(&dynamics, 0, column(lag), n, 1).norm_max())
                .fold(0.0, f64::max);
            let is_clear = |&lag: &usize| {
                let least = |i: usize| {
                    errors
                        .as_ref()
                        .map_or(ON_THE_CIRCLE * largest, |errors| threshold * errors[(i, column(lag))])
                };
                (0..n).any(|i| dynamics[(i, column(lag))].abs() > least(i))
            };
            delay + (0..self.order).find(is_clear).unwrap_or(0)
        };
        self.delays.iter().enumerate().map(dead_time).collect()
    }
}

/// Whether every pole is inside the unit circle.
pub(crate) fn is_stable(poles: &[Eigenvalue]) -> bool {
    poles.iter().all(|pole| pole.modulus() < 1.0 - ON_THE_CIRCLE)
}

/// The samples in which the mode of a stable pole falls to 1/e.
pub(crate) fn time_constant(pole: Eigenvalue) -> Option<f64> {
    is_stable(&[pole]).then(|| -1.0 / pole.modulus().ln())
}
