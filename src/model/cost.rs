//! The quadratic cost.

use crate::error::{Result, check_dimension};
use crate::numerics::linalg::dense::{block_diagonal, identity};
use crate::numerics::linalg::validate::{check_matrix, cross_term, definite, joint_weight, semidefinite};
use crate::numerics::linalg::{Matrix, Problem, Small};

/// The cost x'Qx + u'Ru + 2x'Nu of one step.
#[derive(Clone, Debug, PartialEq)]
pub struct Cost {
    q: Matrix,
    r: Matrix,
    cross: Option<Matrix>,
    /// [Q N; N' R].
    joint: Small,
}

impl Cost {
    /// Q must be positive semidefinite and R positive definite, both up to rounding. N is zero.
    pub fn new(q: Matrix, r: Matrix) -> Result<Self> {
        check_dimension("the number of states (rows of Q)", q.nrows())?;
        check_dimension("the number of inputs (rows of R)", r.nrows())?;
        let (r, q) = (definite("R", &r, r.nrows())?, semidefinite("Q", &q, q.nrows())?);
        Ok(Self { joint: joint_weight(&q, &r, None), q: q.matrix(), r: r.matrix(), cross: None })
    }

    /// Q = I and R = I.
    pub fn identity(states: usize, inputs: usize) -> Result<Self> {
        check_dimension("the number of states", states)?;
        check_dimension("the number of inputs", inputs)?;
        Self::new(identity(states), identity(inputs))
    }

    /// Sets the n by d matrix N. [Q N; N' R] must be positive semidefinite.
    pub fn with_cross_term(self, n: &Matrix) -> Result<Self> {
        let (q, r) = (Small::of(&self.q), Small::of(&self.r));
        let cross = cross_term(n, &q, &r)?;
        Ok(Self {
            joint: joint_weight(&q, &r, cross.as_ref()),
            cross: cross.as_ref().map(Small::matrix),
            ..self
        })
    }

    /// Q.
    pub fn q(&self) -> &Matrix {
        &self.q
    }

    /// R.
    pub fn r(&self) -> &Matrix {
        &self.r
    }

    /// N, unless it is zero.
    pub fn cross_term(&self) -> Option<&Matrix> {
        self.cross.as_ref()
    }

    /// n, the length of a state.
    pub fn states(&self) -> usize {
        self.q.nrows()
    }

    /// d, the length of an input.
    pub fn inputs(&self) -> usize {
        self.r.nrows()
    }

    /// H = [Q N; N' R], so that a step costs z'Hz for z = (x, u).
    pub(crate) fn joint(&self) -> &Small {
        &self.joint
    }

    pub(crate) fn of(&self, state: &[f64], input: &[f64]) -> f64 {
        let z = || state.iter().chain(input);
        let row = |i: usize| self.joint.row(i).iter().zip(z()).map(|(weight, z)| weight * z).sum::<f64>();
        z().enumerate().map(|(i, z)| z * row(i)).sum()
    }

    /// (x - r)'Q(x - r), for a set point r that is zero if there is none. It is never infinite.
    pub(crate) fn of_error(&self, state: &[f64], setpoint: Option<&[f64]>) -> f64 {
        let error = |i: usize| state[i] - setpoint.map_or(0.0, |setpoint| setpoint[i]);
        let row = |i: usize| (0..self.states()).map(|j| self.joint[(i, j)] * error(j)).sum::<f64>();
        // `min` also replaces the NaN of an overflow, which `clamp` would keep.
        let finite = (0..self.states()).map(|i| error(i) * row(i)).sum::<f64>().min(1e250);
        finite.max(0.0)
    }

    /// The same cost for the state ξ of a model with lags.
    pub(crate) fn with_lags(&self, lags: super::Lags) -> Result<Self> {
        Self::from_joint(&lags.reordered(&self.joint), lags.states())
    }

    /// The same cost for a state x of which it weighs y = Cx.
    pub(crate) fn through(&self, sensor: &Matrix) -> Result<Self> {
        check_matrix("C", sensor, self.states(), sensor.ncols())?;
        Self::from_joint(
            &self.joint.congruence(&Small::of(&block_diagonal(sensor, &identity(self.inputs())))),
            sensor.ncols(),
        )
    }

    fn from_joint(joint: &Small, n: usize) -> Result<Self> {
        let d = joint.rows() - n;
        Self::new(joint.block(0, 0, n, n).matrix(), joint.block(n, n, d, d).matrix())?
            .with_cross_term(&joint.block(0, n, n, d).matrix())
    }

    /// The Riccati equation of the n by (n + d) dynamics [A, B] under this cost.
    pub(crate) fn problem(&self, dynamics: &Matrix) -> Problem {
        Problem::joint(&Small::of(dynamics), &self.joint)
    }
}
