//! The table stage: the rows of any file, under one layout and one choice of columns.

use super::columns::resolve;
use super::layout::Layout;
use super::long::Long;
use super::row::Row;
use super::{Columns, LogWarning};
use crate::io::{FileError, Problem};

/// The layout and the sampling are worked out from this many rows of data.
pub(super) const LOOK_AHEAD_ROWS: usize = 40;

/// The rows of a file, from its first row of data.
pub(super) trait Rows {
    /// Writes the next row, which may be blank. Returns false at the end.
    fn next(&mut self, row: &mut Row, notes: &mut Vec<LogWarning>) -> Result<bool, FileError>;
}

pub(super) struct Table<'a> {
    name: String,
    rows: Box<dyn Rows + 'a>,
    pub(super) layout: Layout,
    /// The columns of the states, then the inputs, and the number of states.
    pub(super) chosen: Vec<usize>,
    pub(super) states: usize,
    /// The column of times, if the table was made with one.
    pub(super) time_column: Option<usize>,
    /// The number of fields in a complete row.
    needed: usize,
    pub(super) row: Row,
    /// Whether its rows are cells. Each then stays in its column, and others may stand beside the table.
    pub(super) is_typed: bool,
    /// Whether it is LabVIEW's, which repeats its header for each segment of one run.
    pub(super) has_segments: bool,
    /// Whether it has one column and no blank lines at the start, so that a blank one is an empty cell.
    is_one_column: bool,
    /// Since the last sample: the first line that had only separators, and the first whose cells were all
    /// empty.
    pub(super) empty_line: Option<u64>,
    pub(super) lost_line: Option<u64>,
    pub(super) notes: Vec<LogWarning>,
}

/// The columns of the states, and then of the inputs. A long table has one column for them all.
pub(super) fn choose(name: &str, layout: &Layout, columns: &Columns) -> Result<Vec<usize>, FileError> {
    let at_header = |problem: Problem| FileError::new(name, problem).on_line(layout.header_line());
    if let Some(long) = Long::detect(layout, columns) {
        return Ok(vec![long.value]);
    }
    let chosen =
        columns.chosen().map(|wanted| resolve(wanted, layout.names(), layout.width).map_err(at_header));
    let chosen = chosen.collect::<Result<Vec<_>, _>>()?;
    match (1..chosen.len()).find(|&i| chosen[..i].contains(&chosen[i])) {
        Some(repeat) => Err(at_header(Problem::RepeatedColumn).in_column(chosen[repeat])),
        None => Ok(chosen),
    }
}

impl<'a> Table<'a> {
    pub(super) fn new(
        name: &str,
        rows: Box<dyn Rows + 'a>,
        layout: Layout,
        chosen: Vec<usize>,
        columns: &Columns,
    ) -> Self {
        let adjacent = layout.rows.windows(2).filter(|pair| pair[0].line + 1 == pair[1].line).count();
        Self {
            name: name.into(),
            rows,
            needed: layout.first_needed(&chosen),
            states: columns.states.len(),
            time_column: None,
            row: Row::default(),
            is_typed: false,
            has_segments: false,
            is_one_column: layout.width == 1 && 2 * adjacent > layout.rows.len(),
            empty_line: None,
            lost_line: None,
            notes: layout.note.iter().cloned().collect(),
            layout,
            chosen,
        }
    }

    /// Moves to the next row that is not blank. The header of a segment is passed over too if the rows
    /// have times.
    #[inline]
    pub(super) fn advance(&mut self, timed: bool) -> Result<bool, FileError> {
        let mut last_line = self.row.line;
        while self.rows.next(&mut self.row, &mut self.notes)? {
            let row = &self.row;
            let is_blank = if self.is_typed {
                self.chosen.iter().all(|&column| row.is_empty(column))
            } else {
                row.filled() == 0
            };
            // A sheet hands on only the rows that have cells.
            if self.is_typed && last_line > 0 && row.line > last_line + 1 {
                self.lost_line.get_or_insert(last_line + 1);
            }
            last_line = row.line;
            if !(is_blank || timed && self.has_segments && self.is_header()) {
                self.needed = self.needed.max(row.len().min(self.layout.needed));
                return Ok(true);
            }
            if self.is_typed || self.is_one_column {
                self.lost_line.get_or_insert(row.line);
            } else if row.len() > 1 && !self.has_segments {
                self.empty_line = Some(row.line);
            }
        }
        Ok(false)
    }

    /// Whether this row repeats the header.
    #[inline]
    pub(super) fn is_header(&self) -> bool {
        let is_data = self.row.typed(self.chosen[0]).is_some();
        let Some(names) = self.layout.names().filter(|_| !is_data) else { return false };
        // Row names shift the header by one.
        let repeats = |shift: usize| {
            self.chosen.iter().all(|&column| {
                column.checked_sub(shift).is_some_and(|own| self.row.field(own) == names[column])
            })
        };
        let is_told_from_data = || self.layout.is_surely_header(&self.row);
        (repeats(0) || (self.layout.has_row_names && repeats(1))) && is_told_from_data()
    }

    pub(super) fn is_short(&self) -> bool {
        self.row.len() < self.needed
    }

    #[inline]
    pub(super) fn check_width(&self) -> Result<(), FileError> {
        let (found, expected) = (self.row.len(), self.layout.width);
        match (expected..found).find(|&column| !self.row.field(column).is_empty()) {
            Some(extra) if !self.is_typed && !self.row.field(extra).starts_with('#') => {
                Err(self.error(Problem::TooManyFields { found, expected }, Some(extra)))
            }
            _ => Ok(()),
        }
    }

    /// A fault in the present row.
    pub(super) fn error(&self, problem: Problem, column: Option<usize>) -> FileError {
        let error = FileError::new(&self.name, problem).on_line(self.row.line);
        if let Some(column) = column { error.in_column(column) } else { error }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }
}
