//! Distributions, quantiles and exact confidence intervals.

mod interval;
pub(crate) mod law;

pub use interval::Interval;

/// The quantile of sorted values, interpolated between neighbours.
pub(crate) fn quantile(sorted: &[f64], level: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = level * last as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    if below == above { below } else { below + position.fract() * (above - below) }
}
