//! Lines of text, from bytes in any encoding that people save files in.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{FileError, Problem};

/// The longest line that is read.
pub const MAX_LINE_BYTES: usize = 4 << 20;

/// Reads UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark, and with lines that end
/// in LF, CRLF or CR. It never waits for more than the present line, so it suits a live stream.
pub struct Lines<'a> {
    name: String,
    reader: Box<dyn BufRead + 'a>,
    bytes: Vec<u8>,
    number: u64,
    after_carriage_return: bool,
    /// The byte that marks a file as not text.
    forbidden: u8,
}

impl<'a> Lines<'a> {
    /// Reads from a stream. Errors call it `name`.
    pub fn new(name: &str, reader: impl Read + 'a) -> Result<Self, FileError> {
        let mut reader = BufReader::with_capacity(1 << 16, reader);
        let start = reader.fill_buf().map_err(|error| FileError::new(name, error))?;
        // Without a mark, it takes two characters to tell UTF-16 from a stray NUL.
        let utf16 = match start {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0xff, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0xff, ..] => Some(UTF_16BE),
            _ => None,
        };
        let reader: Box<dyn BufRead> = match utf16 {
            Some(encoding) => Box::new(BufReader::new(
                DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(reader),
            )),
            None => Box::new(reader),
        };
        Ok(Self {
            name: name.into(),
            reader,
            bytes: Vec::new(),
            number: 0,
            after_carriage_return: false,
            forbidden: 0,
        })
    }

    /// Leaves NUL bytes in the lines. By default one marks the input as not text, and is an error.
    pub fn keeping_nul(self) -> Self {
        Self { forbidden: b'\n', ..self }
    }

    /// Reads from a file.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let name = path.display().to_string();
        Self::new(&name, File::open(path).map_err(|error| FileError::new(&name, error))?)
    }

    /// The name that errors use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of the last line read, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Replaces `line` with the next line, without its ending. Returns false at the end.
    pub fn read(&mut self, line: &mut String) -> Result<bool, FileError> {
        let found = self
            .read_bytes()
            .map_err(|problem| FileError::new(&self.name, problem).on_line(self.number + 1))?;
        self.number += u64::from(found);
        line.clear();
        let bytes = self.bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&self.bytes);
        // Old DOS programs end a file with Ctrl-Z.
        let bytes = bytes.strip_suffix(b"\x1a").unwrap_or(bytes);
        match std::str::from_utf8(bytes) {
            Ok(text) => line.push_str(text),
            Err(_) => line.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0),
        }
        Ok(found)
    }

    fn read_bytes(&mut self) -> Result<bool, Problem> {
        self.bytes.clear();
        loop {
            let buffer = match self.reader.fill_buf() {
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            if buffer.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            if std::mem::take(&mut self.after_carriage_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', self.forbidden, buffer);
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            if self.bytes.len() + length > MAX_LINE_BYTES {
                return Err(Problem::TooLong { what: "this line", limit: MAX_LINE_BYTES });
            }
            self.bytes.extend_from_slice(&buffer[..length]);
            self.reader.consume(length + usize::from(ending.is_some()));
            self.after_carriage_return = ending == Some(b'\r');
            match ending {
                Some(0) => return Err(Problem::Binary),
                Some(_) => return Ok(true),
                None => {}
            }
        }
    }
}
