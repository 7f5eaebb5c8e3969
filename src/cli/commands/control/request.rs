//! The lines that a plant sends, and limits as they are typed.

use crate::inference::StateLimits;

use crate::cli::failure::Failure;

pub enum Request {
    /// A blank line or a comment, which gets no answer.
    Nothing,
    Step {
        state: Vec<f64>,
        applied: Option<Vec<f64>>,
    },
    /// A sample was missed.
    Skip {
        applied: Option<Vec<f64>>,
    },
    Status,
    Candidate(Vec<f64>),
    Setpoint(Vec<f64>),
}

impl Request {
    pub fn parse(line: &str) -> Result<Self, Failure> {
        let line = line.trim();
        if let Some(setpoint) = line.strip_prefix("setpoint").or_else(|| line.strip_prefix('=')) {
            return Ok(Self::Setpoint(numbers(setpoint.trim_start().trim_start_matches(['=', ':']))?));
        }
        Ok(match (line.strip_prefix('?'), line.split_once('|')) {
            _ if line.is_empty() || line.starts_with('#') => Self::Nothing,
            _ if line.eq_ignore_ascii_case("skip") => Self::Skip { applied: None },
            (None, Some((word, applied))) if word.trim().eq_ignore_ascii_case("skip") => {
                Self::Skip { applied: Some(numbers(applied)?) }
            }
            (Some(""), _) => Self::Status,
            (Some(input), _) => Self::Candidate(numbers(input)?),
            (None, Some((state, applied))) => {
                Self::Step { state: numbers(state)?, applied: Some(numbers(applied)?) }
            }
            (None, None) => Self::Step { state: numbers(line)?, applied: None },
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
