//! Turns the lines of serial monitors, of LabVIEW and of loggers that print units into a plain table's.

use std::ops::Range;

use super::dialect::comment;
use super::number::{is_missing, is_number};
use super::row::Row;

pub(super) enum Rewrite {
    Plain,
    /// Leaves out the settings above the file and above each segment.
    LabView {
        in_settings: bool,
    },
    /// Takes off a time in front of each line, and puts `name:value` pairs under their names.
    Serial(Option<Pairs>),
    /// Joins a date to its clock time, where spaces also separate the columns.
    Stamps,
    /// Takes off these units, which follow the numbers of a line in this order. Any other stays, and is
    /// refused, since its number may be on another scale.
    Units(Vec<String>),
}

impl Rewrite {
    /// The ways of rewriting these lines that are worth trying, from the simplest.
    pub(super) fn candidates(lines: &[Row]) -> Vec<Self> {
        if lines.first().is_some_and(|line| line.text.starts_with("LabVIEW Measurement")) {
            return vec![Self::LabView { in_settings: true }];
        }
        let texts = || {
            lines
                .iter()
                .map(|line| line.text.trim())
                .filter(|text| !text.is_empty() && comment(text).is_none())
        };
        let mostly = |count: usize| 2 * count > texts().count();
        let stamped = mostly(texts().filter(|text| stamp(text).is_some()).count());
        let paired: Vec<Vec<Pair<'_>>> = texts()
            .map(|text| pairs(stamp(text).map_or(text, |[_, rest]| rest)))
            .filter(|pairs| !pairs.is_empty())
            .collect();
        let mut candidates = vec![Self::Plain];
        candidates.extend(stamped.then_some(Self::Serial(None)));
        candidates.extend(mostly(paired.len()).then(|| Self::Serial(Some(Pairs::new(&paired)))));
        candidates.extend(
            mostly(texts().filter(|text| joined_stamp(text).is_some()).count()).then_some(Self::Stamps),
        );
        let units_of = |text: &str| units(text).map(|unit| text[unit].trim().to_string()).collect::<Vec<_>>();
        let usual = texts().next_back().map(units_of).filter(|usual| !usual.is_empty());
        candidates.extend(
            usual
                .filter(|usual| mostly(texts().filter(|text| units_of(text) == *usual).count()))
                .map(Self::Units),
        );
        candidates
    }

    /// The header that goes above the rewritten lines, if they have none of their own.
    pub(super) fn header(&self) -> Option<String> {
        if let Self::Serial(Some(pairs)) = self { Some(pairs.names.join("\t")) } else { None }
    }

    /// Rewrites a line. Returns false if nothing is left of it.
    #[inline]
    pub(super) fn apply(&mut self, row: &mut Row) -> bool {
        match self {
            Self::Plain => true,
            Self::Stamps => {
                joined_stamp(&row.text).into_iter().for_each(|joined| row.text = joined);
                true
            }
            Self::Units(usual) => {
                let mut usual = usual.iter();
                let known: Vec<_> = units(&row.text)
                    .filter(|unit| usual.any(|usual| usual == row.text[unit.clone()].trim()))
                    .collect();
                known.into_iter().rev().for_each(|unit| drop(row.text.drain(unit)));
                true
            }
            Self::LabView { in_settings } => {
                let starts = ["LabVIEW Measurement", "Channels", "Test_Name", "Notes", "***Start_Special"];
                *in_settings |= starts.iter().any(|start| row.text.starts_with(start));
                let keep = !*in_settings;
                *in_settings &= !row.text.starts_with("***End_of_Header");
                keep && !row.text.starts_with("***")
            }
            Self::Serial(pairs) => {
                row.stamp.clear();
                if let Some([time, rest]) = stamp(&row.text) {
                    row.stamp.push_str(time);
                    row.text.drain(..row.text.len() - rest.len());
                }
                pairs.as_mut().is_none_or(|pairs| {
                    row.text.trim().is_empty() || comment(&row.text).is_some() || pairs.apply(row)
                })
            }
        }
    }
}

/// The line with a `T` between its date and its clock time, and no space before an AM or a PM.
fn joined_stamp(line: &str) -> Option<String> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_date = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_digit()) && word.matches(['-', '/', '.']).count() == 2
    };
    let is_clock = |word: &str| word.starts_with(|c: char| c.is_ascii_digit()) && word.contains(':');
    let at = words.windows(2).position(|pair| is_date(pair[0]) && is_clock(pair[1]))?;
    let half =
        words.get(at + 2).filter(|word| ["am", "pm"].iter().any(|half| word.eq_ignore_ascii_case(half)));
    let stamp = format!("{}T{}{}", words[at], words[at + 1], half.unwrap_or(&""));
    Some([&words[..at], &[&stamp], &words[at + 2 + usize::from(half.is_some())..]].concat().join(" "))
}

