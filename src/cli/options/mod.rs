//! Arguments that several commands share.

mod log;
mod scenario;

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
pub use log::{LogColumns, Model, open_log, open_logs};
pub use scenario::{Overrides, checked_scenario, open_scenario, regulation};

use crate::cli::failure::Failure;

/// Refuses an output that is also an input, or another output.
pub fn check_distinct<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let identity = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let mut taken: Vec<_> = inputs.into_iter().filter(|input| input.exists()).map(identity).collect();
    for output in outputs.into_iter().filter(|output| output.is_file() || !output.exists()) {
        if taken.contains(&identity(output)) {
            return Err(Failure::Overwrite(output.display().to_string()));
        }
        taken.push(identity(output));
    }
    Ok(())
}

/// Refuses a name for a plot that promises another format than SVG.
pub fn check_plot(path: Option<&PathBuf>) -> Result<(), Failure> {
    let is_other_format = |path: &&PathBuf| {
        let others = ["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "pdf", "eps"];
        path.extension().is_some_and(|own| others.iter().any(|other| own.eq_ignore_ascii_case(other)))
    };
    path.filter(is_other_format)
        .map_or(Ok(()), |path| Err(Failure::PlotFormat(path.with_extension("svg").display().to_string())))
}

/// A number of steps, which may be written like 1e6.
pub fn steps(text: &str) -> Result<u64, String> {
    let value =
        text.trim().parse::<f64>().ok().filter(|value| value.fract() == 0.0 && (1.0..=1e15).contains(value));
    value.map(|value| value as u64).ok_or_else(|| "it must be a whole number from 1 to 1e15".into())
}

/// A probability other than 0 and 1.
pub fn probability(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or_else(|| "it must be strictly between 0 and 1, such as 0.95".into())
}

/// One of these things, by its name.
pub fn named<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let find = move |given: String| {
        all.iter().copied().find(|&each| name(each) == given).ok_or("there is no such name")
    };
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(find)
}
