//! Reading a file that cannot be streamed, within limits on its size.

use std::fmt::Display;
use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Format, arrays, matlab, numpy, sheet};
use crate::io::{Columns, FileError, Lines, LogReader, Problem};

/// The most bytes of a file, and of what it holds once that is unpacked.
const MAX_BYTES: usize = 256 << 20;

pub(super) fn open<'a>(
    name: &str,
    reader: impl Read,
    format: Format,
    columns: &Columns,
) -> Result<LogReader<'a>, FileError> {
    let in_file = |problem: Problem| FileError::new(name, problem);
    let bytes = Budget::default().read(reader).map_err(in_file)?;
    let variables = || match format {
        Format::Matlab => matlab::variables(&bytes).map(Some),
        Format::Numpy => numpy::variables("", &bytes).map(Some),
        Format::Zip => archive(&bytes),
        Format::Compound => Ok(None),
    };
    match guarded(variables).map_err(in_file)? {
        Some(variables) => arrays::open(name, variables, columns),
        None => sheet::open(name, guarded(|| sheet::sheets(&bytes)).map_err(in_file)?, columns),
    }
}

/// The parsers are other crates', and some of them panic on a damaged file.
fn guarded<T>(parse: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(parse)).unwrap_or_else(|_| Err(unreadable("its parts do not fit together")))
}

/// The arrays of a .npz file; nothing for another archive, once its size is known to be bearable.
fn archive(bytes: &[u8]) -> Result<Option<Vec<arrays::Variable>>, Problem> {
    let (mut archive, mut budget) =
        (zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?, Budget::default());
    let mut variables = None;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(unreadable)?;
        let name = String::from_utf8_lossy(entry.name_raw()).strip_suffix(".npy").map(String::from);
        let contents = budget.read(entry)?;
        if let Some(name) = name {
            // An archive may hold strings and objects beside its numbers.
            variables
                .get_or_insert_with(Vec::new)
                .extend(numpy::variables(&name, &contents).unwrap_or_default());
        }
    }
    Ok(variables)
}

pub(super) fn unreadable(cause: impl Display) -> Problem {
    Problem::Unreadable { cause: cause.to_string().chars().take(200).collect() }
}

/// The bytes that have been unpacked so far.
#[derive(Default)]
pub(super) struct Budget(usize);

impl Budget {
    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), Problem> {
        self.0 = self.0.saturating_add(bytes);
        let what = "this file, which cannot be streamed as CSV can, once unpacked,";
        if self.0 > MAX_BYTES { Err(Problem::TooLong { what, limit: MAX_BYTES }) } else { Ok(()) }
    }

    pub(super) fn read(&mut self, reader: impl Read) -> Result<Vec<u8>, Problem> {
        let mut bytes = Vec::new();
        reader.take((MAX_BYTES - self.0 + 1) as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        self.spend(bytes.len()).map(|()| bytes)
    }
}

/// Lines that are made as they are read.
pub(super) fn lines<'a>(
    name: &str,
    lines: impl Iterator<Item = String> + 'a,
) -> Result<Lines<'a>, FileError> {
    struct Made<I>(I, Cursor<String>);
    impl<I: Iterator<Item = String>> Read for Made<I> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            if self.1.position() as usize == self.1.get_ref().len() {
                self.1 = Cursor::new(self.0.next().map_or_else(String::new, |line| line + "\n"));
            }
            self.1.read(buffer)
        }
    }
    Lines::new(name, Made(lines, Cursor::default()))
}

/// Text as one field of a tab-separated line.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(char::is_control, " "))
}
