//! Logs that are not text. Each is read whole, and handed on as tab-separated lines.

#[cfg(feature = "binary-logs")]
mod arrays;
#[cfg(feature = "binary-logs")]
mod matlab;
#[cfg(feature = "binary-logs")]
mod numpy;
#[cfg(feature = "binary-logs")]
mod sheet;
#[cfg(feature = "binary-logs")]
mod whole;

use std::io::{BufRead, BufReader, Read};

use super::{Columns, LogReader};
use crate::io::{FileError, Lines};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    /// .xlsx, .ods or .npz.
    Zip,
    /// .xls.
    Compound,
    Matlab,
    Numpy,
}

const SIGNATURES: [(&[u8], Format); 5] = [
    (b"PK\x03\x04", Format::Zip),
    (b"\xd0\xcf\x11\xe0", Format::Compound),
    (b"MATLAB 5.0 MAT-file", Format::Matlab),
    (b"MATLAB 7.3 MAT-file", Format::Matlab),
    (b"\x93NUMPY", Format::Numpy),
];

pub(super) fn open<'a>(
    name: &str,
    reader: impl Read + 'a,
    columns: &Columns,
) -> Result<LogReader<'a>, FileError> {
    let mut reader = BufReader::with_capacity(1 << 16, reader);
    let start = reader.fill_buf().map_err(|error| FileError::new(name, error))?;
    match SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)) {
        None => LogReader::new(Lines::new(name, reader)?, columns),
        #[cfg(feature = "binary-logs")]
        Some(&(_, format)) => whole::open(name, reader, format, columns),
        #[cfg(not(feature = "binary-logs"))]
        Some(_) => Err(FileError::new(name, crate::io::Problem::Binary)),
    }
}
