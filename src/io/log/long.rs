//! Tables with one row for each reading, as Home Assistant, InfluxDB and historians export them: a time, the
//! signal's name, and a value. They are read whole, and become a table with one row for each reading of the first state.

use super::columns::{candidates, is_time_name, without_unit};
use super::layout::Layout;
use super::memory::{self, Cells};
use super::number::{Numbers, is_number};
use super::row::Typed;
use super::table::Table;
use super::time::{Source, interval};
use super::{Columns, LogWarning};
use crate::io::error::{closest, excerpt};
use crate::io::{FileError, Problem};

/// The usual names of the column that names the signal, and of the one that holds its value.
const TAG_NAMES: [&str; 13] = [
    "name",
    "entity_id",
    "_field",
    "field",
    "tag",
    "tagname",
    "tag_name",
    "variable",
    "signal",
    "sensor",
    "channel",
    "metric",
    "topic",
];
const VALUE_NAMES: [&str; 5] = ["value", "_value", "state", "reading", "val"];

/// Readings belong to one row if they are within this share of the interval of each other.
const TOGETHER: f64 = 0.5;

/// Other signals' names are kept for the error that lists them, up to this many.
const MOST_LISTED: usize = 40;

/// The columns of the signal's name and of its value.
pub(super) struct Long {
    tag: usize,
    pub(super) value: usize,
}

/// The readings of one signal, as a time and a value each.
type Signal = Vec<[f64; 2]>;

impl Long {
    /// Nothing if the header has the wanted names, or if no column seems to hold them.
    pub(super) fn detect(layout: &Layout, columns: &Columns) -> Option<Self> {
        let (names, rows) = (layout.names()?, &layout.rows);
        if columns.matches(names) > 0 || columns.chosen().any(|wanted| is_number(wanted)) {
            return None;
        }
        let mostly_numbers =
            |&column: &usize| 2 * rows.iter().filter(|row| is_number(row.field(column))).count() > rows.len();
        let is_called =
            |column: usize, usual: &[&str]| usual.contains(&without_unit(&names[column]).as_str());
        let holds_a_name = |&column: &usize| {
            columns.matches(&rows.iter().map(|row| row.field(column).into()).collect::<Vec<_>>()) > 0
        };
        let text = || (0..names.len()).filter(|column| !mostly_numbers(column));
        let tag =
            text().find(holds_a_name).or_else(|| text().find(|&column| is_called(column, &TAG_NAMES)))?;
        let numeric = || {
            (tag + 1..names.len())
                .chain(0..tag)
                .filter(mostly_numbers)
                .filter(|&column| !is_time_name(&names[column]))
        };
        let value = (0..names.len()).find(|&column| column != tag && is_called(column, &VALUE_NAMES));
        Some(Self { tag, value: value.or_else(|| numeric().next().filter(|_| holds_a_name(&tag)))? })
    }

