//! A fit as the planner needs it: a state-space model with its uncertainty.

use crate::control::auto::learn::bank::LEAST_FREEDOM;
use crate::numerics::estimate::LeastSquares;
use crate::numerics::linalg::Small;

#[derive(Clone)]
pub(crate) struct Model {
    /// [A, B].
    pub(crate) dynamics: Small,
    /// G⁻¹, as a quadratic form in the state and the input.
    pub(crate) inverse_gram: Small,
    /// W.
    pub(crate) noise: Small,
}

impl Model {
    /// The plain model x⁺ = Ax + Bu. Nothing until every input has been moved by itself, and there are
    /// residuals to spare. A state that follows from the others, or never moves, is left out.
    pub(crate) fn plain(data: &LeastSquares) -> Option<Self> {
        let (n, freedom) =
            (data.states(), Some(data.freedom() as f64).filter(|&count| count >= LEAST_FREEDOM)?);
        let [dynamics, inverse_gram] = data.determined_part(n..data.regressors())?;
        let noise = Small::from_rows(n, n, data.residuals()) * (1.0 / freedom);
        noise.is_finite().then_some(Self { dynamics, inverse_gram, noise })
    }
}
