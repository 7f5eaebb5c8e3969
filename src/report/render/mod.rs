//! Charts, and drawing them as SVG.

mod chart;
mod legend;
mod scale;
mod svg;

pub use chart::{Axis, Chart, Colour, Line, Panel, Point, Series};
