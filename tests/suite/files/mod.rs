//! Logs, scenario files and checkpoints.

mod checkpoint;
mod faults;
mod logs;
mod scenarios;
mod spellings;
mod wrong_models;

use proptest::prelude::*;

fn utf16(text: &str, little_endian: bool) -> Vec<u8> {
    text.encode_utf16()
        .flat_map(|unit| if little_endian { unit.to_le_bytes() } else { unit.to_be_bytes() })
        .collect()
}

/// Any bytes at all, or a sound file with some of its bytes replaced by telling ones.
fn mangled(sound: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let pieces = [
        "", "\"", ",", ";", "\t", " ", "\n", "\r", "#", "[", "]", "=", ".", "-", "e999", "nan", "inf", "é",
        "\u{feff}", "0", "[]", "1e99", ":",
    ];
    let edits = prop::collection::vec(
        (any::<prop::sample::Index>(), 0..4_usize, prop::sample::select(pieces.to_vec())),
        0..8,
    );
    let edited = edits.prop_map(move |edits| {
        let mut bytes = sound.as_bytes().to_vec();
        for (at, length, piece) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), piece.bytes());
        }
        bytes
    });
    prop_oneof![1 => prop::collection::vec(any::<u8>(), 0..200), 1 => "[0-9xu,; \t\"\n.#-]{0,80}".prop_map(String::into_bytes), 4 => edited]
}
