//! The elements of an SVG: text, lines and areas.

use crate::chart::{Colour, Line};
use crate::report::text::{escaped, printable};

const BAND_OPACITY: f64 = 0.16;

/// Many fonts lack these characters, so each is drawn as its plain form, smaller and off the baseline.
const RAISED: [&str; 2] = ["⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789−"];
const LOWERED: [&str; 2] = ["₀₁₂₃₄₅₆₇₈₉ₜ", "0123456789t"];

/// The size of a superscript or a subscript, and the width of a digit in Helvetica, as shares of the font's size.
const SCRIPT: f64 = 0.72;
const DIGIT_WIDTH: f64 = 0.556;

pub type Position = [f64; 2];

/// The part of a text that stands at its position.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Copy)]
pub enum Emphasis {
    Plain,
    Bold,
    Upright,
}

/// A stretch of text at one height.
struct Span {
    text: String,
    /// Its distance below the baseline, as a share of the font's size.
    drop: f64,
}

pub struct Canvas(String);

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"Helvetica, Arial, sans-serif\" fill=\"#191919\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
        ))
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }

    /// Text that is centred on the height of `at`.
    pub fn text(&mut self, text: &str, at: Position, size: f64, anchor: Anchor, emphasis: Emphasis) {
        let spans = spans(&printable(text));
        let (name, share) = match anchor {
            Anchor::Start => ("start", 0.0),
            Anchor::Middle => ("middle", 0.5),
            Anchor::End => ("end", 1.0),
        };
        // Some viewers anchor each span by itself, so a text of several spans is placed by its estimated width.
        let width: f64 =
            spans.iter().map(|span| DIGIT_WIDTH * span.size(size) * span.text.chars().count() as f64).sum();
        let (name, x) = if spans.len() > 1 { ("start", at[0] - share * width) } else { (name, at[0]) };
        let style = match emphasis {
            Emphasis::Plain => String::new(),
            Emphasis::Bold => " font-weight=\"bold\"".into(),
            Emphasis::Upright => format!(" transform=\"rotate(-90 {:.1} {:.1})\"", at[0], at[1]),
        };
        let y = at[1] + 0.35 * size;
        self.0 +=
            &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size}\" text-anchor=\"{name}\"{style}>");
        let mut height = 0.0;
        for span in &spans {
            let (text, shift) =
                (escaped(&span.text), size * (span.drop - std::mem::replace(&mut height, span.drop)));
            self.0 += &match shift {
                0.0 => text,
                _ => format!("<tspan dy=\"{shift:.1}\" font-size=\"{:.1}\">{text}</tspan>", span.size(size)),
            };
        }
        self.0 += "</text>\n";
    }

    pub fn path(&mut self, points: &[Position], colour: Colour, width: f64) {
        self.stroke(points, colour, &format!("stroke-width=\"{width}\""));
    }

    pub fn area(&mut self, outline: impl Iterator<Item = Position>, colour: Colour) {
        let (points, fill) = (listed(outline), hex(colour));
        self.0 += &format!("<polygon points=\"{points}\" fill=\"{fill}\" opacity=\"{BAND_OPACITY}\"/>\n");
    }

    pub fn line(&mut self, points: &[Position], colour: Colour, line: Line) {
        let pattern = match line {
            Line::Solid if points.len() > 1 => return self.path(points, colour, 1.8),
            Line::Dashed => "6.5 3.5",
            Line::Dotted => "1.8 2.8",
            Line::DashDotted => "8 2.5 1.8 2.5",
            Line::Solid | Line::Markers => {
                let (radius, fill) = (if points.len() > 9 { 1.5 } else { 3.5 }, hex(colour));
                for [x, y] in points {
                    self.0 +=
                        &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{fill}\"/>\n");
                }
                return;
            }
        };
        self.stroke(points, colour, &format!("stroke-width=\"1.6\" stroke-dasharray=\"{pattern}\""));
    }

    fn stroke(&mut self, points: &[Position], colour: Colour, style: &str) {
        if points.len() > 1 {
            let (points, stroke) = (listed(points.iter().copied()), hex(colour));
            self.0 += &format!("<polyline points=\"{points}\" fill=\"none\" stroke=\"{stroke}\" {style}/>\n");
        }
    }
}

impl Span {
    fn size(&self, font: f64) -> f64 {
        if self.drop == 0.0 { font } else { SCRIPT * font }
    }
}

fn spans(text: &str) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for character in text.chars() {
        let plain =
            |[scripts, plain]: [&str; 2]| scripts.chars().zip(plain.chars()).find(|pair| pair.0 == character);
        let (character, drop) = match (plain(RAISED), plain(LOWERED)) {
            (Some((_, plain)), _) => (plain, -0.4),
            (_, Some((_, plain))) => (plain, 0.2),
            _ => (character, 0.0),
        };
        match spans.last_mut().filter(|span| span.drop == drop) {
            Some(span) => span.text.push(character),
            None => spans.push(Span { text: character.into(), drop }),
        }
    }
    spans
}

fn listed(points: impl Iterator<Item = Position>) -> String {
    points.map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

fn hex(Colour([red, green, blue]): Colour) -> String {
    format!("#{red:02X}{green:02X}{blue:02X}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_superscripts_is_one_raised_span() {
        let found: Vec<_> = spans("10⁻³ m").into_iter().map(|span| (span.text, span.drop < 0.0)).collect();
        let texts: Vec<_> =
            found.iter().map(|(text, is_raised)| (text.chars().count(), *is_raised)).collect();
        assert_eq!(texts, [(2, false), (2, true), (2, false)]);
    }
}
