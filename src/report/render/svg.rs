//! Lays a chart out as an SVG.

use std::io;

use super::canvas::{Anchor, Canvas, Emphasis, Position};
use super::legend::{self, Entry};
use super::scale::Scale;
use crate::chart::{Chart, Colour, Line, Panel, Series};

/// Room around a panel's frame for its title, ticks and labels.
const LEFT: f64 = 62.0;
const RIGHT: f64 = 14.0;
const ABOVE: f64 = 30.0;
const BELOW: f64 = 46.0;
const HEADING: f64 = 30.0;

/// The frame of a panel.
#[derive(Clone, Copy)]
struct Frame {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl Frame {
    /// The position of a point given from 0 to 1 along each axis, kept inside.
    fn at(self, x: f64, y: f64) -> Position {
        [self.left + x.clamp(0.0, 1.0) * self.width, self.top + (1.0 - y.clamp(0.0, 1.0)) * self.height]
    }
}

impl Chart {
    pub fn svg(&self) -> io::Result<String> {
        let [width, height] = if self.columns > 3 { [190.0, 200.0] } else { [350.0, 240.0] };
        let (cell, columns) = (LEFT + width + RIGHT, self.columns);
        let total_width = cell * columns as f64;
        let legends = |room: f64| {
            self.panels.iter().map(|panel| legend::entries(&panel.series, room)).collect::<Vec<_>>()
        };
        let (own, wide) = (legends(cell - 24.0), legends(total_width - LEFT));
        let shared = wide.first().filter(|first| wide.iter().all(|entries| entries == *first));
        let row_heights: Vec<f64> = own
            .chunks(columns)
            .map(|row| {
                ABOVE
                    + height
                    + BELOW
                    + if shared.is_some() {
                        0.0
                    } else {
                        6.0 + row.iter().map(|entries| legend::height(entries)).fold(0.0, f64::max)
                    }
            })
            .collect();
        let panels_end = HEADING + row_heights.iter().sum::<f64>();
        let total_height = panels_end + shared.map_or(0.0, |entries| legend::height(entries)) + 8.0;
        let mut canvas = Canvas::new(total_width, total_height);
        canvas.text(&self.title, [12.0, 16.0], 15.0, Anchor::Start, Emphasis::Bold);
        for (index, panel) in self.panels.iter().enumerate() {
            let (left, top) = (
                cell * (index % columns) as f64,
                HEADING + row_heights[..index / columns].iter().sum::<f64>(),
            );
            canvas.panel(panel, Frame { left: left + LEFT, top: top + ABOVE, width, height });
            if shared.is_none() {
                canvas.legend(&own[index], [left + 24.0, top + ABOVE + height + BELOW]);
            }
        }
        shared.into_iter().for_each(|entries| canvas.legend(entries, [LEFT, panels_end]));
        Ok(canvas.finish())
    }
}

impl Panel {
    /// The panel by itself, with its legend.
    pub fn svg(&self) -> String {
        let frame = Frame { left: LEFT, top: ABOVE, width: 300.0, height: 220.0 };
        let (width, bottom) = (LEFT + frame.width + RIGHT, ABOVE + frame.height + BELOW);
        let entries = legend::entries(&self.series, width - 24.0);
        let mut canvas = Canvas::new(width, bottom + legend::height(&entries) + 8.0);
        canvas.panel(self, frame);
        canvas.legend(&entries, [24.0, bottom]);
        canvas.finish()
    }
}

impl Canvas {
    fn panel(&mut self, panel: &Panel, frame: Frame) {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let x = Scale::new(&panel.x, points().map(|point| point.x), 0.02);
        let y = Scale::new(
            &panel.y,
            points().flat_map(|point| point.band.into_iter().flatten().chain([point.y])),
            0.04,
        );
        self.axes(&x, &y, frame);
        let ([middle, bottom], [left, centre]) = (frame.at(0.5, 0.0), frame.at(0.0, 0.5));
        self.text(&panel.title, [left, frame.top - 12.0], 13.0, Anchor::Start, Emphasis::Bold);
        self.text(&panel.x.label, [middle, bottom + 31.0], 12.0, Anchor::Middle, Emphasis::Plain);
        self.text(&panel.y.label, [left - 49.0, centre], 12.0, Anchor::Middle, Emphasis::Upright);
        for Series { points, colour, .. } in &panel.series {
            let banded: Vec<_> = points
                .iter()
                .filter_map(|point| Some((point.x, point.band.filter(|band| band[0].is_finite())?)))
                .collect();
            let edge = |side: usize| banded.iter().map(move |(at, band)| [*at, band[side]]);
            if banded.len() > 1 {
                self.area(
                    edge(0)
                        .chain(edge(1).rev())
                        .map(|[at, value]| frame.at(x.position(at), y.position(value))),
                    *colour,
                );
            }
        }
        for Series { points, colour, line, .. } in &panel.series {
            // A line breaks where it is undefined or leaves the frame.
            let placed: Vec<Position> =
                points.iter().map(|point| [x.position(point.x), y.position(point.y)]).collect();
            for stretch in placed.split(|point| !point.iter().all(|part| (0.0..=1.0).contains(part))) {
                self.line(&stretch.iter().map(|&[x, y]| frame.at(x, y)).collect::<Vec<_>>(), *colour, *line);
            }
        }
        self.path(&[[0.0, 1.0], [0.0, 0.0], [1.0, 0.0]].map(|[x, y]| frame.at(x, y)), Colour([60; 3]), 1.0);
    }

