//! The log that a live controller keeps of its own steps.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::{FileError, Labels, Problem};

/// An unfinished last line is looked for in this many bytes. The longest line has a few thousand.
const TAIL: u64 = 1 << 16;

/// A CSV file with a row for each step: the time, the reading, and the input that answered it.
///
/// Each row goes out in one write, so a process that is killed leaves only whole lines.
#[derive(Debug)]
pub struct RecordFile {
    name: String,
    file: File,
    interval: f64,
    states: usize,
    /// Where the newest row starts, and its text up to the input.
    last: Option<(u64, String)>,
}

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
pub(crate) fn defused(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.into() }
}

fn quoted(name: &str) -> String {
    let name = name.replace(char::is_control, " ");
    if name.contains([',', '"']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}

fn fields(values: &[f64]) -> String {
    values.iter().map(|value| format!(",{value:?}")).collect()
}

impl RecordFile {
    /// Creates the file, or carries on at the end of one that has the same columns.
    pub fn open(path: &Path, labels: &Labels) -> Result<Self, FileError> {
        let header = |written: fn(&str) -> String| {
            let names =
                labels.states.iter().chain(&labels.inputs).map(|name| format!(",{}", quoted(&written(name))));
            format!("time{}\n", names.collect::<String>())
        };
        let name = path.display().to_string();
        // A record that has the names as they stand is carried on too.
        let file = Self::prepare(path, &header(defused))
            .or_else(|problem| Self::prepare(path, &header(str::to_owned)).map_err(|_| problem))
            .map_err(|problem| FileError::new(&name, problem))?;
        Ok(Self {
            name,
            file,
            interval: labels.interval.unwrap_or(1.0),
            states: labels.states.len(),
            last: None,
        })
    }

    fn prepare(path: &Path, header: &str) -> Result<File, Problem> {
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        file.try_lock().map_err(|_| io::Error::other("another process is recording into it"))?;
        let (length, mut bytes) = (file.seek(SeekFrom::End(0))?, Vec::new());
        if length == 0 {
            file.write_all(header.as_bytes())?;
            return Ok(file);
        }
        file.rewind()?;
        (&file).take(header.len() as u64).read_to_end(&mut bytes)?;
        if bytes != header.as_bytes() {
            return Err(Problem::OtherRecord { header: header.trim_end().into() });
        }
        // A power cut can leave part of a line, whose last number would be wrong.
        let start = file.seek(SeekFrom::Start(length.saturating_sub(TAIL)))?;
        bytes.clear();
        file.read_to_end(&mut bytes)?;
        let whole =
            bytes.iter().rposition(|&byte| byte == b'\n').map_or(length, |last| start + last as u64 + 1);
        file.set_len(whole)?;
        Ok(file)
    }

    /// Adds the row of a step. A sample that was missed has no state.
    pub fn push(&mut self, step: u64, state: Option<&[f64]>, input: &[f64]) -> Result<(), FileError> {
        // Twelve digits keep the rounding of the product out of the file.
        let time = format!("{:.11e}", step as f64 * self.interval).parse().unwrap_or(f64::NAN);
        let start = format!("{time}{}", state.map_or_else(|| ",".repeat(self.states), fields));
        let end = self.file.seek(SeekFrom::End(0)).map_err(|error| FileError::new(&self.name, error))?;
        self.last = Some((end, start));
        self.write_last(input)
    }

    /// Puts the input that was really applied into the newest row.
    pub fn correct(&mut self, input: &[f64]) -> Result<(), FileError> {
        self.write_last(input)
    }

    fn write_last(&mut self, input: &[f64]) -> Result<(), FileError> {
        let Self { name, file, last: Some((offset, start)), .. } = self else { return Ok(()) };
        let mut write = || {
            file.set_len(*offset)?;
            file.seek(SeekFrom::Start(*offset))?;
            file.write_all(format!("{start}{}\n", fields(input)).as_bytes())
                .inspect_err(|_| _ = file.set_len(*offset))
        };
        write().map_err(|error| FileError::new(name, error))
    }
}
