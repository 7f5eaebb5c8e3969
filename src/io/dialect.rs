//! Splitting a line into fields.

use std::ops::Range;

use super::number::{is_missing, is_number};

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
            let fields = lines.clone().flat_map(|line| separator.fields(line));
            let is_broken = |field: &str| {
                field.bytes().all(|byte| b"0123456789.,;+-eE \t".contains(&byte))
                    && field.contains([' ', '\t', ';'])
            };
            fields.map(|field| if is_number(&field) { 4 } else { -i64::from(is_broken(&field)) }).sum::<i64>()
        };
        Self::ALL.into_iter().rev().max_by_key(|&separator| score(separator)).unwrap_or(Self::Blanks)
    }

    /// Finds the fields of a line, without their quotes and outer spaces. Returns false if the line
    /// ends inside quotes.
    pub(super) fn split(self, line: &str, fields: &mut Vec<Range<usize>>) -> bool {
        let bytes = line.as_bytes();
        let separates = |byte: u8| match self {
            Self::Byte(separator) => byte == separator,
            Self::Blanks => byte == b' ' || byte == b'\t',
        };
        let is_padding = |byte: u8| matches!(byte, b' ' | b'\t') && self != Self::Byte(byte);
        let find = |from: usize, stop: &dyn Fn(u8) -> bool| {
            bytes[from..].iter().position(|&byte| stop(byte)).map_or(bytes.len(), |i| from + i)
        };
        fields.clear();
        let mut start = 0;
        while start <= bytes.len() {
            start += bytes[start..].iter().take_while(|&&byte| is_padding(byte)).count();
            let mut after_quotes = start;
            // A doubled quote reads as one quoted stretch ending where the next begins.
            while bytes.get(after_quotes) == Some(&b'"') {
                after_quotes = find(after_quotes + 1, &|byte| byte == b'"') + 1;
                if after_quotes > bytes.len() {
                    return false;
                }
            }
            let end = bytes[after_quotes..]
                .iter()
                .position(|&byte| separates(byte))
                .map_or(bytes.len(), |i| after_quotes + i);
            let quoted = usize::from(after_quotes > start && line[after_quotes..end].trim().is_empty());
            let inner = &line[start + quoted..if quoted == 1 { after_quotes - 1 } else { end }];
            let first = start + quoted + inner.len() - inner.trim_start().len();
            if self != Self::Blanks || end > start {
                fields.push(first..first + inner.trim().len());
            }
            start = end + 1;
        }
        true
    }

    /// The fields of a line, less empty ones at its end.
    pub(super) fn fields(self, line: &str) -> Vec<String> {
        let mut ranges = Vec::new();
        self.split(line, &mut ranges);
        let count = ranges.iter().rposition(|range| !range.is_empty()).map_or(0, |last| last + 1);
        ranges[..count].iter().map(|range| line[range.clone()].replace("\"\"", "\"")).collect()
    }
}

/// The text of a comment line, which starts with `#`, `%` or `//`.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let text = line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//"))?;
    let first_field = line.split([',', ';', '\t', ' ', '|']).next().unwrap_or_default();
    (!is_missing(first_field)).then_some(text)
}
