//! MATLAB's .mat files, versions 5 to 7.

use flate2::read::ZlibDecoder;
use matfile::{MatFile, NumericData};

use super::arrays::Variable;
use super::whole::{Budget, unreadable};
use crate::io::Problem;

const HEADER_BYTES: usize = 128;
const COMPRESSED: usize = 15;
const MATRIX: usize = 14;

/// The classes from `double` to `uint64`.
const NUMERIC_CLASSES: std::ops::RangeInclusive<usize> = 6..=15;

/// The real numeric arrays. They go to the parser one by one, because it unpacks without a limit
/// and stops in silence at the first variable of a kind that it does not know.
pub(super) fn variables(bytes: &[u8]) -> Result<Vec<Variable>, Problem> {
    if bytes.starts_with(b"MATLAB 7.3") {
        return Err(Problem::MatlabVersion);
    }
    let cut_short = || unreadable("it ends in the middle of a variable");
    let (header, mut rest) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(cut_short)?;
    let word = |bytes: &[u8], at: usize| {
        let word = bytes.get(at..at + 4).and_then(|word| word.try_into().ok()).ok_or_else(cut_short)?;
        Ok::<_, Problem>(if header.ends_with(b"IM") {
            u32::from_le_bytes(word)
        } else {
            u32::from_be_bytes(word)
        } as usize)
    };
    let (mut variables, mut budget) = (Vec::new(), Budget::default());
    while rest.iter().any(|&byte| byte != 0) {
        let (kind, length) = (word(rest, 0)?, word(rest, 4)?);
        let stored = rest.get(..8 + length).ok_or_else(cut_short)?;
        rest = rest
            .get(8 + if kind == COMPRESSED { length } else { length.next_multiple_of(8) }..)
            .unwrap_or_default();
        let element =
            if kind == COMPRESSED { budget.read(ZlibDecoder::new(&stored[8..]))? } else { stored.to_vec() };
        if word(&element, 0)? != MATRIX
            || !NUMERIC_CLASSES.contains(&(word(&element, 16).unwrap_or(0) & 0xff))
        {
            continue;
        }
        let file = MatFile::parse(&[header, &element].concat()[..])
            .map_err(|_| unreadable("a numeric variable is damaged"))?;
        for array in file.arrays().iter().filter(|array| !array.name().is_empty()) {
            budget.spend(if kind == COMPRESSED { 0 } else { element.len() })?;
            variables.extend(
                real(array.data()).and_then(|values| Variable::new(array.name(), array.size(), true, values)),
            );
        }
    }
    Ok(variables)
}

fn real(data: &NumericData) -> Option<Vec<f64>> {
    macro_rules! widen {
        ($($class:ident)*) => {
            match data {
                NumericData::Double { real, imag: None } => Some(real.clone()),
                $(NumericData::$class { real, imag: None } => Some(real.iter().map(|&value| value as f64).collect()),)*
                _ => None,
            }
        };
    }
    widen!(Single Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64)
}
