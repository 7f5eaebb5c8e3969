//! Numbers as people write them.

use crate::error::MAX_MAGNITUDE;
use crate::io::Problem;
use crate::io::error::excerpt;

/// The character between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1.5
    Point,
    /// 1,5
    Comma,
}

impl DecimalMark {
    /// The mark, and the character that then separates thousands.
    fn characters(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }
}

const MISSING: [&str; 13] =
    ["", "na", "n/a", "nan", "-nan", "null", "none", "nil", "missing", "-", "--", "?", "."];

const SWITCHES: [[&str; 2]; 6] = [
    ["false", "true"],
    ["off", "on"],
    ["no", "yes"],
    ["falsch", "wahr"],
    ["faux", "vrai"],
    ["falso", "verdadero"],
];

/// Whether a field says that there is no value.
pub(super) fn is_missing(field: &str) -> bool {
    MISSING.iter().chain(&["<na>"]).any(|word| field.eq_ignore_ascii_case(word))
        || is_spreadsheet_error(field)
}

/// `#DIV/0!`, `#NAME?`, `#N/A` or `Err:502`, in any language; or the `###` of a narrow column.
pub(super) fn is_spreadsheet_error(field: &str) -> bool {
    match field.strip_prefix('#') {
        Some(rest) => {
            let is_code = rest.chars().all(|c| c.is_uppercase() || "#/_".contains(c)) && rest.len() > 1;
            !rest.contains(' ') && (rest.ends_with(['!', '?']) || is_code || rest.eq_ignore_ascii_case("n/a"))
        }
        None => field.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok()),
    }
}

/// 1 for true or on, and 0 for false or off.
fn switch(field: &str) -> Option<f64> {
    let position =
        SWITCHES.iter().find_map(|words| words.iter().position(|word| field.eq_ignore_ascii_case(word)));
    position.map(|position| position as f64)
}

/// The value of a field if its decimal mark is `mark`. Thousands must be in groups of three.
fn read(field: &str, mark: DecimalMark) -> Option<f64> {
    if let Some(value) = switch(field) {
        return Some(value);
    }
    let [point, thousands] = mark.characters();
    let text = field.replace(['\u{2212}', '\u{2013}'], "-").replace(['D', 'd'], "e");
    let (whole, rest) = text.split_at(text.find([point, 'e', 'E']).unwrap_or(text.len()));
    let separators = [thousands, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];
    let groups: Vec<&str> = whole.trim_start_matches(['-', '+']).split(separators).collect();
    if let [first, later @ ..] = &groups[..]
        && !later.is_empty()
        && !((1..=3).contains(&first.len())
            && !first.starts_with('0')
            && later.iter().all(|group| group.len() == 3))
    {
        return None;
    }
    (whole.replace(separators, "") + &rest.replace(point, "."))
        .parse()
        .ok()
        .filter(|_| !rest.contains(thousands))
}

/// Whether a field is a number under either mark.
pub(super) fn is_number(field: &str) -> bool {
    !is_missing(field)
        && [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|mark| read(field, mark).is_some())
}

/// The mark that a field shows beyond doubt: it is a number under that one alone.
pub(super) fn mark_shown(field: &str) -> Option<DecimalMark> {
    match [DecimalMark::Point, DecimalMark::Comma].map(|mark| read(field, mark).is_some()) {
        [true, false] => Some(DecimalMark::Point),
        [false, true] => Some(DecimalMark::Comma),
        _ => None,
    }
}

/// Reads the numbers of one file, and holds them to one decimal mark.
#[derive(Clone, Copy, Debug)]
pub(super) struct Numbers {
    mark: Option<DecimalMark>,
    /// Whether the user gave the mark, so that 1,234 and 1.234 are not in doubt.
    declared: bool,
}

impl Numbers {
    pub(super) fn new(declared: Option<DecimalMark>, inferred: Option<DecimalMark>) -> Self {
        Self { mark: declared.or(inferred), declared: declared.is_some() }
    }

    /// The field's value, or nothing if it is missing.
    #[inline]
    pub(super) fn parse(&mut self, field: &str) -> Result<Option<f64>, Problem> {
        let plain = match self.mark {
            Some(DecimalMark::Point) => field.parse().ok(),
            Some(DecimalMark::Comma) if !field.contains('.') => field.replace(',', ".").parse().ok(),
            _ if field.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') => field.parse().ok(),
            _ => None,
        };
        match plain {
            Some(value) if f64::abs(value) <= MAX_MAGNITUDE => Ok(Some(value)),
            _ if is_missing(field) => Ok(None),
            _ => self.parse_slowly(field).map(Some),
        }
    }

    fn parse_slowly(&mut self, field: &str) -> Result<f64, Problem> {
        let text = || excerpt(field);
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma].map(|mark| read(field, mark));
        let value = match (point, comma, self.mark) {
            (None, None, _) => return Err(Problem::NotANumber { text: text() }),
            (Some(point), Some(comma), _) if point == comma => point,
            (Some(point), Some(comma), mark) => match (mark, field.contains('.')) {
                (Some(DecimalMark::Point) | None, true) => point,
                (Some(DecimalMark::Comma), false) => comma,
                (Some(DecimalMark::Point), false) if self.declared => point,
                (Some(DecimalMark::Comma), true) if self.declared => comma,
                _ => return Err(Problem::AmbiguousNumber { text: text() }),
            },
            (Some(value), None, Some(DecimalMark::Point) | None)
            | (None, Some(value), Some(DecimalMark::Comma) | None) => {
                self.mark = mark_shown(field);
                value
            }
            _ => return Err(Problem::MixedMarks { text: text() }),
        };
        if value.abs() <= MAX_MAGNITUDE { Ok(value) } else { Err(Problem::NotANumber { text: text() }) }
    }
}