/// Where a unit follows a number, with the space between them.
fn units(line: &str) -> impl Iterator<Item = Range<usize>> {
    let after_digit = line.char_indices().filter(|(_, c)| c.is_ascii_digit()).map(|(at, _)| at + 1);
    // A digit inside a unit, as in m3/h, does not start another.
    let mut end = 0;
    after_digit.filter_map(move |start| {
        if start <= end {
            return None;
        }
        let rest = line[start..].strip_prefix([' ', '\u{a0}', '\u{202f}']).unwrap_or(&line[start..]);
        let unit = &rest[..rest.find([',', ';', '\t', '|', '"', ' ']).unwrap_or(rest.len())];
        let is_exponent = is_number(&format!("1{unit}"));
        let is_of_a_stamp = unit.contains(':') || ["AM", "PM", "am", "pm", "Z", "UTC"].contains(&unit);
        let is_unit = unit.starts_with(|c: char| c.is_alphabetic() || "°%‰".contains(c))
            && !is_number(unit)
            && !is_missing(unit);
        (is_unit && !is_exponent && !is_of_a_stamp).then(|| {
            end = line.len() - rest.len() + unit.len();
            start..end
        })
    })
}

/// The time in `10:15:02.500 -> ...`, `10:15:02 > ...` or `[10:15:02] ...`, and the rest of the line.
fn stamp(line: &str) -> Option<[&str; 2]> {
    let line = line.trim_start();
    let (time, rest) = match line.strip_prefix('[') {
        Some(line) => line.split_once(']')?,
        None => line.split_once("->").or_else(|| line.split_once('>')).or_else(|| line.split_once(": "))?,
    };
    let is_time = time.trim().starts_with(|c: char| c.is_ascii_digit())
        && time.chars().all(|c| c.is_ascii_digit() || " :.,-/TZ+APM".contains(c))
        && (time.contains(':') || line.starts_with('['));
    is_time.then(|| [time.trim(), rest.trim_start_matches([' ', ':', '>'])])
}

struct Pair<'a> {
    name: &'a str,
    value: &'a str,
}

/// Each `name:value` or `name=value` whose value is a number or says that there is none.
fn pairs(mut line: &str) -> Vec<Pair<'_>> {
    const ENDS: [char; 7] = [',', ';', '\t', '|', '{', '}', '&'];
    let mut pairs = Vec::new();
    while let Some((before, after)) = line.split_once([':', '=']) {
        let name = match before.rsplit_once(ENDS) {
            Some((_, name)) => name,
            // The unit of the value before may come first.
            None if !pairs.is_empty() => before.split_whitespace().next_back().unwrap_or_default(),
            None => before,
        };
        let (name, after) = (name.trim_matches([' ', '"', '\'', '>']), after.trim_start_matches([' ', '"']));
        let is_end = |(i, c): &(usize, char)| match c {
            // A comma between digits is a decimal mark, since no name starts with a digit.
            ',' => !after[i + 1..].starts_with(|c: char| c.is_ascii_digit()),
            c => ENDS.contains(c) || matches!(c, ' ' | '"'),
        };
        let (word, rest) = after.split_at(after.char_indices().find(is_end).map_or(after.len(), |(i, _)| i));
        let value = if is_number(word) || is_missing(word) {
            word
        } else {
            word.trim_end_matches(|c: char| !c.is_ascii_digit())
        };
        if name.starts_with(char::is_alphabetic) && (is_number(value) || (is_missing(value) && value == word))
        {
            pairs.push(Pair { name, value });
        }
        line = rest;
    }
    pairs
}

pub(super) struct Pairs {
    names: Vec<String>,
    /// Whether a row's pairs are spread over several lines.
    spread: bool,
    values: Vec<Option<String>>,
}

impl Pairs {
    /// The columns are the names that come more than once.
    fn new(lines: &[Vec<Pair<'_>>]) -> Self {
        let (mut names, all) = (Vec::<String>::new(), || lines.iter().take(400).flatten().take(4000));
        let count = |name: &str| all().filter(|pair| pair.name == name).count();
        for Pair { name, .. } in all() {
            if names.iter().all(|known| known != name) && count(name) > usize::from(lines.len() > 2) {
                names.push(name.to_string());
            }
        }
        let spread = names.iter().all(|name| 3 * count(name) <= 2 * lines.len().min(400));
        Self { values: vec![None; names.len()], names, spread }
    }

    fn apply(&mut self, row: &mut Row) -> bool {
        let (found, mut text) = (pairs(&row.text), None);
        for Pair { name, value } in &found {
            let Some(column) = self.names.iter().position(|known| known == name) else { continue };
            if self.values[column].is_some() {
                text = Some(self.take());
            }
            self.values[column] = Some(value.to_string());
        }
        // A line without pairs, such as a board's greeting after a reset, leaves a row of no values.
        if text.is_none() && (!self.spread || found.is_empty() || self.values.iter().all(Option::is_some)) {
            text = Some(self.take());
        }
        text.map(|text| row.text = text).is_some()
    }

    fn take(&mut self) -> String {
        let value = |value: &mut Option<String>| {
            value.take().filter(|value| !value.is_empty()).unwrap_or("NaN".into())
        };
        self.values.iter_mut().map(value).collect::<Vec<_>>().join("\t")
    }
}
