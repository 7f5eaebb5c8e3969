//! Formulas as MathML, from a short notation.
//!
//! Words are separated by spaces. `{` and `}` group, `_` and `^` attach a subscript and a superscript, `over` makes a
//! fraction of its two neighbours, and `sqrt` and `hat` act on what follows.

use crate::report::text::escaped;

pub(super) fn formula(notation: &str) -> String {
    format!(
        "<div class=\"wide\"><math display=\"block\">{}</math></div>\n",
        row(&mut notation.split_whitespace().peekable())
    )
}

type Words<'a> = std::iter::Peekable<std::str::SplitWhitespace<'a>>;

/// Reads up to the end of the present group.
fn row(words: &mut Words<'_>) -> String {
    let mut terms = String::new();
    while words.next_if_eq(&"}").is_none() && words.peek().is_some() {
        let base = atom(words);
        let [below, above, divisor] =
            ["_", "^", "over"].map(|mark| words.next_if_eq(&mark).map(|_| atom(words)));
        terms += &match (below, above, divisor) {
            (_, _, Some(divisor)) => format!("<mfrac>{base}{divisor}</mfrac>"),
            (Some(below), Some(above), _) => format!("<msubsup>{base}{below}{above}</msubsup>"),
            (Some(below), ..) => format!("<msub>{base}{below}</msub>"),
            (_, Some(above), _) => format!("<msup>{base}{above}</msup>"),
            _ => base,
        };
    }
    format!("<mrow>{terms}</mrow>")
}

fn atom(words: &mut Words<'_>) -> String {
    match words.next().unwrap_or_default() {
        "{" => row(words),
        "sqrt" => format!("<msqrt>{}</msqrt>", atom(words)),
        "hat" => format!("<mover accent=\"true\">{}<mo>ˆ</mo></mover>", atom(words)),
        word if word.starts_with(|first: char| first.is_ascii_digit()) => format!("<mn>{word}</mn>"),
        word if word.chars().all(char::is_alphabetic) && word.chars().count() == 1 => {
            format!("<mi>{word}</mi>")
        }
        word if word.chars().all(char::is_alphabetic) => {
            format!("<mo lspace=\"0.15em\" rspace=\"0.1em\">{word}</mo>")
        }
        word => format!("<mo stretchy=\"false\">{}</mo>", escaped(word)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn scripts_and_fractions_take_their_neighbours() {
        let expected = "<mrow><mfrac><mrow><msubsup><mi>D</mi><mi>t</mi><mn>2</mn></msubsup></mrow><msqrt><mi>β</mi></msqrt></mfrac></mrow>";
        assert!(super::formula("{ D _ t ^ 2 } over sqrt β").contains(expected));
    }
}
