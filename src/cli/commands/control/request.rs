//! The lines that a plant sends, and limits as they are typed.

use crate::cli::failure::Failure;
use crate::inference::StateLimits;
use crate::io::Entry;

pub enum Request {
    /// A blank line or a comment, which gets no answer.
    Nothing,
    Change(Entry),
    Status,
    Candidate(Vec<f64>),
    Law,
}

impl Request {
    pub fn parse(line: &str) -> Result<Self, Failure> {
        let line = line.trim();
        if let Some(setpoint) = line.strip_prefix("setpoint").or_else(|| line.strip_prefix('=')) {
            return Ok(Self::Change(Entry::Setpoint(numbers(
                setpoint.trim_start().trim_start_matches(['=', ':']),
            )?)));
        }
        Ok(match (line.to_ascii_lowercase().as_str(), line.strip_prefix('?')) {
            _ if line.is_empty() || line.starts_with('#') => Self::Nothing,
            ("freeze", _) => Self::Change(Entry::Frozen(true)),
            ("unfreeze", _) => Self::Change(Entry::Frozen(false)),
            ("law", _) => Self::Law,
            (_, Some("")) => Self::Status,
            (_, Some(input)) => Self::Candidate(numbers(input)?),
            (_, None) => {
                let (state, applied) =
                    line.split_once('|').map_or((line, None), |(state, applied)| (state, Some(applied)));
                let state =
                    (!state.trim().eq_ignore_ascii_case("skip")).then(|| numbers(state)).transpose()?;
                Self::Change(Entry::Step { state, applied: applied.map(numbers).transpose()?, input: None })
            }
        })
    }
}

/// Numbers between spaces, commas or semicolons. Python's and MATLAB's brackets may surround them.
fn numbers(text: &str) -> Result<Vec<f64>, Failure> {
    let is_blank = |part: &str| part.chars().all(|c| c.is_whitespace() || "[]()".contains(c));
    // Python writes a tuple of one with a comma after it.
    if text.rsplit([',', ';']).skip(1).any(is_blank) {
        return Err(Failure::EmptyField);
    }
    let words =
        text.split(|c: char| c.is_whitespace() || ",;[]()".contains(c)).filter(|word| !word.is_empty());
    words.map(|word| word.parse().map_err(|_| Failure::NotANumber(word.chars().take(60).collect()))).collect()
}

pub fn parse_limits(texts: &[String], states: usize) -> Result<StateLimits, Failure> {
    texts.iter().try_fold(StateLimits::new(), |limits, text| {
        let sides = [("<=", 1.0), (">=", -1.0)]
            .into_iter()
            .find_map(|(relation, sign)| Some((text.split_once(relation)?, sign)));
        let ((normal, bound), sign) = sides.ok_or_else(|| Failure::Limit { text: text.clone(), states })?;
        let normal: Vec<f64> = numbers(normal)?.iter().map(|value| sign * value).collect();
        match numbers(bound)?[..] {
            [bound] if normal.len() == states => Ok(limits.with(&normal, sign * bound)?),
            _ => Err(Failure::Limit { text: text.clone(), states }),
        }
    })
}
