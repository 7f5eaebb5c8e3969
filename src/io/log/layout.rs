//! Working out a log's layout from its first lines.

use super::dialect::{Separator, Splitter, comment};
use super::header::{self, Header};
use super::number::{is_missing, is_number, mark_shown};
use super::row::Row;
use super::{Columns, DecimalMark, LogWarning};
use crate::io::{FileError, Problem};

pub(super) struct Layout {
    pub(super) separator: Separator,
    /// The number of columns.
    pub(super) width: usize,
    /// The columns up to the last that holds numbers.
    pub(super) needed: usize,
    header: Option<Header>,
    pub(super) has_row_names: bool,
    /// The data among the first lines. There is at least one row.
    pub(super) rows: Vec<Row>,
    pub(super) note: Option<LogWarning>,
}

/// How strongly a line looks like a row of data, under any separator. A line with one number counts for
/// little, since it may be a setting.
pub(super) fn data_weight(line: &str) -> f64 {
    let fields = line.split([',', ';', '\t', ' ', '|', '"', '=', ':', '}']);
    let numbers = fields.filter(|field| is_number(field)).take(2).count();
    if comment(line).is_some() { 0.0 } else { [0.0, 0.2, 1.0][numbers] }
}

/// The rows of these lines, without comments and blank ones.
fn split(lines: &[Row], splitter: &mut Splitter) -> Vec<Row> {
    let (mut rows, mut next) = (Vec::new(), 0);
    while let Some(line) = lines.get(next) {
        next += 1;
        let mut row = line.clone();
        if comment(&line.text).is_none() && !splitter.split(&mut row) {
            // A quote that closes within a few lines joins them into one row. Any other is dealt with later,
            // when the file is streamed.
            let more = |count: usize| {
                lines[next..].iter().take(count).fold(line.text.clone(), |text, more| text + " " + &more.text)
            };
            let joined = (1..=20).map(|count| (count, Row::new(line.line, more(count))));
            let closed = joined
                .into_iter()
                .find_map(|(count, mut row)| splitter.split(&mut row).then_some((count, row)));
            let count;
            (count, row) = closed.unwrap_or_else(|| (0, Row::new(line.line, line.text.replace('"', ""))));
            if count == 0 {
                splitter.split(&mut row);
            }
            next += count;
        }
        rows.extend((row.filled() > 0).then_some(row));
    }
    rows
}

/// The columns that hold numbers, and whether the first holds numbers or times.
struct Shape {
    numeric: Vec<usize>,
    starts_with_digits: bool,
}

impl Shape {
    /// Titles and settings come first, so the later lines show best what the columns hold.
    fn of(table: &[Row]) -> Option<Self> {
        let with_numbers: Vec<&Row> = table.iter().filter(|row| row.fields().any(is_number)).collect();
        let typical = &with_numbers[with_numbers.len().saturating_sub(24)..];
        let mostly =
            |test: &dyn Fn(&Row) -> bool| 2 * typical.iter().filter(|row| test(row)).count() > typical.len();
        let columns = 0..typical.iter().map(|row| row.filled()).max()?;
        let numeric: Vec<usize> = columns.filter(|&j| mostly(&|row| is_number(row.field(j)))).collect();
        let starts_with_digits = mostly(&|row| starts_with_digit(row.field(0)));
        (!numeric.is_empty()).then_some(Self { numeric, starts_with_digits })
    }

    /// A word where the data have a number or a time: a setting, or the start of a header.
    fn is_labelled(&self, row: &Row) -> bool {
        let first = row.field(0);
        self.starts_with_digits
            && first.starts_with(char::is_alphabetic)
            && !is_number(first)
            && !is_missing(first)
    }

    fn is_data(&self, row: &Row) -> bool {
        let count = |test: fn(&str) -> bool| {
            self.numeric.iter().filter(|&&j| j < row.len() && test(row.field(j))).count()
        };
        let (numbers, missing) = (count(is_number), count(is_missing));
        // A row with a typing mistake is data too, so that the mistake gets reported.
        let mistyped = count(|field| !is_number(field) && starts_with_digit(field));
        let fits = 2 * numbers > self.numeric.len()
            || (numbers > 0 && numbers + missing + mistyped == self.numeric.len());
        fits && !self.is_labelled(row)
    }
}

