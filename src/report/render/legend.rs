//! The layout of a legend. It goes under the axes, so it never covers data.

use crate::chart::{Colour, Line, Series};

pub const ROW_HEIGHT: f64 = 17.0;
pub const SAMPLE_WIDTH: f64 = 26.0;

/// A generous mean width of a character, since the viewer chooses the font.
const CHARACTER_WIDTH: f64 = 6.2;

#[derive(PartialEq)]
pub struct Entry {
    pub key: String,
    pub colour: Colour,
    pub line: Line,
    pub band: bool,
    pub left: f64,
    pub row: usize,
}

/// One entry for each key, in columns within `width`. A key that several colours share is grey.
pub fn entries(series: &[Series], width: f64) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    for Series { key, colour, line, points, .. } in series {
        match entries.iter_mut().find(|entry| entry.key == *key) {
            Some(entry) if entry.colour != *colour => entry.colour = Colour::GREY,
            Some(_) => {}
            None => {
                let band = points.iter().any(|point| point.band.is_some());
                entries.push(Entry {
                    key: key.clone(),
                    colour: *colour,
                    line: *line,
                    band,
                    left: 0.0,
                    row: 0,
                });
            }
        }
    }
    entries.sort_by_key(|entry| entry.colour == Colour::GREY || entry.colour == Colour::BLACK);
    let column_width = |column: &[Entry]| {
        SAMPLE_WIDTH
            + 20.0
            + CHARACTER_WIDTH * column.iter().map(|entry| entry.key.chars().count()).max().unwrap_or(0) as f64
    };
    let fits = |&rows: &usize| entries.chunks(rows).map(column_width).sum::<f64>() <= width;
    let rows = (1..entries.len()).find(fits).unwrap_or(entries.len().max(1));
    let mut left = 0.0;
    for column in entries.chunks_mut(rows) {
        column.iter_mut().enumerate().for_each(|(row, entry)| (entry.left, entry.row) = (left, row));
        left += column_width(column);
    }
    entries
}

pub fn height(entries: &[Entry]) -> f64 {
    ROW_HEIGHT * entries.iter().map(|entry| entry.row + 1).max().unwrap_or(0) as f64
}
