//! A sample median against a range, whatever the law.

use super::{NINE_IN_TEN, Power, band, sorted};
use crate::numerics::statistics::quantile;
use crate::verify::Evidence;

/// A sample median, with the order statistics that bracket the true one.
pub(crate) struct Median {
    pub(crate) value: f64,
    values: Vec<f64>,
    /// The distance in probability from the median to each end of the bracket.
    reach: f64,
}

impl Median {
    /// One of `count` medians that are compared together.
    pub(crate) fn new(values: Vec<f64>, count: usize) -> Self {
        let (reach, values) = (band(values.len(), count), sorted(values));
        Self { value: quantile(&values, 0.5), values, reach }
    }

    /// The same if this share of the values may be anything, which widens the bracket by that share.
    pub(crate) fn with_wild_share(self, share: f64) -> Self {
        Self { reach: self.reach + share, ..self }
    }

    /// The distances to the quantiles at `reach` below and above.
    fn distances(&self, reach: f64) -> [f64; 2] {
        [-1.0, 1.0].map(|side| side * (quantile(&self.values, 0.5 + side * reach.min(0.5)) - self.value))
    }

    /// Half the bracket, as a share of the median.
    pub(crate) fn blur(&self) -> f64 {
        0.5 * self.distances(self.reach).iter().sum::<f64>() / self.value.abs()
    }

    /// Passes unless the true median is surely outside the range.
    pub(crate) fn within(&self, name: &str, low: f64, high: f64) -> Evidence {
        let [below, above] = self.distances(self.reach);
        Evidence::within(name, self.value, low - above, high + below)
    }

    /// The power against a factor on every value, if the factor `floor` is allowed. A sample's
    /// quantile strays by 1 / (2√n) in probability.
    pub(crate) fn power(&self, floor: f64) -> Power {
        let reach = self.reach + NINE_IN_TEN * 0.5 / (self.values.len() as f64).sqrt();
        let [hides_high, hides_low] =
            self.distances(reach).map(|distance| distance / self.value.abs().max(f64::MIN_POSITIVE));
        Power { floor, hides_high, hides_low }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bracket_is_the_band_around_the_middle() {
        let median = Median::new((0..=1000).map(f64::from).collect(), 1);
        assert!((500.0 * median.blur() - 1000.0 * band(1001, 1)).abs() < 1e-9);
        assert!(median.within("", 590.0, 600.0).passes() && !median.within("", 593.0, 600.0).passes());
        assert!(median.within("", 400.0, 410.0).passes() && !median.within("", 400.0, 407.0).passes());
        let median = median.with_wild_share(0.1);
        assert!(median.within("", 690.0, 700.0).passes() && !median.within("", 693.0, 700.0).passes());
    }
}
