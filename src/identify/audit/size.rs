//! The size of the residuals: whether it is steady, and whether a sensor's steps are what sets it.

use super::residuals::Residuals;
use crate::identify::lattice::Lattice;
use crate::inference::Caveat;
use crate::inference::caveat::FALSE_WARNING;
use crate::numerics::statistics::law::Law;

/// The log is cut into this many stretches, or into fewer so that each has this many residuals.
const STRETCHES: usize = 8;
const SHORTEST: usize = 25;

/// Deviations within this factor of each other move the standard errors by under a fifth.
const HARMLESS_RATIO: f64 = 1.5;

/// The first state whose residuals change in size along the log. The test is Levene's, on their absolute
/// values, which does not need them to be normal.
pub(super) fn unsteady(residuals: &Residuals<'_>) -> Option<Caveat> {
    let stretches = Some(STRETCHES.min(residuals.times.len() / SHORTEST)).filter(|&count| count > 1)?;
    residuals.noisy.iter().find_map(|&state| {
        let sizes: Vec<f64> = residuals.times.iter().map(|&t| residuals.values[state][t].abs()).collect();
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let (overall, parts) = (mean(&sizes), || sizes.chunks(sizes.len().div_ceil(stretches)));
        let between: f64 = parts().map(|part| part.len() as f64 * (mean(part) - overall).powi(2)).sum();
        let total: f64 = sizes.iter().map(|size| (size - overall).powi(2)).sum();
        let tail = Law::chi_squared(stretches - 1).tail(sizes.len() as f64 * between / total);
        let deviation =
            |part: &[f64]| (part.iter().map(|size| size * size).sum::<f64>() / part.len() as f64).sqrt();
        let deviations = parts()
            .map(deviation)
            .fold([f64::INFINITY, 0.0], |[low, high], own| [own.min(low), own.max(high)]);
        let is_real = tail < FALSE_WARNING / residuals.noisy.len() as f64 && total > 0.0;
        (is_real && deviations[1] > HARMLESS_RATIO * deviations[0])
            .then_some(Caveat::UnsteadyNoise { state, deviations })
    })
}

pub(super) fn coarse_sensors<'a>(residuals: &'a Residuals<'_>) -> impl Iterator<Item = Caveat> + 'a {
    residuals.noisy.iter().filter_map(|&state| {
        let mut lattice = Lattice::default();
        residuals.columns[state].iter().for_each(|&reading| lattice.observe(reading));
        lattice.caveat(state, residuals.variances[state])
    })
}