fn starts_with_digit(field: &str) -> bool {
    field.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
}

impl Layout {
    pub(super) fn detect(name: &str, lines: &[Row], columns: &Columns) -> Result<Self, FileError> {
        let uncommented = lines.iter().map(|line| line.text.as_str()).filter(|text| comment(text).is_none());
        let mut splitter = Splitter::new(Separator::detect(uncommented));
        let table = split(lines, &mut splitter);
        Self::of_rows(name, lines, &table, splitter, columns)
    }

    /// The layout of a sheet's first rows, which are split already.
    #[cfg(feature = "binary-logs")]
    pub(super) fn of_cells(name: &str, rows: &[Row], columns: &Columns) -> Result<Self, FileError> {
        let table: Vec<Row> = rows.iter().filter(|row| comment(&row.text).is_none()).cloned().collect();
        let layout = Self::of_rows(name, rows, &table, Splitter::new(Separator::Byte(b'\t')), columns)?;
        Ok(Self { needed: 0, ..layout })
    }

    /// The layout of arrays, whose names are known and whose rows are all data.
    pub(super) fn of_arrays(names: Vec<String>, rows: Vec<Row>) -> Self {
        let (separator, width, header) =
            (Separator::Byte(b'\t'), names.len(), Some(Header { line: 0, names }));
        Self { separator, width, needed: 0, header, has_row_names: false, rows, note: None }
    }

    /// `table` holds the rows of those `lines` that are neither blank nor comments.
    fn of_rows(
        name: &str,
        lines: &[Row],
        table: &[Row],
        mut splitter: Splitter,
        columns: &Columns,
    ) -> Result<Self, FileError> {
        let no_data = || FileError::new(name, Problem::NoData);
        let shape = Shape::of(table).ok_or_else(no_data)?;
        let needed = shape.numeric[shape.numeric.len() - 1] + 1;

        let mut start = table.iter().position(|row| shape.is_data(row)).ok_or_else(no_data)?;
        // A line of settings can pass for data. A header with the wanted names cannot, and below it
        // any row with a number is data, however many of its columns are still empty.
        // In a long table the wanted names are in the data, but not in a column of numbers.
        let is_reading = |row: &Row| {
            let over_numbers: Vec<String> = shape.numeric.iter().map(|&j| row.field(j).into()).collect();
            shape.is_data(row) && columns.matches(&over_numbers) == 0
        };
        let is_header = |row: &Row| {
            row.filled() + 1 >= needed && columns.matches(&header::names_of(row)) > 0 && !is_reading(row)
        };
        let named = table.iter().position(is_header);
        if let Some(header) = named {
            let is_short_data = |row: &Row| {
                !shape.is_labelled(row)
                    && 2 * row.fields().filter(|field| is_number(field)).count() > row.filled()
            };
            let below = table[header + 1..].iter().position(|row| shape.is_data(row) || is_short_data(row));
            start = header + 1 + below.ok_or_else(no_data)?;
        }
        let is_short_run = |row: &Row| row.filled() > 1 && row.fields().take(row.filled()).all(is_number);
        let earlier = table[..start].iter().rev().take_while(|row| is_short_run(row)).count();
        start -= if earlier >= 3 { earlier } else { 0 };

        let mut widths: Vec<usize> = table[start..].iter().map(Row::filled).collect();
        widths.sort_unstable();
        let usual = widths[widths.len() / 2].max(needed);
        let above = &lines[..lines.partition_point(|line| line.line < table[start].line)];
        let joined = header::across_lines(above);
        let above: Vec<&Row> = joined.iter().chain(above).collect();
        let mut header = header::find(&above, &table[start..], &mut splitter, usual, columns);
        if header.is_none() || columns.header == Some(true) {
            let is_header = header::is_numeric(&table[start..], columns.header);
            if is_header.map_err(|problem| FileError::new(name, problem).on_line(table[start].line))? {
                header = Some(Header { line: table[start].line, names: header::names_of(&table[start]) });
                start +=
                    1 + table[start + 1..].iter().position(|row| shape.is_data(row)).ok_or_else(no_data)?;
            }
        }
        let rows = table[start..].to_vec();
        let first_is_quoted =
            lines.iter().any(|line| line.line == rows[0].line && line.text.trim_start().starts_with('"'));
        let has_row_names =
            header.as_ref().is_some_and(|header| header.lacks_row_names(&rows, usual, first_is_quoted));
        let mut note = None;
        if let Some(header) = header.as_mut().filter(|_| has_row_names) {
            header.names.insert(0, String::new());
            note = (!first_is_quoted).then_some(LogWarning::RowNames { line: header.line });
        }
        // Without a header, only text can stand in columns that most rows leave out.
        let has_notes = |row: &&Row| row.fields().skip(usual).all(|field| !is_number(field));
        let widest = rows.iter().filter(has_notes).map(Row::filled).max().unwrap_or(usual).max(usual);
        let steady = Some(rows[0].len()).filter(|&length| rows.iter().all(|row| row.len() == length));
        let width = header.as_ref().map_or(steady.unwrap_or(widest), |header| header.names.len());
        Ok(Self {
            separator: splitter.separator,
            width,
            needed: needed.min(width),
            header,
            has_row_names,
            rows,
            note,
        })
    }

