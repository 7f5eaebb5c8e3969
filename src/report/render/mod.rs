//! Charts, and drawing them as SVG.

mod canvas;
mod legend;
mod scale;
mod svg;
