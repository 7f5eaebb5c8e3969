//! Logs that are not text. Each is read whole, and gives typed cells to the table stage.

mod arrays;
mod budget;
mod matlab;
mod numpy;
mod opendocument;
mod sheet;
mod variable;
mod workbook;
mod zipped;

use std::io::{BufRead, BufReader, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) use budget::Budget;
use budget::unreadable;
use flate2::read::MultiGzDecoder;
use variable::{Bytes, Variables};
use zipped::Archive;

use super::Columns;
use super::table::Table;
use crate::io::{FileError, Problem};

pub(super) enum Opened<'a> {
    Table(Box<Table<'a>>),
    /// It was an archive, and this is the file inside.
    Unpacked(Box<dyn Read + 'a>),
    /// It is none of these formats. Nothing of it has been used up.
    Other(Box<dyn Read + 'a>),
}

#[derive(Clone, Copy)]
enum Format {
    /// .xlsx, .ods, .npz or .zip.
    Zip,
    /// .xls.
    Compound,
    Matlab,
    Numpy,
}

enum Contents {
    Variables(Variables),
    Sheets(Vec<sheet::Sheet>),
    File(Vec<u8>),
}

pub(super) fn open<'a>(
    name: &str,
    reader: Box<dyn Read + 'a>,
    columns: &Columns,
    budget: &mut Budget,
) -> Result<Opened<'a>, FileError> {
    let (mut reader, in_file) =
        (BufReader::with_capacity(1 << 16, reader), |problem: Problem| FileError::new(name, problem));
    let format = match reader.fill_buf().map_err(|error| FileError::new(name, error))? {
        [0x1f, 0x8b, ..] => return Ok(Opened::Unpacked(Box::new(MultiGzDecoder::new(reader)))),
        [b'P', b'K', 3, 4, ..] => Format::Zip,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Format::Compound,
        start if start.starts_with(b"\x93NUMPY") => Format::Numpy,
        start if start.starts_with(b"MATLAB 7.3") => return Err(in_file(Problem::MatlabVersion)),
        start if matlab::is_matlab(start) => Format::Matlab,
        _ => return Ok(Opened::Other(Box::new(reader))),
    };
    let bytes = Bytes::new(budget.read(reader).map_err(in_file)?);
    // The parsers of workbooks and of NumPy's headers are other crates', and may panic on a damaged file.
    let contents = catch_unwind(AssertUnwindSafe(|| contents(format, &bytes, columns, budget)));
    let table = match contents
        .unwrap_or_else(|_| Err(unreadable("its parts do not fit together")))
        .map_err(in_file)?
    {
        Contents::Variables(variables) => arrays::table(name, variables, columns)?,
        Contents::Sheets(sheets) => sheet::table(name, sheets, columns)?,
        Contents::File(file) => return Ok(Opened::Unpacked(Box::new(Cursor::new(file)))),
    };
    Ok(Opened::Table(Box::new(table)))
}

fn contents(
    format: Format,
    bytes: &Bytes,
    columns: &Columns,
    budget: &mut Budget,
) -> Result<Contents, Problem> {
    let mut variables = Variables::new(columns);
    match format {
        Format::Matlab => matlab::read(bytes, &mut variables, budget)?,
        Format::Numpy => numpy::read("", bytes, &mut variables)?,
        Format::Compound => return workbook::read_xls(bytes, budget).map(Contents::Sheets),
        Format::Zip => {
            let mut archive = Archive::new(bytes)?;
            if archive.has("content.xml") && archive.has("mimetype") {
                return opendocument::read(archive.stream("content.xml")?, budget).map(Contents::Sheets);
            } else if archive.has("[Content_Types].xml") {
                archive.check_unpacked_size(budget)?;
                return workbook::read_xlsx(bytes, budget).map(Contents::Sheets);
            } else if !archive.read_arrays(&mut variables, budget)? {
                return archive.only_file(budget).map(Contents::File);
            }
        }
    }
    Ok(Contents::Variables(variables))
}
