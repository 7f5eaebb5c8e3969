//! OpenDocument's .ods files. Their XML is streamed, so a run of empty cells costs nothing.

use std::io::{BufRead, Read};

use quick_xml::events::{BytesStart, Event};

use super::budget::{Budget, unreadable};
use super::sheet::{Sheet, Value};
use crate::io::Problem;
use crate::io::log::row::Typed;
use crate::io::log::stamp::{DAY, Stamp};

/// The most XML that is read, and the most for one tag or text. A million rows take about a third of the
/// first.
const MOST_XML: u64 = 2 << 30;
const LONGEST_EVENT: u64 = 4 << 20;

/// A cell whose end has not come yet.
struct OpenCell {
    repeats: u32,
    typed: Option<Value>,
    text: String,
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    tag.attributes()
        .flatten()
        .find(|attribute| {
            attribute.key.local_name().into_inner() == name && !attribute.key.0.starts_with("calcext")
        })
        .map(|found| found.value.into())
}

fn repeats(tag: &BytesStart<'_>, name: &str) -> u32 {
    attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1)
}

/// The value in a cell's attributes. A string has its value in its text instead.
fn typed(tag: &BytesStart<'_>) -> Option<Value> {
    // LibreOffice stores a zero beside the text of an error.
    if tag.attributes().flatten().any(|attribute| {
        attribute.key.local_name().into_inner() == "value-type" && attribute.value == "error"
    }) {
        return Some(Value::Typed(Typed::Number(f64::NAN)));
    }
    let typed = match attribute(tag, "value-type")?.as_str() {
        "float" | "percentage" | "currency" => Typed::Number(attribute(tag, "value")?.parse().ok()?),
        "boolean" => Typed::Number(f64::from(attribute(tag, "boolean-value")? == "true")),
        "date" => return Some(Value::Text(attribute(tag, "date-value")?.into())),
        "time" => match attribute(tag, "time-value")?.parse::<jiff::SignedDuration>().ok()?.as_secs_f64() {
            seconds @ 0.0..DAY => {
                Typed::Time(Stamp { seconds: [seconds; 2], has_date: false, has_clock: true })
            }
            seconds => Typed::Time(Stamp { seconds: [seconds; 2], has_date: true, has_clock: true }),
        },
        _ => return None,
    };
    Some(Value::Typed(typed))
}

pub(super) fn read(xml: impl BufRead, budget: &mut Budget) -> Result<Vec<Sheet>, Problem> {
    let mut reader = quick_xml::Reader::from_reader(xml.take(MOST_XML).take(LONGEST_EVENT));
    reader.config_mut().expand_empty_elements = true;
    let (mut sheets, mut buffer, mut cells) = (Vec::<Sheet>::new(), Vec::new(), Vec::new());
    let (mut row, mut row_repeats, mut column, mut cell, mut in_note) =
        (0_u32, 1, 0_u32, None::<OpenCell>, false);
    loop {
        buffer.clear();
        reader.get_mut().set_limit(LONGEST_EVENT);
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(tag) => match tag.local_name().into_inner() {
                "table" => {
                    budget.spend(1024)?;
                    sheets.push(Sheet::new(&attribute(&tag, "name").unwrap_or_default()));
                    row = 0;
                }
                "table-row" => (row_repeats, column) = (repeats(&tag, "number-rows-repeated"), 0),
                "table-cell" | "covered-table-cell" => {
                    cell = Some(OpenCell {
                        repeats: repeats(&tag, "number-columns-repeated"),
                        typed: typed(&tag),
                        text: String::new(),
                    });
                }
                "annotation" => in_note = true,
                "s" | "p" => cell.iter_mut().for_each(|cell| cell.add(" ")),
                _ => {}
            },
            Event::Text(text) if !in_note => cell.iter_mut().for_each(|cell| cell.add(&text.xml10_content())),
            Event::GeneralRef(name) if !in_note => {
                let character =
                    quick_xml::escape::unescape(&format!("&{};", name.xml10_content())).map(String::from);
                cell.iter_mut().for_each(|cell| cell.add(character.as_deref().unwrap_or("?")));
            }
            Event::End(tag) => match tag.local_name().into_inner() {
                "annotation" => in_note = false,
                "table-cell" | "covered-table-cell" => {
                    let Some(OpenCell { repeats, typed, text }) = cell.take() else { continue };
                    let value =
                        typed.or_else(|| (!text.trim().is_empty()).then(|| Value::Text(text.trim().into())));
                    let end = column.saturating_add(repeats);
                    budget.spend(if value.is_some() && cells.len() == cells.capacity() {
                        2 * cells.len() * (64 + LONGEST_TEXT)
                    } else {
                        0
                    })?;
                    cells.extend(value.map(|value| (column..end, value)));
                    column = end;
                }
                "table-row" => {
                    let (end, sheet) =
                        (row.saturating_add(row_repeats), sheets.last_mut().filter(|_| !cells.is_empty()));
                    if let Some(sheet) = sheet {
                        for (row, (columns, value)) in
                            (row..end).flat_map(|row| cells.iter().map(move |cell| (row, cell)))
                        {
                            columns
                                .clone()
                                .try_for_each(|column| sheet.put(row, column, value.clone(), budget))?;
                        }
                    }
                    cells.clear();
                    row = end;
                }
                "document-content" => return Ok(sheets),
                _ => {}
            },
            Event::Eof => return Err(unreadable("its table is cut short, or too large")),
            _ => {}
        }
    }
}

/// A cell's text is cut after about this many bytes. No name or number is longer.
const LONGEST_TEXT: usize = 256;

impl OpenCell {
    fn add(&mut self, text: &str) {
        let room = LONGEST_TEXT.saturating_sub(self.text.len());
        self.text.extend(text.chars().take(room));
    }
}
