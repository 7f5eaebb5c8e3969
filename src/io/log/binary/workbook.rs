//! Excel's .xlsx and .xls files.

use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xls, Xlsx};

use super::budget::{Budget, unreadable};
use super::sheet::{Sheet, Value};
use crate::io::Problem;
use crate::io::log::row::Typed;
use crate::io::log::stamp::{DAY, Stamp};

/// The bytes that the .xls parser takes for each cell between a sheet's corners: a value and a formula.
const BYTES_PER_CELL: usize = 64;

/// The records of an .xls file that start with a cell's row and column: a formula, a run of numbers, a
/// shared string, a number, a string, a truth value and a packed number.
const CELL_RECORDS: [u16; 7] = [0x0006, 0x00bd, 0x00fd, 0x0203, 0x0204, 0x0205, 0x027e];

/// The record that starts a sheet.
const BEGINNING: u16 = 0x0809;

fn not_a_workbook<E>(_: E) -> Problem {
    unreadable("it is encrypted, damaged, or not an Excel workbook; save it again as .xlsx or CSV")
}

fn value(data: &Data) -> Option<Value> {
    let number = |value: f64| Some(Value::Typed(Typed::Number(value)));
    match data {
        Data::Empty => None,
        Data::Int(value) => number(*value as f64),
        Data::Float(value) => number(*value),
        Data::Bool(value) => number(f64::from(*value)),
        Data::Error(_) => number(f64::NAN),
        Data::DateTime(time) => {
            // A count of days holds a time of day to about a microsecond.
            let (days, seconds) = (time.as_f64(), (1e3 * DAY * time.as_f64()).round() / 1e3);
            let stamp = Stamp {
                seconds: [seconds; 2],
                has_date: days >= 1.0,
                has_clock: days < 1.0 || days.fract() != 0.0,
            };
            if time.is_duration() { number(seconds) } else { Some(Value::Typed(Typed::Time(stamp))) }
        }
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            (!text.trim().is_empty()).then(|| Value::Text(text.as_str().into()))
        }
    }
}

pub(super) fn read_xlsx(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>, Problem> {
    let (mut book, mut sheets) = (Xlsx::new(Cursor::new(bytes)).map_err(not_a_workbook)?, Vec::new());
    for name in book.sheet_names() {
        // A chart has a sheet's name, but no cells.
        let Ok(mut cells) = book.worksheet_cells_reader(&name) else { continue };
        let mut sheet = Sheet::new(&name);
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            value(&cell.get_value().clone().into())
                .map_or(Ok(()), |value| sheet.put(row, column, value, budget))?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

pub(super) fn read_xls(bytes: &[u8], budget: &mut Budget) -> Result<Vec<Sheet>, Problem> {
    charge_for_grids(bytes, budget)?;
    let (mut book, mut sheets) = (Xls::new(Cursor::new(bytes)).map_err(not_a_workbook)?, Vec::new());
    for name in book.sheet_names() {
        let (range, mut sheet) = (book.worksheet_range(&name).map_err(unreadable)?, Sheet::new(&name));
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            value(data)
                .map_or(Ok(()), |value| sheet.put(top + row as u32, left + column as u32, value, budget))?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

/// The parser fills in the whole rectangle of each sheet, so its size is found from the records first.
fn charge_for_grids(bytes: &[u8], budget: &mut Budget) -> Result<(), Problem> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(not_a_workbook)?;
    let name = ["/Workbook", "/Book"]
        .into_iter()
        .find(|name| file.is_stream(name))
        .ok_or_else(|| not_a_workbook(()))?;
    let records = budget.read(file.open_stream(name).map_err(not_a_workbook)?.take(bytes.len() as u64))?;
    let half_word = |at: usize| Some(u16::from_le_bytes(records.get(at..at + 2)?.try_into().ok()?));
    let (mut at, mut corner) = (0, [0_u32; 2]);
    while let Some((kind, length)) = half_word(at).zip(half_word(at + 2).map(usize::from)) {
        if kind == BEGINNING {
            corner = [0; 2];
        } else if let Some((row, first)) =
            half_word(at + 4).zip(half_word(at + 6)).filter(|_| CELL_RECORDS.contains(&kind))
        {
            let column =
                if kind == CELL_RECORDS[1] { half_word(at + 2 + length).unwrap_or(first) } else { first };
            let [row, column] = [row, column].map(|index| u32::from(index) + 1);
            let area = |[rows, columns]: [u32; 2]| rows as usize * columns as usize;
            let grown = [corner[0].max(row), corner[1].max(column)];
            budget
                .spend(BYTES_PER_CELL * (area(grown) - area(corner)))
                .map_err(|_| Problem::FarCell { row, column })?;
            corner = grown;
        }
        at += 4 + length;
    }
    Ok(())
}
