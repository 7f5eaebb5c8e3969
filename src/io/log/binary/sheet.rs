//! A spreadsheet's cells, and the choice of its sheet.

use std::rc::Rc;

use super::budget::Budget;
use crate::io::error::excerpt;
use crate::io::log::dialect::comment;
use crate::io::log::layout::{Layout, data_weight};
use crate::io::log::row::{Row, Typed};
use crate::io::log::table::{LOOK_AHEAD_ROWS, Rows, Table, choose};
use crate::io::{Columns, FileError, LogWarning, Problem};

/// The header is looked for in at most this many rows with cells.
const MOST_ROWS_AHEAD: usize = 1000;

/// Cells further right than this are notes. A log has at most 512 chosen columns.
const MOST_COLUMNS: u32 = 4096;

/// The cells are kept in blocks of this many, so that memory grows in small steps.
const BLOCK: usize = 4096;

#[derive(Clone)]
pub(super) enum Value {
    Typed(Typed),
    Text(Box<str>),
}

struct Cell {
    row: u32,
    column: u32,
    value: Value,
}

/// Only the cells that hold something, row after row. One far out then costs no more than any other.
pub(super) struct Sheet {
    name: String,
    blocks: Vec<Vec<Cell>>,
}

impl Sheet {
    pub(super) fn new(name: &str) -> Self {
        Self { name: name.into(), blocks: Vec::new() }
    }

    /// Adds the next cell. Rows and columns count from 0.
    pub(super) fn put(
        &mut self,
        row: u32,
        column: u32,
        value: Value,
        budget: &mut Budget,
    ) -> Result<(), Problem> {
        if let Value::Text(text) = &value {
            // The allocator keeps a few words beside each string.
            budget.spend(text.len() + 32)?;
        }
        if self.blocks.last().is_none_or(|block| block.len() == BLOCK) {
            budget.spend(BLOCK * size_of::<Cell>())?;
            self.blocks.push(Vec::with_capacity(BLOCK));
        }
        self.blocks
            .last_mut()
            .into_iter()
            .zip([Cell { row, column, value }])
            .for_each(|(block, cell)| block.push(cell));
        Ok(())
    }

    fn cell(&self, index: usize) -> Option<&Cell> {
        self.blocks.get(index / BLOCK)?.get(index % BLOCK)
    }
}

struct SheetRows {
    sheet: Rc<Sheet>,
    next: usize,
    /// The first line to hand on, and the columns that matter.
    first_line: u64,
    width: u32,
}

impl SheetRows {
    fn read(&mut self, row: &mut Row) -> bool {
        while let Some(number) = self.sheet.cell(self.next).map(|cell| cell.row) {
            row.start(u64::from(number) + 1);
            while let Some(Cell { column, value, .. }) =
                self.sheet.cell(self.next).filter(|cell| cell.row == number)
            {
                if (row.len() as u32..self.width).contains(column) {
                    (row.len() as u32..*column).for_each(|_| row.push(None, ""));
                    match value {
                        Value::Typed(typed) => row.push(Some(*typed), ""),
                        Value::Text(text) => row.push(None, text),
                    }
                }
                self.next += 1;
            }
            if row.line >= self.first_line {
                return true;
            }
        }
        false
    }
}

impl Rows for SheetRows {
    fn next(&mut self, row: &mut Row, _: &mut Vec<LogWarning>) -> Result<bool, FileError> {
        let found = self.read(row);
        if found && comment(row.field(0)).is_some() {
            row.start(row.line);
        }
        Ok(found)
    }
}

fn open<'a>(file: &str, sheet: &Rc<Sheet>, columns: &Columns) -> Result<Table<'a>, FileError> {
    let name = format!("{file}, sheet {:?}", excerpt(&sheet.name));
    let mut rows = SheetRows { sheet: sheet.clone(), next: 0, first_line: 0, width: MOST_COLUMNS };
    let (mut first, mut weight, mut row) = (Vec::new(), 0.0, Row::default());
    while weight < LOOK_AHEAD_ROWS as f64 && first.len() < MOST_ROWS_AHEAD && rows.read(&mut row) {
        let labelled = row.with_labels();
        weight += data_weight(&labelled.text);
        first.extend((labelled.filled() > 0).then_some(labelled));
    }
    let layout = Layout::of_cells(&name, &first, columns)?;
    let chosen = choose(&name, &layout, columns)?;
    let rows = SheetRows { next: 0, first_line: layout.rows[0].line, width: layout.width as u32, ..rows };
    let mut table = Table::new(&name, Box::new(rows), layout, chosen, columns);
    table.is_typed = true;
    Ok(table)
}

/// The sheet that was asked for, or else the first that has the chosen columns.
pub(super) fn table<'a>(file: &str, sheets: Vec<Sheet>, columns: &Columns) -> Result<Table<'a>, FileError> {
    let sheets: Vec<Rc<Sheet>> = sheets.into_iter().map(Rc::new).collect();
    if let Some(wanted) = &columns.sheet {
        let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let available = sheets.iter().take(40).map(|sheet| excerpt(&sheet.name)).collect();
        let sheet = sheets.iter().find(|sheet| sheet.name.eq_ignore_ascii_case(wanted)).or_else(by_number);
        let unknown = || FileError::new(file, Problem::UnknownSheet { name: excerpt(wanted), available });
        return open(file, sheet.ok_or_else(unknown)?, columns);
    }
    let mut fault = FileError::new(file, Problem::NoData);
    for (index, sheet) in sheets.iter().enumerate() {
        match open(file, sheet, columns) {
            Ok(mut table) => {
                if sheets[index + 1..].iter().any(|other| open(file, other, columns).is_ok()) {
                    table.notes.push(LogWarning::OtherSheets { name: excerpt(&sheet.name) });
                }
                return Ok(table);
            }
            Err(error) if matches!(fault.problem(), Problem::NoData) => fault = error,
            Err(_) => {}
        }
    }
    Err(fault)
}
