//! Draws a chart with plotters.

use std::io;

use plotters::prelude::{
    Color, DrawingBackend, FontStyle, FontTransform, IntoFont, RGBColor, SVGBackend, WHITE,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::legend::{self, Entry};
use super::scale::Scale;
use super::{Chart, Colour, Line, Panel, Series};
use crate::report::text::printable;

/// Plotters takes whole coordinates, so everything is drawn this much larger than it is shown.
const ZOOM: f64 = 10.0;

/// Room around a panel's frame for its title, ticks and labels.
const LEFT: f64 = 62.0;
const RIGHT: f64 = 14.0;
const ABOVE: f64 = 30.0;
const BELOW: f64 = 46.0;
const HEADING: f64 = 30.0;

const BAND_OPACITY: f64 = 0.16;

type Position = [f64; 2];

struct Canvas<'a>(SVGBackend<'a>);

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
        let mut svg = String::new();
        let size = ((ZOOM * total_width) as u32, (ZOOM * total_height) as u32);
        let mut canvas = Canvas(SVGBackend::with_string(&mut svg, size));
        canvas.0.draw_rect((0, 0), (size.0 as i32, size.1 as i32), &WHITE, true).map_err(io::Error::other)?;
        canvas.text(&self.title, [12.0, 16.0], 15.0, HPos::Left, Emphasis::Bold)?;
        for (index, panel) in self.panels.iter().enumerate() {
            let (left, top) = (
                cell * (index % columns) as f64,
                HEADING + row_heights[..index / columns].iter().sum::<f64>(),
            );
            canvas.panel(panel, Frame { left: left + LEFT, top: top + ABOVE, width, height })?;
            if shared.is_none() {
                canvas.legend(&own[index], [left + 24.0, top + ABOVE + height + BELOW])?;
            }
        }
        shared.map_or(Ok(()), |entries| canvas.legend(entries, [LEFT, panels_end]))?;
        canvas.0.present().map_err(io::Error::other)?;
        drop(canvas);
        let drawn = format!("width=\"{}\" height=\"{}\"", size.0, size.1);
        Ok(svg.replacen(
            &drawn,
            &format!("width=\"{total_width}\" height=\"{total_height}\" stroke-linejoin=\"round\""),
            1,
        ))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Emphasis {
    Plain,
    Bold,
    Upright,
}

fn zoomed([x, y]: Position) -> (i32, i32) {
    ((ZOOM * x).round() as i32, (ZOOM * y).round() as i32)
}

