//! What can go wrong, and the checks on arguments that every layer shares.

use std::fmt;

/// A result whose error defaults to this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The largest number of states, and of inputs.
pub const MAX_DIMENSION: usize = 256;

/// The largest magnitude of a matrix entry or a measurement. Squares stay far from overflow.
pub const MAX_MAGNITUDE: f64 = 1e100;

/// Why a computation was refused. There is one variant for each assumption.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    #[error("{name} is {found}, but must be {expected}")]
    Shape { name: &'static str, found: Size, expected: Size },
    #[error("{name} has {found} entries, but must have {expected}")]
    Length { name: &'static str, found: usize, expected: usize },
    #[error("{name} holds {value:e}; entries must be finite and at most 1e100 in magnitude")]
    NotFinite { name: &'static str, value: f64 },
    #[error("{name} is {}, but must be {expected}", format!("{value:?}").trim_end_matches(".0"))]
    OutOfRange { name: &'static str, value: f64, expected: &'static str },
    #[error("{name} is {value}, above the limit of {limit}")]
    TooLarge { name: &'static str, value: u64, limit: u64 },
    #[error("{name} is not symmetric: entries ({row}, {column}) and ({column}, {row}) differ")]
    Asymmetric { name: &'static str, row: usize, column: usize },
    #[error("{name} is not positive semidefinite: it has the eigenvalue {eigenvalue:e}")]
    Indefinite { name: &'static str, eigenvalue: f64 },
    #[error("{name} is singular, but must be positive definite")]
    Singular { name: &'static str },
    #[error("{name} is not stable: its spectral radius is {radius:.6}, but must be below 1")]
    Unstable { name: &'static str, radius: f64 },
    #[error(
        "K0 does not stabilize the system: A + B K0 has spectral radius {radius:.6} (the convention is u = K0 x)"
    )]
    NotStabilizing { radius: f64 },
    #[error("(A, B) is not stabilizable: no input reaches the mode of A with eigenvalue {eigenvalue}")]
    Unstabilizable { eigenvalue: Eigenvalue },
    #[error(
        "no stabilizing solution: Q does not see the mode of A with eigenvalue {eigenvalue}, on the unit circle"
    )]
    Unobservable { eigenvalue: Eigenvalue },
    #[error("{name} is too ill-conditioned for double precision")]
    IllConditioned { name: &'static str },
    #[error("A + BK is singular, so the gain has no full-rank normal limit")]
    SingularClosedLoop,
    #[error("too few transitions: {found}, where at least {needed} are needed")]
    TooFewTransitions { found: u64, needed: u64 },
    #[error("{regressor} is a linear combination of the columns before it, so A and B are not determined")]
    Collinear { regressor: Regressor },
    #[error("the residuals have a singular covariance: every state follows the model with no noise")]
    Noiseless,
    #[error("the controller has not seen a state yet")]
    NotStarted,
    #[error("there is no claim with the id {id:?}")]
    UnknownClaim { id: String },
    #[error("there is no figure {id:?}; the figures are {}", .known.join(", "))]
    UnknownFigure { id: String, known: Vec<&'static str> },
    #[error("run {run} diverged by step {time}")]
    Diverged { run: usize, time: u64 },
    #[error("the set point can move only under policy auto, and if the controller started with one")]
    NoSetpoint,
    #[error("there is no learnt law yet; that takes policy auto, and enough steps for it to trust one")]
    NoLaw,
    #[error(
        "x{component} is {value:e}, where it has been about {typical:.1e}; one such state would ruin the fit"
    )]
    WildState { component: usize, value: f64, typical: f64 },
    #[error("the policy {policy} cannot honour {key}; policy auto can")]
    NeedsAuto { policy: &'static str, key: &'static str },
    #[error("{what} cannot be combined with {with}")]
    Unsupported { what: &'static str, with: &'static str },
    #[error("the policy {policy} has no constant {name:?}; it has {known:?}")]
    UnknownConstant { policy: &'static str, name: String, known: Vec<&'static str> },
    #[error(
        "the checkpoint was saved with another {key}, which cannot change; give the same one, or choose another file"
    )]
    CannotChange { key: &'static str },
    #[error("{message}")]
    Policy { message: String },
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn unknown_constant(
        policy: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'static str>,
    ) -> Self {
        Self::UnknownConstant {
            policy,
            name: name.chars().take(60).collect(),
            known: known.into_iter().collect(),
        }
    }
}

/// The rows and columns of a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows, self.columns)
    }
}

/// An eigenvalue of a real matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Eigenvalue {
    /// The real part.
    pub re: f64,
    /// The imaginary part.
    pub im: f64,
}

impl Eigenvalue {
    /// The distance from the origin.
    pub fn modulus(self) -> f64 {
        self.re.hypot(self.im)
    }
}

impl fmt::Display for Eigenvalue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = |value: f64| (value * 1e6).round() / 1e6 + 0.0;
        write!(f, "{}", rounded(self.re))?;
        if rounded(self.im) != 0.0 {
            write!(f, " ± {}i", rounded(self.im.abs()))?;
        }
        Ok(())
    }
}

/// A column on the right-hand side of the regression. Indices count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regressor {
    /// The constant column of a fit with an intercept.
    Intercept,
    /// A component of the state.
    State(usize),
    /// A component of the input.
    Input(usize),
}

impl fmt::Display for Regressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Intercept => write!(f, "the intercept"),
            Self::State(index) => write!(f, "x{}", index + 1),
            Self::Input(index) => write!(f, "u{}", index + 1),
        }
    }
}

#[inline]
pub(crate) fn check_value(name: &'static str, value: f64) -> Result<()> {
    if value.abs() <= MAX_MAGNITUDE { Ok(()) } else { Err(Error::NotFinite { name, value }) }
}

#[inline]
pub(crate) fn check_length(name: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, found, expected }) }
}

#[inline]
pub(crate) fn check_vector(name: &'static str, values: &[f64], expected: usize) -> Result<()> {
    check_length(name, values.len(), expected)?;
    values.iter().try_for_each(|&value| check_value(name, value))
}

pub(crate) fn check_range(name: &'static str, value: f64, valid: bool, expected: &'static str) -> Result<()> {
    if valid { Ok(()) } else { Err(Error::OutOfRange { name, value, expected }) }
}

/// A standard deviation, whose fourth power must still be an ordinary number.
pub(crate) fn check_scale(name: &'static str, value: f64) -> Result<()> {
    check_range(name, value, (1e-30..=1e30).contains(&value), "positive (from 1e-30 to 1e30)")
}

pub(crate) fn check_probability(name: &'static str, value: f64) -> Result<()> {
    check_range(name, value, value > 0.0 && value < 1.0, "strictly between 0 and 1")
}

pub(crate) fn check_count(name: &'static str, value: u64, limit: u64) -> Result<()> {
    check_range(name, value as f64, value > 0, "at least 1")?;
    if value > limit { Err(Error::TooLarge { name, value, limit }) } else { Ok(()) }
}

pub(crate) fn check_dimension(name: &'static str, value: usize) -> Result<()> {
    check_count(name, value as u64, MAX_DIMENSION as u64)
}

/// A number to two significant digits, for a message.
pub(crate) fn two_digits(value: f64) -> String {
    let scientific = format!("{value:.1e}");
    match scientific.parse::<f64>() {
        Ok(plain @ 1e-3..1e7) => plain.to_string(),
        _ => scientific,
    }
}

/// A number to so many significant digits, with an exponent only if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        _ if value == 0.0 => "0".into(),
        Some(exponent @ -4..=5) => format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize),
        _ => scientific,
    }
}
