//! Spreadsheets: .xlsx, .xls and .ods.

use std::io::Cursor;

use calamine::{Data, Reader, Sheets, open_workbook_auto_from_rs};

use super::whole::{Budget, quoted, unreadable};
use crate::io::error::excerpt;
use crate::io::{Columns, FileError, Lines, LogReader, LogWarning, Problem};

/// A sheet as tab-separated text, whose lines and fields are the sheet's rows and columns.
pub(super) struct Sheet {
    name: String,
    rows: Vec<Vec<String>>,
}

pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, Problem> {
    let mut book = open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|_| unreadable("it is damaged, encrypted, or not a spreadsheet"))?;
    let (mut sheets, mut budget) = (Vec::new(), Budget::default());
    for name in book.sheet_names() {
        let mut rows: Vec<Vec<String>> = Vec::new();
        let mut put = |row: usize, column: usize, cell: &Data| {
            if *cell != Data::Empty {
                budget.spend(24 * (row + 1).saturating_sub(rows.len()))?;
                rows.resize(rows.len().max(row + 1), Vec::new());
                let cells = &mut rows[row];
                budget.spend(24 * (column + 1).saturating_sub(cells.len()))?;
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = text(cell);
            }
            Ok::<_, Problem>(())
        };
        if let Sheets::Xlsx(book) = &mut book {
            // Cell by cell: one stray cell far out would make a whole range enormous.
            let Ok(mut cells) = book.worksheet_cells_reader(&name) else { continue };
            while let Some(cell) = cells.next_cell().map_err(unreadable)? {
                let (row, column) = cell.get_position();
                put(row as usize, column as usize, &cell.get_value().clone().into())?;
            }
        } else {
            let range = book.worksheet_range(&name).map_err(unreadable)?;
            let (top, left) = range.start().unwrap_or_default();
            range
                .used_cells()
                .try_for_each(|(row, column, cell)| put(top as usize + row, left as usize + column, cell))?;
        }
        sheets.push(Sheet { name, rows });
    }
    Ok(sheets)
}

fn text(cell: &Data) -> String {
    match cell {
        Data::Float(value) if value.fract() == 0.0 && value.abs() < 1e15 => value.to_string(),
        Data::Float(value) => format!("{value:?}"),
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            format!("{:.3}", 86_400.0 * time.as_f64())
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        Data::DurationIso(span) => span
            .parse()
            .map_or_else(|_| quoted(span), |span: jiff::SignedDuration| span.as_secs_f64().to_string()),
        Data::Error(_) => "NaN".into(),
        Data::String(text) => quoted(text),
        other => other.to_string(),
    }
}

impl Sheet {
    fn open<'a>(&self, file: &str, columns: &Columns) -> Result<LogReader<'a>, FileError> {
        // Every row gets the separators of the usual one, so that an empty last cell is not a lost one.
        let mut widths: Vec<usize> = self.rows.iter().map(Vec::len).filter(|&width| width > 0).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() * 9 / 10).copied().unwrap_or(0);
        let line = |cells: &Vec<String>| {
            cells.join("\t") + &"\t".repeat(width.saturating_sub(cells.len().max(1))) + "\n"
        };
        let text: String = self.rows.iter().map(line).collect();
        LogReader::new(
            Lines::new(&format!("{file}, sheet {:?}", excerpt(&self.name)), Cursor::new(text))?,
            columns,
        )
    }
}

pub(super) fn open<'a>(
    file: &str,
    sheets: Vec<Sheet>,
    columns: &Columns,
) -> Result<LogReader<'a>, FileError> {
    if let Some(wanted) = &columns.sheet {
        let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let available = sheets.iter().take(40).map(|sheet| excerpt(&sheet.name)).collect();
        let sheet = sheets.iter().find(|sheet| sheet.name.eq_ignore_ascii_case(wanted)).or_else(by_number);
        return sheet
            .ok_or_else(|| FileError::new(file, Problem::UnknownSheet { name: excerpt(wanted), available }))?
            .open(file, columns);
    }
    let mut fault = FileError::new(file, Problem::NoData);
    for (index, sheet) in sheets.iter().enumerate() {
        match sheet.open(file, columns) {
            Ok(mut log) => {
                if sheets[index + 1..].iter().any(|other| other.open(file, columns).is_ok()) {
                    log.notes.push(LogWarning::OtherSheets { name: excerpt(&sheet.name) });
                }
                return Ok(log);
            }
            Err(error) if matches!(fault.problem(), Problem::NoData) => fault = error,
            Err(_) => {}
        }
    }
    Err(fault)
}
