//! A chart as plain numbers. It is not part of the API, and may change in any release.

#![allow(missing_docs, reason = "it is not part of the API")]

use serde_json::{Value, json};

use crate::simulate::Summary;

#[derive(Clone, Debug)]
pub struct Chart {
    pub title: String,
    /// Panels in a row.
    pub columns: usize,
    pub panels: Vec<Panel>,
}

impl Chart {
    /// The same for another plotting library to draw.
    pub fn json(&self) -> Value {
        let axis = |axis: &Axis| json!({ "label": axis.label, "logarithmic": axis.logarithmic, "range": axis.range });
        let series = |Series { key, colour, line, points, .. }: &Series| {
            let column = |value: fn(&Point) -> Option<f64>| points.iter().map(value).collect::<Vec<_>>();
            json!({
                "label": key, "colour": colour.0, "line": format!("{line:?}"),
                "x": column(|point| Some(point.x)), "y": column(|point| Some(point.y)),
                "low": column(|point| Some(point.band?[0])), "high": column(|point| Some(point.band?[1])),
            })
        };
        let panel = |panel: &Panel| {
            let series: Value = panel.series.iter().map(series).collect();
            json!({ "title": panel.title, "x": axis(&panel.x), "y": axis(&panel.y), "series": series })
        };
        json!({ "title": self.title, "columns": self.columns, "panels": self.panels.iter().map(panel).collect::<Value>() })
    }
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub logarithmic: bool,
    /// The default is the range of the data.
    pub range: Option<[f64; 2]>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), logarithmic: false, range: None }
    }

    pub fn log(label: &str) -> Self {
        Self { logarithmic: true, ..Self::linear(label) }
    }

    pub fn between(self, low: f64, high: f64) -> Self {
        Self { range: Some([low, high]), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the table of numbers.
    pub name: String,
    /// Its entry in the legend, which several series may share.
    pub key: String,
    pub colour: Colour,
    pub line: Line,
    pub points: Vec<Point>,
}

impl Series {
    pub fn new(name: &str, colour: Colour, line: Line, points: Vec<Point>) -> Self {
        Self { name: name.into(), key: name.into(), colour, line, points }
    }

    pub fn keyed(self, key: &str) -> Self {
        Self { key: key.into(), ..self }
    }

    pub fn without_band(mut self) -> Self {
        self.points.iter_mut().for_each(|point| point.band = None);
        self
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    pub se: Option<f64>,
    pub band: Option<[f64; 2]>,
    /// The runs that have no value here.
    pub undefined: usize,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, se: None, band: None, undefined: 0 }
    }

    /// The mean over runs, with their 5-95% band.
    pub fn mean(x: f64, summary: Summary) -> Self {
        Self {
            x,
            y: summary.mean,
            se: Some(summary.se),
            band: Some([summary.q05, summary.q95]),
            undefined: summary.undefined,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Solid,
    Dashed,
    Dotted,
    DashDotted,
    Markers,
}

/// From the palette of Okabe and Ito, whose colours stay apart under colour blindness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const BLUE: Self = Self([0, 114, 178]);
    pub const VERMILION: Self = Self([213, 94, 0]);
    pub const GREEN: Self = Self([0, 158, 115]);
    pub const PURPLE: Self = Self([204, 121, 167]);
    pub const ORANGE: Self = Self([230, 159, 0]);
    pub const SKY: Self = Self([86, 180, 233]);
    pub const BLACK: Self = Self([0, 0, 0]);
    pub const GREY: Self = Self([110, 110, 110]);

    pub fn nth(index: usize) -> Self {
        [Self::BLUE, Self::VERMILION, Self::GREEN, Self::PURPLE, Self::ORANGE, Self::SKY][index % 6]
    }
}
