//! From TOML text to the known keys of a scenario file.

use std::collections::BTreeMap;

use toml::{Table, Value};

use super::value::{count, typed_rows};
use crate::io::error::{closest, excerpt};
use crate::io::{FileError, Problem};

/// The newest version of the format, which only adds keys to the first. A file need not state it.
pub(super) const VERSION: u64 = 4;

pub(super) type Keys = BTreeMap<&'static str, Value>;

pub(super) const CONTROLLER: &[&str] = &[
    "K0",
    "policy",
    "beta",
    "alpha",
    "tau",
    "c_x",
    "c_k",
    "risk",
    "harm",
    "controller.horizon",
    "setpoint",
    "u0",
    "u_min",
    "u_max",
    "du_max",
    "u_step",
    "u_dwell",
    "wrap",
    "freeze",
    "lags",
    "on_change",
];

/// A key whose name is also in another section has its own section's name in front.
const SECTIONS: [(&str, &[&str]); 8] = [
    ("system", &["A", "B", "sigma", "x0", "noise_covariance", "continuous", "dt", "C", "offset"]),
    ("cost", &["Q", "R", "N"]),
    ("controller", CONTROLLER),
    ("experiment", &["runs", "horizon", "seed"]),
    ("change", &["change.at", "change.A", "change.B", "change.offset"]),
    (
        "equipment",
        &[
            "sensor_noise",
            "hold",
            "miss_every",
            "error_at",
            "error_code",
            "actuator_step",
            "cut_off_at",
            "cut_off_until",
        ],
    ),
    ("experience", &["samples"]),
    ("names", &["states", "inputs", "interval"]),
];

/// More than the largest scenario has. The TOML parser needs some 150 bytes for each entry.
const MOST_ENTRIES: usize = 700_000;
const MOST_KEYS_AND_ROWS: usize = 10_000;

pub(super) fn parse(name: &str, text: &str) -> Result<Keys, FileError> {
    let count = |marks: &[u8]| {
        text.lines()
            .flat_map(|line| line.bytes().take_while(|&byte| byte != b'#'))
            .filter(|byte| marks.contains(byte))
            .count()
    };
    if count(b",").max(count(b".")).max(text.lines().count()) > MOST_ENTRIES
        || count(b"=[{") > MOST_KEYS_AND_ROWS
    {
        return Err(FileError::new(name, Problem::TooManyEntries));
    }
    let table: Table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let (line, column) =
            (before.matches('\n').count(), before.chars().rev().take_while(|&c| c != '\n').count());
        let source = text.lines().nth(line).unwrap_or_default();
        let message = match as_rows(source) {
            Some(rows) => format!("a matrix is a list of rows, with commas; write {rows}"),
            None => format!("{}, in {:?}", error.message(), excerpt(source)),
        };
        FileError::new(name, Problem::Syntax { message }).on_line(line as u64 + 1).in_column(column)
    })?;
    take(table).map_err(|problem| FileError::new(name, problem))
}

/// `A = [[1, 2], [3, 4]]` for MATLAB's `A = [1 2; 3 4]` or NumPy's `A = [[1 2] [3 4]]`.
fn as_rows(line: &str) -> Option<String> {
    let (key, value) = line.split('#').next()?.split_once('=').filter(|_| line.len() < 400)?;
    let row = |row: &Vec<f64>| format!("[{}]", row.iter().map(f64::to_string).collect::<Vec<_>>().join(", "));
    let rows: Vec<String> = typed_rows(value.trim().strip_prefix('[')?)?.iter().map(row).collect();
    Some(format!("{} = [{}]", key.trim(), rows.join(", ")))
}

pub(super) fn take(mut table: Table) -> Result<Keys, Problem> {
    let version = table
        .keys()
        .find(|key| key.eq_ignore_ascii_case("version"))
        .cloned()
        .and_then(|key| table.remove(&key));
    if let Some(found) =
        version.map(|version| count("version", &version)).transpose()?.filter(|&found| found > VERSION)
    {
        return Err(Problem::NewerFormat { found, newest: VERSION });
    }
    let mut values = Keys::new();
    for (name, value) in table {
        let found = SECTIONS.iter().find(|(section, _)| name.eq_ignore_ascii_case(section));
        let (section, keys) = found.ok_or_else(|| unknown(&name))?;
        let Value::Table(section) = value else {
            return Err(Problem::WrongType { key: section, expected: "a section, in single brackets" });
        };
        for (name, value) in section {
            let key = find_in(&name, keys).ok_or_else(|| unknown(&name))?;
            if values.insert(key, value).is_some() {
                return Err(Problem::DuplicateKey { key });
            }
        }
    }
    Ok(values)
}

fn bare(key: &str) -> &str {
    key.rsplit('.').next().unwrap_or(key)
}

pub(super) fn find_in(name: &str, keys: &[&'static str]) -> Option<&'static str> {
    keys.iter().copied().find(|key| name.replace('-', "_").eq_ignore_ascii_case(bare(key)))
}

pub(super) fn find(name: &str) -> Result<&'static str, Problem> {
    let all = || SECTIONS.iter().flat_map(|(_, keys)| keys.iter().copied());
    let whole = all().find(|key| name.replace('-', "_").eq_ignore_ascii_case(key));
    whole.or_else(|| SECTIONS.iter().find_map(|(_, keys)| find_in(name, keys))).ok_or_else(|| unknown(name))
}

fn unknown(name: &str) -> Problem {
    // These are other tools' names for what a scenario holds, and no spelling distance would find them.
    let suggestion = match name.to_ascii_lowercase().as_str() {
        "k" | "gain" => "K0, in [controller], which is for u = K0 x",
        "ts" | "sample_time" | "sampling_time" => "dt, in [system]",
        "d" => "to leave it out, since the measurement y = Cx may not depend on the input",
        _ => return misspelt(name),
    };
    Problem::UnknownKey { key: excerpt(name), suggestion: Some(suggestion.into()) }
}

fn misspelt(name: &str) -> Problem {
    let words = SECTIONS.iter().flat_map(|(section, keys)| keys.iter().chain([section]).copied().map(bare));
    // One letter is as near to any other, so only the same letter is a hint.
    let word = closest(name, words).filter(|word| word.len() > 1 || word.eq_ignore_ascii_case(name));
    let suggestion =
        word.map(|word| match SECTIONS.iter().find(|(_, keys)| keys.iter().any(|key| bare(key) == word)) {
            Some((section, _)) => format!("{word}, in [{section}]"),
            None => format!("[{word}]"),
        });
    Problem::UnknownKey { key: excerpt(name), suggestion }
}