    /// Each wanted signal in the order of time, and whether its times are in seconds.
    fn read(&self, table: &mut Table<'_>, columns: &Columns) -> Result<(Vec<Signal>, bool), FileError> {
        let (layout, wanted): (_, Vec<&String>) = (&table.layout, columns.chosen().collect());
        let mut sources = Source::of(table, columns, &[self.tag, self.value])?.into_iter();
        let source = sources.find(|source| layout.rows.iter().any(|row| source.clone().read(row).is_some()));
        let mut source = source.ok_or_else(|| FileError::new(table.name(), Problem::UntimedReadings))?;
        let mut numbers = Numbers::new(columns.decimal, layout.decimal_mark(&[self.value]));
        let (mut signals, mut seen, mut last) =
            (vec![Signal::new(); wanted.len()], Vec::<String>::new(), None);
        while table.advance(true)? {
            let (row, tag) = (&table.row, [table.row.field(self.tag).to_string()]);
            let Some(index) = wanted.iter().position(|wanted| !candidates(wanted, &tag).is_empty()) else {
                seen.extend(
                    tag.into_iter()
                        .filter(|tag| seen.len() < MOST_LISTED && !seen.contains(tag))
                        .collect::<Vec<_>>(),
                );
                continue;
            };
            let Some(stamp) = source.read(row) else { continue };
            let time = last.map_or(0.0, |(before, time)| time + interval(before, stamp, 0.0));
            last = Some((stamp, time));
            // A switch is on or off. Any other word, such as "unavailable", is no value.
            let value = match (row.typed(self.value), row.field(self.value).to_ascii_lowercase().as_str()) {
                (Some(Typed::Number(value)), _) => Some(value),
                (_, "on") => Some(1.0),
                (_, "off") => Some(0.0),
                (_, text) if text.starts_with(char::is_alphabetic) => numbers.parse(text).ok().flatten(),
                (_, text) => numbers.parse(text).map_err(|problem| table.error(problem, Some(self.value)))?,
            };
            signals[index].push([time, value.unwrap_or(f64::NAN)]);
        }
        if let Some(absent) = signals.iter().position(Vec::is_empty).map(|index| wanted[index]) {
            let suggestion =
                closest(absent, seen.iter().map(String::as_str)).map(|name| format!("{:?}", excerpt(name)));
            let available = seen.iter().map(|name| excerpt(name)).collect();
            return Err(FileError::new(
                table.name(),
                Problem::UnknownColumn { name: excerpt(absent), suggestion, available },
            ));
        }
        signals.iter_mut().for_each(|signal| signal.sort_by(|left, right| left[0].total_cmp(&right[0])));
        Ok((signals, source.is_in_seconds()))
    }
}

/// The signal's value at each of these times: the reading that belongs to that row, or else the last one before it.
/// Also the number of rows for which one was held in that way.
fn aligned(signal: &Signal, times: &[f64], reach: f64) -> (Vec<f64>, u64) {
    let mut held = 0;
    let at = |&time: &f64| {
        let Some([stamp, value]) =
            signal[..signal.partition_point(|[stamp, _]| *stamp < time + reach)].last()
        else {
            return f64::NAN;
        };
        held += u64::from(*stamp < time - reach);
        *value
    };
    (times.iter().map(at).collect(), held)
}

/// The same table with a column for each signal, if it is a long one.
pub(super) fn widened<'a>(mut table: Table<'a>, columns: &Columns) -> Result<Table<'a>, FileError> {
    let Some(long) = Long::detect(&table.layout, columns) else { return Ok(table) };
    if columns.run.is_some() {
        return Err(FileError::new(
            table.name(),
            crate::Error::Unsupported { what: "a column of runs", with: "a long table" },
        ));
    }
    let (signals, is_in_seconds) = long.read(&mut table, columns)?;
    let times: Vec<f64> = signals[0].iter().map(|[time, _]| *time).collect();
    let mut intervals: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    intervals.sort_by(f64::total_cmp);
    let reach = TOGETHER * intervals.get(intervals.len() / 2).copied().unwrap_or(0.0);
    if reach == 0.0 {
        return Err(FileError::new(table.name(), Problem::UntimedReadings));
    }
    let (mut names, mut cells): (Vec<String>, Vec<Cells>) = (columns.chosen().cloned().collect(), Vec::new());
    for (signal, name) in signals.iter().zip(&names) {
        let (values, rows) = aligned(signal, &times, reach);
        table.notes.extend((rows > 0).then(|| LogWarning::HeldReadings { name: name.clone(), rows }));
        cells.push(Cells::Numbers(values));
    }
    names.push("time of the readings".into());
    cells.push(if is_in_seconds { Cells::Seconds(times) } else { Cells::Numbers(times) });
    let mut wide = memory::of_columns(table.name(), names, cells, columns)?;
    (wide.notes, wide.time_column) = (table.notes, Some(signals.len()));
    Ok(wide)
}
