//! Numbers and matrices from TOML values.

use toml::Value;

use crate::error::{Error, check_dimension};
use crate::io::Problem;
use crate::numerics::linalg::dense::{entries, from_row_major, identity};
use crate::numerics::linalg::validate::{
    check_correlations, check_matrix, check_shape, correlations, semidefinite,
};
use crate::numerics::linalg::{Matrix, Small};

const MATRIX: &str = "a matrix: a list of rows of numbers, such as [[1, 0], [0, 1]]";

/// Which way a flat list lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flat {
    Row,
    Column,
}

pub(super) fn number(key: &'static str, value: &Value) -> Result<f64, Problem> {
    let number = match value {
        Value::Float(value) => Some(*value),
        Value::Integer(value) => Some(*value as f64),
        Value::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    number.ok_or(Problem::WrongType { key, expected: "a number" })
}

pub(super) fn count(key: &'static str, value: &Value) -> Result<u64, Problem> {
    let exact = match value {
        Value::Integer(value) => u64::try_from(*value).ok(),
        Value::String(text) => text.trim().replace('_', "").parse().ok(),
        _ => None,
    };
    let whole = number(key, value)
        .ok()
        .filter(|value| value.fract() == 0.0 && (0.0..u64::MAX as f64).contains(value));
    exact
        .or(whole.map(|value| value as u64))
        .ok_or(Problem::WrongType { key, expected: "a whole number from 0 to 2^64 - 1" })
}

pub(super) fn matrix(key: &'static str, value: &Value, flat: Flat) -> Result<Matrix, Problem> {
    let entry = |value: &Value| number(key, value).map_err(|_| Problem::WrongType { key, expected: MATRIX });
    let Value::Array(rows) = value else { return Ok(from_row_major(1, 1, &[entry(value)?])) };
    let Some(first) = rows.first().filter(|first| first.as_array().is_none_or(|row| !row.is_empty())) else {
        return Err(Problem::WrongType { key, expected: MATRIX });
    };
    let width = first.as_array().map_or(1, Vec::len);
    check_dimension("the size of a matrix", rows.len().max(width))?;
    if !first.is_array() {
        let values = rows.iter().map(entry).collect::<Result<Vec<_>, _>>()?;
        return Ok(if flat == Flat::Row {
            from_row_major(1, values.len(), &values)
        } else {
            from_row_major(values.len(), 1, &values)
        });
    }
    let mut values = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let row = row.as_array().ok_or(Problem::WrongType { key, expected: MATRIX })?;
        if row.len() != width {
            return Err(Problem::Ragged { key, row: index + 1, found: row.len(), expected: width });
        }
        values.extend(row.iter().map(entry).collect::<Result<Vec<_>, _>>()?);
    }
    Ok(from_row_major(rows.len(), width, &values))
}

/// A flat list, or a single row or column. One number stands for `length` of it.
pub(super) fn vector(key: &'static str, value: &Value, length: usize) -> Result<Vec<f64>, Problem> {
    let given = matrix(key, value, Flat::Column)?;
    if given.nrows() > 1 {
        check_shape(key, &given, length, 1)?;
    }
    let values = entries(&given);
    Ok(if value.is_array() { values } else { vec![values[0]; length] })
}

/// A square matrix: a number for that times I, a flat list for a diagonal, or rows.
pub(super) fn weight(key: &'static str, value: &Value, size: usize) -> Result<Matrix, Problem> {
    check_dimension("the size of a matrix", size)?;
    let given = matrix(key, value, Flat::Column)?;
    let weight = match given.shape() {
        (1, 1) => given[(0, 0)] * identity(size),
        (rows, 1) => Matrix::from_fn(rows, rows, |i, j| if i == j { given[(i, 0)] } else { 0.0 }),
        _ => given,
    };
    check_matrix(key, &weight, size, size)?;
    Ok(weight)
}

/// The nearest semidefinite matrix, if this one is indefinite by no more than rounding to the digits
/// that it was typed with explains. C'C to eight decimals usually is.
pub(super) fn unrounded(matrix: &Matrix) -> Option<Matrix> {
    let digits = |value: &f64| {
        format!("{value:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count()
    };
    let (digits, given) = (entries(matrix).iter().map(digits).max()?, Small::of(matrix));
    let Err(Error::Indefinite { .. }) =
        semidefinite("", matrix, matrix.nrows()).and_then(|given| check_correlations("", &given))
    else {
        return None;
    };
    let correlations = correlations(&given);
    let least = correlations.symmetric_eigen().values.into_iter().fold(0.0, f64::min);
    let is_rounding = digits >= 4
        && correlations.is_finite()
        && -least <= (matrix.nrows() as f64 * 0.1f64.powi(digits as i32 - 2)).min(0.01);
    let clipped = correlations.map_eigenvalues(|value| value.max(0.0)).symmetrized();
    is_rounding.then(|| {
        Matrix::from_fn(given.rows(), given.rows(), |i, j| {
            clipped[(i, j)] * (given[(i, i)] * given[(j, j)]).sqrt()
        })
    })
}

/// The rows of a matrix as MATLAB or NumPy prints it: `[1 2; 3 4]` or `[[1 2] [3 4]]`.
pub(super) fn typed_rows(text: &str) -> Option<Vec<Vec<f64>>> {
    let numbers = |row: &str| {
        row.split([' ', ',', '[', '\t'])
            .filter(|word| !word.is_empty())
            .map(|word| word.parse().ok())
            .collect()
    };
    let mut rows: Vec<Vec<f64>> = text.split([';', ']']).map(numbers).collect::<Option<_>>()?;
    rows.retain(|row| !row.is_empty());
    Some(rows).filter(|rows| !rows.is_empty())
}

/// A list or a matrix from a flag, in TOML's spelling or in one of those. A single row is a flat list.
pub(super) fn from_flag(text: &str) -> Option<Value> {
    let bracketed = if text.trim_start().starts_with('[') { text.to_string() } else { format!("[{text}]") };
    let has_empty_entry = text.replace(' ', "").contains(",,");
    bracketed.parse().ok().or_else(|| match &typed_rows(text).filter(|_| !has_empty_entry)?[..] {
        [row] => Some(row.clone().into()),
        rows => Some(rows.to_vec().into()),
    })
}

/// A square weight from text: `2` for 2I, `1,10` for a diagonal, or rows as in `[[2,1],[1,2]]` or `[2 1; 1 2]`.
pub fn parse_weight(key: &'static str, text: &str, size: usize) -> Result<Matrix, Problem> {
    let expected = "a number, a diagonal such as 1,10, or a list of rows";
    weight(key, &from_flag(text).ok_or(Problem::WrongType { key, expected })?, size)
}
