//! Measurements that are angles. Inside the controller they never wrap, so the model sees no jumps.

use crate::control::auto::Design;

/// Moves each angle by whole turns to be as near as it can to `near`.
pub(crate) fn unwrap(design: &Design, values: &mut [f64], near: &[f64]) {
    for (i, &period) in
        design.options.periods().unwrap_or_default().iter().enumerate().filter(|(_, period)| **period > 0.0)
    {
        values[i] += period * ((near[i] - values[i]) / period).round();
    }
}
