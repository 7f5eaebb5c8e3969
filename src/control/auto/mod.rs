//! The `auto` policy, which has no constants to tune. `docs/auto.md` derives it.

mod explore;
mod gain;
mod live;
mod model;
mod pilot;
mod settings;
mod target;

pub(crate) use live::{Live, Stored};
pub(crate) use pilot::{Design, Pilot};
pub use settings::{Auto, OnChange};

pub(crate) fn knob(name: &'static str, default: f64) -> f64 {
    static KNOBS: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        std::env::var("KNOBS")
            .unwrap_or_default()
            .split(',')
            .filter_map(|pair| pair.split_once('='))
            .map(|(k, v)| (k.to_string(), v.parse().unwrap()))
            .collect()
    });
    KNOBS.iter().find(|(key, _)| key == name).map_or(default, |(_, value)| *value)
}
