//! The library's errors as Python exceptions.

use lqac::Error;
use lqac::io::{FileError, Problem};
use pyo3::PyErr;

pyo3::import_exception!(lqac._errors, InputError);

/// The name of a scenario that was made from arguments. A message about it names the argument alone.
pub const ARGUMENTS: &str = "";

pub enum Failure {
    Invalid(Problem),
    File(FileError),
    Python(PyErr),
}

pub type Outcome<T> = Result<T, Failure>;

impl From<lqac::Error> for Failure {
    fn from(error: lqac::Error) -> Self {
        Self::Invalid(error.into())
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Invalid(problem)
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::File(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Invalid(problem) => InputError::new_err((problem.to_string(), field(&problem))),
            Failure::File(error) if error.file() == ARGUMENTS => {
                InputError::new_err((error.problem().to_string(), field(error.problem())))
            }
            Failure::File(error) => InputError::new_err((error.to_string(), field(error.problem()))),
            Failure::Python(error) => error,
        }
    }
}

/// The argument that is at fault, if the problem names one.
fn field(problem: &Problem) -> Option<&'static str> {
    match problem {
        Problem::WrongType { key, .. }
        | Problem::MissingKey { key, .. }
        | Problem::Invalid(Error::NeedsAuto { key, .. }) => Some(key),
        Problem::Invalid(Error::NotStabilizing { .. }) => Some("K0"),
        Problem::Invalid(
            Error::Length { name, .. }
            | Error::Shape { name, .. }
            | Error::NotFinite { name, .. }
            | Error::OutOfRange { name, .. },
        ) => Some(name),
        _ => None,
    }
}
