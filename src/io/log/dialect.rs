//! Splitting a line into fields.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

use super::number::{is_number, is_spreadsheet_error};
use super::row::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    /// In order of preference: a comma may be a decimal mark, and a space part of a date.
    const ALL: [Self; 5] =
        [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b'|'), Self::Byte(b','), Self::Blanks];

    /// The separator that leaves the most numbers in these lines, and the fewest broken ones.
    pub(super) fn detect<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> Self {
        let score = |separator: Self| {
            let mut splitter = Splitter::new(separator);
            let fields = lines.clone().flat_map(|line| splitter.fields(line));
            let is_broken = |field: &str| {
                field.bytes().all(|byte| b"0123456789.,;+-eE \t".contains(&byte))
                    && field.contains([' ', '\t', ';'])
            };
            fields.map(|field| if is_number(&field) { 4 } else { -i64::from(is_broken(&field)) }).sum::<i64>()
        };
        Self::ALL.into_iter().rev().max_by_key(|&separator| score(separator)).unwrap_or(Self::Blanks)
    }
}

#[inline(always)]
fn trimmed(text: &str, Range { start, end }: Range<usize>) -> Range<usize> {
    let bytes = &text.as_bytes()[start..end];
    if bytes.first().is_some_and(u8::is_ascii_graphic) && bytes.last().is_some_and(u8::is_ascii_graphic) {
        return start..end;
    }
    let first = end - text[start..end].trim_start().len();
    first..first + text[start..end].trim().len()
}

pub(super) struct Splitter {
    pub(super) separator: Separator,
    quoted: csv_core::Reader,
}

impl Splitter {
    pub(super) fn new(separator: Separator) -> Self {
        let delimiter = if let Separator::Byte(byte) = separator { byte } else { b' ' };
        Self { separator, quoted: ReaderBuilder::new().delimiter(delimiter).build() }
    }

    /// Finds the fields of a row's text. Returns false, and leaves the text, if it ends inside quotes.
    pub(super) fn split(&mut self, row: &mut Row) -> bool {
        row.ranges.clear();
        let (separators, keeps_empty) = match self.separator {
            Separator::Byte(byte) => ([byte; 2], true),
            Separator::Blanks => (*b" \t", false),
        };
        let (mut start, length) = (0, row.text.len());
        for (end, byte) in row.text.bytes().enumerate() {
            if byte == separators[0] || byte == separators[1] {
                if keeps_empty || end > start {
                    row.ranges.push(trimmed(&row.text, start..end));
                }
                start = end + 1;
            } else if byte == b'"' {
                row.ranges.clear();
                return self.unquote(row);
            }
        }
        if keeps_empty || length > start {
            row.ranges.push(trimmed(&row.text, start..length));
        }
        true
    }

    fn unquote(&mut self, row: &mut Row) -> bool {
        let line = match self.separator {
            Separator::Blanks => row.text.replace('\t', " ").trim_end().to_string() + "\n",
            Separator::Byte(_) => format!("{}\n", row.text),
        };
        let (mut rest, mut plain, mut ends) = (line.as_bytes(), vec![0; line.len()], vec![0]);
        self.quoted.reset();
        loop {
            // Spaces before a quote would make it an ordinary character.
            let padding = rest.iter().take_while(|&&byte| byte == b' ').count();
            let written = ends[ends.len() - 1];
            let (result, read, wrote) = self.quoted.read_field(&rest[padding..], &mut plain[written..]);
            let ReadFieldResult::Field { record_end } = result else { return false };
            rest = &rest[padding + read..];
            ends.push(written + wrote);
            if record_end {
                break;
            }
        }
        // Only ASCII bytes were taken out, so every field is still whole characters.
        row.text = String::from_utf8_lossy(&plain[..ends[ends.len() - 1]]).into();
        row.ranges.extend(ends.windows(2).map(|pair| trimmed(&row.text, pair[0]..pair[1])));
        true
    }

    /// The fields of a line, less empty ones at its end.
    pub(super) fn fields(&mut self, line: &str) -> Vec<String> {
        let mut row = Row::new(0, line.into());
        if !self.split(&mut row) {
            // The quoted field goes on in the next line.
            row.text.push('"');
            self.split(&mut row);
        }
        row.fields().take(row.filled()).map(String::from).collect()
    }
}

/// The text of a comment line, which starts with `#`, `%` or `//`.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let text = line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//"))?;
    let mut fields = line.split([',', ';', '\t', ' ', '|']);
    // `#TODO` and a rule of `####` look like a spreadsheet's errors, but have no values beside them.
    let first = fields.next().unwrap_or_default();
    let is_value = first.ends_with(['!', '?'])
        || first.contains('/')
        || fields.any(|field| is_number(field.trim_matches('"')));
    (!(is_spreadsheet_error(first) && is_value)).then_some(text)
}
