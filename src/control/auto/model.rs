//! The fit as the planner needs it: over (ξ, u), with its uncertainty.

use crate::estimate::LeastSquares;
use crate::kernel::factor::EMPTY;
use crate::linalg::Small;
use crate::model::Lags;

/// The residual degrees of freedom that a first estimate of the noise takes.
const LEAST_FREEDOM: f64 = 2.0;

pub(super) struct Model {
    /// [A, B].
    pub(super) dynamics: Small,
    /// G⁻¹, of the centred regressors if there is a constant.
    pub(super) inverse_gram: Small,
    /// W.
    pub(super) noise: Small,
}

impl Model {
    /// Nothing until every input has been moved by itself, and there are residuals to spare.
    pub(super) fn new(data: &LeastSquares, lags: Lags) -> Option<Self> {
        let (n, first, freedom) = (data.states(), data.offset(), data.freedom() as f64);
        if freedom < LEAST_FREEDOM {
            return None;
        }
        // A state that follows from the others, or never moves, does no harm: it is left out.
        let reduced;
        let data = if data.is_full_rank() {
            data
        } else {
            let dependent = data.dependent();
            if dependent.iter().any(|column| (first + n..first + n + lags.inputs).contains(column)) {
                return None;
            }
            reduced = data.without(&dependent);
            &reduced
        };
        let (regressors, width, factor) = (data.regressors(), data.width(), &data.sums.factor);
        let mut coefficients = Small::zeros(n, regressors);
        data.solve_into(coefficients.entries_mut());

        // G = U'DU, so G⁻¹ = X'X for X = D^(-1/2) U⁻ᵀ.
        let root = Small::from_fn(regressors, regressors, |i, j| match factor[j * width + j] {
            pivot if j > i || pivot <= 1e10 * EMPTY => 0.0,
            pivot => pivot.sqrt() * if i == j { 1.0 } else { factor[j * width + i] },
        });
        let inverse = root
            .solve_lower(&Small::from_fn(regressors, regressors - first, |i, j| f64::from(i == j + first)));
        let noise = Small::from_rows(n, n, &data.sums.residuals) * (1.0 / freedom);
        let is_finite = coefficients.is_finite() && noise.is_finite();
        is_finite.then(|| Self {
            dynamics: lags.dynamics(&coefficients.block(0, first, n, regressors - first)),
            inverse_gram: lags.reordered(&inverse.transpose_times(&inverse)),
            noise: lags.padded(&noise),
        })
    }
}

/// The mean of (z - `rest`)' H (z - `rest`) over the data, for the (y, u) at the start of z. `rest`
/// counts only if the fit has a constant.
pub(super) fn mean_cost(data: &LeastSquares, weight: &Small, rest: &[f64]) -> f64 {
    let (first, width, size, factor) = (data.offset(), data.width(), weight.rows(), &data.sums.factor);
    let mut row = vec![0.0; size];
    let mut cost_of_row = |i: usize| {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry = if first + j > i { factor[i * width + first + j] } else { f64::from(first + j == i) };
            *entry -= if i < first { rest[j] } else { 0.0 };
        }
        factor[i * width + i] * weight.form(&row, &row)
    };
    (0..first + size).map(&mut cost_of_row).sum::<f64>() / data.transitions().max(1) as f64
}
