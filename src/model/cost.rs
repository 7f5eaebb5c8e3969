//! The quadratic cost.

use crate::error::{Result, check_dimension};
use crate::linalg::dense::{block, identity, quadratic_form};
use crate::linalg::validate::{definite, semidefinite};
use crate::linalg::{Matrix, Problem};

/// The cost x'Qx + u'Ru of one step.
#[derive(Clone, Debug, PartialEq)]
pub struct Cost {
    q: Matrix,
    r: Matrix,
}

impl Cost {
    /// Q must be positive semidefinite and R positive definite, both up to rounding.
    pub fn new(q: Matrix, r: Matrix) -> Result<Self> {
        check_dimension("the number of states (rows of Q)", q.nrows())?;
        check_dimension("the number of inputs (rows of R)", r.nrows())?;
        Ok(Self { r: definite("R", &r, r.nrows())?, q: semidefinite("Q", &q, q.nrows())? })
    }

    /// Q = I and R = I.
    pub fn identity(states: usize, inputs: usize) -> Result<Self> {
        check_dimension("the number of states", states)?;
        check_dimension("the number of inputs", inputs)?;
        Self::new(identity(states), identity(inputs))
    }

    /// Q.
    pub fn q(&self) -> &Matrix {
        &self.q
    }

    /// R.
    pub fn r(&self) -> &Matrix {
        &self.r
    }

    /// n, the length of a state.
    pub fn states(&self) -> usize {
        self.q.nrows()
    }

    /// d, the length of an input.
    pub fn inputs(&self) -> usize {
        self.r.nrows()
    }

    pub(crate) fn of(&self, state: &[f64], input: &[f64]) -> f64 {
        quadratic_form(&self.q, state) + quadratic_form(&self.r, input)
    }

    /// The Riccati equation of the n by (n + d) dynamics [A, B] under this cost.
    pub(crate) fn problem(&self, dynamics: &Matrix) -> Problem {
        let (n, d) = (self.states(), self.inputs());
        Problem {
            a: block(dynamics, 0, 0, n, n),
            b: block(dynamics, 0, n, n, d),
            q: self.q.clone(),
            r: self.r.clone(),
        }
    }
}
