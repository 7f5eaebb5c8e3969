//! Telling a file's format from its first bytes.

use std::io::{BufRead, BufReader, Read};

#[cfg(feature = "binary-logs")]
use super::binary::{self, Opened};
use super::table::Table;
use super::{Columns, text};
use crate::io::{FileError, Lines, Problem};

/// Formats that are not read, with the Python function that does read each.
const OTHER_FORMATS: [(&[u8], &str, &str); 12] = [
    (b"PAR1\x15", "a Parquet file", "pandas.read_parquet"),
    (b"\x89HDF", "an HDF5 file", "pandas.read_hdf or h5py"),
    (b"ARROW1", "an Arrow or Feather file", "pandas.read_feather"),
    (b"\x80\x04\x95", "a pickle", "pandas.read_pickle"),
    (b"\x80\x05\x95", "a pickle", "pandas.read_pickle"),
    (b"SQLite format 3\0", "an SQLite database", "pandas.read_sql"),
    (b"CDF\x01", "a NetCDF file", "xarray.open_dataset"),
    (b"CDF\x02", "a NetCDF file", "xarray.open_dataset"),
    (b"TDSm", "a TDMS file", "nptdms"),
    (b"MDF     ", "an MDF file", "asammdf"),
    (b"#ROSBAG V", "a ROS bag", "rosbags"),
    (b"\x89MCAP", "an MCAP file", "mcap"),
];

const OTHER_PACKINGS: [(&[u8], &str); 4] =
    [(b"BZh91AY", "bzip2"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd"), (b"7z\xbc\xaf", "7-Zip")];

/// An archive may hold a packed file, such as a workbook, but no deeper nesting is followed.
#[cfg(feature = "binary-logs")]
const MOST_LAYERS: usize = 2;

pub(super) fn open<'a>(
    name: &str,
    reader: Box<dyn Read + 'a>,
    columns: &Columns,
) -> Result<Table<'a>, FileError> {
    #[cfg(feature = "binary-logs")]
    let reader = {
        let (mut reader, mut budget) = (reader, binary::Budget::default());
        for _ in 0..=MOST_LAYERS {
            match binary::open(name, reader, columns, &mut budget)? {
                Opened::Table(table) => return Ok(*table),
                Opened::Unpacked(inner) => reader = inner,
                Opened::Other(same) => return open_text(name, same, columns),
            }
        }
        reader
    };
    open_text(name, reader, columns)
}

fn open_text<'a>(name: &str, reader: Box<dyn Read + 'a>, columns: &Columns) -> Result<Table<'a>, FileError> {
    let mut reader = BufReader::with_capacity(1 << 16, reader);
    let start = reader.fill_buf().map_err(|error| FileError::new(name, error))?;
    if let Some(&(_, format, reader)) =
        OTHER_FORMATS.iter().find(|(signature, ..)| start.starts_with(signature))
    {
        return Err(FileError::new(name, Problem::OtherFormat { format, reader }));
    }
    if let Some(&(_, format)) = OTHER_PACKINGS.iter().find(|(signature, _)| start.starts_with(signature)) {
        return Err(FileError::new(name, Problem::OtherPacking { format }));
    }
    text::table(Lines::new(name, reader)?, columns)
}