    pub(super) fn names(&self) -> Option<&[String]> {
        self.header.as_ref().map(|header| &header.names[..])
    }

    pub(super) fn name(&self, column: usize) -> String {
        let name = self.names().and_then(|names| names.get(column)).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| format!("column {}", column + 1))
    }

    /// The line to blame for a column that is not there.
    pub(super) fn header_line(&self) -> u64 {
        self.header.as_ref().map(|header| header.line).filter(|&line| line > 0).unwrap_or(self.rows[0].line)
    }

    /// Whether a row that has the header's names in the chosen columns could not be data.
    pub(super) fn is_surely_header(&self, row: &Row) -> bool {
        let is_whole =
            self.names().is_some_and(|names| row.fields().zip(names).all(|(field, name)| field == name));
        !row.fields().any(is_number)
            || (is_whole && self.rows.iter().all(|data| data.line == row.line || header::has_decimals(data)))
    }

    /// The number of fields that a complete row has at the start of the log. Sensors that start late may add
    /// more.
    pub(super) fn first_needed(&self, chosen: &[usize]) -> usize {
        let length = self.rows[0].len();
        let is_steady = self.rows.len() >= 3 && self.rows[..3].iter().all(|row| row.len() == length);
        // When spaces separate the fields, a short row does not show which columns are empty.
        let is_placed = self.separator != Separator::Blanks && chosen.iter().all(|&column| column < length);
        if is_steady && is_placed { length.min(self.needed) } else { self.needed }
    }

    /// The decimal mark that the first rows show in these columns.
    pub(super) fn decimal_mark(&self, chosen: &[usize]) -> Option<DecimalMark> {
        let fields = || {
            self.rows
                .iter()
                .flat_map(|row| chosen.iter().filter(|&&j| row.typed(j).is_none()).map(|&j| row.field(j)))
        };
        let elsewhere = || self.rows.iter().flat_map(Row::fields).find_map(mark_shown);
        let has_comma = fields().any(|field| field.contains(','));
        // Spreadsheets write semicolons because the comma is taken.
        let by_custom = (self.separator == Separator::Byte(b';') && has_comma).then_some(DecimalMark::Comma);
        let all_points =
            (!has_comma && fields().any(|field| field.contains('.'))).then_some(DecimalMark::Point);
        fields()
            .find_map(mark_shown)
            .or_else(|| elsewhere().filter(|_| has_comma))
            .or(by_custom)
            .or(all_points)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_that_is_absent_does_not_count_as_a_missing_value() {
        let shape = Shape { numeric: vec![0, 1], starts_with_digits: true };
        let is_data = |ranges: &[std::ops::Range<usize>]| {
            let mut row = Row::new(1, "7,".into());
            row.ranges = ranges.to_vec();
            shape.is_data(&row)
        };
        let cells = [0..1, 2..2];
        assert_eq!([is_data(&cells), is_data(&cells[..1])], [true, false]);
    }
}
