//! Working out a log's layout from its first lines.

use super::dialect::{Separator, comment};
use super::number::{is_missing, is_number, mark_shown};
use super::{Columns, DecimalMark};

/// A line of the file, or several that quotes hold together.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    pub(super) line: u64,
    pub(super) text: String,
}

pub(super) struct Layout {
    pub(super) separator: Separator,
    /// The number of columns.
    pub(super) width: usize,
    /// The columns up to the last that holds numbers. A row with fewer fields has lost one.
    pub(super) needed: usize,
    pub(super) header: Option<Header>,
    /// The index of the first record with data.
    pub(super) start: usize,
    /// The fields of the data among the first records.
    pub(super) rows: Vec<Vec<String>>,
}

pub(super) struct Header {
    pub(super) line: u64,
    pub(super) names: Vec<String>,
}

/// Whether a line has enough numbers to be a row of data, under some separator.
pub(super) fn looks_like_data(line: &str) -> bool {
    comment(line).is_none()
        && line.split([',', ';', '\t', ' ', '|', '"']).filter(|field| is_number(field)).take(2).count() == 2
}

impl Layout {
    /// Nothing if there is no row of numbers.
    pub(super) fn detect(records: &[Record], columns: &Columns) -> Option<Self> {
        let uncommented =
            records.iter().map(|record| record.text.as_str()).filter(|text| comment(text).is_none());
        let separator = Separator::detect(uncommented);
        let split = |record: &Record| {
            if comment(&record.text).is_some() { Vec::new() } else { separator.fields(&record.text) }
        };
        let table: Vec<Vec<String>> = records.iter().map(split).collect();
        // Titles and settings come first, so the later lines show best which columns hold numbers.
        let with_numbers: Vec<&Vec<String>> =
            table.iter().filter(|row| row.iter().any(|field| is_number(field))).collect();
        let typical = &with_numbers[with_numbers.len().saturating_sub(24)..];
        let holds_numbers = |j: usize| {
            2 * typical.iter().filter(|row| row.get(j).is_some_and(|field| is_number(field))).count()
                > typical.len()
        };
        let numeric: Vec<usize> =
            (0..typical.iter().map(|row| row.len()).max()?).filter(|&j| holds_numbers(j)).collect();
        let needed = numeric.last()? + 1;
        let is_data = |row: &Vec<String>| {
            let count = |test: fn(&str) -> bool| {
                numeric.iter().filter(|&&j| row.get(j).is_some_and(|field| test(field))).count()
            };
            let (numbers, missing) = (count(is_number), count(is_missing));
            // A row with a typing mistake is data too, so that the mistake gets reported.
            let mistyped = count(|field| {
                !is_number(field)
                    && field.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit())
            });
            2 * numbers > numeric.len() || (numbers > 0 && numbers + missing + mistyped == numeric.len())
        };
        let mut start = table.iter().position(is_data)?;
        // A line of settings can pass for data. A header further down, with the wanted names, cannot.
        let is_header = |row: &Vec<String>| columns.matches(row) > 0 && row.len() >= needed;
        if let Some(header) = table.iter().position(is_header).filter(|&header| header >= start) {
            start = header + 1 + table[header + 1..].iter().position(is_data)?;
        }
        let counts_columns =
            |from: usize| table[start].iter().enumerate().all(|(j, field)| *field == (from + j).to_string());
        if start == 0
            && needed >= 3
            && (counts_columns(0) || counts_columns(1))
            && table.iter().flatten().any(|field| field.contains(['.', ',']))
        {
            start = 1;
        }
        let rows: Vec<Vec<String>> = table[start..].iter().filter(|row| !row.is_empty()).cloned().collect();
        let mut widths: Vec<usize> = rows.iter().map(Vec::len).collect();
        widths.sort_unstable();
        let usual = *widths.get(widths.len() / 2)?;
        let header = find_header(&records[..start], separator, usual, columns);
        // Without a header, only text can stand in columns that most rows leave out.
        let with_notes = rows
            .iter()
            .filter(|row| row.iter().skip(usual).all(|field| !is_number(field)))
            .map(Vec::len)
            .max();
        let width = header.as_ref().map_or(with_notes.unwrap_or(usual), |header| header.names.len());
        Some(Self { separator, width, needed: needed.min(width), header, start, rows })
    }

    /// The decimal mark that the first rows show in these columns.
    pub(super) fn decimal_mark(&self, chosen: &[usize]) -> Option<DecimalMark> {
        let fields = || self.rows.iter().flat_map(|row| chosen.iter().filter_map(|&j| row.get(j)));
        let elsewhere = || self.rows.iter().flatten().find_map(|field| mark_shown(field));
        let has_comma = fields().any(|field| field.contains(','));
        // Spreadsheets write semicolons because the comma is taken.
        let by_custom = (self.separator == Separator::Byte(b';') && has_comma).then_some(DecimalMark::Comma);
        let all_points =
            (!has_comma && fields().any(|field| field.contains('.'))).then_some(DecimalMark::Point);
        fields()
            .find_map(|field| mark_shown(field))
            .or_else(|| elsewhere().filter(|_| has_comma))
            .or(by_custom)
            .or(all_points)
    }
}

/// The line before the data that has the most wanted names, or else the first with a name for each
/// column. It may be a comment, as NumPy writes it.
fn find_header(preamble: &[Record], separator: Separator, width: usize, columns: &Columns) -> Option<Header> {
    let read = |record: &Record| {
        let text = comment(&record.text).unwrap_or(&record.text);
        let mut names = separator.fields(text);
        if separator == Separator::Blanks && names.len() != width {
            // Names with spaces in them can be told apart only by wider gaps.
            names = text
                .replace('\t', "  ")
                .split("  ")
                .map(|name| name.trim().to_string())
                .filter(|name| !name.is_empty())
                .collect();
        }
        let fits = if columns.matches(&names) > 0 && separator != Separator::Blanks {
            true
        } else {
            names.len() == width
        };
        fits.then_some((comment(&record.text).is_none(), Header { line: record.line, names }))
    };
    let best = preamble
        .iter()
        .rev()
        .filter_map(read)
        .max_by_key(|(plain, header)| (columns.matches(&header.names), *plain));
    // A narrower last line is still the header if it has no numbers: the rows are then too wide.
    let narrow = || {
        let record = preamble
            .iter()
            .rfind(|record| !record.text.trim().is_empty() && comment(&record.text).is_none())?;
        let names = separator.fields(&record.text);
        (separator != Separator::Blanks && names.len() > 1 && !names.iter().any(|name| is_number(name)))
            .then_some(Header { line: record.line, names })
    };
    best.map(|(_, header)| header).or_else(narrow)
}