fn rgb(Colour([red, green, blue]): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

impl Canvas<'_> {
    fn text(
        &mut self,
        text: &str,
        at: Position,
        size: f64,
        anchor: HPos,
        emphasis: Emphasis,
    ) -> io::Result<()> {
        // Plotters divides a font's size by 1.24.
        let font = ("Helvetica, Arial, sans-serif", 1.24 * ZOOM * size).into_font();
        let font = match emphasis {
            Emphasis::Plain => font,
            Emphasis::Bold => font.style(FontStyle::Bold),
            Emphasis::Upright => font.transform(FontTransform::Rotate270),
        };
        let style = font.color(&RGBColor(25, 25, 25)).pos(Pos::new(anchor, VPos::Center));
        self.0.draw_text(&printable(text), &style, zoomed(at)).map_err(io::Error::other)
    }

    fn path(&mut self, points: &[Position], colour: Colour, width: f64) -> io::Result<()> {
        self.0
            .draw_path(points.iter().copied().map(zoomed), &rgb(colour).stroke_width((ZOOM * width) as u32))
            .map_err(io::Error::other)
    }

    fn area(&mut self, outline: impl Iterator<Item = Position>, colour: Colour) -> io::Result<()> {
        self.0.fill_polygon(outline.map(zoomed), &rgb(colour).mix(BAND_OPACITY)).map_err(io::Error::other)
    }

    fn line(&mut self, points: &[Position], colour: Colour, line: Line) -> io::Result<()> {
        let pattern: &[f64] = match line {
            Line::Solid if points.len() > 1 => return self.path(points, colour, 1.8),
            Line::Dashed => &[6.5, 3.5],
            Line::Dotted => &[1.8, 2.8],
            Line::DashDotted => &[8.0, 2.5, 1.8, 2.5],
            Line::Solid | Line::Markers => {
                let radius = (ZOOM * if points.len() > 9 { 1.5 } else { 3.5 }) as u32;
                return points.iter().try_for_each(|&point| {
                    self.0.draw_circle(zoomed(point), radius, &rgb(colour), true).map_err(io::Error::other)
                });
            }
        };
        dashes(points, pattern).iter().try_for_each(|dash| self.path(dash, colour, 1.6))
    }

    fn panel(&mut self, panel: &Panel, frame: Frame) -> io::Result<()> {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let x = Scale::new(&panel.x, points().map(|point| point.x), 0.02);
        let y = Scale::new(
            &panel.y,
            points().flat_map(|point| point.band.into_iter().flatten().chain([point.y])),
            0.04,
        );
        self.axes(&x, &y, frame)?;
        let ([middle, bottom], [left, centre]) = (frame.at(0.5, 0.0), frame.at(0.0, 0.5));
        self.text(&panel.title, [left, frame.top - 12.0], 13.0, HPos::Left, Emphasis::Bold)?;
        self.text(&panel.x.label, [middle, bottom + 31.0], 12.0, HPos::Center, Emphasis::Plain)?;
        self.text(&panel.y.label, [left - 49.0, centre], 12.0, HPos::Center, Emphasis::Upright)?;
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
                )?;
            }
        }
        for Series { points, colour, line, .. } in &panel.series {
            // A line breaks where it is undefined or leaves the frame.
            let placed: Vec<Position> =
                points.iter().map(|point| [x.position(point.x), y.position(point.y)]).collect();
            for stretch in placed.split(|point| !point.iter().all(|part| (0.0..=1.0).contains(part))) {
                self.line(&stretch.iter().map(|&[x, y]| frame.at(x, y)).collect::<Vec<_>>(), *colour, *line)?;
            }
        }
        self.path(&[[0.0, 1.0], [0.0, 0.0], [1.0, 0.0]].map(|[x, y]| frame.at(x, y)), Colour([60; 3]), 1.0)
    }

    fn axes(&mut self, x: &Scale, y: &Scale, frame: Frame) -> io::Result<()> {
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
                )?;
                if !tick.label.is_empty() {
                    self.path(&[near, far], Colour([228; 3]), 0.7)?;
                    let (distance, anchor) = if vertical { (7.0, HPos::Right) } else { (14.0, HPos::Center) };
                    self.text(
                        &tick.label.replace('-', "−"),
                        outside(distance),
                        11.0,
                        anchor,
                        Emphasis::Plain,
                    )?;
                }
            }
        }
        Ok(())
    }

    fn legend(&mut self, entries: &[Entry], [left, top]: Position) -> io::Result<()> {
        for entry in entries {
            let (start, y) = (left + entry.left, top + legend::ROW_HEIGHT * (entry.row as f64 + 0.5));
            let end = start + legend::SAMPLE_WIDTH;
            if entry.band {
                self.area(
                    [[start, y - 5.5], [end, y - 5.5], [end, y + 5.5], [start, y + 5.5]].into_iter(),
                    entry.colour,
                )?;
            }
            let (ends, middle) = ([[start, y], [end, y]], [[0.5 * (start + end), y]]);
            self.line(if entry.line == Line::Markers { &middle } else { &ends }, entry.colour, entry.line)?;
            self.text(&entry.key, [end + 6.0, y], 12.0, HPos::Left, Emphasis::Plain)?;
        }
        Ok(())
    }
}

/// Cuts a path into dashes. `pattern` has the lengths of dashes and gaps in turn.
fn dashes(points: &[Position], pattern: &[f64]) -> Vec<Vec<Position>> {
    let Some(&first) = points.first() else { return Vec::new() };
    let (mut pieces, mut at, mut left) = (vec![vec![first]], first, pattern[0]);
    for &next in &points[1..] {
        loop {
            let distance = (next[0] - at[0]).hypot(next[1] - at[1]);
            let reaches = distance <= left;
            at = if reaches { next } else { [0, 1].map(|i| at[i] + (next[i] - at[i]) * left / distance) };
            pieces.last_mut().into_iter().for_each(|piece| piece.push(at));
            if reaches {
                left -= distance;
                break;
            }
            left = pattern[pieces.len() % pattern.len()];
            pieces.push(vec![at]);
        }
    }
    pieces.into_iter().step_by(2).collect()
}