    fn axes(&mut self, x: &Scale, y: &Scale, frame: Frame) {
        for (scale, vertical) in [(x, false), (y, true)] {
            for tick in scale.ticks() {
                let [near, far] = [0.0, 1.0].map(|across| {
                    if vertical { frame.at(across, tick.position) } else { frame.at(tick.position, across) }
                });
                let outside = |distance: f64| {
                    if vertical { [near[0] - distance, near[1]] } else { [near[0], near[1] + distance] }
                };
                self.path(
                    &[near, outside(if tick.label.is_empty() { 2.2 } else { 4.5 })],
                    Colour([60; 3]),
                    0.8,
                );
                if !tick.label.is_empty() {
                    self.path(&[near, far], Colour([228; 3]), 0.7);
                    let (distance, anchor) =
                        if vertical { (7.0, Anchor::End) } else { (14.0, Anchor::Middle) };
                    self.text(
                        &tick.label.replace('-', "−"),
                        outside(distance),
                        11.0,
                        anchor,
                        Emphasis::Plain,
                    );
                }
            }
        }
    }

    fn legend(&mut self, entries: &[Entry], [left, top]: Position) {
        for entry in entries {
            let (start, y) = (left + entry.left, top + legend::ROW_HEIGHT * (entry.row as f64 + 0.5));
            let end = start + legend::SAMPLE_WIDTH;
            if entry.band {
                self.area(
                    [[start, y - 5.5], [end, y - 5.5], [end, y + 5.5], [start, y + 5.5]].into_iter(),
                    entry.colour,
                );
            }
            let (ends, middle) = ([[start, y], [end, y]], [[0.5 * (start + end), y]]);
            self.line(if entry.line == Line::Markers { &middle } else { &ends }, entry.colour, entry.line);
            self.text(&entry.key, [end + 6.0, y], 12.0, Anchor::Start, Emphasis::Plain);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::{Axis, Point};

    #[test]
    fn panels_with_legends_of_their_own_leave_no_empty_band() {
        let panel = |name: &str| Panel {
            title: name.into(),
            x: Axis::linear("x"),
            y: Axis::linear("y"),
            series: vec![Series::new(
                name,
                Colour::nth(0),
                Line::Solid,
                vec![Point::at(0.0, 0.0), Point::at(1.0, 1.0)],
            )],
        };
        let svg = Chart { title: "Two".into(), columns: 1, panels: vec![panel("one"), panel("two")] }
            .svg()
            .unwrap();
        let numbers = |key: &str| -> Vec<f64> {
            svg.split(key).skip(1).filter_map(|rest| rest.split('"').next()?.parse().ok()).collect()
        };
        let (height, lowest) = (numbers(" height=\"")[0], numbers(" y=\"").into_iter().fold(0.0, f64::max));
        assert!((lowest..lowest + 30.0).contains(&height), "text down to {lowest} in a height of {height}");
    }
}
